"""What the carrying is told of the species' data: their bounds, and which of them are fractions."""

from collections.abc import Sequence

import numpy as np

from ..._compiled.arrays import Array
from ..._mesh.grid import Grid, ranks_of
from ..._operators.carrying.bounds import bounds_of

HUGE = 1e300
ROUNDING = 1e-10  # of a sum that counts as constant


def _constant_sum(grid: Grid, samples: Array) -> Array:
    """1 for the species whose sum is the same in all samples (species, sample), and else 0."""
    ranks, count = ranks_of(grid), len(samples)
    highest = ranks.largest(samples.max(axis=1, initial=0.0))
    is_uniform = ranks.smallest(samples.min(axis=1, initial=HUGE)) >= (1 - ROUNDING) * highest
    varying = samples * ~is_uniform[:, None]
    # A product by BLAS would leave its threads spinning beside those of the run.
    gram = ranks.total(np.einsum("ik,jk->ij", varying, varying))
    sums = ranks.total(varying.sum(axis=1))
    weights = np.linalg.lstsq(gram, sums, rcond=1e-13)[0]
    fitted = weights > 0.5 * weights.max()
    # A species that is uniform so far may be one of them too, such as a product that is still 0.
    is_one = abs(highest[is_uniform].sum() + 1 / (weights.max() or 1 / HUGE) - 1) < 1e-6
    for members in (np.ones(count, bool), fitted | (is_uniform if is_one else highest == 0)):
        total = samples[members].sum(axis=0)
        low, high = ranks.smallest(total.min(initial=HUGE)), ranks.largest(total.max(initial=0.0))
        if members.sum() > 1 and high - low <= ROUNDING * high:
            return 1.0 * members
    return np.zeros(count)


def describe_species(
    grid: Grid,
    periodic: Sequence[bool],
    c: Array,
    is_wet: np.ndarray,
    entering: Array,
    is_bounded: bool,
) -> list[list[float]]:
    """For each species: both bounds, 1 if it is a fraction, and the widening over the range.

    `c` is (species, cell), and `entering` has the concentrations of inflows likewise. Collective.
    """
    ranks, samples, rows = ranks_of(grid), np.hstack([c[:, is_wet], entering]), []
    largest = float(ranks.largest(samples.max(initial=0.0)))
    fractions = _constant_sum(grid, samples if 1e-100 < largest < 1e100 else samples[:, :0])
    for own, given, seen, is_fraction in zip(c, entering, samples, fractions, strict=True):
        highest = ranks.largest(seen.max(initial=0.0))
        lowest = min(ranks.smallest(seen.min(initial=HUGE)), highest)
        # Dry cells get any value that the data hold.
        filled = np.where(is_wet, own, highest).reshape(grid.shape)
        low, high = bounds_of(grid, periodic, filled, given.tolist())
        room = max(lowest - low, high - highest) / (highest - lowest) if highest > lowest else 0.0
        bounds = [low, high] if is_bounded else [0.0, HUGE]
        rows.append([*bounds, float(is_fraction), float(room)])
    return rows
