"""The settings of a run, which its solution keeps so that it can be resumed."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from ..integrators._methods.methods import Method
from ..integrators._relaxation.relaxation import Relaxation


@dataclass(frozen=True)
class Stepping:
    """How steps are taken. It stays the same when a run is resumed."""

    method: Method
    relaxation: Relaxation | None
    why_unrelaxed: str = ""
    dt: float | None = None
    cfl: float | None = None
    rtol: float | None = None  # None without error control
    atol: Array | None = None  # (variable, 1 or unknown)
    scales: dict[str, Any] = dataclasses.field(default_factory=dict)
    atol_follows: bool = False  # whether it rises with the largest values so far
    dt_max: float | None = None  # None for the default
    breaks: Array | None = None

    @property
    def uses_newton(self) -> bool:
        return self.relaxation is not None and self.relaxation.solver == "newton"


@dataclass(frozen=True)
class Outputs:
    """Where a run ends, and which states it saves."""

    t_end: float
    t_eval: Array | None = None
    save_every: int | None = None

    def next_stop(self, t: float) -> float:
        """The first time after t that a step must land on."""
        if self.t_eval is not None and len(self.t_eval) and t < self.t_eval[-1]:
            return float(self.t_eval[np.searchsorted(self.t_eval, t, side="right")])
        return self.t_end
