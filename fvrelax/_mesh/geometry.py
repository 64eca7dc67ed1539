"""The areas of faces and the volumes of cells, where x is a radius.

A shell at the radius r has the area A = 2πr or 4πr². A cell's volume is its mean area times the
product of its widths. On a Cartesian grid every such area is 1.
"""

import math

import numpy as np

from .._compiled.arrays import Array

# The power of r in the area of a shell, and its factor.
SHELLS = {"cartesian": (0, 1.0), "cylindrical": (1, 2 * math.pi), "spherical": (2, 4 * math.pi)}


def check_geometry(geometry: str, dimensions: int, least_x: float) -> None:
    power = SHELLS[geometry][0]
    if power and power + dimensions > 3:
        remedy = "use 'cylindrical', with y as the axis" if dimensions == 2 else "use 'cartesian'"
        raise ValueError(f"a {geometry} grid cannot have {dimensions} axes; {remedy}")
    if power and least_x < 0:
        raise ValueError(
            f"lower is {least_x:g} along x, which is the radius of a {geometry} grid and cannot be "
            "negative; start at 0, with a 'wall' on the axis"
        )


def face_areas(geometry: str, radii: Array) -> Array:
    power, factor = SHELLS[geometry]
    return factor * radii**power


def mean_areas(geometry: str, radii: Array) -> Array:
    """Of the cells between faces at these radii. It is the integral, with nothing to cancel."""
    (power, factor), inner, outer = SHELLS[geometry], radii[:-1], radii[1:]
    terms = [inner**k * outer ** (power - k) for k in range(power + 1)]
    return factor * np.mean(terms, axis=0)
