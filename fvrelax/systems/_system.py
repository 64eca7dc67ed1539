"""What all systems have in common on the Python side."""

import threading
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._compiled.arrays import Array, Matrix
from .._compiled.jit import routine
from .._parallel.team import Team, form_team
from .._compiled.user import UserKernel
from .._compiled.vectors import Sum
from ..integrators._methods import MPRK43I, Method
from ..integrators._space import Space, Stage

if TYPE_CHECKING:
    from scipy.sparse import csr_array


COMPILED = ("_local", "_kernels", "_formulas")  # attributes that hold compiled code


class Uses(NamedTuple):
    """The kernels that are compiled and given work space only if a run calls them."""

    patankar: bool = False
    entropy_slope: bool = False


@routine
def measure(space: Space, u: Matrix) -> None:
    space.measure(space, u)


@routine
def evaluate(space: Space, t: float, u: Matrix, terms: Matrix) -> bool:
    return space.evaluate(space, t, u, terms)


@routine
def _sum_terms(space: Space, stage: Stage, u: Matrix, out: Matrix) -> None:
    space.explicit(space, stage, 0, u[0], out)


class System(ABC):
    """A system of ordinary differential equations in production-destruction form.

    Its state has one positive variable, whose mass is kept, and may have signed ones too.
    """

    _names: tuple[str, ...] = ("u",)  # of the variables, the positive one first
    _unknowns: int
    _term_shape: tuple[int, int]
    _place = "cell"
    _labels: tuple[str, ...] = ()  # of the components of a PDS
    _origin = ""  # the named problem whose own PDS this is, so that a file can refer to it
    _positive = True
    _estimated = False  # whether the entropy changes, so that steps must estimate it
    _has_waves = False
    _has_entropy = True
    _threaded = True
    _no_relaxation = ""  # why steps cannot be relaxed, if they cannot
    _no_slope = ""  # why Newton's method cannot be used, if it cannot
    _not_positive = ""  # why the semidiscretization can go negative, if it can
    _advice = ""  # for a run that cannot go on

    @property
    def default_method(self) -> Method:
        """What `solve` uses if no method is given: one that gives the right answer on any grid."""
        return MPRK43I()

    @property
    def _shape(self) -> tuple[int, ...]:
        variables = len(self._names)
        return (self._unknowns,) if variables == 1 else (variables, self._unknowns)

    @abstractmethod
    def _spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        """The compiled side of the system, for each thread."""

    @abstractmethod
    def _flows(self, terms: Array) -> tuple[Array, Array, Array]:
        """The flows in `terms`, the unknowns that they enter, and those that they leave."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """What the constructor was given."""

    def _calibrate(self, u: Array, times: tuple[float, float] | None) -> dict[str, float]:
        """Fields of the `Space` that depend on the scale of the data, fixed for a whole run.

        `times` is the span up to the first output, if there is a run.
        """
        return {}

    def _typical_sizes(self, u: Array) -> Array:
        """Of each variable, for the default `atol`."""
        return np.abs(u).max(axis=1)

    def _mean(self, mass: float) -> float:
        """The mean of the positive variable."""
        return mass / self._unknowns

    def _user_kernels(self) -> list[UserKernel]:
        return []

    def _bad_rate(self, space: Any) -> str:
        """What made `evaluate` fail."""
        raise NotImplementedError

    def _infinite_entropy(self, u: Array) -> str:
        """Where the entropy of `u` is not finite."""
        return f"in {self._place} {np.argmin(u[0])}, where {self._names[0]} is {u[0].min():g}"

    def _state(self, name: str, u: ArrayLike) -> Array:
        """`u` as a contiguous array (variable, unknown). It may also come flattened."""
        array = _checks.real_array(name, u)
        size = len(self._names) * self._unknowns
        if array.shape not in (self._shape, (size,)):
            rows = f", with the rows {' and '.join(self._names)}" if len(self._names) > 1 else ""
            raise ValueError(
                f"{name} has shape {array.shape}, but this {type(self).__name__} needs "
                f"{self._shape}{rows}"
            )
        return np.require(array, requirements=["C", "A", "W"]).reshape(-1, self._unknowns)

    def _admissible_state(self, name: str, u: ArrayLike) -> Array:
        state = self._state(name, u)
        for k, (variable, values) in enumerate(zip(self._names, state, strict=True)):
            bad = ~np.isfinite(values)
            if k == 0 and self._positive:
                bad |= values < 0
            if bad.any():
                i = int(np.argmax(bad))
                rule = "not be negative" if np.isfinite(values[i]) else "be finite"
                where = f"{self._place} {i} of {name}"
                raise ValueError(f"{variable} is {values[i]:g} in {where}; it must {rule}")
        return state

    def _probe(self, u: Array) -> Any:
        """A `Space` for single calls from Python, one for each thread that makes them."""
        local = self.__dict__.setdefault("_local", threading.local())
        if not hasattr(local, "space"):
            (local.space,) = self._spaces(form_team(self._unknowns, 1), Uses())
        return local.space.assign(**self._calibrate(u, None))

    def _user_error(self) -> BaseException | None:
        """What a function of the user's has raised, if it runs in Python and has done so."""
        errors = [kernel.take_error() for kernel in self._user_kernels()]
        return next(filter(None, errors), None)

    def _evaluate(self, t: float, u: Array) -> tuple[Any, Array]:
        space, terms = self._probe(u), np.zeros(self._term_shape)
        evaluate(space, _checks.number("t", t), u, terms)
        if error := self._user_error():
            raise error
        return space, terms

    def _measure(self, u: ArrayLike) -> Space:
        state = self._state("u", u)
        space = self._probe(state)
        measure(space, state)
        if error := self._user_error():
            raise error
        return space

    def rhs(self, t: float, u: ArrayLike) -> Array:
        """du/dt, in the shape of `u`. SciPy's integrators can call it with the state flattened."""
        state = self._state("u", u)
        space, terms = self._evaluate(t, state)
        rates = Sum(arrays=terms[None], count=1, slots=np.zeros(1, np.int64), weights=np.ones(1))
        out = np.empty_like(state)
        _sum_terms(space, Stage(start=Sum(), rates=rates, source_factor=1.0), state, out)
        return out.reshape(np.shape(u))

    def entropy(self, u: ArrayLike) -> float:
        """The total entropy. On a grid it is Δx times the sum over the cells; 0 log 0 is 0."""
        if not self._has_entropy:
            raise ValueError("this PDS has no entropy; give it one with entropy=")
        return self._measure(u).entropy

    def mass(self, u: ArrayLike) -> float:
        """The total of the positive variable. On a grid it is Δx times the sum over the cells."""
        return self._measure(u).mass

    def production_matrix(self, t: float, u: ArrayLike) -> "csr_array":
        """The sparse array whose entry (i, j) is the flow of the positive variable from j into i.

        Sources, sinks and what crosses a boundary are not in it.
        """
        from scipy.sparse import csr_array

        flows, into, out_of = self._flows(self._evaluate(t, self._state("u", u))[1])
        real = (flows != 0) & (into != out_of)
        shape = (self._unknowns, self._unknowns)
        return csr_array((flows[real], (into[real], out_of[real])), shape=shape)

    def __getstate__(self) -> dict[str, Any]:
        """Addresses of compiled code mean nothing in another process."""
        return {k: v for k, v in self.__dict__.items() if k not in COMPILED}

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name in self.__dict__:
            raise AttributeError(f"{name} cannot be changed; make a new {type(self).__name__}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        shown = (
            f"{k}={getattr(v, '__name__', None) or repr(v)}" for k, v in self._arguments().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"
