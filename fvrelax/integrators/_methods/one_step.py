"""The method that is no table."""

from dataclasses import dataclass
from typing import Any, ClassVar

from .methods import METHODS, Method


@dataclass(frozen=True, repr=False)
class OneStep(Method):
    """A scheme in space and time at once, of Lax-Wendroff type. It is the fastest at jumps.

    It takes the built-in hyperbolic systems, and does not use their `order` and `dissipation`. It
    is of order 7 for linear waves along an axis, and of order 2 otherwise. Density and pressure
    stay positive, the totals are kept, and a step that would gain entropy is relaxed, unless
    `relaxation=False`. `cfl` is the largest over the axes, and at most 1.
    Source: Daru and Tenaud, J. Comput. Phys. 193 (2004).

    >>> import fvrelax as fv
    >>> fv.problems.sod().solve(method=fv.OneStep()).stats.entropy_drift < 1e-14
    True
    """

    patankar: ClassVar[str] = "never"  # type: ignore[misc]
    order: ClassVar[int] = 2
    _updates = ()

    def _table(self) -> Any:
        return "one sweep along each axis, with one flux at each face"


METHODS["OneStep"] = OneStep
