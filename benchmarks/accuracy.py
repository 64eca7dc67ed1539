"""Errors and guarantees on the full grids, each beside its bound. The tests use smaller ones.

    python benchmarks/accuracy.py [PROBLEM ...]

Runs have default settings. The exit status is 1 if a bound is missed. The table and the pictures go
to benchmarks/results/.
"""

import operator
import sys
from collections.abc import Iterator

import numpy as np
from matplotlib import pyplot as plt
from timing import RESULTS, norm, parse_rows, report

import fvrelax as fv
from fvrelax import problems

Checks = Iterator[tuple[str, float, str, float]]  # what, its value, a relation and the bound
RELATIONS = {"<": operator.lt, "≤": operator.le, ">": operator.gt, "≥": operator.ge}
ROUNDING = 1e-13


def solved(name: str, **options: object) -> fv.Solution:
    """Run a named problem, and keep its picture."""
    solution = getattr(problems, name)(**options).solve()
    RESULTS.mkdir(exist_ok=True)
    figure = solution.plot()
    figure.savefig(RESULTS / f"accuracy-{name}.png")
    plt.close(figure)
    return solution


def asymmetry(solution: fv.Solution) -> float:
    """The mirror in the diagonal swaps the axes, and with them the two momenta."""
    u = solution.last.u
    return np.abs(u - u[[0, 2, 1, 3]].transpose(0, 2, 1)).max()


def relative_error(solution: fv.Solution, problem: problems.Problem) -> float:
    exact = problem.exact(solution.last.t)[0]
    return np.abs(solution.last.u[0] - exact).sum() / exact.sum()


def vortex() -> Checks:
    error = solved("vortex", cells=160).last.u - problems.vortex(cells=160).exact(1.0)
    yield "L2 density error on 160²", norm(error, 20**2), "<", 2e-4


def sedov() -> Checks:
    solution = solved("sedov", cells=128)
    density, grid = solution.last.u[0], solution.grid
    radius = np.hypot(grid.x, grid.y)
    rays = {"x axis": np.s_[:, 0], "y axis": np.s_[0, :], "diagonal": np.diag_indices(128)}
    for name, ray in rays.items():
        # The shock is where the density has fallen half way from its peak to the 1 ahead of it.
        rho, r = density[ray], radius[ray]
        half = (rho.max() + 1) / 2
        k = np.flatnonzero(rho >= half)[-1]
        shock = np.interp(half, rho[[k + 1, k]], r[[k + 1, k]])
        yield f"cells from shock to radius 1, {name}, 128²", abs(shock - 1) / grid.dx, "≤", 2
    yield "peak density", density.max(), ">", 5
    yield "asymmetry", asymmetry(solution), "<", 1e-10


def quadrants() -> Checks:
    yield "asymmetry on 200²", asymmetry(solved("quadrants")), "<", 1e-10


def _guarantees(solution: fv.Solution, where: str) -> Checks:
    history, stats = solution.history, solution.stats
    yield f"least density {where}", stats.minimum, ">", 0
    yield "least pressure", stats.minimum_pressure, ">", 0
    rise = np.diff(history.entropy - history.entropy_in).max() / np.abs(history.entropy).max()
    yield "largest relative rise of entropy in a step, beyond what enters", rise, "<", ROUNDING


def jet() -> Checks:
    yield from _guarantees(solved("jet", cells=(400, 200)), "on 400 × 200")


def kelvin_helmholtz() -> Checks:
    yield from _guarantees(solved("kelvin_helmholtz", cells=128, t_end=15.0), "on 128², to t = 15")


def _basin(name: str, cells: int, bound: float) -> Checks:
    runs = {n: solved(name, cells=n) for n in (cells // 2, cells)}
    coarse, fine = (relative_error(s, getattr(problems, name)(cells=n)) for n, s in runs.items())
    yield f"relative L1 error with {cells} cells along x", fine, "<", bound
    yield f"that over the error with {cells // 2}", fine / coarse, "<", 1
    yield "mass drift", runs[cells].stats.mass_drift, "<", ROUNDING
    if name == "thacker":
        yield "steps", runs[cells].stats.steps, "≤", 5000


def thacker() -> Checks:
    yield from _basin("thacker", 400, 4e-3)


def bowl() -> Checks:
    yield from _basin("bowl", 100, 5e-2)


def rotation() -> Checks:
    limited = problems.rotation(cells=200, dissipation="limited")
    sharp, exact = solved("rotation", cells=200), limited.exact(1.0)
    errors = [np.abs(solution.last.u - exact).sum() for solution in (sharp, limited.solve())]
    yield "least value on 200²", sharp.stats.minimum, "≥", 0
    yield "mass drift", sharp.stats.mass_drift, "<", ROUNDING
    yield "overshoot of 1 at the end", sharp.last.u.max() - 1, "<", 0.05
    yield 'L1 error over that of "limited"', errors[0] / errors[1], "≤", 0.5
    constant = fv.solve(sharp.system, np.ones(exact.shape), (0.0, 0.25))
    yield "change of a constant in a quarter turn", np.abs(constant.last.u - 1).max(), "<", 1e-12


def main() -> None:
    checks = (vortex, sedov, quadrants, jet, kelvin_helmholtz, thacker, bowl, rotation)
    by_name = {check.__name__: check for check in checks}
    plt.switch_backend("agg")
    rows = []
    for name in parse_rows(__doc__, list(by_name)).rows:
        try:
            for what, value, relation, bound in by_name[name]():
                holds = "yes" if RELATIONS[relation](value, bound) else "NO"
                shown = f"{value:,}" if isinstance(value, int) else f"{value:.3g}"
                rows.append([f"`{name}`", what, shown, f"{relation} {bound:g}", holds])
        except fv.SolveError as error:
            rows.append([f"`{name}`", f"finishes: {str(error).splitlines()[0]}", "", "", "NO"])
    report("accuracy", "Accuracy", ["problem", "what", "value", "bound", "holds"], rows)
    sys.exit(any(row[-1] == "NO" for row in rows))


if __name__ == "__main__":
    main()
