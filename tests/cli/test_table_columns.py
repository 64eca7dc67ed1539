"""Which column becomes which quantity, and on which grid."""

import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fvrelax._cli.tables import Wanted, read_initial

LINE, PLANE = ((0, 2),), ((0, 1), (0, 1))


def water(depth, velocity):
    return depth, *np.reshape(depth * np.array(velocity), (-1, *depth.shape))


def gas(density, velocity, pressure):
    _, *momenta = water(density, velocity)
    return density, *momenta, 2.5 * pressure + sum(m * m for m in momenta) / (2 * density)


GAS_PRIMITIVES = ("density", "velocity", "pressure")
SCALAR = Wanted(("u",), LINE, fields=("speed",))
WATER = Wanted(("depth", "discharge"), LINE, ("depth", "velocity"), water, ("bed",))
GAS = Wanted(("density", "momentum", "energy"), LINE, GAS_PRIMITIVES, gas)
SCALAR_2D = Wanted(("u",), PLANE, fields=("speed",))
WATER_2D = Wanted(("depth", "discharge_x", "discharge_y"), PLANE, WATER.primitives, water, ("bed",))
GAS_2D = Wanted(("density", "momentum_x", "momentum_y", "energy"), PLANE, GAS_PRIMITIVES, gas)
SIR = Wanted(("S", "I", "R"), ())

X = np.array([0.25, 0.75, 1.25, 1.75])
A, B, C = np.array([[3, 1.5, 4, 2.5], [0.5, -1, 2, 0], [2, 7, 1, 8.5]])
ROWS, EMPTY = range(4), [""] * 4


def table(header, *columns, separator=","):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header] * bool(header) + rows + [""]).replace(",", separator)


@pytest.fixture
def read(tmp_path):
    def read(content, wanted, encoding="utf-8"):
        path = tmp_path / "data"
        with open(path, "wb") as file:
            if isinstance(content, str):
                file.write(content.encode(encoding))
            elif isinstance(content, dict):
                np.savez(file, **content)
            else:
                np.save(file, content)
        return read_initial(path, wanted)

    return read


@pytest.mark.parametrize(
    ("text", "wanted", "state"),
    [
        (table(",u", ROWS, A), SCALAR, [A]),
        (table("Unnamed: 0,x,u", ROWS, X, A), SCALAR, [A]),
        (table('"","x","u"', ['"1"', '"2"', '"3"', '"4"'], X, A), SCALAR, [A]),
        (table('"x","u"', ['"1"', '"2"', '"3"', '"4"'], X, A, separator=" "), SCALAR, [A]),
        (table("x,u", X[::-1], A[::-1]), SCALAR, [A]),
        (table("x,u,note\nm,-,-", X, A, ["ok", "", "see 3", "ok"]), SCALAR, [A]),
        (table("x,u,note", X, A, EMPTY), SCALAR, [A]),
        (table("x;u;by;note", X, A, *[["a b"] * 4] * 2, separator=";"), SCALAR, [A]),
        (table("t,x,u", [0] * 4 + [1] * 4, [*X, *X], [*B, *A]), SCALAR, [A]),
        (table("x,u,momentum", X, A, B), WATER, [A, B]),
        (table("Distance (m),Water depth (m),Q", X, A, B), WATER, [A, B]),
        (table("x_m,h0,hu", X, A, B), WATER, [A, B]),
        *(
            (table(f"x,h,{name}", X, A, B), WATER, [A, A * B])
            for name in ("u", "v", "vel", "Velocity", "speed", "vx", "u (m/s)", "flow_velocity")
        ),
        (table("x,h,depth*velocity", X, A, B), WATER, [A, B]),
        (table("x,water depth,flow velocity", X, A, B, separator=" "), WATER, [A, A * B]),
        (table("Dam break, run 3", X, A, B, EMPTY), WATER, [A, B]),
        (table("density, momentum from run 2,,", X, A, B), WATER, [A, B]),
        (table("speed of the flow,depth of the water", B, A), WATER, [A, A * B]),
        (table("u,h", B, A), WATER, [A, A * B]),
        (table("x,rho,rho_u,E", X, A, B, C), GAS, [A, B, C]),
        (table("energy density,density,momentum density", C, A, B), GAS, [A, B, C]),
        (table("p,x,rho,u", C, X, A, B), GAS, [A, A * B, 2.5 * C + A * B * B / 2]),
        (table("", X, A, B), WATER, [A, B]),
        (table("x,b,B,T", X, C, B, A), Wanted(("T", "B", "b"), LINE), [A, B, C]),
        (table("pressure,v", A, B), Wanted(("v", "pressure"), LINE), [B, A]),
        ("R,S,I\n3,1,2\n", SIR, [1, 2, 3]),
        ("t,S,I,R\n0,5,5,5\n1,1,2,3\n", SIR, [1, 2, 3]),
        ("1 2 3", SIR, [1, 2, 3]),
        ("u\n1\n2\n3", SIR, [1, 2, 3]),
    ],
)
def test_a_clear_table_is_read_without_a_warning(read, text, wanted, state):
    reading = read(text, wanted)
    assert_allclose(reading.state, state, rtol=1e-15)
    assert (reading.bounds, reading.warnings) == (wanted.bounds, [])


@pytest.mark.parametrize(
    ("text", "wanted", "message"),
    [
        (table(",x,depth", ROWS, X, A), WATER, "discharge is missing"),
        (table("x,density,pressure", X, A, C), WATER, "'pressure' means another.*discharge is m"),
        (table("x,h,p", X, A, C), WATER, "discharge is missing"),
        (table("x,h,z", X, A, C), WATER, "discharge is missing"),
        (table("x,h,sound speed", X, A, C), WATER, "discharge is missing"),
        (table("x,bed,level,q", X, A, C, B), WATER, "so depth is missing"),
        (table("distance,level", X, A), WATER, "first column.*coordinate.*discharge is missing"),
        (table("Weg,Pegel", X, A), WATER, "first column.*coordinate.*discharge is then missing"),
        (table("x,u", X, EMPTY), SCALAR, "the column u is empty"),
        (table(",x,u", ROWS, X, EMPTY), SCALAR, "the column u is empty"),
        (table("x,speed", X, A), SCALAR, "u is missing"),
        (table("pressure,energy", X, A), SCALAR, "u is missing"),
        (table("distance,level", X, A, separator=" "), WATER, "discharge is missing"),
        (table("x,rho,m,p", X, A, B, C), GAS, "missing. Give density, momentum and energy, or"),
        (table("x,rho,u,T,internal energy", X, A, B, C, C), GAS, "pressure is missing"),
        (table("x,h,q,bed", X, A, B, [1, "nan", 2, 3]), WATER, "line 3: 'nan'"),
        (table("x,u", [0.1, 0.2, 0.2, 0.3], A), SCALAR, "line 4: x is 0.2"),
        (table("x,u", np.r_[1:9, 10:20] / 10, [1] * 18), SCALAR, "line 10: x is 1,"),
        ("S,I\n1,2\n", SIR, "3 numbers, for S, I, R"),
    ],
)
def test_a_column_is_not_taken_for_what_it_is_not(read, text, wanted, message):
    with pytest.raises(ValueError, match=message):
        read(text, wanted)


@pytest.mark.parametrize(
    ("text", "wanted", "state", "message"),
    [
        (table("about 6.5", A), SCALAR, [A], "line 1: 'about 6.5' is skipped"),
        (table("x,u", np.linspace(0, 2, 4), A), SCALAR, [A], "both ends.*centres"),
        (table("Ort,Tiefe,Abfluss", X, A, B), WATER, [A, B], "position.*'Tiefe' as depth"),
        (table("Ort,Tiefe,Abfluss", X, A, B, separator=" "), WATER, [A, B], "by position"),
        (table("Tiefe,Abfluss", X + 4, B), WATER, [X + 4, B], "looks like a coordinate"),
        (table("x,y", X, A), SCALAR, [A], "'y' as u"),
        (table("x,pressure", X, A), SCALAR, [A], "'pressure' as u"),
        (table("Depth (m),", X, A), SCALAR, [A], "does not name all 2 columns"),
        (table("Energy,,", X, A, B), WATER, [A, B], "does not name all 3 columns"),
        (table("", X, A), WATER, [X, A], "looks like a coordinate"),
        (table("", ROWS, A), SCALAR, [A], "may only number the rows"),
        (table(",0", ROWS, A), SCALAR, [A], "'0' as u"),
        (table("0", A), SCALAR, [[0, *A]], "only numbers the columns"),
        (table("x,rho,m,E,bed", X, A, B, C, C), GAS, [A, B, C], "no use is made of 'bed'"),
        (table("u", [3, "", 4, 1]), SCALAR, [[3, 4, 1]], "line 3 is empty"),
    ],
)
def test_a_doubtful_table_is_read_with_a_warning(read, text, wanted, state, message):
    reading = read(text, wanted)
    assert_array_equal(reading.state, state)
    assert re.search(message, " ".join(reading.warnings))


@pytest.mark.parametrize(
    "title",
    ["Water depth", "Pressure test", "Time: 0 s", "Station North", "Distance along river"],
)
@pytest.mark.parametrize("wanted", [SCALAR, WATER], ids=["scalar", "water"])
def test_a_title_that_mentions_a_quantity_is_no_header(read, wanted, title):
    state = [A, B][: len(wanted.variables)]
    names = ",".join(["x", *wanted.variables])
    forms = itertools.product(",;", [0, len(state)], ["", names, f"# {names}"])
    for separator, padding, header in forms:
        text = f"{title}{separator * padding}\n" + table(header, X + 1, *state, separator=separator)
        reading = read(text, wanted)
        assert_array_equal(reading.state, state, text)
        assert reading.bounds == ((1, 3),), text
        # With one word for each column, a bare title could be a header of unknown names.
        is_doubtful = not (padding or header) and len(title.split()) == len(state) + 1
        assert bool(reading.warnings) == is_doubtful, text


@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", ";,", "\t,", " ,"])
@pytest.mark.parametrize("wanted", [SCALAR, WATER, GAS], ids=["scalar", "water", "gas"])
def test_an_empty_cell_or_column_never_passes_in_silence(read, wanted, separator, header):
    """The second character of a separator is the decimal mark."""
    count = len(wanted.variables)
    values = np.array([np.arange(6) + 0.5, *np.random.default_rng(1).uniform(1, 9, (count, 6))])
    values = values.round(2)
    for with_x, encoding in itertools.product([True, False], ["utf-8-sig", "utf-16", "cp1252"]):
        names = ["x", *wanted.variables][not with_x :]

        def saved(cells, names=names):
            text = table(",".join(names) * header, *cells, separator=separator[0])
            return text.replace(".", separator[1:] or ".")

        cells = values[1 - with_x :].astype(str)
        assert_array_equal(read(saved(cells), wanted, encoding).state, values[1:])
        for column, rows in itertools.product(range(len(names)), [0, 2, 5, slice(None)]):
            if len(names) == 1 and rows in (5, 5 * header):
                continue  # an empty line at either end of a file is no cell
            damaged = cells.copy()
            damaged[column, rows] = ""
            try:
                reading = read(saved(damaged), wanted, encoding)
            except ValueError:
                continue
            assert reading.warnings or np.array_equal(reading.state, values[1:]), saved(damaged)


@pytest.mark.parametrize("digits", ["%.3g", "%.2f", "%.4f"])
@pytest.mark.parametrize(("lower", "cells"), [(0, 300), (0, 130), (1.5, 70)])
def test_rounded_centres_give_the_interval_as_far_as_they_tell(read, digits, lower, cells):
    x = lower + (np.arange(cells) + 0.5) * (2 - lower) / cells
    reading = read(table("x,u", [digits % value for value in x], np.arange(cells)), SCALAR)
    assert_array_equal(reading.state, [np.arange(cells)])
    assert_allclose(reading.bounds, [(lower, 2)], atol=2e-3 * lower)
    assert reading.warnings == []


def test_a_few_centres_that_rounding_repeats_are_read(read):
    x = [f"{value:.3g}" for value in 3 + (np.arange(9) + 0.5) / 150]
    assert_allclose(read(table("", x, [1] * 9), SCALAR).bounds, [(3, 3.06)], atol=5e-3)


def test_fields_come_from_the_columns_named_for_them(read):
    river = read(table("x,bed,h,speed", X, C, A, B), WATER)
    assert_array_equal([*river.state, river.fields["bed"]], [A, A * B, C])
    wind = read(table("speed,x,u", B[::-1], X[::-1], A[::-1]), SCALAR)
    assert_array_equal([*wind.state, wind.fields["speed"]], [A, B])
    assert read(table("x,u", X, A), SCALAR).fields == {}


def test_the_account_gives_cells_interval_and_columns(read):
    account = read(table(",x,h,v", ROWS, X + 1, A, B), WATER).account
    assert account.endswith(
        "data: 4 cells on [1, 3]; x from 'x', depth from 'h', velocity from 'v'; "
        "discharge computed from these; skipped column 1"
    )


def test_eight_variables_of_any_name_are_read_in_any_order(read):
    names = ("rho", "mx", "my", "mz", "E", "Bx", "By", "Bz")
    state = np.random.default_rng(2).random((8, 4))
    reading = read(table(",".join(["x", *names[::-1]]), X, *state[::-1]), Wanted(names, LINE))
    assert_array_equal(reading.state, state)


PX, PY = np.meshgrid(1.5 + np.arange(3), -1 + (np.arange(5) + 0.5) / 2.5, indexing="ij")
STATE = np.random.default_rng(3).uniform(1, 2, (4, 3, 5))
RHO, U, V, P = STATE


def plane(header, *arrays, rows=15):
    order = np.random.default_rng(4).permutation(15)
    return table(header, *(np.resize(array.ravel()[order], rows) for array in arrays))


@pytest.mark.parametrize(
    ("content", "wanted", "state"),
    [
        (plane("y,x,u", PY, PX, RHO), SCALAR_2D, [RHO]),
        (plane("", PX, PY, RHO), SCALAR_2D, [RHO]),
        (plane("x,y,density,momentum_x,momentum_y,energy", PX, PY, *STATE), GAS_2D, STATE),
        (plane("x,y,rho,v,u,p", PX, PY, RHO, V, U, P), GAS_2D, gas(RHO, (U, V), P)),
        (plane("X,Y,h,hv,hu", PX, PY, RHO, V, U), WATER_2D, [RHO, U, V]),
        (plane("x,y,h,y-velocity,vx", PX, PY, RHO, V, U), WATER_2D, [RHO, RHO * U, RHO * V]),
        (plane("t,x,y,u", 0 * P, PX, PY, RHO), SCALAR_2D, [RHO]),
        ({"x": PX[:, 0], "y": PY[0], "u": RHO}, SCALAR_2D, [RHO]),
        ({"x": PX[:, 0], "y": PY[0], "u": RHO.T}, SCALAR_2D, [RHO]),
        ({"x": PX.T, "y": PY.T, "u": RHO.T}, SCALAR_2D, [RHO]),
        ({"x": PX[:, :1], "y": PY[:1, ::-1], "u": RHO[:, ::-1]}, SCALAR_2D, [RHO]),
        ({"x": PX, "y": PY, "u": STATE}, GAS_2D, STATE),
        (
            {"x": PX, "y": PY, "density": RHO, "velocity": [U, V], "pressure": 1},
            GAS_2D,
            gas(RHO, (U, V), 1),
        ),
    ],
    ids=itertools.count(),
)
def test_a_plane_is_read_in_any_order(read, content, wanted, state):
    reading = read(content, wanted)
    assert_array_equal(reading.state, state)
    assert_allclose(reading.bounds, [(1, 4), (-1, 1)])
    assert "3 × 5 cells on [1, 4] × [-1, 1]" in reading.account
    assert reading.warnings == []


def test_arrays_without_coordinates_keep_the_problems_region(read):
    assert_array_equal(read(STATE, GAS_2D).state, STATE)
    assert_array_equal(read(RHO, SCALAR_2D).state, [RHO])
    assert_array_equal(read(table("", *RHO.T), SCALAR_2D).state, [RHO])
    reading = read({"u": RHO, "speed_y": V, "speed_x": U}, SCALAR_2D)
    assert_array_equal([*reading.state, *reading.fields["speed"]], [RHO, U, V])
    assert reading.bounds == PLANE
    assert_array_equal(read({"v": B, "x": X, "h": A}, WATER).state, [A, A * B])


@pytest.mark.parametrize(
    ("content", "wanted", "message"),
    [
        (plane("x,y,u", PX, PY, RHO, rows=14), SCALAR_2D, "no row has x = "),
        (plane("x,y,u", PX, PY, RHO, rows=16), SCALAR_2D, "line 17 repeats x = "),
        (plane("x,y,u", PX, PY**3, RHO), SCALAR_2D, "y is .* equal steps"),
        (plane("x,u", PX, RHO), SCALAR_2D, "only one of x and y"),
        (plane("u", RHO), SCALAR_2D, "x and y are missing"),
        (plane("x,y,u,speed_x", PX, PY, RHO, U), SCALAR_2D, "only one of speed_x and speed_y"),
        (plane("x,y,h,speed,bed", PX, PY, RHO, U, V), WATER_2D, "missing"),
        (STATE, WATER_2D, r"shape \(3, nx, ny\)"),
        ({"depth": RHO, "u": U, "v": V.T}, WATER_2D, r"'v' has shape \(5, 3\)"),
        ({"depth": A, "g": 9.81}, WATER, "missing"),
        ({"format_version": 1, "last_u": A}, SCALAR, "resume"),
    ],
    ids=itertools.count(),
)
def test_a_plane_or_an_archive_that_does_not_fit_is_refused(read, content, wanted, message):
    with pytest.raises(ValueError, match=message):
        read(content, wanted)


def test_a_large_table_of_several_times_is_read_back_to_the_bit(read):
    t, x, y = np.meshgrid(
        [0, 0.1], (np.arange(40) + 0.5) / 40, (np.arange(30) + 0.5) / 30, indexing="ij"
    )
    u = np.random.default_rng(5).random(t.shape)
    reading = read(table("t,x,y,u", *(array.ravel() for array in (t, x, y, u))), SCALAR_2D)
    assert_array_equal(reading.state, u[1:])
    assert reading.bounds == PLANE
