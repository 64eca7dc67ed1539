"""Files, stores and pictures of slabs. It needs three ranks."""

import pickle
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import xarray
from on_ranks import RANK, WORLD, all_raise, assert_close, on_first, run_checks, so_far
from PIL import Image

import fvrelax as fv
from fvrelax._results.plotting import _view

CELLS, TIMES = (19, 9), [0.0, 0.1, 0.2, 0.3]


def bowl(comm=None):
    return fv.problems.bowl(cells=CELLS, t_end=0.3, comm=comm)


SPLIT = bowl(WORLD).solve(t_eval=TIMES)
WHOLE = WORLD.bcast(SPLIT.gather())


def check_the_whole_solution():
    np.testing.assert_array_equal(WHOLE.u, np.concatenate(WORLD.allgather(SPLIT.u), axis=2))
    np.testing.assert_array_equal(WHOLE.system.bed, bowl().system.bed)
    assert (WHOLE.grid.shape, SPLIT.grid.shape) == (CELLS, SPLIT.u.shape[2:])
    assert "19 by 9 cells" in str(SPLIT)
    own = SPLIT.to_xarray()
    xarray.testing.assert_equal(own, WHOLE.to_xarray().sel(x=own.x))
    with all_raise(TypeError, "gather or save"):
        pickle.dumps(SPLIT)


def check_save_and_export():
    SPLIT.save("run.npz")
    assert_close(fv.load("run.npz"), WHOLE)
    again = fv.load("run.npz", comm=WORLD)
    assert_close(again, SPLIT)
    assert_close(fv.resume(again, 0.4), fv.resume(SPLIT, 0.4))
    SPLIT.export("split.csv")
    WHOLE.export(f"whole{RANK}.csv")
    assert Path("split.csv").read_text() == Path(f"whole{RANK}.csv").read_text()
    SPLIT.export("run.nc")
    if RANK == 0:
        xarray.testing.assert_equal(xarray.load_dataset("run.nc"), WHOLE.to_xarray())
    with all_raise(ValueError, "same comm"):
        fv.resume(fv.load("run.npz"), system=SPLIT.system)


def check_a_store():
    solution = bowl(WORLD).solve(t_eval=TIMES, output="run.zarr")
    assert_close(solution, SPLIT)
    assert_close(fv.load("run.zarr"), WHOLE)
    if (whole := solution.gather()) is not None:
        assert_close(whole, WHOLE)
        data, expected = xarray.open_zarr("run.zarr"), WHOLE.to_xarray()
        assert set(data) == {"depth", "discharge_x", "discharge_y", "bed"}
        xarray.testing.assert_equal(data.load(), expected[list(data)])
    solution.save("store.npz")
    assert_close(fv.load("store.npz"), WHOLE)


def check_resuming_on_other_ranks():
    """With a tolerance for each cell, which is split like a state."""

    def start(comm, **options):
        problem = fv.problems.vortex(cells=CELLS, t_end=0.3, comm=comm)
        return problem.solve(rtol=1e-3, atol=1e-5 * (1 + problem.u0**2), save_every=2, **options)

    unbroken = start(WORLD)
    for name in ("same.zarr", "other.zarr"):
        so_far(start, WORLD, max_steps=1, output=name).save("first.npz")
    assert_close(fv.resume(fv.load("same.zarr", comm=WORLD)), unbroken)
    assert_close(fv.resume(fv.load("first.npz", comm=WORLD)), unbroken)
    for size in (1, 2):
        for comm in on_first(size):
            so_far(fv.resume, fv.load("other.zarr", comm=comm), max_steps=1)
    assert_close(fv.resume(fv.load("other.zarr", comm=WORLD)), unbroken, 1e-11)


def check_what_cannot_be_loaded():
    for _ in on_first(1):
        fv.problems.vortex(cells=9, t_end=0.01).solve(output="small.zarr").save("small.npz")
    for name in ("small.zarr", "small.npz"):
        with all_raise(ValueError, "^3 ranks are too many"):
            fv.load(name, comm=WORLD)


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())


def check_pictures():
    figure = SPLIT.plot()
    if RANK == 0:
        np.testing.assert_array_equal(pixels(figure), pixels(WHOLE.plot()))
    figure.savefig(f"plot{RANK}.png")
    assert Path(f"plot{RANK}.png").exists() == (RANK == 0)
    with mock.patch.object(_view, "PIXELS", 4):
        (picture,) = SPLIT.plot(plt.subplots()[1]).axes[0].images
        figure = SPLIT.plot()
        assert RANK > 0 or "19 by 9" in figure.get_suptitle()
    sample = WHOLE.last.u[0][np.ix_([2, 7, 10, 15], [0, 3, 4, 7])]
    np.testing.assert_array_equal(picture.get_array().T, sample)
    SPLIT.animate("run.gif")
    with Image.open("run.gif") as film:
        assert film.n_frames == len(TIMES)


run_checks(globals())
