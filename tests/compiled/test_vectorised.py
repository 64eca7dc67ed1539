"""A harmless-looking edit can stop LLVM from vectorising a loop, so its output is checked."""

import re

import numba
import pytest
from llvmlite.binding import get_host_cpu_features

import fvrelax as fv
from fvrelax._compiled import vectors
from fvrelax._compiled.arrays import Vector
from fvrelax._compiled.jit import routine
from fvrelax._equations import porous_medium
from fvrelax._laws.method_of_lines import flux_passes
from fvrelax._linear import chain, plane
from fvrelax._mesh import totals
from fvrelax._operators.method_of_lines import fluxes, friction, stages, thin_flow
from fvrelax._operators.method_of_lines.patankar import carrying, flows, solves
from fvrelax._operators.method_of_lines.sources import stage
from fvrelax._operators.viscosity import padded, stepping, stresses
from fvrelax._systems.system import model_of
from fvrelax.integrators._control import tolerances
from fvrelax.integrators._stages import blends
from tests.laws import own_water

pytestmark = pytest.mark.skipif(
    numba.config.BOUNDSCHECK or numba.config.CPU_NAME or not get_host_cpu_features().get("avx2"),
    reason="needs AVX2, and no bounds checks",
)

LINE, PLANE = fv.Grid(0, 1, 8), fv.Grid((0, 0), (1, 1), 8)
SYSTEMS = {
    "advection": lambda: fv.Advection(LINE, order=6, dissipation="smooth"),
    "advection by a field": lambda: fv.Advection(LINE, speed=1 + LINE.x, dissipation="sharp"),
    "isothermal": lambda: fv.IsothermalEuler(LINE, dissipation="rusanov"),
    "gas": lambda: fv.Euler(PLANE),
    "water over a bed": lambda: fv.ShallowWater(LINE, bed=LINE.x, dissipation="sharp"),
    "a user's system": lambda: own_water(LINE, dissipation="limited"),
}
# With the number of loops over cells in each.
LOOPS = {
    padded.conversion(3): 2,
    stepping.adding(3): 1,
    stresses.face_fluxes(3, True): 1,
    blends._power: 1,
    tolerances._squared_errors: 1,
    carrying._trade: 1,
    chain._eliminate_odd_cells: 1,
    chain._restore_odd_cells: 1,
    flows._invert: 1,
    flows.add_positive_part: 1,
    flows.multiply: 1,
    thin_flow._stop_where_dry: 1,
    plane._count_unsettled: 1,
    plane._push: 1,
    plane._receive: 1,
    porous_medium.diffuse.kernel: 1,
    porous_medium.diffusivities.kernel: 1,
    solves._assemble_block: 1,
    solves._share_out: 1,
    stage._add_weighted: 1,
    stages._advance: 1,
    stage._count_unsafe: 1,
    fluxes._largest: 1,
    fluxes._over_cells: 1,
    vectors.add_multiple: 1,
    vectors.sums: 1,
}


def vector_loops(kernel):
    """How many of its loops work on four or more numbers at once, none of them fetched singly.

    A kernel with a masked store counts as having none, since that is as slow on some processors.
    """
    dispatcher = kernel._dispatcher(no_cpython_wrapper=True)
    dispatcher.compile(kernel.signature)
    (assembly,) = dispatcher.inspect_asm().values()
    if re.search(r"vmaskmovpd\s+%ymm\d+, %ymm", assembly):
        return 0
    (code,) = dispatcher.inspect_llvm().values()
    bodies = re.findall(r"(?ms)^vector\.body[\d.a-z]*:.*?\n\n", code)
    wide = [body for body in bodies if re.search(r"<(4|8|16) x double>", body)]
    return sum("llvm.masked.gather" not in body for body in wide)


def kernels_of(model):
    passes, equation = flux_passes(model, 0), model.cellwise
    found = {one.kernel for one in (*passes.rates, *passes.timing) if one.kernel}
    found |= {totals.cell_totals(equation, False), totals.entropy_along(equation)}
    if equation.pressure:
        found.add(totals.cell_totals(equation, True, False))
        found.add(stages.state_check(equation))
    if equation.friction:
        found.add(friction.friction_terms(equation))
    return found


def test_a_loop_that_cannot_vectorise_is_noticed():
    @routine
    def recur(x: Vector) -> None:
        for i in range(1, len(x)):
            x[i] += 0.5 * x[i - 1] * x[i - 1]

    assert vector_loops(recur) == 0


@pytest.mark.parametrize("kernel", LOOPS, ids=lambda kernel: kernel.__name__)
def test_a_loop_computes_on_whole_vector_registers(kernel):
    assert vector_loops(kernel) >= LOOPS[kernel]


@pytest.mark.parametrize("system", SYSTEMS)
def test_so_does_every_pass_and_every_total(system):
    kernels = kernels_of(model_of(SYSTEMS[system]()))
    assert {"find_pair_fluxes", "take_differences"} <= {kernel.__name__ for kernel in kernels}
    scalar = {kernel.__name__ for kernel in kernels if not vector_loops(kernel)}
    assert scalar <= {"no_damping"}  # which LLVM turns into a call of memset
