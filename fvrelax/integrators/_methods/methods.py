"""The methods. Each is a table: `_tables.py` and `_rosenbrock.py` say how to read one."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..._inputs import checks
from .rosenbrock import Increment, RosenbrockTable
from .tables import At, Extrapolated, Geometric, Rational, Row, Table

PATANKAR_MODES = ("always", "when_needed", "never")
ROUNDING = 1e-14  # a coefficient on the edge of its range may come out this far below zero


@dataclass(frozen=True)
class Method(ABC):
    """A one-step method. `print(method)` shows its stages.

    `patankar="always"` is the published method. `"when_needed"` takes the underlying explicit
    Runge-Kutta step unless a stage comes close to losing positivity, and then redoes it with
    Patankar weights. `"never"` is the explicit method alone.
    """

    patankar: str = field(default="always", kw_only=True)

    _updates: ClassVar[tuple[str, ...]] = ("patankar", "geometric")

    if TYPE_CHECKING:
        __match_args__: ClassVar[tuple[str, ...]]

        @property
        def order(self) -> int: ...

    def __post_init__(self) -> None:
        checks.choice("patankar", self.patankar, PATANKAR_MODES)
        for name in self.__match_args__:
            check = checks.count if name == "order" else checks.number
            object.__setattr__(self, name, check(name, getattr(self, name)))
        table_of(self)

    @abstractmethod
    def _table(self) -> Table | RosenbrockTable:
        """The stages. Raises `ValueError` if the parameters are not admissible."""

    def _require(self, admissible: bool, condition: str) -> None:
        if not admissible:
            given = ", ".join(f"{name}={getattr(self, name):g}" for name in self.__match_args__)
            raise ValueError(f"{type(self).__name__}({given}) is not admissible: {condition}")

    def __repr__(self) -> str:
        given = [f"{name}={getattr(self, name)!r}" for name in self.__match_args__]
        mode = [] if self.patankar == type(self).patankar else [f"patankar={self.patankar!r}"]
        return f"{type(self).__name__}({', '.join(given + mode)})"

    def __str__(self) -> str:
        return f"{self!r}, order {self.order}\n{self._table()}"


@dataclass(frozen=True, repr=False)
class MPE(Method):
    """The modified Patankar-Euler method: order 1, one solve.

    It has no error estimate, and relaxation needs order 2.
    Source: Burchard, Deleersnijder and Meister, Appl. Numer. Math. 47 (2003).

    >>> import fvrelax as fv
    >>> solution = fv.problems.linear_exchange().solve(method=fv.MPE(), dt=10.0)
    >>> solution.stats.minimum > 0
    True
    """

    order: ClassVar[int] = 1

    def _table(self) -> Table:
        return Table({"new": Row({"u": 1.0}, "u")})


@dataclass(frozen=True, repr=False)
class MPRK22(Method):
    """The two-stage modified Patankar-Runge-Kutta methods: order 2, two solves, alpha ≥ 1/2.

    The second stage lies at t + alpha·Δt; alpha = 1 is Heun's method with Patankar weights.
    Source: Kopecz and Meister, Appl. Numer. Math. 123 (2018).

    >>> import fvrelax as fv
    >>> problem = fv.problems.linear_exchange()
    >>> solution = problem.solve(method=fv.MPRK22(), dt=0.01)
    >>> bool(abs(solution.last.u - problem.exact(solution.last.t)).max() < 1e-4)
    True
    """

    alpha: float = 1.0
    order: ClassVar[int] = 2
    _updates = ("patankar_frozen", "patankar", "geometric")

    def _table(self) -> Table:
        alpha = self.alpha
        self._require(alpha >= 0.5, "alpha must be at least 1/2")
        rows = {"y2": Row({"u": alpha}, "u"), "new": _second_order_row(alpha)}
        return Table(rows, estimate=Extrapolated("y2", 1 / alpha))


def _second_order_row(alpha: float) -> Row:
    """The end of a second-order step whose stage y2 lies at t + alpha·Δt."""
    b2 = 1 / (2 * alpha)
    return Row({"u": 1 - b2, "y2": b2}, Geometric("y2", 1 / alpha))


def _third_order_table(a21: float, a3: list[float], b: list[float]) -> Table:
    """The MPRK43 method of a three-stage Butcher tableau."""
    p = 3 * a21 * sum(a3) * b[2]
    rows = {
        "y2": Row({"u": a21}, "u"),
        "y3": Row({"u": a3[0], "y2": a3[1]}, Geometric("y2", round(1 / p, 14))),
        "sigma": _second_order_row(a21),
        "new": Row({"u": b[0], "y2": b[1], "y3": b[2]}, "sigma"),
    }
    return Table(rows, estimate="sigma")


@dataclass(frozen=True, repr=False)
class MPRK43I(Method):
    """The two-parameter family of order 3, with four solves and stages at alpha·Δt and beta·Δt.

    alpha must be at least 1/2, and no Runge-Kutta coefficient may be negative.
    Source: Kopecz and Meister, BIT 58 (2018).

    >>> import fvrelax as fv
    >>> problem = fv.problems.linear_exchange()
    >>> solution = problem.solve(method=fv.MPRK43I(), dt=0.01)
    >>> bool(abs(solution.last.u - problem.exact(solution.last.t)).max() < 1e-4)
    True
    """

    alpha: float = 0.5
    beta: float = 0.75
    order: ClassVar[int] = 3

    def _table(self) -> Table:
        alpha, beta = self.alpha, self.beta
        domain = (
            "it needs either 1/2 <= alpha < 2/3 and 2/3 <= beta <= 3 alpha (1 - alpha), or "
            "alpha > 2/3 and max(3 alpha (1 - alpha), (3 alpha - 2)/(6 alpha - 3)) <= beta <= 2/3"
        )
        singular = min(abs(2 - 3 * alpha), abs(beta - alpha), abs(beta)) < ROUNDING
        self._require(alpha >= 0.5 and not singular, domain)
        a31 = (3 * alpha * beta * (1 - alpha) - beta**2) / (alpha * (2 - 3 * alpha))
        a32 = beta * (beta - alpha) / (alpha * (2 - 3 * alpha))
        b1 = 1 + (2 - 3 * (alpha + beta)) / (6 * alpha * beta)
        b2 = (3 * beta - 2) / (6 * alpha * (beta - alpha))
        b3 = (2 - 3 * alpha) / (6 * beta * (beta - alpha))
        self._require(min(a31, a32, b1, b2, b3) > -ROUNDING, domain)
        return _third_order_table(alpha, [max(a31, 0), a32], [max(b1, 0), max(b2, 0), b3])


@dataclass(frozen=True, repr=False)
class MPRK43II(Method):
    """The one-parameter family of order 3, with four solves and both stages at (2/3)Δt.

    3/8 ≤ gamma ≤ 3/4 is the weight of the last stage, and has nothing to do with relaxation.
    Source: Kopecz and Meister, BIT 58 (2018).

    >>> import fvrelax as fv
    >>> problem = fv.problems.linear_exchange()
    >>> solution = problem.solve(method=fv.MPRK43II(), dt=0.01)
    >>> bool(abs(solution.last.u - problem.exact(solution.last.t)).max() < 1e-4)
    True
    """

    gamma: float = 0.563
    order: ClassVar[int] = 3

    def _table(self) -> Table:
        g = self.gamma
        self._require(3 / 8 <= g <= 3 / 4, "gamma must lie between 3/8 and 3/4")
        return _third_order_table(2 / 3, [2 / 3 - 1 / (4 * g), 1 / (4 * g)], [1 / 4, 3 / 4 - g, g])


@dataclass(frozen=True, repr=False)
class MPSSPRK2(Method):
    """The strong-stability-preserving family of order 2, with two solves.

    It needs 0 ≤ alpha ≤ 1, beta > 0 and alpha·beta + 1/(2 beta) ≤ 1.
    Source: Huang and Shu, J. Sci. Comput. 78 (2019).

    >>> import fvrelax as fv
    >>> problem = fv.problems.linear_exchange()
    >>> solution = problem.solve(method=fv.MPSSPRK2(), dt=0.01)
    >>> bool(abs(solution.last.u - problem.exact(solution.last.t)).max() < 1e-4)
    True
    """

    alpha: float = 0.5
    beta: float = 1.0
    order: ClassVar[int] = 2

    def _table(self) -> Table:
        alpha, beta = self.alpha, self.beta
        self._require(
            0 <= alpha <= 1 and beta > 0 and alpha * beta + 1 / (2 * beta) <= 1 + ROUNDING,
            "it needs 0 <= alpha <= 1, beta > 0 and alpha beta + 1/(2 beta) <= 1",
        )
        b21 = 1 / (2 * beta)
        b20 = max(1 - b21 - alpha * beta, 0)
        s = (1 - alpha * beta + alpha * beta**2) / (beta * (1 - alpha * beta))
        rows = {
            "y2": Row({"u": beta}, "u"),
            "new": Row({"u": b20, "y2": b21}, Geometric("y2", s), {"u": 1 - alpha, "y2": alpha}),
        }
        return Table(rows, estimate=Extrapolated("y2", 1 / beta))


@dataclass(frozen=True, repr=False)
class MPSSPRK3(Method):
    """The strong-stability-preserving method of order 3, with four solves.

    It has no error estimate, and no Patankar update for relaxation.
    Source: Huang, Zhao and Shu, J. Sci. Comput. 79 (2019).

    >>> import fvrelax as fv
    >>> problem = fv.problems.linear_exchange()
    >>> solution = problem.solve(method=fv.MPSSPRK3(), dt=0.01)
    >>> bool(abs(solution.last.u - problem.exact(solution.last.t)).max() < 1e-4)
    True
    """

    order: ClassVar[int] = 3
    _updates = ("geometric",)

    def _table(self) -> Table:
        a20, a21 = 0.92600312554031827, 0.073996874459681783
        a30, a31, a32 = 0.70439040373427619, 2.0662904223744017e-10, 0.29560959605909481
        b10, b20, b21 = 0.47620819268131703, 0.077545442722396801, 0.59197500149679749
        b30, b31, b32 = 0.20044747790361456, 6.8214380786704851e-10, 0.59121918658514827
        e1, e2, e3, e4 = 0.03777285888379173, 1 / 3, 0.1868649805549811, 2.224876040351123
        n1, n2 = 0.2569046025732011, 0.7430953974267989
        z, m = 0.6288938077828750, 5.721964308755304
        rho = Rational(n1, "y1", n2, "y1", "y1", "u")
        rows = {
            "y1": Row({"u": b10}, "u"),
            "y2": Row({"u": b20, "y1": b21}, rho, {"u": a20, "y1": a21}),
            "w": Row({"u": e3, "y1": e4}, Geometric("y1", m), {"u": e1, "y1": e2}, e1 + e2),
            "new": Row(
                {"u": b30, "y1": b31, "y2": b32},
                Rational(1.0, "w", z, "y2", "u", rho),
                {"u": a30, "y1": a31, "y2": a32},
            ),
        }
        return Table(rows)


@dataclass(frozen=True, repr=False)
class MPDeC(Method):
    """Deferred correction of any order from 2 to 10, on M + 1 Gauss-Lobatto nodes, M = ⌈order/2⌉.

    Each of `order` sweeps corrects the values at the nodes, which takes M·(order - 1) + 1 solves.
    The order drops to 2 when a component starts at zero.
    Source: Öffner and Torlo, Appl. Numer. Math. 153 (2020).

    >>> import fvrelax as fv
    >>> problem = fv.problems.linear_exchange()
    >>> solution = problem.solve(method=fv.MPDeC(4), dt=0.01)
    >>> bool(abs(solution.last.u - problem.exact(solution.last.t)).max() < 1e-4)
    True
    """

    order: int

    def _table(self) -> Table:
        self._require(2 <= self.order <= 10, "order must lie between 2 and 10")
        nodes, theta = _lobatto(math.ceil(self.order / 2))
        rows: dict[str, Row] = {}
        previous = ["u"] * len(nodes)
        for sweep in range(1, self.order + 1):
            rates = [At(state, time) for state, time in zip(previous, nodes, strict=True)]
            names = ["u"] + [f"y{m}_{sweep}" for m in range(1, len(nodes))]
            for m in range(1 if sweep < self.order else len(nodes) - 1, len(nodes)):
                rows[names[m]] = Row(dict(zip(rates, theta[m], strict=True)), previous[m])
            previous = names
        return Table(rows, estimate=f"y{len(nodes) - 1}_{self.order - 1}")


def _lobatto(intervals: int) -> tuple[list[float], list[list[float]]]:
    """The nodes x on [0, 1], and θ[m][r]: the r-th Lagrange polynomial integrated up to x[m]."""
    legendre = np.polynomial.legendre
    # The roots are real, but from NumPy 2.5 on they come as complex numbers.
    x = np.array([-1, *np.sort(legendre.Legendre.basis(intervals).deriv().roots().real), 1])
    lagrange = np.linalg.inv(legendre.legvander(x, intervals))
    theta = legendre.legval(x, legendre.legint(lagrange, lbnd=-1)).T / 2
    return ((x + 1) / 2).tolist(), theta.tolist()


@dataclass(frozen=True, repr=False)
class Rodas3(Method):
    """The stiffly accurate Rosenbrock method of order 3, for a `PDS` of up to 500 components.

    It is L-stable, keeps mass, and takes its Jacobian by differences. With "when_needed", a step
    that has a negative entry gives way to that of MPRK43I; error control first tries Patankar
    weights on the step itself. With "never", error control halves such a step, and with a fixed
    step it ends the run. Relaxation is linear.
    Source: Sandu and others, Atmos. Environ. 31 (1997).

    >>> import fvrelax as fv
    >>> fv.problems.robertson().solve(method=fv.Rodas3(), rtol=1e-6).stats.mass_drift < 1e-13
    True
    """

    patankar: str = field(default="when_needed", kw_only=True)
    order: ClassVar[int] = 3
    _updates = ()

    def _table(self) -> RosenbrockTable:
        if self.patankar == "always":
            raise ValueError(
                "Rodas3 has no Patankar weights of its own, so patankar='always' would make every "
                "step that of MPRK43I; use MPRK43I(), or patankar='when_needed'"
            )
        stages = {
            "k1": Increment(0.0, {}, {}, 1 / 2),
            "k2": Increment(0.0, {}, {"k1": 4}, 3 / 2),
            "k3": Increment(1.0, {"k1": 2}, {"k1": 1, "k2": -1}, 0.0),
            "k4": Increment(1.0, {"k1": 2, "k3": 1}, {"k1": 1, "k2": -1, "k3": -8 / 3}, 0.0),
        }
        return RosenbrockTable(
            1 / 2,
            stages,
            new={"k1": 2, "k3": 1, "k4": 1},
            estimate={"k1": 2, "k3": 1},
            # Of order 2, and like the other two it is zero for infinitely fast decay.
            middle={"k1": 7 / 4, "k2": -1 / 4, "k3": 1 / 2},
            fallback=MPRK43I()._table(),
        )


@functools.lru_cache(maxsize=256)
def table_of(method: Method) -> Table | RosenbrockTable:
    """The stages. Like `updates_of`, it is a function so that it is no public member."""
    return method._table()


def updates_of(method: Method) -> tuple[str, ...]:
    """The nonlinear relaxation updates that keep the method's order, "auto"'s fallback first."""
    return method._updates


METHODS: dict[str, type[Method]] = {
    method.__name__: method
    for method in (MPE, MPRK22, MPRK43I, MPRK43II, MPSSPRK2, MPSSPRK3, MPDeC, Rodas3)
}
