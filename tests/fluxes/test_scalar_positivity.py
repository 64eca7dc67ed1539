"""Flows of a scalar are accurate relative to the cells that they leave."""

import numpy as np

import fvrelax as fv

ROTATION = fv.problems.rotation(cells=30, t_end=0.05)


def test_nothing_flows_out_of_an_empty_cell():
    outflow = ROTATION.system.production_matrix(0, ROTATION.u0).sum(axis=0)
    assert outflow.any()
    assert not outflow[ROTATION.u0.ravel() == 0].any()


def test_patankar_steps_beside_empty_cells_do_not_magnify_rounding():
    method = fv.MPRK43I(patankar="always")
    one, other = (ROTATION.solve(u0=ROTATION.u0 * k, method=method) for k in (1, 1 + 2e-16))
    np.testing.assert_allclose(one.last.u, other.last.u, rtol=0, atol=1e-12)
