"""The stage loop against each method's published formulas, written out in NumPy."""

import functools
import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from tests.twins import patankar_solve


def rates(t, u, params, flow, source, sink):
    for i in range(4):
        source[i], sink[i] = (1 + math.sin(t + i)) * u[i - 1], (2 + math.cos(t * i)) * u[i] ** 2
        for j in range(4):
            flow[i, j] = (i != j) * (1 + math.sin(3 * t + i + 2 * j)) * u[j] * (1 + u[i])


class Formulas:
    """One step of each method. R holds the flows, then a row of sources and one of sinks."""

    def __init__(self, t, h, weighted):
        self.t, self.h, self.weighted = t, h, weighted

    def R(self, y, c):
        terms = np.zeros((6, 4))
        rates(self.t + c * self.h, y, (), terms[:4], terms[4], terms[5])
        return terms

    def L(self, v, R, sigma, source_factor=1):
        flow, source, sink = self.h * R[:4], source_factor * self.h * R[4], self.h * R[5]
        if self.weighted:
            return patankar_solve(v, flow, source, sink, sigma)
        return v + source - sink + flow.sum(1) - flow.sum(0)

    def MPE(self, u):
        return self.L(u, self.R(u, 0), u)

    def MPRK22(self, u, a):
        y = self.L(u, a * self.R(u, 0), u)
        R = (1 - 0.5 / a) * self.R(u, 0) + 0.5 / a * self.R(y, a)
        return self.L(u, R, u * (y / u) ** (1 / a))

    def third_order(self, u, a21, a31, a32, b2, b3):
        R1 = self.R(u, 0)
        y2 = self.L(u, a21 * R1, u)
        R2, p = self.R(y2, a21), 3 * a21 * (a31 + a32) * b3
        R3 = self.R(self.L(u, a31 * R1 + a32 * R2, u * (y2 / u) ** (1 / p)), a31 + a32)
        return self.L(u, (1 - b2 - b3) * R1 + b2 * R2 + b3 * R3, self.MPRK22(u, a21))

    def MPRK43I(self, u, a, b):
        b2, b3 = np.linalg.solve([[a, b], [a * a, b * b]], [1 / 2, 1 / 3])  # the order conditions
        a32 = 1 / (6 * a * b3)
        return self.third_order(u, a, b - a32, a32, b2, b3)

    def MPRK43II(self, u, g):
        return self.third_order(u, 2 / 3, 2 / 3 - 1 / (4 * g), 1 / (4 * g), 3 / 4 - g, g)

    def MPSSPRK2(self, u, a, b):
        y = self.L(u, b * self.R(u, 0), u)
        R = (1 - 0.5 / b - a * b) * self.R(u, 0) + 0.5 / b * self.R(y, b)
        s = (1 - a * b + a * b * b) / (b * (1 - a * b))
        return self.L((1 - a) * u + a * y, R, u * (y / u) ** s)

    def MPSSPRK3(self, u):
        a21, a31, a32 = 0.073996874459681783, 2.0662904223744017e-10, 0.29560959605909481
        b10, b20, b21 = 0.47620819268131703, 0.077545442722396801, 0.59197500149679749
        b30, b31, b32 = 0.20044747790361456, 6.8214380786704851e-10, 0.59121918658514827
        e1, e2, e3, e4 = 0.03777285888379173, 1 / 3, 0.1868649805549811, 2.224876040351123
        R0 = self.R(u, 0)
        y1 = self.L(u, b10 * R0, u)
        R1, rho = self.R(y1, b10), 0.2569046025732011 * y1 + 0.7430953974267989 * y1**2 / u
        y2 = self.L(u + a21 * (y1 - u), b20 * R0 + b21 * R1, rho)
        w = self.L(e1 * u + e2 * y1, e3 * R0 + e4 * R1, u * (y1 / u) ** 5.721964308755304, e1 + e2)
        R = b30 * R0 + b31 * R1 + b32 * self.R(y2, b20 + a21 * b10 + b21)
        return self.L(u + a31 * (y1 - u) + a32 * (y2 - u), R, w + 0.628893807782875 * u * y2 / rho)

    def MPDeC(self, u, order):
        M = math.ceil(order / 2)
        nodes = np.sort((Polynomial([0, -1, 1]) ** M).deriv(M - 1).roots().real)
        basis = [Polynomial.fromroots(np.delete(nodes, r)) for r in range(M + 1)]
        theta = np.transpose([(p / p(x)).integ()(nodes) for p, x in zip(basis, nodes, strict=True)])

        def signed(weight, R):
            return weight * R if weight >= 0 else -weight * np.vstack([R[:4].T, R[5], R[4]])

        y = [u] * (M + 1)
        for _ in range(order):
            R = list(map(self.R, y, nodes))
            y = [self.L(u, sum(map(signed, theta[m], R)), y[m]) for m in range(M + 1)]
        return y[-1]


PARAMETERS = [
    ("MPE", ()),
    *[("MPRK22", (alpha,)) for alpha in (0.5, 2 / 3, 1, 2)],
    *[("MPRK43I", pair) for pair in [(0.5, 0.75), (0.55, 0.7), (1, 0.5), (2, 0.6)]],
    *[("MPRK43II", (g,)) for g in (3 / 8, 0.563, 3 / 4)],
    *[("MPSSPRK2", pair) for pair in [(0.5, 1), (0, 0.5), (0.2, 3), (0.3, 0.8)]],
    ("MPSSPRK3", ()),
    *[("MPDeC", (order,)) for order in range(2, 11)],
]
U0 = np.array([0.3, 1.1, 0.6, 2.0])


@pytest.mark.parametrize(("name", "parameters"), PARAMETERS)
@pytest.mark.parametrize(("mode", "h"), [("always", 0.4), ("never", 0.01), ("when_needed", 0.01)])
def test_a_step_equals_the_published_formulas(name, parameters, mode, h):
    method = getattr(fv, name)(*parameters, patankar=mode)
    expected = getattr(Formulas(0.7, h, mode == "always"), name)(U0, *parameters)
    assert_allclose(fv.step(fv.PDS(rates, 4), U0, 0.7, h, method=method).u, expected, rtol=1e-12)


@pytest.mark.parametrize(("name", "parameters"), PARAMETERS)
def test_a_long_step_needs_the_weights_and_fails_without(name, parameters):
    method = functools.partial(getattr(fv, name), *parameters)
    step = functools.partial(fv.step, fv.PDS(rates, 4), U0, 0.7, 3.0)
    assert_array_equal(step(method=method(patankar="when_needed")).u, step(method=method()).u)
    with pytest.raises(fv.SolveError, match=r"explicit step.*negative.*when_needed"):
        step(method=method(patankar="never"))
