"""The printed summary of a solution."""

import math

import numpy as np

from .solution import Solution, record_of


def title(solution: Solution) -> str:
    description = record_of(solution).origin.description
    arguments = description["arguments"]
    if "grid" in arguments:
        cells = " by ".join(f"{n:,}" for n in np.ravel(arguments["grid"]["cells"]))
        return f"{description['kind']} on {cells} cells"
    return f"{description['problem'] or description['kind']} with {arguments['size']:,} components"


def summary(solution: Solution) -> str:
    record = record_of(solution)
    stats, clock, stepping = solution.stats, record.clock, record.stepping
    steps = f"{stats.steps:,} ({stats.rejected:,} rejected, "
    steps += f"{stats.patankar_steps:,} with Patankar weights)"
    rows = {"method": repr(stepping.method), "steps": steps}
    if stepping.relaxation is None:
        rows["relaxation"] = f"off ({stepping.why_unrelaxed})"
    else:
        relaxation = stepping.relaxation
        rows["relaxation"] = f"on (update {relaxation.update}, solver {relaxation.solver})"
        if stats.steps:
            rows["gamma"] = f"{clock['smallest_gamma']:.9g} to {clock['largest_gamma']:.9g}"
    rows["minimum"] = f"{stats.minimum:.6g}"
    if not math.isnan(stats.minimum_pressure):
        rows["least pressure"] = f"{stats.minimum_pressure:.6g}"
    rows["mass drift"] = f"{stats.mass_drift:.1e}"
    if clock["mass_in"]:
        rows["mass drift"] += f" (beyond {clock['mass_in']:+.6g} supplied)"
    if entropy := record.origin.description["entropy"]:
        rows["entropy drift"] = f"{stats.entropy_drift:.1e}"
        if entropy == "estimated":
            lost = clock["initial_entropy"] + clock["entropy_in"] - clock["entropy"]
            supplied = f", {clock['entropy_in']:+.6g} supplied" if clock["entropy_in"] else ""
            rows["entropy drift"] += f" (gains only; {lost:.6g} dissipated{supplied})"
    rows["time"] = f"{stats.seconds:.3g} s"
    if stats.steps:
        arguments = record.origin.description["arguments"]
        unit = "cell" if "grid" in arguments else "component"
        count = np.prod(arguments["grid"]["cells"]) if "grid" in arguments else arguments["size"]
        cost = 1e9 * stats.seconds / (stats.steps * count)
        rows["time"] += f", {cost:,.1f} ns per {unit} and step"
    if record.compile_seconds >= 0.05:
        rows["time"] += f", after {record.compile_seconds:.2g} s to compile or load"
    span = f"t = {solution.history.t[0]:.9g} to {solution.last.t:.9g}"
    lines = [f"{title(solution)}, {span}: {solution.status}"]
    return "\n".join(lines + [f"  {name:<15}{value}" for name, value in rows.items()])
