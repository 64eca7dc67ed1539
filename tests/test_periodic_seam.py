"""A periodic plane has no special place: its halo must join the right cells."""

import numpy as np

import fvrelax as fv


def test_a_patankar_step_of_a_gas_commutes_with_a_shift():
    gas = fv.Euler(fv.Grid((0, 0), (2, 1), (13, 10)))
    wave = 1 + 0.3 * np.sin(np.pi * gas.grid.x) * np.cos(2 * np.pi * gas.grid.y)
    u0 = gas.conserved(wave, (0.5 * wave, 0.2), wave)

    def step(u):
        return fv.step(gas, u, 0, 0.02, method=fv.MPRK22(), relaxation=False).u

    shifted = step(np.roll(u0, (4, 3), axis=(1, 2)))
    np.testing.assert_allclose(shifted, np.roll(step(u0), (4, 3), axis=(1, 2)), rtol=0, atol=1e-13)
    np.testing.assert_allclose(shifted.sum(axis=(1, 2)), u0.sum(axis=(1, 2)), rtol=1e-13)
