"""Gauges: the primitive variables at points, interpolated linearly among the fluid cells.

The loop copies the states of the cells around each point. They are converted and weighted here,
in one order whichever rank holds them.
"""

import itertools
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._inputs import checks
from ..._mesh.grid import Grid, axes_of
from ..._results.quantities import Quantities
from ..._systems.model import Model
from ..engine import Engine
from .samples import Samples

NEAR = 1e-9  # of a cell: a point this close to a centre or a face lies on it


def _words(point: Any) -> str:
    names, numbers = "xyz"[: len(point)], [f"{x:.9g}" for x in point]
    return ", ".join(f"{name} = {x}" for name, x in zip(names, numbers, strict=True))


def check_points(gauges: Any, model: Model) -> list[list[float]]:
    """The coordinates of each gauge. Collective."""
    points, axes = checks.real_array("gauges", gauges), axes_of(model.grid)
    if not points.size:
        return []
    points = points.reshape(-1, 1) if len(axes) == 1 and points.ndim < 2 else np.atleast_2d(points)
    if points.shape[1:] != (len(axes),):
        one = "numbers" if len(axes) == 1 else f"points ({', '.join('xyz'[: len(axes)])})"
        raise ValueError(f"gauges has shape {np.shape(gauges)}; on this grid, give a list of {one}")
    for k, point in enumerate(points):
        for x, axis in zip(point, axes, strict=True):
            if not axis.lower - NEAR * axis.spacing <= x <= axis.upper + NEAR * axis.spacing:
                region = " by ".join(f"[{a.lower:.9g}, {a.upper:.9g}]" for a in axes)
                raise ValueError(
                    f"gauges[{k}], at {_words(point)}, lies outside the grid; move it into {region}"
                )
    model.ranks.require_same(gauges=points)
    Stencils(model, points)
    return points.tolist()


def _along_axes(grid: Grid, periodic: list[bool], points: Array) -> tuple[Any, Array]:
    """The two cells around each point and their weights, both as (axis, 2, point).

    Between the last centre and a side, both cells are the last one.
    """
    cells, weights = [], []
    for axis, wraps, x in zip(axes_of(grid), periodic, points.T, strict=True):
        place = (x - axis.lower) / axis.spacing - 0.5
        place = np.where(np.abs(place - np.round(place)) < NEAR, np.round(place), place)
        pair = np.floor(place).astype(np.int64) + np.array([[0], [1]])
        cells.append(pair % axis.cells if wraps else pair.clip(0, axis.cells - 1))
        weights.append(1 - np.abs(place - pair))
    return np.array(cells), np.array(weights)


class Stencils:
    """The `weights` of the cells around each point, as (corner, point).

    Those that are `own` lie on this rank, which has them as its `cells`.
    """

    def __init__(self, model: Model, points: Array) -> None:
        grid, axes = model.grid, range(points.shape[1])
        pairs, shares = _along_axes(grid, [low == "periodic" for low, _ in model.sides], points)
        corners = np.array(list(itertools.product((0, 1), repeat=len(axes))))
        index = [pairs[k, corners[:, k]] for k in axes]
        factors = np.array([shares[k, corners[:, k]] for k in axes])

        index[0] = index[0] - axes_of(grid)[0].first
        self.own = (index[0] >= 0) & (index[0] < grid.shape[0])
        self.cells = np.ravel_multi_index([i[self.own] for i in index], grid.shape).astype(np.int64)
        solid = np.zeros(self.own.shape)
        if grid.solid is not None:
            solid[self.own] = grid.solid.ravel()[self.cells]
        is_fluid = model.ranks.total(solid) == 0

        touches = (factors > 0.5 - NEAR).all(axis=0)
        for k in np.flatnonzero(~(touches & is_fluid).any(axis=0))[:1]:
            raise ValueError(
                f"gauges[{k}], at {_words(points[k])}, lies inside a solid; move it into the fluid "
                "or onto the wall"
            )
        weights = factors.prod(axis=0) * is_fluid
        self.weights = weights / weights.sum(axis=0)


class GaugeReader:
    """It gives rows of `gauge_values`. `now` and `take` are collective."""

    def __init__(self, engine: Engine, quantities: Quantities, points: list[list[float]]) -> None:
        self._engine, self._quantities = engine, quantities
        self._stencils = Stencils(engine.model, np.array(points))
        self._samples = Samples(engine, self._stencils.cells)
        self._most_steps = int(engine.model.ranks.smallest(self._samples.most_steps))

    @property
    def room(self) -> int:
        """For so many more steps, until `take` is due."""
        return self._most_steps - self._samples.sampler.logged

    def now(self) -> Array:
        return self._interpolated(self._engine.state[None, :, self._stencils.cells])[0]

    def take(self, steps: Array) -> Array:
        """A row for each of these steps, which are among those since the last call."""
        rows = self._samples.take()[:, 1:]
        rows = rows[steps.astype(np.int64) - self._engine.clock.steps - 1]
        shape = len(rows), len(self._quantities.variables), len(self._stencils.cells)
        return self._interpolated(rows.reshape(shape))

    def _interpolated(self, states: Array) -> Array:
        """From the axes (time, variable, own cell)."""
        own, weights = self._stencils.own, self._stencils.weights
        primitive = self._quantities.primitive(states.swapaxes(0, 1))
        values = np.zeros((len(states), len(primitive), *own.shape))
        for k, one in enumerate(primitive.values()):
            values[:, k, own] = one
        values = self._engine.model.ranks.total(values)  # only one rank has each, so this is exact
        total = sum(values[:, :, corner] * weight for corner, weight in enumerate(weights))
        return np.reshape(total, (len(states), len(primitive) * own.shape[1]))
