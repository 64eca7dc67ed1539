"""The four root finders, for a function that is expensive, noisy and not defined everywhere.

Newton and secant steps start right away. Where they fail, and for the two bracketing methods, a
scan moves outwards from the start until the sign changes, which finds the nearest root. Within a
bracket, a step that would leave it is replaced by bisection. The root that is returned is always
the point that was evaluated last.
"""

import math
from collections.abc import Callable

from ..._compiled.bundle import Bundle
from ..._compiled.jit import routine
from ..._compiled.maths import at_least, at_most, where

NEWTON, SECANT, REGULA_FALSI, BISECTION = range(4)
FREE_STEPS = 10
PROBE = 1 / 128  # the first move when no slope is known
NOISE = 128  # a bracket that cannot shrink holds a root if the value is within this many tolerances


class Search(Bundle):
    function: Callable[["Search", float], float]  # NaN where it is not defined
    derivative: Callable[["Search", float], float]  # at the point that was evaluated last
    solver: int
    lower: float
    upper: float
    tolerance: float
    slope: float  # the latest known, or 0


@routine
def _tangent_root(search: Search, x: float, fx: float) -> float:
    if search.solver == NEWTON:
        search.slope = search.derivative(search, x)
    return x - fx / search.slope


@routine
def _refine(search: Search, a: float, fa: float, b: float, fb: float) -> float:
    """The root between a and b, where b was evaluated last."""
    for iteration in range(200):
        if abs(fb) <= search.tolerance:
            return b
        x = middle = 0.5 * (a + b)
        if search.solver == REGULA_FALSI:
            x = b - (b - a) * (fb / (fb - fa))
        elif search.solver != BISECTION:
            x = _tangent_root(search, b, fb)
        too_slow = iteration > 16 and iteration % 2 == 0
        x = middle if too_slow or not (x - a) * (x - b) < 0 else x
        if x in (a, b):
            break
        fx = search.function(search, x)
        if math.isnan(fx):
            return math.nan
        search.slope = (fx - fb) / (x - b)
        if (fx < 0) != (fb < 0):
            a, fa = b, fb
        else:
            fa *= 0.5  # the Illinois rule keeps regula falsi from stalling at one end
        b, fb = x, fx
    return where(abs(fb) <= NOISE * search.tolerance, b, math.nan)


@routine
def _step_freely(search: Search, x: float, fx: float) -> tuple[float, float, float, float]:
    """Newton or secant steps. Returns the last two points and their values."""
    before, f_before = x, fx
    for _ in range(FREE_STEPS):
        y = _tangent_root(search, x, fx)
        y = where(abs(y) < math.inf, y, x + where(x > 0.5, -PROBE, PROBE))
        y = at_most(at_least(y, search.lower), search.upper)
        if y == x:
            break
        before, f_before, x, fx = x, fx, y, search.function(search, y)
        search.slope = (fx - f_before) / (x - before)
        if not _same_side(search, f_before, fx):
            break
    return before, f_before, x, fx


@routine
def _scan(search: Search, start: float, f_start: float) -> tuple[float, float, float, float]:
    """Move out to both sides in turn. Returns two neighbouring points and their values."""
    guess = -f_start / search.slope
    reach = 2 * guess if 1e-12 < abs(guess) < 1 else -PROBE
    # Each side has the point that it has reached, the value there, and its limit.
    near, f_near, limit = start, f_start, where(reach < 0, search.lower, search.upper)
    far, f_far, far_limit = start, f_start, where(reach < 0, search.upper, search.lower)
    x, fx = start, f_start
    for turn in range(60):
        y = start + reach
        y = where((y - limit) * reach > 0, limit, y)
        undefined = math.nan
        while (y - near) * reach > 0:
            x, fx = y, search.function(search, y)
            if math.isnan(fx):
                undefined = x
            elif _same_side(search, f_near, fx):
                near, f_near = x, fx
            else:
                search.slope = (fx - f_near) / (x - near)
                return near, f_near, x, fx
            # Close in on where the function ends, and then give up this side.
            y = where(abs(undefined - near) > PROBE, 0.5 * (near + undefined), near)
            limit = where(math.isnan(undefined), limit, near)
        near, f_near, limit, far, f_far, far_limit = far, f_far, far_limit, near, f_near, limit
        reach *= where(turn % 2 == 1, -4.0, -1.0)
    return start, f_start, x, math.nan


@routine
def _same_side(search: Search, fa: float, fb: float) -> bool:
    """Whether b is no root, and there is no sign of one between a and b."""
    return abs(fb) > search.tolerance and (fa < 0) == (fb < 0)


@routine
def find_root(search: Search, start: float, f_start: float) -> float:
    """A root near `start`, which was evaluated last. NaN if none is found."""
    a, fa, b, fb = start, f_start, start, math.nan
    if search.solver == NEWTON or search.solver == SECANT:
        a, fa, b, fb = _step_freely(search, start, f_start)
    if math.isnan(fb) or _same_side(search, fa, fb):
        a, fa, b, fb = _scan(search, start, f_start)
    return math.nan if math.isnan(fb) else _refine(search, a, fa, b, fb)
