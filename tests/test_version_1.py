"""Files of format version 1, of each kind of system, open whole and resume as they did then."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from tests.old_runs import FOLDER, RUNS

WITH_FUNCTIONS = {"advection_varying_inflow", "scalar_law", "pds"}
# Since then, a scalar's inflow has Godunov's flux, and reactions take other steps at rtol=1e-3.
# Water has Rusanov's own flux at a front, and the HLL flux at an inflow.
CHANGED = {"scalar_law": 1e-5, "named_pds": 1e-2}
CHANGED |= {"shallow_water_dry": 1e-3, "shallow_water_inflow": 5e-3}


@pytest.mark.parametrize("name", RUNS)
def test_a_file_opens_whole(name):
    solution = fv.load(FOLDER / f"{name}.npz")
    assert (solution.status, solution.stats.steps) == ("max_steps", 3)
    with np.load(FOLDER / f"{name}.npz") as file:
        assert file["format_version"] == 1
        found = {"t": solution.t, "u": solution.u, "last_u": solution.last.u}
        found |= {f"history_{key}": values for key, values in vars(solution.history).items()}
        for key, values in found.items():
            assert_array_equal(values, file[key], strict=True)
    assert solution.grid == getattr(RUNS[name]()[0].system, "grid", None)


@pytest.mark.parametrize("name", RUNS)
def test_a_file_resumes_to_where_the_old_release_got(name, assert_same_run):
    saved = fv.load(FOLDER / f"{name}.npz")
    solution = fv.resume(saved, system=RUNS[name]()[0].system)
    assert solution.status == "finished"
    assert solution.stats.mass_drift < 1e-13
    with np.load(FOLDER / "ends.npz") as ends:
        assert_allclose(solution.last.u, ends[name], rtol=0, atol=CHANGED.get(name, 1e-11))
    if name in WITH_FUNCTIONS:
        with pytest.raises(ValueError, match="system="):
            fv.resume(saved)
    else:
        assert_same_run(fv.resume(saved), solution)


def test_a_file_refuses_a_system_with_what_it_could_not_have_had():
    saved, water = fv.load(FOLDER / "shallow_water_dry.npz"), RUNS["shallow_water_dry"]()[0].system
    options = {"gravity": 2, "dissipation": "limited", "boundary": "wall"}
    for name, value in (("manning", 0.1), ("bed", water.grid.x)):
        with pytest.raises(ValueError, match=name):
            fv.resume(saved, system=fv.ShallowWater(water.grid, **options, **{name: value}))
