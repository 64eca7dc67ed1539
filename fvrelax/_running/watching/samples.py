"""Python's side of a `Sampler`."""

import numpy as np

from ..._compiled.arrays import Array, Indices
from ..._operators.observers.sampling import Sampler, sample
from ..assembly import LOG_ROWS
from ..engine import Engine

LOG_NUMBERS = 2**18  # so that the log stays in cache


class Samples:
    """The state in some cells after each step. A batch may have up to `most_steps`."""

    def __init__(self, engine: Engine, cells: Indices, spare_rows: int = 0) -> None:
        width = 1 + len(engine.model.variables) * len(cells)
        self.most_steps = max(1, min(LOG_ROWS, LOG_NUMBERS // width))
        log = np.empty((self.most_steps + spare_rows, width))
        self.sampler = Sampler(apply=sample, cells=cells, log=log)
        engine.attempt.observers = (*engine.attempt.observers, self.sampler)

    def so_far(self) -> Array:
        return self.sampler.log[: self.sampler.logged].copy()

    def take(self) -> Array:
        rows, self.sampler.logged = self.so_far(), 0
        return rows
