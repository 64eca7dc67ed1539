"""Static fields, such as a bed, with the ghost cells that the tiles need."""

import numpy as np

from .._compiled.arrays import Array
from .._compiled.maths import EPSILON
from .._laws.grid_model import GridModel
from .._mesh.grid import axes_of
from .._operators.method_of_lines.space import MIRROR, NEIGHBOUR
from .._parallel.halo import NOBODY, neighbours
from ..fluxes._central.differencing import WEIGHTS


def _with_ghosts(values: Array, kind: int, halo: int, is_bed: bool) -> Array:
    """Ghost cells before the start of axis 1. At an open end a field continues linearly.

    A velocity's slope is limited like the solution's, or noise in it would shorten the steps. A
    bed's is not, since a lake's depth must be able to follow it.
    """
    if kind == MIRROR:
        widths = [(0, 0), (halo, 0)] + [(0, 0)] * (values.ndim - 2)
        return np.pad(values, widths, "symmetric")
    beyond = np.arange(halo, 0, -1).reshape(-1, *[1] * (values.ndim - 2))
    slope, before = values[:, :1] - values[:, 1:2], values[:, 1:2] - values[:, 2:3]
    if not is_bed:
        slope = np.clip(slope, np.minimum(2 * before, 0), np.maximum(2 * before, 0))
    return np.hstack([values[:, :1] + beyond * slope, values])


def _pad(values: Array, index: int, model: GridModel) -> Array:
    own, halo = values.swapaxes(1, 1 + index), model.halo
    low, high = map(model.side_kind, model.sides[index])
    if low == NEIGHBOUR:
        padded = own.take(np.arange(-halo, own.shape[1] + halo), axis=1, mode="wrap")
    else:
        padded = own
        for kind in (low, high):
            padded = _with_ghosts(padded, kind, halo, "bed" in model.fields)[:, ::-1].copy()
    if index == 0 and model.ranks.size > 1:
        below, above = neighbours(model.ranks, model.periodic[0])
        from_below = model.ranks.shift(own[:, -halo:], above, below)
        from_above = model.ranks.shift(own[:, :halo], below, above)
        if below != NOBODY:
            padded[:, :halo] = from_below
        if above != NOBODY:
            padded[:, -halo:] = from_above
    return padded.swapaxes(1, 1 + index)


def arrays(fields: list[Array], model: GridModel) -> dict[str, Array]:
    """`fields` and `padded_fields` of a `GridSpace`."""
    if not fields:
        return {}
    padded = values = np.array(fields)
    for index in range(model.dimensions):
        padded = _pad(padded, index, model)
    padded = np.ascontiguousarray(padded.reshape(len(fields), -1, padded.shape[-1]))
    return {"fields": values.reshape(len(fields), -1), "padded_fields": padded}


def is_solenoidal(padded: Array, model: GridModel, order: int) -> bool:
    """Whether the divergence of a velocity field, as the flux of this order has it, is rounding."""
    own, divergence, size = [slice(model.halo, -model.halo)] * model.dimensions, 0.0, 0.0
    for index, axis in enumerate(axes_of(model.grid)):
        a = padded[index].reshape([n + 2 * model.halo for n in model.extent]) / axis.spacing
        for apart, alpha in enumerate(WEIGHTS[order], 1):
            divergence += alpha * (np.roll(a, -apart, index) - np.roll(a, apart, index))[tuple(own)]
        size += np.abs(a).max()
    worst, size = model.ranks.largest([np.abs(divergence).max(), size])
    return bool(worst <= 16 * EPSILON * size)
