"""What `fvrelax bench` times."""

from collections.abc import Callable
from typing import NamedTuple

from .. import problems
from ..integrators._methods.methods import MPRK22, MPSSPRK2, Method, updates_of
from ..integrators._methods.one_step import OneStep
from ..integrators._relaxation.relaxation import Relaxation


class Case(NamedTuple):
    problem: Callable[..., problems.Problem]
    method: Method | None = None
    relaxation: Relaxation = Relaxation()
    dimensions: int = 1


CASES = (
    Case(problems.advection),
    Case(problems.advection, MPSSPRK2()),
    Case(problems.advection, MPRK22()),
    *(Case(problems.advection, MPRK22(), Relaxation(u)) for u in updates_of(MPRK22())),
    *(
        Case(problems.advection, MPRK22(), Relaxation("linear", solver))
        for solver in ("newton", "regula_falsi", "bisection")
    ),
    Case(problems.euler_wave),
    Case(problems.euler_wave, MPRK22()),
    Case(problems.dam_break),
    Case(problems.barenblatt),
    # "sharp" for advection and the gas, on a line and in the plane.
    Case(problems.advection_shapes),
    Case(problems.shu_osher),
    Case(problems.rotation, dimensions=2),
    Case(problems.kelvin_helmholtz, dimensions=2),
    Case(problems.advection_shapes, OneStep()),
    Case(problems.dam_break, OneStep()),
    Case(problems.shu_osher, OneStep()),
    Case(problems.rotation, OneStep(), dimensions=2),
    Case(problems.kelvin_helmholtz, OneStep(), dimensions=2),
)
