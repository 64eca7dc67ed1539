"""The relaxation updates, as instructions: the state at γ, and for Newton its tangent γ·du/dγ.

    linear           u + γ (new - u)
    geometric        u^(1-γ) new^γ
    patankar_frozen  the last stage again, with its start and rates scaled by γ
    patankar         the same, and its denominators are the Patankar update of one order less

Signed variables are always updated linearly. Source: Izgin, Ranocha and Shu, arXiv:2604.02308,
section 3.2.
"""

from collections.abc import Hashable
from typing import Any

from .._methods.tables import Geometric, Rational
from .._stages import blends, stages
from .._stages.programs import Line, geometric_line


class UpdateWriter:
    """Writes one update of a step, into `lines` and `tangent_lines`."""

    def __init__(self, step: Any, update: str) -> None:
        """`step` is a `StepWriter`. For the linear update, a Rosenbrock writer will do too."""
        self.step, self.update = step, update
        self.lines: list[Line] = []
        self.tangent_lines: list[Line] = []
        self.largest_gamma = float("inf")
        new = step.result
        self.result = (update, new)
        self.tangent = ("tangent", self.result)

        solved = update.startswith("patankar")
        linear = range(int(solved), step.variables)
        if linear:
            start: dict[Hashable, tuple[float, float]] = {"u": (1.0, -1.0), new: (0.0, 1.0)}
            self.lines.append(Line(blends.line, self.result, start, variables=linear))
            self._combine(self.tangent, {self.result: 1, "u": -1}, linear)
        if solved:
            self._stage(new)
        elif update == "geometric":
            self._geometric(self.result, new, 1.0)

    def _combine(self, target: Hashable, weights: dict[Hashable, int], variables: range) -> None:
        start = {name: (float(weight), 0.0) for name, weight in weights.items()}
        self.tangent_lines.append(Line(blends.combination, target, start, variables=variables))

    def _geometric(self, target: Hashable, state: str, exponent: float) -> Hashable:
        self.lines.append(geometric_line(target, state, 0.0, exponent))
        tangent = Line(blends.geometric_tangent, ("tangent", target), operands=(target,))
        self.tangent_lines.append(tangent)
        return target

    def _bootstrap(self, denominators: str | Geometric | Rational) -> Hashable:
        """The denominators at γ. The recursion ends at first order, in a geometric mean."""
        assert not isinstance(denominators, Rational), "such methods do not list this update"
        if isinstance(denominators, Geometric):
            target = (self.update, denominators)
            return self._geometric(target, denominators.state, denominators.exponent)
        if self.step.table.rows[denominators].denominators == "u":
            return self._bootstrap(Geometric(denominators, 1.0))
        return self._stage(denominators)

    def _stage(self, name: str) -> Hashable:
        row, rates = self.step.table.rows[name], self.step.table.rates(name)
        frozen = self.update == "patankar_frozen"
        sigma = (self.step.denominators if frozen else self._bootstrap)(row.denominators)

        # The start is u + γ (start - u), which must stay a convex combination.
        start: dict[Hashable, tuple[float, float]] = {
            y: (1.0, a - 1) if y == "u" else (0.0, a) for y, a in row.start.items()
        }
        if start["u"][1] < 0:
            self.largest_gamma = min(self.largest_gamma, -1 / start["u"][1])
        x = (self.update, name)
        numbers = {"source_factor": row.source_factor}
        self.lines.append(Line(stages.patankar_stage, x, start, rates, (sigma,), numbers=numbers))

        # Differentiating M x = rhs gives γx' = v + M⁻¹(x - u - v), with v = x·γσ'/σ.
        tangent, v, solved = ("tangent", x), ("v", x), ("solved", x)
        rhs: dict[Hashable, tuple[float, float]] = {x: (1.0, 0.0), "u": (-1.0, 0.0)}
        if frozen:
            self.tangent_lines.append(Line(stages.patankar_stage, tangent, rhs, rates, (sigma,)))
            return x
        operands = (x, ("tangent", sigma), sigma)
        self.tangent_lines += [
            Line(blends.power, v, operands=operands, numbers={"exponent": 1.0}),
            Line(stages.patankar_stage, solved, {**rhs, v: (-1.0, 0.0)}, rates, (sigma,)),
        ]
        self._combine(tangent, {solved: 1, v: 1}, range(1))
        return x
