"""Giving a `LinesSpace` the solver of its Patankar stages."""

import math
from typing import Any

from ...._linear.chain import make_chains
from ...._linear.plane_setup import Fallback, make_planes
from ...._mesh.grid import ranks_of
from ...._parallel.halo import make_halo
from ..assembly import Assembly
from . import carrying, flows, solves


def _solver(assembly: Assembly, weighs_all: bool) -> Any:
    builder, when_called = assembly.builder, assembly.uses.when_called
    shape, ranks, member = builder.grid.shape, ranks_of(builder.grid), builder.team.member
    if len(shape) == 1:
        return solves.RingSolver(
            solve=when_called(solves.solve_ring),
            chain=builder.shared("chains", lambda: make_chains(builder.members))[member],
            weighs_all=weighs_all,
            assemble=when_called(flows.assemble) if weighs_all else None,
            open_the_ends=None if builder.periodic[0] else when_called(flows.open_the_ends),
        )
    fallback = builder.shared("fallback", lambda: Fallback(shape, builder.periodic, ranks))
    planes = builder.shared(
        "planes", lambda: make_planes(builder.members, shape, builder.periodic[0], ranks, fallback)
    )
    return solves.PlaneSolver(solve=when_called(solves.solve_by_pushing), plane=planes[member])


def add_weights(assembly: Assembly, carries: bool, keeps_weights: bool = False) -> None:
    """With `carries`, the mass that the weights hold back takes its momentum and energy along."""
    builder, uses, rows, fluxes = assembly.builder, assembly.uses, assembly.rows, assembly.fluxes
    if not uses.patankar:
        return
    assembly.solver = _solver(assembly, carries or keeps_weights or rows.of_source > 0)
    assembly.solver.assign(fluxes=fluxes, source_row=rows.source if rows.of_source else 0)
    if not all(builder.periodic):
        ends = flows.WeighedEnds(apply=uses.when_called(flows.weigh_the_ends), fluxes=fluxes)
        assembly.weighted.insert(0, ends)
        assembly.of_denominators.append(ends)
    equation, balance = assembly.cellwise, getattr(assembly.cellwise, "balance", None)
    if carries:
        _add_carrier(assembly, "excess", equation, rows.variables - 1, carrying.carry)
    if carries and balance and balance.lifts:
        _add_carrier(assembly, "lifted", carrying.weight_and_potential(equation), 2, carrying.lift)


def _add_carrier(assembly: Assembly, name: str, equation: Any, count: int, finisher: Any) -> None:
    builder, layer = assembly.builder, math.prod(assembly.rows.extent[1:])
    halo = ranks_of(builder.grid), builder.periodic[0], count, layer
    assembly.solver = carrying.Carrier(
        solve=assembly.uses.when_called(carrying.carrying_solve(equation)),
        inner=assembly.solver,
        excess=builder.cell_array(name, count),
        halo=builder.shared(("halo", name), lambda: make_halo(*halo)),
    )
    assembly.finish_weighted(
        finisher, carrying.Carry, carrier=assembly.solver, fluxes=assembly.fluxes
    )
