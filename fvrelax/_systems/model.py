"""What the rest of the package knows of a system. The user's `System` keeps one, out of sight."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array, Matrix
from .._compiled.jit import routine
from .._compiled.later import later
from .._compiled.user import UserKernel
from .._inputs import checks
from .._inputs.arrays import cell_array
from .._parallel.ranks import ALONE, Ranks
from .._parallel.team import BLOCK, Team, form_team
from ..integrators._attempt import Operator
from ..integrators._methods.methods import MPRK43I, Method
from ..integrators._run_state import RunState
from ..integrators._space import Evaluation, Measures, Space

Scales = dict[str, Any]  # floats, or arrays on the grid
F = TypeVar("F", bound=Callable[..., Any])


class Uses(NamedTuple):
    """The kernels that are compiled and given work space only if a run calls them."""

    explicit: bool = False
    patankar: bool = False
    entropy_slope: bool = False
    rosenbrock: bool = False
    checked_order: int = 0  # that of the method, if the run calls `unseen_error`
    safe_fraction: float = 0.0  # of its old value, which an explicit stage must leave
    rarely_patankar: bool = False  # whether such stages only stand in for others that fail

    def when_called(self, kernel: F) -> F:
        """A kernel of the Patankar path, which most runs that might need it never do."""
        return later(kernel) if self.rarely_patankar else kernel


@routine
def measure(space: Space, u: Matrix) -> Measures:
    return space.measure(space, u)


@routine
def evaluate(space: Space, t: float, u: Matrix, terms: Matrix) -> Evaluation:
    return space.evaluate(space, t, u, terms, True)


class Model(ABC):
    """Ordinary differential equations in production-destruction form.

    The state has one positive variable, whose mass is kept, and may have signed ones too. Inside
    the package it is an array (variable, unknown). Under MPI the unknowns are the rank's own, and
    the methods that take a state are collective.
    """

    kind: str  # the name of the public class
    arguments: dict[str, Any]  # what its constructor was given
    variables: tuple[str, ...] = ("u",)  # the positive one first
    extent: tuple[int, ...]  # the shape of one variable
    term_shape: tuple[int, int]
    grid: Any = None
    ranks: Ranks = ALONE
    sides: Any = ()  # the two conditions of each axis
    block_size = BLOCK
    place = "cell"  # what an unknown is called
    labels: tuple[str, ...] = ()  # of the components of a PDS
    origin = ""  # the named problem whose own PDS this is, so that a file can refer to it

    positive = True
    estimated = False  # whether the entropy changes, so that steps must estimate it
    has_waves = False
    is_open = False  # whether mass can cross a side
    has_entropy = True
    has_pressure = False
    has_forcing = False  # whether an inflow or a source is a function, which may switch at any time
    checks_steps = False  # whether its spaces can have `unseen_error`
    threaded = True
    splits = False  # whether species react or diffuse, so that `OneStep` can have a tolerance
    default_rtol: float | None = None  # if error control is the default although there are waves
    kept_registers = 0  # the last ones, in which an operator keeps a state while others work
    no_rosenbrock = "it needs a dense Jacobian, and so is for a PDS, not for a system on a grid"
    no_one_step = "it is for hyperbolic systems on a grid"
    is_one_step = False  # whether this is the copy that `under` makes for `OneStep`
    no_relaxation = ""  # why steps cannot be relaxed, if they cannot
    no_slope = ""  # why Newton's method cannot be used, if it cannot
    not_positive = ""  # why the semidiscretization can go negative, if it can
    patience = 0.0  # how many steps a run may have ahead that are far shorter than its data ask
    advice = ""  # for a run that cannot go on

    compiled: tuple[str, ...] = ("_local",)  # attributes that hold addresses of compiled code

    @property
    def default_method(self) -> Method:
        return MPRK43I()

    def slow_default(self) -> str:
        """A warning, if the default method is far slower than another."""
        return ""

    def default_cfl(self, method: Method) -> float:
        return 0.9

    def under(self, method: Method) -> "Model":
        """The model as this method runs it."""
        return self

    def operators(self, space: Any, core: list[Operator]) -> list[Operator]:
        """All that a step does. `core` has the operator of a method that is a table."""
        return core

    def observers(self, space: Any) -> list[Operator]:
        return []

    def recorders(self, space: Any, registers: int) -> list[Any]:
        return []

    @property
    def flow_rows(self) -> int:
        """How many of the variables the stages move. Any others follow in an operator."""
        return len(self.variables)

    @property
    def unknowns(self) -> int:
        return math.prod(self.extent)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a state as the user sees it."""
        return self.extent if len(self.variables) == 1 else (len(self.variables), *self.extent)

    @property
    def fields(self) -> dict[str, Array]:
        """Arrays on the grid that are not part of the state, such as a bed, by name."""
        return {}

    def form_team(self, threads: int) -> list[Team]:
        return form_team(self.unknowns, threads, self.block_size, self.ranks)

    @abstractmethod
    def spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        """The compiled side of the system, for each thread."""

    def spare_registers(self) -> int:
        """For operators that cannot work in place."""
        return 0

    def working_bytes(self, uses: Uses) -> int:
        """What `spaces` needs."""
        return 3 * 8 * self.unknowns

    @abstractmethod
    def rates(self, terms: Array) -> Array:
        """du/dt from the terms of a state."""

    @abstractmethod
    def flows(self, terms: Array) -> tuple[Array, Any, Any]:
        """The flows in `terms`, the unknowns that they enter, and those that they leave."""

    def calibrate(self, u: Array, times: tuple[float, float] | None) -> Scales:
        """Numbers that depend on the scale of the data, by the names that they have in a file.

        `times` is the span up to the first output, if there is a run.
        """
        return {}

    @abstractmethod
    def set_scales(self, space: Any, scales: Scales) -> None:
        """Hand what `calibrate` or `scales_of` returned to a space."""

    def scales_of(self, space: Any, scales: Scales) -> Scales:
        """`scales`, as far as the run on this space has moved them."""
        return scales

    def typical_sizes(self, u: Array) -> Array:
        """Of each variable, for the default `atol`."""
        return self.ranks.largest(np.abs(u).max(axis=1))

    def mean(self, mass: float) -> float:
        """The mean of the positive variable."""
        return mass / self.unknowns

    def periodic_twin(self, cells: int) -> "Model | None":
        """The same scheme as the shortest waves see it, on a small periodic grid in one process.

        It has `cells` cells of the same size along each axis. None if there are no waves.
        """
        return None

    def user_kernels(self) -> list[UserKernel]:
        return []

    def bad_rate(self, spaces: list[Any]) -> str:
        """What made `evaluate` fail on one of these threads."""
        raise NotImplementedError

    def concerns(self, run: RunState, u: Array, scales: Scales) -> list[str]:
        """Why a run that has finished at the state u may be wrong. Collective."""
        return []

    def locate(self, unknown: int) -> str:
        """Such as "cell 812"."""
        return f"{self.place} {unknown}"

    def infinite_entropy(self, u: Array) -> str:
        """Where the entropy of `u` is not finite."""
        return (
            f"in {self.locate(int(np.argmin(u[0])))}, where {self.variables[0]} is {u[0].min():g}"
        )

    def array(self, name: str, values: ArrayLike) -> Array:
        """The user's array in the order of a state. Its shape is not checked."""
        if self.grid is None:
            return cell_array(name, values, (), self.labels)
        return cell_array(name, values, self.extent, self.variables * (len(self.variables) > 1))

    def state(self, name: str, u: ArrayLike) -> Array:
        """`u` as a contiguous array (variable, unknown). It may also come flattened."""
        with self.ranks.together():
            array = self.array(name, u)
            if array.shape not in (self.shape, (len(self.variables) * self.unknowns,)):
                *others, last = self.variables
                rows = f", with the rows {', '.join(others)} and {last}" if others else ""
                owner = f" on rank {self.ranks.rank}" if self.ranks.size > 1 else ""
                raise ValueError(
                    f"{name} has shape {array.shape}{owner}, but this {self.kind} needs "
                    f"{self.shape}{rows}"
                )
        return np.require(array, requirements=["C", "A", "W"]).reshape(-1, self.unknowns)

    def check_state(self, name: str, state: Array) -> None:
        """Raise if this rank's part of a state is not admissible."""
        for k, (variable, values) in enumerate(zip(self.variables, state, strict=True)):
            bad = ~np.isfinite(values)
            if k == 0 and self.positive:
                bad |= values < 0
            if bad.any():
                i = int(np.argmax(bad))
                rule = "not be negative" if np.isfinite(values[i]) else "be finite"
                raise ValueError(
                    f"{variable} is {values[i]:g} in {self.locate(i)} of {name}; it must {rule}"
                )

    def admissible_state(self, name: str, u: ArrayLike) -> Array:
        with self.ranks.together():
            state = self.state(name, u)
            self.check_state(name, state)
        return state

    def probe(self, u: Array, uses: Uses) -> Any:
        """A `Space` for single calls from Python, one for each thread that makes them."""
        spaces = vars(self.__dict__.setdefault("_local", threading.local())).setdefault(
            "spaces", {}
        )
        if uses not in spaces:
            (spaces[uses],) = self.spaces(self.form_team(1), uses)
        self.set_scales(spaces[uses], self.calibrate(u, None))
        return spaces[uses]

    def user_error(self) -> BaseException | None:
        """What a function of the user's has raised, if it has done so."""
        errors = [kernel.take_error() for kernel in self.user_kernels()]
        return next(filter(None, errors), None)

    def raise_user_error(self) -> None:
        with self.ranks.together():
            if error := self.user_error():
                raise error

    def evaluate(self, t: float, u: Array) -> tuple[Evaluation, Array]:
        terms = np.zeros(self.term_shape)
        space, t = self.probe(u, Uses(explicit=True)), checks.number("t", t)
        with self.ranks.in_kernels():
            evaluation = evaluate(space, t, u, terms)
        self.raise_user_error()
        return evaluation, terms

    def rhs(self, t: float, u: Array) -> Array:
        return self.rates(self.evaluate(t, u)[1])

    def measure(self, u: Array) -> Measures:
        space = self.probe(u, Uses())
        with self.ranks.in_kernels():
            measures = measure(space, u)
        self.raise_user_error()
        return measures

    def __getstate__(self) -> dict[str, Any]:
        """Addresses of compiled code mean nothing in another process."""
        return {k: v for k, v in self.__dict__.items() if k not in self.compiled}
