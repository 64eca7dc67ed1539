"""What every system offers to the user."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._inputs import checks
from .._support.memory import require_memory
from ..integrators._methods.methods import Method
from .model import Model

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FEWEST_STATES = 4  # that any run holds: the data, the state that it works on, and both ends
WITH_STAGES = 1  # more, where `OneStep` cannot run


class System:
    """A system of ordinary differential equations in production-destruction form.

    Its state has one positive variable, whose mass is kept, and may have signed ones too.
    """

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            cls.__init__ = checks.with_keyword_hints(cls.__init__)  # type: ignore[method-assign]

    def __init__(self, model: Model, arguments: dict[str, Any]) -> None:
        # Refused here, before the user's own arrays for the data fill the memory.
        states = FEWEST_STATES + WITH_STAGES * bool(model.no_one_step)
        require_memory(
            8 * states * len(model.variables) * model.unknowns,
            f"a run of {type(self).__name__} on {model.unknowns:,} {model.place}s",
            f"use fewer {model.place}s",
        )
        model.kind, model.arguments = type(self).__name__, arguments
        self._model = model

    @property
    def default_method(self) -> Method:
        """The Patankar method that gives the right answer on any grid, and so is the default."""
        return self._model.default_method

    def rhs(self, t: float, u: ArrayLike) -> Array:
        """du/dt, in the shape of `u`. SciPy's integrators can call it with the state flattened."""
        model = self._model
        rates = model.rhs(t, model.state("u", u))
        return rates.reshape(-1 if np.shape(u) == (rates.size,) else model.shape)

    def entropy(self, u: ArrayLike) -> float:
        """The total entropy. On a grid it is the sum times a cell's size; 0 log 0 is 0."""
        if not self._model.has_entropy:
            raise ValueError("this PDS has no entropy; give it one with entropy=")
        return self._model.measure(self._model.state("u", u)).entropy

    def mass(self, u: ArrayLike) -> float:
        """The total of the positive variable. On a grid it is the sum times a cell's size."""
        return self._model.measure(self._model.state("u", u)).mass

    def production_matrix(self, t: float, u: ArrayLike) -> "csr_array":
        """The sparse array whose entry (i, j) is the flow of the positive variable from j into i.

        Sources, sinks and what crosses a boundary are not in it. Cells are numbered as by `ravel`.
        """
        from scipy.sparse import csr_array

        model = self._model
        flows, into, out_of = model.flows(model.evaluate(t, model.state("u", u))[1])
        real = (flows != 0) & (into != out_of)
        shape = (model.unknowns, model.unknowns)
        return csr_array((flows[real], (into[real], out_of[real])), shape=shape)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name in self.__dict__:
            raise AttributeError(f"{name} cannot be changed; make a new {type(self).__name__}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        shown = (f"{name}={_brief(value)}" for name, value in self._model.arguments.items())
        return f"{type(self).__name__}({', '.join(shown)})"


def model_of(system: System) -> Model:
    """The package's own view of a system. It is a function, so that it is no public member."""
    return system._model


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if isinstance(value, tuple) and any(callable(v) or isinstance(v, np.ndarray) for v in value):
        return f"({', '.join(map(_brief, value))})"
    return getattr(value, "__name__", None) or repr(value)
