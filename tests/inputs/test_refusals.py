"""Requests that are refused at once, with their remedy."""

import inspect
import re
import sys

import numpy as np
import pytest

import fvrelax as fv

LINE = fv.Grid(0, 1, 4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: fv.Euler(LINE, gamma=1.4),
            "Euler has no argument gamma; did you mean heat_ratio=",
        ),
        (lambda: fv.problems.sod(gamma=1.4), "did you mean heat_ratio="),
        (lambda: fv.ShallowWater(LINE, g=1), "did you mean gravity="),
        (lambda: fv.Advection(LINE, bondary="wall"), "did you mean boundary="),
        (lambda: fv.PorousMedium(LINE, gamma=2), "it takes grid, exponent, boundary"),
    ],
)
def test_an_unknown_keyword_points_to_the_right_one(call, words):
    with pytest.raises(TypeError, match=words):
        call()
    assert "heat_ratio" in inspect.signature(fv.Euler).parameters


def test_diffusion_beyond_the_limit_of_the_elimination_takes_only_short_steps(stopped):
    grid = fv.Grid((-1, -1), (1, 1), 1025)
    system, u0 = fv.PorousMedium(grid), np.maximum(0, 0.5 - grid.x**2 - grid.y**2)
    with pytest.raises(ValueError, match="limited to 1,048,576; use fewer cells, or a dt_max"):
        fv.solve(system, u0, (0, 1))
    assert stopped(fv.solve, system, u0, (0, 1), dt=1e-8, max_steps=1).last.t > 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_grid_beyond_ulimit_is_refused_before_numpy_fails(python):
    script = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3_000_000 * 1024,) * 2)
from fvrelax._cli import main
for cells in (6000, 5000, 4200, 3500, 2600):
    print(main(["run", "quadrants", "--cells", str(cells), "--max-steps", "1"]))
"""
    out, err = python("-c", script, env={"OPENBLAS_NUM_THREADS": "1"}).communicate(timeout=250)
    assert out.split() == ["2"] * 5, err
    assert len(re.findall("would need .* GiB of memory, but .*; use fewer cells", err)) == 5
