"""The printed summary of a solution."""

import math
from typing import Any

from ..integrators._methods.one_step import OneStep
from .exact import errors_of
from .files.description import UNSTATED
from .layout import Layout, has_array
from .result import Result, record_of

SCHEME = ("order", "dissipation")
SAID_ELSEWHERE = ("grid", "boundary", "variables", "mirror", *SCHEME)
USUAL = {"positive": True, **UNSTATED}
FEW = 5  # gauges, or times of an event
PLACES = ("interval", "rectangle", "box")


def title(solution: Result) -> str:
    description, layout = record_of(solution).origin.description, Layout(solution)
    count = " by ".join(f"{n:,}" for n in layout.extent)
    if layout.box:
        return f"{description['kind']} on {count} cells"
    return f"{description['problem'] or description['kind']} with {count} components"


def row(name: str, value: str) -> str:
    return f"  {name:<15}{value}"


def _brief(value: Any) -> str:
    """An argument of a system, in the plain form of its description."""
    if isinstance(value, dict) and "names" in value:
        return _brief(value["names"])
    if isinstance(value, dict) and "inside" in value:
        return f"partly {_brief(value['inside'])}, else {_brief(value['outside'])}"
    if isinstance(value, dict) and "no_slip" in value:
        given = zip((" at the velocity", " at the temperature"), value.values(), strict=True)
        return "no slip" + "".join(f"{words} {_brief(one)}" for words, one in given if one)
    if has_array(value):
        return "<field>"
    if isinstance(value, dict):
        return " ".join(f"{name} {_brief(item)}" for name, item in value.items())
    if isinstance(value, list):
        return f"({', '.join(map(_brief, value))})" if len(value) <= 8 else f"<{len(value)} values>"
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _boundary(boundary: Any) -> str:
    if isinstance(boundary, dict) and "x" in boundary:
        return "; ".join(f"in {axis} {_boundary(sides)}" for axis, sides in boundary.items())
    return " and ".join(map(_brief, boundary if isinstance(boundary, list) else [boundary]))


def scheme(arguments: dict[str, Any]) -> str:
    """Of a conservation law; empty for other systems."""
    if "dissipation" not in arguments:
        return ""
    order, dissipation = (arguments[name] for name in SCHEME)
    text = f"{dissipation} dissipation" if dissipation else "no dissipation"
    return f"fluxes of order {order}, {text}" if order else text


def _set_up(layout: Layout) -> dict[str, str]:
    """The rows that say what was solved."""
    if layout.box is None:
        return {}
    arguments = layout.arguments
    place = PLACES[len(layout.extent) - 1]
    parameters = {
        name: _brief(value)
        for name, value in arguments.items()
        if name not in SAID_ELSEWHERE
        and (name not in USUAL or has_array(value) or value != USUAL[name])
    }
    # The functions that define a user's law say nothing, but a source is worth knowing of.
    shown = [
        f"{name} = {text}"
        for name, text in parameters.items()
        if text not in ("None", "()") and ("<function>" not in text or name in ("source", "speed"))
    ]
    return {
        place: " by ".join(f"[{lower:.9g}, {upper:.9g}]" for lower, upper in layout.box.bounds),
        "geometry": layout.geometry * (layout.geometry != "cartesian"),
        "solid": "" if layout.solid is None else "some cells",
        "boundary": _boundary(arguments["boundary"]),
        "parameters": ", ".join(shown),
        "scheme": scheme(arguments),
    }


def ranges_of(solution: Result, collective: bool) -> dict[str, tuple[float, float]]:
    """The extremes over all fluid cells. Slabs have them only if all ranks call this."""
    extremes, solid, ranks = solution.extremes, Layout(solution).solid, record_of(solution).ranks
    if extremes is None or not (collective or ranks.size == 1):
        return {}
    fluid = True if solid is None else ~solid
    return {
        name: (
            ranks.smallest(least.min(where=fluid, initial=math.inf)),
            ranks.largest(extremes.maximum[name].max(where=fluid, initial=-math.inf)),
        )
        for name, least in extremes.minimum.items()
    }


def _watched(solution: Result, collective: bool) -> list[str]:
    """The lines on the gauges at the end, the extremes and the events."""
    lines = []
    if gauges := solution.gauges:
        for k, point in enumerate(gauges.points[:FEW].tolist()):
            shown = ", ".join(f"{name} {one[-1, k]:.6g}" for name, one in gauges.values.items())
            lines.append(row(f"gauge {k}", f"at {_brief(point)}, in the end: {shown}"))
        lines += [row("", f"and {len(gauges.points) - FEW:,} more")] * (len(gauges.points) > FEW)
    if ranges := ranges_of(solution, collective):
        shown = ", ".join(f"{name} {a:.6g} to {b:.6g}" for name, (a, b) in ranges.items())
        lines.append(row("extremes", shown))
    for k, times in enumerate(solution.t_events or ()):
        shown = ", ".join(f"{t:.9g}" for t in times[:FEW]) + ", ..." * (len(times) > FEW)
        lines.append(
            row(f"event {k}", f"{len(times):,} time(s), at t = {shown}" if shown else "never")
        )
    return lines


def summary(solution: Result, collective: bool = False) -> str:
    """The error of slabs is shown only if all ranks call this, and say so by `collective`."""
    record, layout = record_of(solution), Layout(solution)
    stats, clock, stepping = solution.stats, record.clock, record.stepping
    is_one_step = isinstance(stepping.method, OneStep)
    weighted = "" if is_one_step else f", {stats.patankar_steps:,} with Patankar weights"
    steps = f"{stats.steps:,} ({stats.rejected:,} rejected{weighted})"
    rows = {**_set_up(layout), "method": repr(stepping.method), "steps": steps}
    if is_one_step:
        rows["scheme"] = ""
    if stepping.relaxation is None:
        rows["relaxation"] = f"off ({stepping.why_unrelaxed})"
    elif is_one_step:
        rows["relaxation"] = f"on ({stats.relaxed_steps:,} steps needed it)"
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
    if (collective or record.ranks.size == 1) and (errors := errors_of(solution)):
        rows["error"] = f"{errors.l1:.2e} in L1, {errors.l2:.2e} in L2 "
        rows["error"] += f"({layout.variables[0]}, against {errors.against})"
    rows["time"] = f"{stats.seconds:.3g} s"
    if stats.steps:
        unit = "cell" if layout.box else "component"
        cost = 1e9 * stats.seconds / (stats.steps * math.prod(layout.extent))
        rows["time"] += f", {cost:,.1f} ns per {unit} and step"
    if record.compile_seconds >= 0.05:
        rows["time"] += f", after {record.compile_seconds:.2g} s to compile or load"
    span = f"t = {solution.history.t[0]:.9g} to {solution.last.t:.9g}"
    lines = [f"{title(solution)}, {span}: {solution.status}"]
    lines += [row(name, value) for name, value in rows.items() if value]
    return "\n".join(lines + _watched(solution, collective))
