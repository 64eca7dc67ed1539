"""Files of initial data: how they may be saved, and which column becomes which quantity."""

import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fvrelax._cli.tables import Wanted, read_initial

LINE, PLANE, BOX = ((0, 2),), ((0, 1),) * 2, ((0, 1),) * 3


def water(depth, velocity):
    return depth, *np.reshape(depth * np.array(velocity), (-1, *depth.shape))


def gas(density, velocity, pressure):
    _, *momenta = water(density, velocity)
    return density, *momenta, 2.5 * pressure + sum(m * m for m in momenta) / (2 * density)


def gas_in(bounds):
    momenta = [f"momentum_{axis}" for axis in "xyz"[: len(bounds)]] if bounds[1:] else ["momentum"]
    return Wanted(("density", *momenta, "energy"), bounds, ("density", "velocity", "pressure"), gas)


SCALAR = Wanted(("u",), LINE, fields=("speed",))
WATER = Wanted(("depth", "discharge"), LINE, ("depth", "velocity"), water, ("bed",))
ISOTHERMAL = Wanted(("density", "momentum"), LINE, ("density", "velocity"))
GAS, GAS_2D = gas_in(LINE), gas_in(PLANE)
SCALAR_2D = Wanted(("u",), PLANE, fields=("speed",))
SIR = Wanted(("S", "I", "R"), ())

X, INTERVAL = 1.25 + np.arange(6) / 2, ((1, 4),)
A, B, C = np.array([[3, 1.5, 4, 2.5, 1e-5, 2], [0.5, -1, 2, 0, 1200.5, 1], [2, 7, 1, 8.5, 3, 3]])
PX, PY = np.meshgrid(1.5 + np.arange(3), -1 + (np.arange(5) + 0.5) / 2.5, indexing="ij")
STATE = RHO, U, V, P = np.random.default_rng(3).uniform(1, 2, (4, 3, 5))


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*map(np.ravel, columns), strict=True)]
    return "\n".join([header] * bool(header) + rows + [""])


def shuffled(header, *arrays, rows=15):
    order = np.random.default_rng(4).permutation(15)
    return table(header, *(np.resize(array.ravel()[order], rows) for array in arrays))


@pytest.fixture
def read(tmp_path):
    def read(content, wanted, **chosen):
        with open(tmp_path / "data", "wb") as file:
            if isinstance(content, str | bytes):
                file.write(content.encode() if isinstance(content, str) else content)
            elif isinstance(content, dict):
                np.savez(file, **content)
            else:
                np.save(file, content)
        return read_initial(tmp_path / "data", wanted, chosen)

    return read


def each_line(change):
    return lambda text, sep: "".join(change(line, sep) + "\n" for line in text.splitlines())


DRESSES = [
    lambda text, sep: text,
    lambda text, sep: text.upper(),
    lambda text, sep: text.replace("\n", "\r\n").replace("-", "\N{MINUS SIGN}"),
    lambda text, sep: text.replace("e-", "D-").replace("\n", "\r"),
    lambda text, sep: f"\n{sep * 2}\n" + text.replace("\n", f"\n\n{sep * 2}\n"),
    lambda text, sep: f"Water depth{sep * 3}\nDam break, run 3 at t = 0.5\n\n{text}",
    lambda text, sep: f"% saved today\n# {text}# the end\n",
    each_line(lambda line, sep: f"{sep}{line}{sep}{sep}"),
    each_line(lambda line, sep: sep.join(f'"{cell}"' for cell in line.split(sep))),
]


@pytest.mark.parametrize(
    ("text", "wanted", "state", "bounds"),
    [
        (table("u", A), SCALAR, [A], LINE),
        (table("t,x,u", [0] * 6 + [1] * 6, [X, X], [B, A]), SCALAR, [A], INTERVAL),
        (table("q,x,h", B, X, A), WATER, [A, B], INTERVAL),
        (table("x,rho,u,p", X, A, B, C), GAS, gas(A, B, C), INTERVAL),
        (shuffled("y,x,u", PY, PX, U), SCALAR_2D, [U], ((1, 4), (-1, 1))),
        (shuffled("x,y,rho,v,u,p", PX, PY, RHO, V, U, P), GAS_2D, gas(RHO, (U, V), P), None),
    ],
    ids=["column", "times", "water", "gas", "plane", "gas in the plane"],
)
def test_a_table_gives_the_same_result_however_it_is_saved(read, text, wanted, state, bounds):
    encodings = itertools.cycle(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
    marks = [(",", "."), (", ", "."), *itertools.product([";", "\t", " ", "   "], ".,")]
    for dress, (separator, decimal) in itertools.product(DRESSES, marks):
        saved = dress(text.replace(",", separator).replace(".", decimal), separator)
        reading = read(saved.encode(next(encodings)), wanted)
        assert_array_equal(reading.state, state, saved)
        assert_allclose(reading.bounds, bounds or ((1, 4), (-1, 1)), err_msg=saved)


@pytest.mark.parametrize(
    "header",
    [
        "# 1:x 2:rho 3:u 4:p",
        "# Athena-like data at time=0.2\n# [1]=x [2]=d [3]=V1 [4]=P\n#",
        'TITLE = "Sod"\nVARIABLES = "X", "RHO", "U", "P"\nZONE T="t=0.2", I=6, F=POINT',
        'VARIABLES = "X"\n"Density"\n"X Velocity"\n"Pressure"\nZONE I=6\n DT=(SINGLE SINGLE)',
        "# Column 1: position\n# Column 2: density\n# Column 3: velocity\n# Column 4: pressure",
        "# columns: x (m) mass density (kg / m3) flow velocity (m/s) static pressure (Pa)",
    ],
    ids=["numbered", "bracketed", "Tecplot", "Tecplot's own", "a line each", "words and units"],
)
def test_the_header_of_another_solver_is_read_by_name(read, header):
    reading = read(table(header, X, A, B, C, separator=" "), GAS)
    assert_array_equal(reading.state, gas(A, B, C))
    assert (reading.bounds, reading.warnings) == (INTERVAL, [])


def test_aliases_row_numbers_and_remarks_need_no_warning(read):
    rows, notes = range(6), ["ok", "", "see 3", "ok", "", ""]
    for text, wanted, state in [
        (table(",x,u", rows, X, A), SCALAR, [A]),
        (table('"x" "u"', [f'"{k + 1}"' for k in rows], X, A, separator=" "), SCALAR, [A]),
        (table("index,x,u,note\n-,m,-,-", rows, X[::-1], A[::-1], notes), SCALAR, [A]),
        (table("x,u,note", X, A), SCALAR, [A]),
        (table("x,u,momentum", X, A, B), WATER, [A, B]),
        (table("Distance (m),Water depth (m),Q", X, A, B), WATER, [A, B]),
        (table("x_m,h0,depth*velocity", X, A, B), WATER, [A, B]),
        (table("x,speed of the flow,depth h", X, B, A), WATER, [A, A * B]),
        (table("x,energy density,density,xmom", X, C, A, B), GAS, [A, B, C]),
        (table("x,b,B,T", X, C, B, A), Wanted(("T", "B", "b"), LINE), [A, B, C]),
        (table("", *np.transpose([X, A, B])), WATER, [A, B]),
        (table("Water depth, run three", X, A), SCALAR, [A]),
    ]:
        reading = read(text, wanted)
        assert_array_equal(reading.state, state, text)
        assert reading.bounds == INTERVAL
        assert reading.warnings == [] or "run three" in text, text
    for text in ("R,S,I\n3,1,2\n", "t,S,I,R\n0,5,5,5\n1,1,2,3\n", "1 2 3", "u\n1\n2\n3"):
        assert read(text, SIR).state.tolist() == [1, 2, 3]


@pytest.mark.parametrize("wanted", [SCALAR, WATER, ISOTHERMAL], ids=["scalar", "water", "gas"])
def test_names_that_say_nothing_else_are_read_by_position_as_in_the_first_release(read, wanted):
    names = [
        ["x", "s", "z", "t", "a", "V1", "Ort", "x [km]", "height"],
        ["n", "u", "d", "y", "c", "V2", "level", "Tiefe", "depth_measured"],
        ["p", "j", "e", "T", "w", "V3", "flux", "Abfluss", "discharge at the start"],
    ][: 1 + len(wanted.variables)]
    state = [A, B][: len(wanted.variables)]
    for k, header in enumerate(itertools.product(*names)):
        if k % 4 == 0:
            reading = read(table(",".join(header), X, *state), wanted)
            assert_array_equal(reading.state, state, str(header))
            assert reading.bounds == INTERVAL, header


@pytest.mark.parametrize(
    ("header", "wanted", "column"),
    [
        ("x,density,momentum,specific energy (J/kg)", GAS, "specific energy"),
        ("x,density,momentum,energy [J/kg]", GAS, "energy"),
        ("x,density,velocity,gauge pressure", GAS, "gauge pressure"),
        ("x,density_error,velocity_std,pressure_drop", GAS, "velocity_std"),
        ("x,rho_mean,u_mean,p_mean", GAS, "u_mean"),
        ("x,rho,u,T", GAS, "T"),
        ("x,h,sound speed", WATER, "sound speed"),
        ("x,h,velocity_measured", WATER, "velocity_measured"),
        ("x,bed,level,q", WATER, "level"),
        ("x,h,depth_m,dens", WATER, "dens"),
        ("x,momentum", SCALAR, "momentum"),
    ],
)
def test_a_name_of_another_quantity_is_refused_with_the_flag(read, header, wanted, column):
    text = table(header, *[X, A, B, C][: header.count(",") + 1])
    with pytest.raises(ValueError, match=f"'{column}.*--columns [a-z]+=COLUMN"):
        read(text, wanted)


def test_chosen_columns_come_before_names_and_positions(read):
    text = table("x,rho,rho_mean,U,Gauge pressure (Pa),E", X, C, A, B, C, B)
    for pressure in ("5", "Gauge pressure (Pa)", "gauge_pressure"):
        reading = read(text, GAS, density="rho_mean", pressure=pressure)
        assert_array_equal(reading.state, gas(A, B, C))
        assert reading.warnings == []
    reading = read(
        table("", C[:3], B[:3], A[:3], X[:3]), GAS, x="4", density="3", velocity="2", pressure="1"
    )
    assert_array_equal(reading.state, gas(A[:3], B[:3], C[:3]))
    for chosen, message in [
        ({"density": "7"}, "density=7.*has these: 1 x, 2 rho, 3 rho_mean"),
        ({"density": "2", "energy": "rho"}, "one column of its own"),
        ({"presure": "5"}, "did you mean 'pressure'"),
        ({"momentum": "4", "pressure": "5"}, "mixes two forms"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text, GAS, **chosen)


@pytest.mark.parametrize(
    ("text", "wanted", "state", "message"),
    [
        (table("x [km],depth [mm],q", X, A, B), WATER, [A, B], "not converted.*'km'.*'mm'"),
        (table("rho (kg/m3),u,pressure (bar)", A, B, C), GAS, gas(A, B, C), "not converted.*'bar'"),
        (table("x,h,q\nm,cm,m2/s", X, A, B), WATER, [A, B], "not converted, and 'h' is in 'cm'"),
        (table("x,n,p", X, A, B), ISOTHERMAL, [A, B], "'p' as momentum.*--columns"),
        (table("# rho, then u and p", A, B, C), GAS, [A, B, C], "does not fit.*--columns"),
        (table("x,u,T", X, A, [1, 1, 1, 2, 2, 2]), SCALAR, [A], "no use is made of 'T'"),
        (table("", X, A), WATER, [X, A], "looks like a coordinate"),
        (table("", range(6), A), SCALAR, [A], "may only number the rows"),
        (table(",0", range(6), A), SCALAR, [A], "'0' as u"),
        (table("Ort,velocity", X, A), SCALAR, [A], "'velocity' as u"),
        (table("0", C), SCALAR, [[0, *C]], "if it numbers the columns"),
        (table("about 6.5", A), SCALAR, [A], "line 1: 'about 6.5' is skipped"),
        (table("u", [3, "", 4, 1]), SCALAR, [[3, 4, 1]], "line 3 is empty"),
        (table("x,u", np.linspace(0, 2, 6), A), SCALAR, [A], "both ends.*centres"),
    ],
    ids=itertools.count(),
)
def test_a_doubtful_table_is_read_with_a_warning(read, text, wanted, state, message):
    reading = read(text, wanted)
    assert_array_equal(reading.state, state)
    assert re.search(message, " ".join(reading.warnings))


def test_commas_are_resolved_by_the_evidence(read):
    for text, values in {
        "1,5,2\n": [1, 5, 2],
        "1,5 2,5 3,5\n": [1.5, 2.5, 3.5],
        "1,5\n1,7\n2\n": [1.5, 1.7, 2],
        "1,5\n2,05\n3,5\n": [1.5, 2.05, 3.5],
        "u\n1,5\n2,5\n3,5\n": [1.5, 2.5, 3.5],
        "x,u\n1,5\n2,5\n3,5\n": [5, 5, 5],
        "1,250\n0,500\n1,125\n": [1.25, 0.5, 1.125],
    }.items():
        assert read(text, SCALAR).state.tolist() == [values], text
    assert read("2,0\n2,0\n1,0\n", WATER).state.tolist() == [[2, 2, 1], [0, 0, 0]]


@pytest.mark.parametrize("header", ["", "x,depth,discharge"])
def test_a_bad_or_empty_cell_is_never_skipped(read, header):
    faults = ["nan", "1e999", "#N/A", "#DIV/0!", "1.O", "l.5", "5 %", ""]
    for bad, row, column, separator in itertools.product(faults, (0, 5), range(3), ",\t "):
        cells = np.array([X, A, B]).astype("U9")
        cells[column, row] = bad
        with pytest.raises(ValueError, match=f"line {row + 1 + bool(header)}"):
            read(table(header.replace(",", separator), *cells, separator=separator), WATER)


@pytest.mark.parametrize(
    ("content", "wanted", "message"),
    [
        ("1,5\n2,5\n3,5\n", SCALAR, "line 1: '1,5' can be one number.*header"),
        ('"1,250"\n"1,500"\n980\n', SCALAR, "can have a decimal or a thousands comma"),
        ("1.250;0\n0,5;0\n2;0\n", WATER, "line 2: '0,5' has a comma, but line 1"),
        ("1 2\n3 4\n", WATER, "in lines or in columns"),
        (table(",x,u", range(6), X, [""] * 6), SCALAR, "'u' is empty"),
        (table("x,u", np.r_[1:9, 10:20] / 10, [1] * 18), SCALAR, "line 10: x is 1,"),
        (table('VARIABLES="x","u"\nZONE F=BLOCK', X, A), SCALAR, "DATAPACKING=POINT"),
        (b"PK\3\4\x14\0", SCALAR, "export the table as CSV"),
        (shuffled("x,y,u", PX, PY, U, rows=14), SCALAR_2D, "no row has x = "),
        (shuffled("x,y,u", PX, PY, U, rows=16), SCALAR_2D, "line 17 repeats x = "),
        (shuffled("x,y,u,speed_x", PX, PY, U, V), SCALAR_2D, "speed_x and speed_y go together"),
        (np.array([1, None]), SCALAR, "holds objects"),
        (np.array([1, np.nan]), SCALAR, r"entry \[1\] is nan"),
        (STATE[1:], GAS_2D, r"shape \(4, nx, ny\)"),
        ({"rho": RHO, "u": U, "v": V.T, "p": P}, GAS_2D, r"'v' has shape \(5, 3\)"),
        ({"format_version": 1, "last_u": A}, SCALAR, "continue it with resume"),
    ],
    ids=itertools.count(),
)
def test_faults_and_ambiguities_are_named(read, content, wanted, message):
    with pytest.raises(ValueError, match=message):
        read(content, wanted)


def test_rounded_centres_give_the_interval_as_far_as_they_tell(read):
    for digits, (lower, cells) in itertools.product(["%.3g", "%.4f"], [(0, 300), (1.5, 70)]):
        x = lower + (np.arange(cells) + 0.5) * (2 - lower) / cells
        reading = read(table("x,u", [digits % value for value in x], np.arange(cells)), SCALAR)
        assert_array_equal(reading.state, [np.arange(cells)])
        assert_allclose(reading.bounds, [(lower, 2)], atol=2e-3 * lower)
        assert reading.warnings == []


def test_arrays_are_read_in_either_direction_and_by_name(read):
    for array in (np.array([X, A, B]), np.array([X, A, B], ">f8").T):
        assert_array_equal(read(array, WATER).state, [A, B])
    for content in (STATE, {"u": STATE}):
        assert_array_equal(read(content, GAS_2D).state, STATE)
    assert_array_equal(read(table("", *U.T), SCALAR_2D).state, [U])
    for x, y, u in [
        (PX[:, 0], PY[0], U.T),
        (PX.T, PY.T, U.T),
        (PX[:, :1], PY[:1, ::-1], U[:, ::-1]),
    ]:
        reading = read({"x": x, "y": y, "u": u, "speed": [u, 2 * u]}, SCALAR_2D)
        assert_array_equal([*reading.state, *reading.fields["speed"]], [U, U, 2 * U])
        assert "3 × 5 cells on [1, 4] × [-1, 1]" in reading.account


def test_a_third_axis_and_any_further_variables(read):
    x, y, z = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (12, 10, 9)), indexing="ij")
    rho, u, v, w, p = values = np.random.default_rng(5).uniform(1, 2, (5, *x.shape))
    text = table("z,y,x,rho,vx,vy,vz,p", *(array.T for array in (z, y, x, *values)))
    reading = read(text, gas_in(BOX))
    assert_array_equal(reading.state, gas(rho, (u, v, w), p))
    assert reading.bounds == BOX
    plankton = Wanted((*GAS.variables, "P", "Z"), LINE)
    text = table("Z,P,x,rho,mom,energy", B, C, X, A, B, C)
    assert_array_equal(read(text, plankton).state, [A, B, C, C, B])
