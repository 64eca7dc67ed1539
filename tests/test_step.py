import pickle

import numpy as np
import pytest

import fvrelax as fv

LOTKA = fv.problems.lotka_volterra()


def lotka_step(update):
    options = {"method": fv.MPRK22(), "relaxation": update and fv.Relaxation(update)}
    return fv.step(LOTKA.system, LOTKA.u0, 0, 0.2, **options), options


@pytest.mark.parametrize("update", ["linear", "patankar", "patankar_frozen", "geometric"])
def test_a_step_is_the_first_step_of_a_run_and_a_root_of_its_residual(stopped, update):
    step, options = lotka_step(update)
    run = stopped(LOTKA.solve, dt=0.2, max_steps=1, **options)
    assert (step.t, step.u.tolist()) == (run.last.t, run.last.u.tolist())
    assert step.t == step.gamma * 0.2
    assert abs(step.residual(step.gamma)) < 1e-14 < abs(step.residual(1))

    entropy = LOTKA.system.entropy
    for gamma in np.random.default_rng(0).uniform(0, 1, 5):
        change = entropy(step.dense(gamma)) - entropy(LOTKA.u0)
        assert step.residual(gamma) == pytest.approx(change, rel=0, abs=1e-14)
    # Looking at other γ has disturbed nothing.
    np.testing.assert_allclose(step.dense(step.gamma), step.u, rtol=1e-14)
    np.testing.assert_array_equal(step.dense(0), LOTKA.u0)
    np.testing.assert_array_equal(step.dense(1), lotka_step(False)[0].u)


def test_an_unrelaxed_step_has_linear_dense_output():
    step, _ = lotka_step(False)
    assert step.gamma == 1
    np.testing.assert_allclose(step.dense(0.25), 0.75 * LOTKA.u0 + 0.25 * step.u, rtol=1e-15)
    with pytest.raises(ValueError, match="gamma is -1"):
        step.dense(-1)


def test_a_step_with_no_root_raises_with_the_data():
    problem = fv.problems.stratosphere()  # a linear entropy has no root on the linear update
    options = {"method": fv.MPRK22(), "relaxation": fv.Relaxation("linear")}
    with pytest.raises(fv.SolveError, match="no γ") as caught:
        fv.step(problem.system, problem.u0, problem.t_span[0], 3600, **options)
    np.testing.assert_array_equal(caught.value.solution.last.u, problem.u0)


def test_a_step_refuses_to_carry_addresses_to_another_process():
    with pytest.raises(TypeError, match="keep its t and u"):
        pickle.dumps(lotka_step("linear")[0])
