"""Fewer points that look the same. Averaging or striding would hide grid-scale noise."""

import numpy as np

from ..._compiled.arrays import Array, Indices

BINS = 1500  # more than any panel has pixels
COLUMNS = 480  # fewer than an image has pixels, so that none is dropped
PIXELS = 800  # along the side of the largest map


def envelope(x: Array, y: Array, log_x: bool = False) -> tuple[Array, Array]:
    """A line through the first, lowest, highest and last value in each narrow range of x."""
    if log_x:
        x, y = x[x > 0], y[x > 0]
    if len(x) <= 4 * BINS:
        return x, y
    edges = (np.geomspace if log_x else np.linspace)(x[0], x[-1], BINS, endpoint=False)
    first = np.unique(np.searchsorted(x, edges))
    last = np.append(first[1:], len(x)) - 1
    middle = (x[first] + x[last]) / 2
    xs = [x[first], middle, middle, x[last]]
    ys = [y[first], *_extremes(y, first), y[last]]
    return np.ravel(xs, order="F"), np.ravel(ys, order="F")


def image_row(y: Array) -> Array:
    return y if len(y) <= 2 * COLUMNS else _paired_extremes(y, COLUMNS)


def image(values: Array) -> Array:
    """A field in the plane, with at most PIXELS values along each axis."""
    for _ in range(2):
        values = (values if len(values) <= PIXELS else _paired_extremes(values, PIXELS)).T
    return values


def _paired_extremes(y: Array, count: int) -> Array:
    """Both extremes of each group of rows, side by side, so that noise shows as stripes."""
    first = np.linspace(0, len(y), count // 2, endpoint=False).astype(np.int64)
    return np.stack(_extremes(y, first), axis=1).reshape(count, *y.shape[1:])


def _extremes(y: Array, first: Indices) -> tuple[Array, Array]:
    """Of each group, in the order in which a monotone curve would meet them."""
    low, high = np.fmin.reduceat(y, first), np.fmax.reduceat(y, first)
    rising = y[first] <= y[np.append(first[1:], len(y)) - 1]
    return np.where(rising, low, high), np.where(rising, high, low)


def evenly_spaced(t: Array, most: int, log: bool = False) -> tuple[Indices, Indices]:
    """The entries of `t` nearest to `most` evenly spaced times, and to how many of them."""
    start = int(log and t[0] <= 0 and len(t) > 1)
    place = np.log(t[start:]) if log and t[start] > 0 else t[start:]
    wanted = np.linspace(place[0], place[-1], most)
    nearest = np.rint(np.interp(wanted, place, np.arange(start, len(t)))).astype(np.int64)
    return np.unique(nearest, return_counts=True)
