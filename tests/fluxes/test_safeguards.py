"""The cheap test that lets most faces skip the positivity limiter."""

import numba
import numpy as np
import pytest

from fvrelax._compiled.tuples import times
from fvrelax._equations import isothermal_euler
from fvrelax._equations.gas import formulas as euler
from fvrelax._equations.water import formulas as shallow_water

FLUIDS = {
    "gas": (euler.equation(2), euler.Parameters(0.0, 1.4)),
    "isothermal": (isothermal_euler.equation(2), isothermal_euler.Parameters(0.0, 1.0)),
    "water": (shallow_water.flat(2), shallow_water.Parameters(0.0, 9.81)),
}


@pytest.mark.parametrize("name", FLUIDS)
def test_a_face_with_room_needs_no_limiting(name):
    equation, p = FLUIDS[name]
    primitives, has_room, share = equation.primitives, equation.has_room, equation.admissible_share

    @numba.njit
    def judge(u, du, unit, p):
        q = primitives(u, p)
        return has_room(times(unit, u), times(unit, du), q, q, p), share(u, du, q, q, p) == 1

    rng, verdicts = np.random.default_rng(0), []
    for _ in range(2000):
        rho, unit = 10 ** rng.uniform(-6, 6, 2)
        v = rng.normal(size=2) * 10 ** rng.uniform(-1, 1.5)
        u = rho * np.array([1, *v, 1 + v @ v / 2])[: equation.variables]
        du = u * rng.uniform(-1, 1, len(u)) * 10 ** rng.uniform(-2, 0)
        verdicts.append(judge(tuple(u), tuple(du), unit, p))
    skips, is_free = np.transpose(verdicts)
    assert is_free[skips].all()
    assert 0.5 < skips.mean() <= is_free.mean() < 0.995
