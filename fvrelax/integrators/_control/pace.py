"""Noticing that a run has stalled, so that it fails promptly and does not crawl on for days."""

from ..._compiled.jit import routine
from .._run_state import Pace
from .._status import CRAWLING, NO_PRESSURE, NO_ROOT, OK

WINDOW = 400  # attempts
SLOWEST_PACE = 0.01  # of what the data's wave speed allows
MOST_ATTEMPTS_AHEAD = 1e8


@routine
def check_pace(pace: Pace, time_left: float, patience: float) -> int:
    """OK, unless the last few hundred attempts show that the run will not finish.

    Where there are waves, the steps have become far shorter than the data's speeds require, and
    more than `patience` of them lie ahead. Elsewhere, steps keep being halved, and at this pace
    the end is out of reach.
    """
    if pace.attempts < WINDOW or time_left == 0:
        return OK
    status = OK
    attempts_ahead = pace.attempts * (time_left / pace.advanced)
    is_slow = pace.data_speed > 0 and pace.advanced < SLOWEST_PACE * pace.expected
    if is_slow and attempts_ahead > patience:
        status = CRAWLING
    elif pace.halved > WINDOW // 10 and attempts_ahead > MOST_ATTEMPTS_AHEAD:
        status = NO_ROOT
    if status != OK and pace.pressure_failures > WINDOW // 10:
        status = NO_PRESSURE
    pace.attempts = pace.halved = pace.pressure_failures = 0
    pace.advanced = pace.expected = 0.0
    return status
