"""The plane against the line, and against itself shifted and transposed."""

import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fvrelax as fv
from tests.plane.systems import (
    FLUIDS,
    LAWS,
    PATANKAR,
    SCHEMES,
    boundaries,
    make,
    plane,
    rough,
)

ACROSS = 5


LENGTHS = [3, 7, 257, 1031]  # shorter than a halo, and longer than a piece


def spread(values, axis):
    return np.repeat(np.expand_dims(values, -1 - axis), ACROSS, -1 - axis)


def in_plane(law, u, axis):
    return spread(np.insert(u, 2 - axis, 0, axis=0) if law in FLUIDS else u, axis)


def twins(law, axis, cells, kind, across="periodic", **options):
    """A system and a state on a line, and the same along one axis of a plane."""
    grid, (u, field) = plane((cells, ACROSS)[:: 1 - 2 * axis]), rough(law, (cells,))
    if law in FLUIDS and options.get("dissipation") == "sharp":
        u[1] /= 2  # only the plane has a sensor of strong shocks
    ends = boundaries(law, 1, axis)[kind]
    line = make(law, fv.Grid(0, grid.upper[axis], cells), field, axis, boundary=ends, **options)
    sides = {"xy"[axis]: boundaries(law, 2, axis)[kind], "yx"[axis]: across}
    return line, u, make(law, grid, spread(field, axis), boundary=sides, **options)


def assert_agree(law, axis, planar, linear, what, tolerance=1e-12):
    scale = max(1, np.abs(linear).max())
    assert_allclose(planar, in_plane(law, linear, axis), 0, tolerance * scale, err_msg=str(what))


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("law", "dissipation"), SCHEMES)
def test_data_along_one_axis_have_the_rates_of_the_line(law, dissipation, axis):
    others = ["periodic", "outflow", "wall"][: 3 if law in FLUIDS else 2]
    for kind in range(len(boundaries(law))):
        for k, cells in enumerate(LENGTHS):
            options = {"order": (6, 4, 2)[(kind + k) % 3], "dissipation": dissipation}
            line, u, system = twins(law, axis, cells, kind, others[k % len(others)], **options)
            rates = system.rhs(0, in_plane(law, u, axis))
            assert_agree(law, axis, rates, line.rhs(0, u), system)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("law", "dissipation"), [*SCHEMES, ("porous", None)])
def test_data_along_one_axis_take_the_steps_of_the_line(law, dissipation, axis):
    options = {} if law == "porous" else {"dissipation": dissipation}
    explicit = [dataclasses.replace(method, patankar="never") for method in PATANKAR]
    for kind in range(len(boundaries(law))):
        line, u, system = twins(law, axis, (179, 67)[axis], kind, **options)
        dt = 1e-4 if law == "porous" else 2e-3
        for method in [explicit[kind], *PATANKAR[kind + axis :: 4]]:
            planar, linear = (
                fv.step(one, state, 0, dt, method=method, relaxation=False).u
                for one, state in ((system, in_plane(law, u, axis)), (line, u))
            )
            tolerance = 1e-12 if method in explicit else 1e-11
            assert_agree(law, axis, planar, linear, (method, system), tolerance)


@pytest.mark.filterwarnings("ignore::fvrelax.StabilityWarning")
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("patankar", ["never", "always"])
def test_a_relaxed_run_along_one_axis_keeps_the_books_of_the_line(law, axis, patankar):
    for kind in range(len(boundaries(law))):
        line, u, system = twins(law, axis, 61, kind, dissipation="limited")
        options = {"dt": 2e-3, "method": fv.MPRK43I(patankar=patankar)}
        linear = fv.solve(line, u, (0, 0.02), **options)
        planar = fv.solve(system, in_plane(law, u, axis), (0, 0.02), **options)
        assert_agree(law, axis, planar.last.u, linear.last.u, system, 1e-11)
        width = system.grid.upper[1 - axis]
        for name in ("mass", "mass_in", "entropy", "entropy_in"):
            expected = width * getattr(linear.history, name)
            assert_allclose(getattr(planar.history, name), expected, 0, 1e-10, err_msg=name)


@pytest.mark.parametrize(("law", "dissipation"), [s for s in SCHEMES if s[0] not in FLUIDS])
def test_the_rate_of_a_scalar_is_the_sum_over_its_two_lines(law, dissipation):
    grid = plane((47, 59))
    u, field = rough(law, grid.shape)
    for kind in range(len(boundaries(law))):
        ends = [boundaries(law, 2, axis)[kind] for axis in (0, 1)]
        options, expected = {"dissipation": dissipation, "order": 6}, np.zeros(grid.shape)
        for axis in (0, 1):
            line = fv.Grid(0, grid.upper[axis], grid.shape[axis])
            for k in range(grid.shape[1 - axis]):
                at = (slice(None), k)[:: 1 - 2 * axis]
                system = make(law, line, field[at], axis, boundary=ends[axis], **options)
                expected[at] += system.rhs(0, u[at])
        system = make(law, grid, field, boundary=dict(zip("xy", ends, strict=True)), **options)
        assert_allclose(system.rhs(0, u), expected, 0, 1e-12, err_msg=str(system))


@pytest.mark.parametrize(("law", "dissipation"), SCHEMES)
def test_the_seams_between_strips_do_not_show(law, dissipation):
    grid = plane((67, 113))
    u, field = rough(law, grid.shape)
    u[..., 20:50, 30:90] = u[..., 20:21, 30:31]  # where all is uniform, work is skipped
    field[15:45, 35:100] = field[15, 35]
    options = {"dissipation": dissipation, "order": 6}
    rates = make(law, grid, field, **options).rhs(0, u)
    for shift in ((1, 0), (0, 1), (29, 53)):
        moved, moved_field, expected = (np.roll(a, shift, (-2, -1)) for a in (u, field, rates))
        assert_allclose(make(law, grid, moved_field, **options).rhs(0, moved), expected, 0, 1e-12)


@pytest.mark.parametrize(("law", "dissipation"), [s for s in SCHEMES if s[0] in FLUIDS])
def test_a_fluid_treats_both_axes_alike(law, dissipation):
    grid = plane((47, 59))
    u, field = rough(law, grid.shape)
    turned, rows = fv.Grid((0, 0), grid.upper[::-1], grid.shape[::-1]), [0, 2, 1, 3][: len(u)]
    for k in range(len(boundaries(law))):
        sides = {"x": boundaries(law, 2, 0)[k], "y": boundaries(law, 2, 1)[k - 1]}
        other = {"y": boundaries(law, 2, 1)[k], "x": boundaries(law, 2, 0)[k - 1]}
        rates = make(law, grid, field, dissipation=dissipation, boundary=sides).rhs(0, u)
        system = make(law, turned, field.T, dissipation=dissipation, boundary=other)
        found = system.rhs(0, u[rows].swapaxes(1, 2))[rows].swapaxes(1, 2)
        if law in ("own_water", "bed"):  # these add some of their terms in a fixed order
            assert_allclose(found, rates, 0, 1e-13 if law == "bed" else 1e-9)
        else:
            assert_array_equal(found, rates, err_msg=str(system))


def test_own_water_is_the_built_in_one():
    grid = plane((13, 17))
    # With no front at an open end, where only the built-in law knows that it has a momentum.
    u = np.array([1, 0.3, 0.2])[:, None, None] + 0.05 * rough("water", grid.shape)[0]
    for k in (1, 2):  # at an inflow, only the built-in law knows the speed of each wave
        sides = {"x": boundaries("water", 2, 0)[k], "y": boundaries("water", 2, 1)[k - 1]}
        own, built_in = (
            fv.solve(make(law, grid, dissipation="limited", boundary=sides), u, (0, 0.02))
            for law in ("own_water", "water")
        )
        assert_allclose(own.last.u, built_in.last.u, rtol=0, atol=1e-8)
        assert own.history.entropy_in[-1] == pytest.approx(
            built_in.history.entropy_in[-1], rel=0, abs=1e-8
        )


def by_place(t, x, y):
    return 2 + x - 0.5 * y + math.sin(t)


def balance(t, x, u):
    """Makes `by_place` solve advection with the speed (1, -2)."""
    return math.cos(t) + 2 + (x[0] - 0.5 * x[1] + 2 + math.sin(t) - u)


@pytest.mark.parametrize("shape", [(13, 17), (47, 59), (5, 1031)])
def test_inflows_and_sources_are_read_at_the_right_places(shape):
    grid, inflow = fv.Grid((0.5, -1), (1.5, 2), shape), fv.Inflow(by_place)
    sides = {"x": (inflow, "outflow"), "y": ("outflow", inflow)}
    system = fv.Advection(grid, speed=(1, -2), flux="arithmetic", boundary=sides, source=balance)
    assert_allclose(system.rhs(0.3, by_place(0.3, grid.x, grid.y)), math.cos(0.3), rtol=1e-10)
