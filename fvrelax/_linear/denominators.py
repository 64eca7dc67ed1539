"""The one guard on Patankar denominators."""

from .._compiled.jit import formula
from .._compiled.maths import TINY, at_least

LARGEST_RATE = 1e60


@formula
def guarded(denominator: float, outflow: float) -> float:
    """σ, counted as at least 1e-60 of all that flows out of the unknown in this step.

    The bound is relative, so units do not matter, and it never touches the state.
    """
    return at_least(at_least(denominator, outflow * (1 / LARGEST_RATE)), TINY)
