"""The range of an axis or a colour bar, and whether it is logarithmic."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.arrays import Array
from ._view import View

NOISE = 1e-11  # a range below this share of a quantity's size is rounding
FAINT = 0.02  # of the largest value: what a linear scale cannot tell from zero
DECADES = 12  # the most that a logarithmic scale spans


class Scale(NamedTuple):
    low: float
    high: float
    log: bool = False
    clips: bool = False  # whether a few values lie beyond it

    def colours(self, name: str = "viridis") -> dict[str, Any]:
        """For `imshow` and `pcolormesh`. Values of both signs get white for zero."""
        from matplotlib.colors import LogNorm, Normalize

        if self.log:
            return {"cmap": name, "norm": LogNorm(self.low, self.high)}
        largest = max(-self.low, self.high)
        if name == "viridis" and min(-self.low, self.high) > 0.05 * largest:
            return {"cmap": "RdBu_r", "norm": Normalize(-largest, largest, self.clips)}
        return {"cmap": name, "norm": Normalize(self.low, self.high)}


def spanning(low: float, high: float, size: float) -> Scale:
    """A linear scale on which mere rounding looks flat."""
    if not low <= high:  # there are no values
        return Scale(0.0, 1.0)
    if high - low <= NOISE * size:
        margin = 0.05 * (size or 1.0)
        return Scale(low - margin, high + margin)
    return Scale(low, high)


def scale_of(view: View, name: str, states: Iterable[Array]) -> Scale:
    """One scale for all these states. The last of them decides whether it is logarithmic."""
    low, high, size = np.inf, -np.inf, 0.0
    for state in states:
        values = view.values(name, state)
        finite = values[np.isfinite(values)]
        low, high = finite.min(initial=low), finite.max(initial=high)
        size = max(size, view.natural_size(name, state))
    # Traces that a scheme leaves in an empty region are no reason for a logarithm.
    is_amount = name in (view.variables[0], "pressure") or (
        name in view.species and not view.is_fluid
    )
    if is_amount and 0 < low <= high and len(finite) and _hides_detail(finite, view.is_gas):
        start = view.values(view.variables[0] if name == "pressure" else name, view.state(0))
        if np.nanmin(start) > 0 and not (view.is_transport and low < 1e-6 * high):
            return Scale(max(low, high * 10.0**-DECADES), high, log=True)
    if name == "vorticity" and len(finite):  # else the corner of a wall would set the scale
        high = float(np.quantile(np.abs(finite), 0.98)) or max(-low, high)
        return spanning(-high, high, size)._replace(clips=True)
    return spanning(low, high, size)


def common_scale(scales: list[Scale]) -> Scale:
    low, high = min(one.low for one in scales), max(one.high for one in scales)
    return Scale(low, high, all(one.log for one in scales), any(one.clips for one in scales))


def _hides_detail(values: Array, is_gas: bool) -> bool:
    """Whether many cells that stand out from the background would look like zero.

    In a gas fewer suffice, because a strong shock runs into what is thin.
    """
    if values.max() < 200 * values.min():
        return False
    # A few cells that undershoot a scalar's background do not set it.
    background = values.min() if is_gas else np.quantile(values, 0.1)
    raised = values[values > 1.5 * background]
    return bool(np.sum(raised < FAINT * values.max()) > (0.12 if is_gas else 0.4) * len(raised))
