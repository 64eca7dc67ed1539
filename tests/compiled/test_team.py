import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from fvrelax._compiled.jit import routine
from fvrelax._parallel.team import ABORT, BLOCK, Team, TeamAborted, form_team, meet, span
from fvrelax._parallel.totals import Least, Most, Total, gather


class Totals(NamedTuple):
    one: Total
    other: Total
    least: Least
    most: Most


@routine
def totals_of(team: Team) -> Totals:
    return gather(team, Totals)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_every_thread_gets_the_exact_totals(size):
    team = form_team(40 * BLOCK + 1, size)
    rng = np.random.default_rng(size)
    parts = team[0].block_parts
    parts[:] = rng.normal(size=parts.shape) * 10.0 ** rng.integers(-8, 8, parts.shape)
    with ThreadPoolExecutor(size) as pool:
        first, *others = pool.map(totals_of, team)
    assert all(totals == first for totals in others)
    assert first[:2] == (math.fsum(parts[:, 0]), math.fsum(parts[:, 1]))
    assert first[2:] == (parts[:, 2].min(), parts[:, 3].max())


@pytest.mark.parametrize("unknowns", [3 * BLOCK - 1, 3 * BLOCK, 7 * BLOCK + 1])
def test_the_blocks_of_a_team_cover_each_unknown_once(unknowns):
    covered = [
        i
        for member in form_team(unknowns, 3)
        for block in range(member.first_block, member.stop_block)
        for i in range(*span.function(member, block))
    ]
    assert covered == list(range(unknowns))


def test_a_thread_does_not_wait_for_one_that_has_failed():
    waiting, failed = form_team(2 * BLOCK, 2)
    failed.signals[ABORT] = 1
    with pytest.raises(TeamAborted):
        meet(waiting)
