"""A state in three dimensions, shown by one slice across each axis."""

from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..layout import Box
from ._view import Curve, View

NEARLY = 0.98  # layers whose contrast is within this share of the best one count as equal


class Slice(View):
    """One layer of cells, as a view of a plane."""

    def __init__(self, whole: View, axis: int, layer: int, ends: dict[int, Array]) -> None:
        """`ends` are states that have been read already, by their index."""
        vars(self).update(vars(whole))
        self._whole = whole
        self._index: Any = (..., layer, *[slice(None)] * (2 - axis))
        self._ends = {k: state[self._index].copy() for k, state in ends.items()}
        self.is_plane, self.plane = True, (int(axis == 0), 2 - (axis == 2))
        lower, upper = zip(*(whole.box.bounds[k] for k in self.plane), strict=True)
        self.box = Box(lower, upper, [whole.box.shape[k] for k in self.plane])
        self.x = self.box.centres(0)
        self.where = f"{'xyz'[axis]} = {whole.box.centres(axis)[layer]:.3g}"
        self.fields = {name: field[self._index] for name, field in whole.fields.items()}
        self.solid = None if whole.solid is None else whole.solid[self._index]

    def state(self, k: int | np.integer) -> Array:
        return self._ends[int(k)] if k in self._ends else self._whole.state(k)[self._index].copy()

    def exact(self, t: float) -> Curve | None:
        return None


def _telling_layer(values: Array, axis: int) -> int:
    """Of the layers in which the values vary most, the one nearest to the middle."""
    contrast = np.zeros(values.shape[axis])
    for k, layer in enumerate(np.moveaxis(values, axis, 0)):
        fluid = layer[np.isfinite(layer)]
        contrast[k] = fluid.std() if len(fluid) else -1.0
    candidates = np.flatnonzero(contrast >= NEARLY * contrast.max())
    return int(candidates[np.argmin(np.abs(candidates + 0.25 - values.shape[axis] / 2))])


def slices_of(view: View) -> list[View]:
    """Across z, y and x."""
    last, name = view.last, view.quantities[0]
    values = view.values("speed" if name == "vorticity" else name, last)
    ends = {len(view.t) - 1: last}
    return [Slice(view, axis, _telling_layer(values, axis), ends) for axis in (2, 1, 0)]


def as_plane(view: View) -> View:
    """The view itself, or in three dimensions its slice across z."""
    return slices_of(view)[0] if view.dimensions == 3 else view
