"""What all systems have in common on the Python side."""

import functools
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _system
from .._compiled.arrays import Array, Matrix
from .._compiled.jit import routine
from .._compiled.user import UserKernel
from .._compiled.vectors import Sum
from .._model import Model, Uses
from .._parallel.team import Team
from ..integrators._methods import MPRK43I, Method
from ..integrators._space import Space, Stage

if TYPE_CHECKING:
    pass


COMPILED = ("_model", "_kernels", "_formulas")  # attributes that hold compiled code


@routine
def _sum_terms(space: Space, stage: Stage, u: Matrix, out: Matrix) -> None:
    space.explicit(space, stage, u[0], out)


class System(_system.System, ABC):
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

    @functools.cached_property
    def _model(self) -> Any:  # type: ignore[override]
        return Adapter(self)

    def __getstate__(self) -> dict[str, Any]:
        """Addresses of compiled code mean nothing in another process."""
        return {k: v for k, v in self.__dict__.items() if k not in COMPILED}


class Adapter(Model):
    def __init__(self, old: Any) -> None:
        self.old, self.kind, self.arguments = old, type(old).__name__, old._arguments()
        self.variables, self.extent, self.grid = old._names, (old._unknowns,), old.grid
        self.has_forcing = bool(old._user_kernels())
        facts = "term_shape positive estimated has_waves no_relaxation no_slope not_positive advice"
        calls = "calibrate typical_sizes mean user_kernels infinite_entropy"
        for name in f"{facts} {calls}".split():
            setattr(self, name, getattr(old, f"_{name}"))

    @property
    def default_method(self) -> Method:
        return self.old.default_method

    def spaces(self, team: list[Team], uses: Uses) -> list[Space]:
        return [space.assign(levels=np.zeros(2)) for space in self.old._spaces(team, uses)]

    def flows(self, terms: Array) -> Any:
        return self.old._flows(terms)

    def rates(self, terms: Array) -> Array:
        rates = Sum(arrays=terms[None], count=1, slots=np.zeros(1, np.int64), weights=np.ones(1))
        out = np.zeros((len(self.variables), self.unknowns))
        _sum_terms(self._local.space, Stage(start=Sum(), rates=rates), out.copy(), out)  # type: ignore[attr-defined]
        return out

    def set_scales(self, space: Any, scales: dict[str, float]) -> None:
        space.assign(**scales)
        space.levels[:] = space.near_vacuum, space.emptied

    def periodic_twin(self, cells: int) -> Any:
        return self.old._periodic_twin(cells)._model

    def bad_rate(self, spaces: list[Any]) -> str:
        return self.old._bad_rate(spaces[0])
