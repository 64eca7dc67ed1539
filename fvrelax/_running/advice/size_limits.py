"""Refusing at once a run that would crawl for hours, and then fail for the size of its grid."""

import math

from ..._compiled.arrays import Array
from ..._equations.porous_medium import Diffusion
from ..._linear import plane, plane_setup
from ..._mesh.grid import axes_of
from ..._results.settings import Stepping
from ..._systems.model import Model
from ..setup import takes_patankar_steps


def check_diffusion(model: Model, stepping: Stepping, u: Array, span: float) -> None:
    """A grid that is too large for the sparse elimination allows only steps that need none.

    Those are the steps that the iteration of `_linear/plane.py` can solve within its passes.
    """
    most = plane_setup.MOST_ELIMINATED
    if not isinstance(model, Diffusion) or model.dimensions == 1 or model.unknowns <= most:
        return
    if not (takes_patankar_steps(model, stepping.method) and u.any()):
        return
    diffusivity = model.exponent * (u**model.exponent).sum() / u.sum()  # the mean over the mass
    rate = diffusivity * sum(2 / axis.spacing**2 for axis in axes_of(model.grid))
    passes = plane_setup.PASSES_PER_WIDTH * math.sqrt(model.unknowns)
    fixed = stepping.dt if stepping.rtol is None else None
    longest = min(span, fixed or math.inf, stepping.dt_max or math.inf)
    if plane.PASSES_PER_RATE * rate * longest > passes:
        raise ValueError(
            f"{model.kind} has {model.unknowns:,} cells, but steps as long as {longest:.3g} need "
            f"the sparse elimination, which is limited to {most:,}; use fewer cells, or a "
            f"{'dt' if fixed else 'dt_max'} well below {passes / plane.PASSES_PER_RATE / rate:.2g}"
        )
