"""The language in which methods are written down.

R(y) is the set of all flows, sources and sinks at the state y. A stage is the Patankar solve

    x_i = v_i + Δt [source_i + Σ_j flow_ij x_j/σ_j - (sink_i + Σ_j flow_ji) x_i/σ_i]

for a start v = Σ a_k y_k, rates R = Σ b_k R(y_k) and denominators σ. With every weight x/σ set to 1
it is a stage of the underlying explicit method. The state at the start of the step is called "u".
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple


class At(NamedTuple):
    """The rates of a state, at the time t + time·Δt."""

    state: str
    time: float


@dataclass(frozen=True)
class Geometric:
    """u^(1 - exponent) · state^exponent."""

    state: str
    exponent: float

    def __str__(self) -> str:
        return f"u^{1 - self.exponent:.6g} {self.state}^{self.exponent:.6g}"


@dataclass(frozen=True)
class Rational:
    """weight·base + coefficient·factor·top/bottom."""

    weight: float
    base: str
    coefficient: float
    factor: str
    top: str
    bottom: "str | Rational"

    def __str__(self) -> str:
        ratio = f"{self.factor} {self.top}/({self.bottom})"
        return f"{self.weight:.6g} {self.base} + {self.coefficient:.6g} {ratio}"


@dataclass(frozen=True)
class Extrapolated:
    """u + factor·(state - u)."""

    state: str
    factor: float


Denominators = str | Geometric | Rational


@dataclass(frozen=True)
class Row:
    """One stage. Rates that are named by a state alone are taken at that state's own time."""

    rates: dict[str | At, float]
    denominators: Denominators
    start: dict[str, float] = field(default_factory=lambda: {"u": 1.0})
    source_factor: float = 1.0


@dataclass(frozen=True)
class Table:
    """The stages of a method, in order. The last is the new state."""

    rows: dict[str, Row]
    estimate: str | Extrapolated | None = None  # the new state, to one order less

    @property
    def result(self) -> str:
        return list(self.rows)[-1]

    def rates(self, name: str) -> dict[At, float]:
        """The non-zero weights of a stage's rates."""
        return {
            key if isinstance(key, At) else At(key, self.time(key)): weight
            for key, weight in self.rows[name].rates.items()
            if weight != 0
        }

    def butcher_row(self, name: str) -> dict[At, float]:
        """The explicit stage as u + Δt Σ weight·f(state, time)."""
        if name == "u":
            return {}
        weights = Counter(self.rates(name))
        for state, share in self.rows[name].start.items():
            weights.update({at: share * w for at, w in self.butcher_row(state).items()})
        return dict(weights)

    def time(self, name: str) -> float:
        if name == "u":
            return 0.0
        row = self.rows[name]
        time = sum(row.rates.values()) + sum(a * self.time(y) for y, a in row.start.items())
        return 1.0 if abs(time - 1) < 1e-14 else time

    def __str__(self) -> str:
        lines = []
        for name, row in self.rows.items():
            start = " + ".join(f"{a:.6g} {y}" for y, a in row.start.items())
            rates = " + ".join(
                f"{b:.6g} R({at.state}, t + {at.time:.6g} dt)" for at, b in self.rates(name).items()
            )
            lines.append(f"{name} = L({start};  {rates};  {row.denominators})")
        return "\n".join(lines)
