"""The summation-by-parts operator for (a(u) u_x)_x, written as flows.

It is the second-order operator of Mattsson (J. Sci. Comput. 51, 2012).
"""

from .._compiled.jit import formula


@formula
def conductance(a_left: float, a_right: float, dx: float) -> float:
    """k such that k·u_left crosses the face to the right, and k·u_right crosses to the left."""
    return (a_left + a_right) * (0.5 / dx)
