"""The loss of kinetic energy in the Taylor-Green vortex, against the published peak.

The flow is its own mirror image in the planes x, y, z = 0 and π. So the eighth [0, π]³ between
walls gives the result of the whole cube with an eighth of the work. `--whole` shows that it does.
"""

import argparse

import numpy as np
from timing import RESULTS, report

import fvrelax as fv

# Of the spectral run on 512³ points, which is the reference of case C3.5 of the International
# Workshop on High-Order CFD Methods.
PEAK_TIME, PEAK = 8.97, 0.01286
INTERVAL = 0.1  # between samples
SCHEMES = {
    "OneStep": ({}, {"method": "OneStep"}),
    "sharp": ({}, {}),
    "smooth": ({"dissipation": "smooth"}, {}),
    "central": ({"dissipation": None, "order": 4}, {}),
}


def eighth(cells: int, **options: object) -> fv.problems.Problem:
    whole, half = fv.problems.taylor_green(cells=cells, **options), cells // 2
    kept = {name: getattr(whole.system, name) for name in ("viscosity", "prandtl")}
    gas = fv.Euler(fv.Grid((0,) * 3, (np.pi,) * 3, half), boundary="wall", **kept | options)
    return fv.problems.Problem(gas, whole.u0[:, :half, :half, :half].copy(), whole.t_span)


def kinetic_energies(problem: fv.problems.Problem, **options: object) -> np.ndarray:
    """The rows t and the mean kinetic energy."""
    samples = []

    def sample(t: float, u: np.ndarray) -> None:
        if t >= INTERVAL * len(samples):
            samples.append((t, 0.5 * np.mean(np.sum(u[1:4] ** 2, axis=0) / u[0])))

    sample(0.0, problem.u0)
    print(problem.solve(callback=sample, **options), flush=True)
    return np.array(samples).T


def summarise() -> None:
    """All curves that results/ holds."""
    from matplotlib.figure import Figure

    figure, rows = Figure(figsize=(10, 4), layout="constrained"), []
    left, right = figure.subplots(1, 2)
    for path in sorted(RESULTS.glob("taylor_green_*.csv")):
        t, energy = np.loadtxt(path, delimiter=",", unpack=True)
        loss, (scheme, cells, part) = -np.gradient(energy, t), path.stem.split("_")[2:]
        name, k = f"{scheme}, {cells}³ ({part})", np.argmax(loss)
        left.plot(t, energy, label=name)
        right.plot(t, loss)
        misses = (
            f"{value / truth - 1:+.1%}" for value, truth in ((loss[k], PEAK), (t[k], PEAK_TIME))
        )
        rows.append([name, f"{loss[k]:.5f}", f"{t[k]:.2f}", *misses])
    right.errorbar(PEAK_TIME, PEAK, 0.1 * PEAK, 0.1 * PEAK_TIME, "ko", label="published peak ± 10%")
    left.set(xlabel="t", ylabel="mean kinetic energy")
    right.set(xlabel="t", ylabel="its rate of loss")
    left.legend(frameon=False)
    right.legend(frameon=False, loc="lower right")
    figure.savefig(RESULTS / "taylor_green.png", dpi=110)
    header = ["scheme", "fastest loss", "at t", f"against {PEAK}", f"against {PEAK_TIME}"]
    report("taylor_green", "The Taylor-Green vortex at Reynolds 1600", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", help=f"any of {', '.join(SCHEMES)}; none only plots")
    parser.add_argument("--cells", type=int, default=128, help="along a side of the whole cube")
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    for name in arguments.schemes:
        of_system, of_solve = SCHEMES[name]
        make = fv.problems.taylor_green if arguments.whole else eighth
        problem = make(cells=arguments.cells, **of_system)
        samples = kinetic_energies(problem, threads=arguments.threads, **of_solve)
        part = "whole" if arguments.whole else "eighth"
        path = RESULTS / f"taylor_green_{name}_{arguments.cells}_{part}.csv"
        np.savetxt(path, samples.T, "%.10g", ",")
    summarise()


if __name__ == "__main__":
    main()
