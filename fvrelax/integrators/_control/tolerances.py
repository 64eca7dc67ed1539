"""The tolerances of error control, and the norm in which errors are measured."""

import math
from typing import NamedTuple

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import reduction, routine
from ..._compiled.maths import TINY, at_least
from ..._compiled.vectors import fill
from ..._parallel.team import Team, span
from ..._parallel.totals import Most, Total, gather, post

SMALLEST_ERROR = 1e-10  # an exact step would otherwise make the controller divide by zero

# The default atol is ATOL_SHARE·rtol times the size of the data. Where that size follows the
# solution, it is at least LEAST_SHARE of the largest unknown, or VARIABLE_SHARE of the largest
# variable.
ATOL_SHARE = 1e-3
LEAST_SHARE = 1e-12
VARIABLE_SHARE = 1e-6


class Tolerances(Bundle):
    team: Team
    rtol: float
    atol: Matrix  # (variable, unknown), or just one block of it where all blocks are alike
    foresight: (
        float  # the share of a first supply that counts as the size of data that are all zero
    )


class Errors(NamedTuple):
    squares: Total


class Sizes(NamedTuple):
    value: Most
    change: Most


@reduction
def _squared_errors(new: Vector, estimate: Vector, atol: Vector, rtol: float) -> float:
    total = 0.0
    for i in range(len(new)):
        scale = atol[i] + rtol * at_least(abs(new[i]), abs(estimate[i]))
        error = (new[i] - estimate[i]) / at_least(scale, TINY)
        total += error * error
    return total


@routine
def error_norm(tolerances: Tolerances, new: Matrix, estimate: Matrix) -> float:
    """The root mean square of (new - estimate)/(atol + rtol·max(|new|, |estimate|))."""
    team, atol = tolerances.team, tolerances.atol
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        at = start if atol.shape[1] == team.unknowns else 0
        total = 0.0
        for k in range(len(atol)):
            total += _squared_errors(
                new[k, start:stop], estimate[k, start:], atol[k, at:], tolerances.rtol
            )
        post(team, block, Errors(total))
    mean = gather(team, Errors).squares / (len(atol) * team.all_unknowns)
    return at_least(math.sqrt(mean), SMALLEST_ERROR)


@routine
def _sizes(team: Team, old: Matrix, new: Matrix) -> Sizes:
    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        value = change = 0.0
        for k in range(len(old)):
            for i in range(start, stop):
                value = at_least(value, abs(old[k, i]))
                change = at_least(change, abs(new[k, i] - old[k, i]))
        post(team, block, Sizes(value, change))
    return gather(team, Sizes)


@routine
def relative_change(team: Team, old: Matrix, new: Matrix) -> float:
    """max|new - old|/max|old|."""
    sizes = _sizes(team, old, new)
    return sizes.change / sizes.value


@routine
def follow_variables(tolerances: Tolerances, u: Matrix, share: float) -> None:
    """Raise the `atol` of each variable to suit data of `share` times the size of u."""
    atol, factor, largest = tolerances.atol, share * ATOL_SHARE * tolerances.rtol, 0.0
    for k in range(len(atol)):
        size = _sizes(tolerances.team, u[k : k + 1], u[k : k + 1]).value
        fill(at_least(atol[k, 0], factor * size), atol[k])
        largest = at_least(largest, atol[k, 0])
    for k in range(len(atol)):
        fill(at_least(atol[k, 0], VARIABLE_SHARE * largest), atol[k])


@routine
def follow_unknowns(tolerances: Tolerances, u: Matrix, share: float) -> None:
    """The same for each unknown of a system that has one variable and runs on one thread."""
    atol, factor = tolerances.atol[0], ATOL_SHARE * tolerances.rtol
    if atol[0] == 0:
        fill(LEAST_SHARE * factor * _sizes(tolerances.team, u, u).value, atol)
    for i in range(len(atol)):
        atol[i] = at_least(atol[i], share * factor * u[0, i])
