"""What it costs to watch a run, how much memory it takes, and whether other tools open its files.

    python benchmarks/watching.py [cost] [memory] [rain] [events] [readers]

`readers` needs the packages vtk and rasterio, and `memory` needs Linux.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import fvrelax as fv
from fvrelax import problems


def waves(cells):
    """A gas in which every cell changes at every step. It is built with no temporary state."""
    gas = fv.Euler(fv.Grid((0,) * len(cells), (1,) * len(cells), cells))
    u0 = np.empty((2 + len(cells), *cells))
    for i, (x, y) in enumerate(zip(gas.grid.x, gas.grid.y, strict=True)):
        ripple = np.sin(6 * np.pi * x) * np.cos(4 * np.pi * y)
        u0[:, i] = gas.conserved(1 + 0.3 * ripple, (0.5,) * len(cells), 1 + 0.2 * ripple)
    return fv.problems.Problem(gas, u0, (0.0, 1.0))


def some_steps(problem, steps, **options):
    try:
        return problem.solve(max_steps=steps, threads=1, **options)
    except fv.SolveError as error:
        if error.solution.status != "max_steps":
            raise
        return error.solution


def cost(rounds=4):
    """Whole calls of solve, in turns. The least time of each counts."""
    from time import perf_counter

    points = np.random.default_rng(0).random((100, 2))
    watches = {"plain": {}, "100 gauges": {"gauges": points}, "extremes": {"extremes": True}}
    for name, problem in {
        "quadrants": problems.quadrants(cells=512),
        "waves": waves((512, 512)),
    }.items():
        for method, steps in (("OneStep", 120), (None, 15)):
            seconds = dict.fromkeys(watches, np.inf)
            for _ in range(rounds):
                for key, options in watches.items():
                    start = perf_counter()
                    some_steps(problem, steps, method=method, **options)
                    seconds[key] = min(seconds[key], perf_counter() - start)
            plain = seconds.pop("plain")
            shares = ", ".join(f"{key} {time / plain - 1:+.1%}" for key, time in seconds.items())
            each = 1e9 * plain / steps / 512**2
            print(f"{name}, {method or 'default'} ({each:.1f} ns a cell and step): {shares}")


def resident(name):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(name))


def measure_memory(cells):
    """In a process of its own. The data and the solution are counted."""
    some_steps(waves((40,) * len(cells)), 3, method="OneStep")
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak of compiling
    before = resident("VmRSS")
    some_steps(waves(cells), 3, method="OneStep")
    print(f"gas on {cells}: {(resident('VmHWM') - before) / np.prod(cells):.1f} bytes a cell")


def memory():
    for cells in ((2048, 2048), (4096, 4096), (256, 256, 256)):
        subprocess.run([sys.executable, __file__, "--cells", *map(str, cells)], check=True)


def rain():
    grid, rate = fv.Grid((0, 0), (100, 20), (100, 20)), 1e-4
    water = fv.ShallowWater(
        grid,
        bed=-0.02 * grid.x,
        manning=0.03,
        dissipation="sharp",
        boundary={"x": ("wall", "drain"), "y": "wall"},
        source=lambda t, x, u: (rate, 0.0, 0.0),
    )
    for method in ("OneStep", None):
        history = fv.solve(water, np.zeros((3, *grid.shape)), (0, 2000), method=method).history
        left = np.interp([1900, 2000], history.t, -history.mass_through["right"])
        print(f"{method or 'default'}: drain over rain, less 1: ", end="")
        print(f"{np.diff(left)[0] / 100 / (rate * 100 * 20) - 1:+.1e}")


def events():
    """The worst error of an event's time, and of dense output over that of the steps."""
    for make in (problems.sir, problems.lotka_volterra, problems.robertson, problems.npzd):
        problem = make()

        def rates(t, u, system=problem.system):
            return system.rhs(t, np.maximum(u, 0))

        exact = {"method": "Radau", "rtol": 1e-12, "atol": 1e-18}
        course = solve_ivp(rates, problem.t_span, problem.u0, dense_output=True, **exact)
        level = (course.y[1].min() + course.y[1].max()) / 2

        def half(t, u, level=level):
            return u[1] - level

        (true,) = solve_ivp(rates, problem.t_span, problem.u0, events=half, **exact).t_events
        for method in ("Rodas3", "MPRK43I", fv.MPDeC(5)):
            for rtol in (1e-3, 1e-6):
                options = {"method": method, "rtol": rtol, "save_every": 1}
                run = problem.solve(events=half, dense_output=True, **options)
                t = (run.t[:-1] + np.outer([0.25, 0.5, 0.75], np.diff(run.t))).ravel()
                between = np.abs(run.dense(t) - course.sol(t).T).max(axis=0)
                at_steps = np.abs(run.u - course.sol(run.t).T).max(axis=0)
                print(
                    f"{make.__name__:15}{method!r:16}rtol {rtol:.0e}: {len(true)} events, off by "
                    f"{np.abs(run.t_events[0] / true - 1).max() / rtol:5.2f} rtol; dense output "
                    f"{(between / at_steps).max():.2f} times the steps' error"
                )


def read_vtkhdf(solution, path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOHDF import vtkHDFReader

    solution.export(path)
    reader, grid = vtkHDFReader(), solution.grid
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    assert reader.GetNumberOfSteps() == len(solution.t)
    fluid = np.ones(grid.shape, bool) if grid.solid is None else ~grid.solid
    for t, u in zip(solution.t, solution.u, strict=True):
        reader.UpdateTimeStep(t)
        image, primitive = reader.GetOutput(), solution.system.primitive(u)
        assert reader.GetTimeValue() == t
        bounds = np.ravel([grid.lower, grid.upper], order="F")
        np.testing.assert_allclose(image.GetBounds()[: len(bounds)], bounds, atol=1e-12)
        assert image.GetDimensions()[: len(grid.shape)] == tuple(n + 1 for n in grid.shape)
        cells = image.GetCellData()
        expected = {"pressure": primitive.pressure[None], "velocity": primitive.velocity}
        expected["maximum_density"] = solution.extremes.maximum["density"][None]
        for name, values in expected.items():
            found = vtk_to_numpy(cells.GetArray(name)).reshape(*grid.shape[::-1], -1).T
            np.testing.assert_allclose(found[: len(values), fluid], values[:, fluid], rtol=1e-13)
        assert list(map(image.IsCellVisible, range(fluid.size))) == fluid.T.ravel().tolist()


def read_netcdf(solution, path):
    import rasterio
    from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

    solution.export(path, cf_order=True)
    grid = solution.grid
    with rasterio.open(f"netcdf:{path}:density") as raster:
        corners = (*grid.lower, *grid.upper)
        np.testing.assert_allclose([*raster.bounds, *raster.res], [*corners, grid.dx, grid.dy])
        np.testing.assert_array_equal(raster.read()[:, ::-1].swapaxes(1, 2), solution.u[:, 0])
    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(path))
    reader.UpdateMetaData()
    reader.SetDimensions("(y, x)")
    reader.Update()
    centres = grid.x.min(), grid.x.max(), grid.y.min(), grid.y.max(), 0, 0
    np.testing.assert_allclose(reader.GetOutputDataObject(0).GetBounds(), centres)


def readers():
    plane = (100, -20), (400, 30), (12, 5)
    with tempfile.TemporaryDirectory() as folder:
        for grid in (
            fv.Grid(*plane),
            fv.Grid(*plane, solid=lambda x, y: (x > 300) & (y < 0)),
            fv.Grid((100, -20, 5), (400, 30, 45), (12, 5, 4)),
        ):
            gas, rng = fv.Euler(grid, boundary="wall"), np.random.default_rng(0)
            density, pressure, *velocity = 1 + rng.random((2 + len(grid.shape), *grid.shape))
            options = {"method": "OneStep", "t_eval": [0, 5, 20], "extremes": True}
            solution = fv.solve(gas, gas.conserved(density, velocity, pressure), (0, 20), **options)
            read_vtkhdf(solution, Path(folder, "run.vtkhdf"))
            print(f"vtk reads the .vtkhdf of {grid}")
            if grid == fv.Grid(*plane):
                read_netcdf(solution, Path(folder, "run.nc"))
                print(f"rasterio and vtk read the .nc of {grid}")


PARTS = {part.__name__: part for part in (cost, memory, rain, events, readers)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--cells", nargs="+", type=int, help="measure the memory of this one grid")
    args = parser.parse_args()
    if args.cells:
        measure_memory(tuple(args.cells))
    else:
        for name in args.parts:
            PARTS[name]()
