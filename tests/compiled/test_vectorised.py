"""A harmless-looking edit can stop LLVM from vectorising a loop, so the machine code is checked."""

import re

import numba
import pytest
from llvmlite.binding import get_host_cpu_features

from fvrelax._linear import chain as _chain
from fvrelax.integrators import _blends, _tolerances
from fvrelax.systems import _advection, _cell_stages, _dissipation, _euler, _faces, _porous_medium
from fvrelax.systems import _shallow_water as _water
from fvrelax.systems._equation import entropy_loops, flux_loops

pytestmark = pytest.mark.skipif(
    numba.config.BOUNDSCHECK or numba.config.CPU_NAME or not get_host_cpu_features().get("avx2"),
    reason="needs AVX2, and no bounds checks",
)

LOOPS = [
    _blends._power,
    _cell_stages._assemble,
    _cell_stages._share_out,
    _cell_stages._update,
    _chain._eliminate_odd_cells,
    _chain._restore_odd_cells,
    _tolerances._squared_errors,
    _dissipation._limit,
    _dissipation._rusanov,
    _dissipation._subtract,
    _faces._telescope,
    _porous_medium._diffusivities,
    _porous_medium._flows,
    *(flux_loops(equation)["fluxes"] for equation in _advection.EQUATIONS.values()),
    *(flux_loops(_euler.EQUATION)[name] for name in ("close_fluxes", "fluxes", "smoothing")),
    *(flux_loops(_water.EQUATION)[name] for name in ("primitives", "fluxes")),
    *entropy_loops(_euler.EQUATION.entropy).values(),
]


@pytest.mark.parametrize("loop", LOOPS, ids=lambda loop: loop.function.__qualname__)
def test_loop_computes_on_whole_vector_registers(loop):
    dispatcher = loop._dispatcher(no_cpython_wrapper=True)
    dispatcher.compile(loop._signature)
    (assembly,) = dispatcher.inspect_asm().values()
    assert re.search(r"v(mul|add|sub|div|fmadd\d+)pd.*%[yz]mm", assembly)
