"""Error control: the norm of the error estimate, and the PID controller."""

import math
from typing import NamedTuple

from .._compiled.arrays import Matrix, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import reduction, routine
from .._compiled.maths import TINY, at_least
from .._parallel.team import Team, span
from .._parallel.totals import Total, gather, post

BETA_1, BETA_2 = 0.7, -0.4
REJECT_BELOW = 0.81
SMALLEST_ERROR = 1e-10  # an exact step would otherwise make the controller divide by zero


class Tolerances(Bundle):
    team: Team
    rtol: float
    atol: Matrix  # (variable, unknown), or just one block of it where all blocks are alike


class Errors(NamedTuple):
    squares: Total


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
        for k in range(len(new)):
            total += _squared_errors(
                new[k, start:stop], estimate[k, start:], atol[k, at:], tolerances.rtol
            )
        post(team, block, Errors(total))
    mean = gather(team, Errors).squares / (len(new) * team.all_unknowns)
    return at_least(math.sqrt(mean), SMALLEST_ERROR)


@routine
def step_factor(error: float, last_error: float, order: float) -> float:
    """By how much to change the step. The arctangent keeps that between 0.21 and 2.6."""
    proposal = math.exp(-(BETA_1 * math.log(error) + BETA_2 * math.log(last_error)) / order)
    return 1 + math.atan(proposal - 1)
