import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fvrelax._cli.tables import Wanted, read_initial

X = [0.125, 0.375, 0.625, 0.875]
STATE = [[1.5, 2, 0.25, 1e-5], [-0.5, 0, 3, 1200.5]]
CLEAN = "0.125,1.5,-0.5\n0.375,2,0\n0.625,0.25,3\n0.875,1e-5,1200.5\n"
HEADER = "x,density,momentum\n"


ELSEWHERE = ((-70, -60),)


def state_and_x(path, variables):
    """The cell centres are `None` if the file does not set the interval."""
    names = ("u",) if variables == 1 else ("density", "momentum")
    reading = read_initial(path, Wanted(names, ELSEWHERE))
    edges = np.linspace(*reading.bounds[0], reading.state.shape[1] + 1)
    return reading.state, None if reading.bounds == ELSEWHERE else (edges[1:] + edges[:-1]) / 2


@pytest.fixture
def read(tmp_path):
    def read(content, variables):
        path = tmp_path / "initial.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return state_and_x(path, variables)

    return read


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    "header": HEADER + CLEAN,
    "title": "Dam break, run 3\n\n" + HEADER + CLEAN,
    "title alone": "1D dam break at t = 0.5\n" + CLEAN,
    "units": "x (m),Depth [m],Discharge\nm,m,m2/s\n" + CLEAN,
    "other order": "discharge x depth\n"
    + "".join(f"{q} {x} {h}\n" for x, h, q in zip(X, *STATE, strict=True)),
    "title of names": "# density and momentum\n" + CLEAN.replace(",", " "),
    "comments": "% saved today\n" + CLEAN.replace("0\n", "0  # at rest\n# half way\n"),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "margins": "".join(f",{line},,\n" for line in (HEADER + CLEAN).splitlines()),
    "quoted": quoted(HEADER + CLEAN),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "matlab literal": CLEAN.replace(",", " ").replace("\n", ";\n"),
    "header with other separators": "# x density momentum\n" + CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "fortran": CLEAN.replace("e", "D"),
    "code page": ("x,Höhe,Abfluss\n" + CLEAN).encode("cp1252"),
    "rows": "\n".join(" ".join(map(str, row)) for row in [X, *STATE]),
}
for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]:
    FORMS[name] = CLEAN.encode(name)
for separator in [";", "\t", " ", "   "]:
    for mark in ".,":
        FORMS[repr(separator + mark)] = (HEADER + CLEAN).replace(",", separator).replace(".", mark)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    state, x = read(FORMS[form], 2)
    assert_array_equal(state, STATE)
    assert_array_equal(x, X)
    assert state.flags.c_contiguous


@pytest.mark.parametrize("comments", ["# ", ""])
@pytest.mark.parametrize("cells", [2, 3, 300])
@pytest.mark.parametrize("fmt", ["%.18e", "%.7e", "%g", "%.3f"])
def test_savetxt_reads_at_any_precision(tmp_path, fmt, cells, comments):
    x = -1 + (np.arange(cells) + 0.5) * 13 / cells
    table = np.array([x, 2 + np.sin(x), np.cos(x)])
    path = tmp_path / "u.csv"
    np.savetxt(path, table.T, fmt, ",", header=HEADER.strip(), comments=comments)
    state, read_x = state_and_x(path, 2)
    assert_allclose([read_x, *state], table, rtol=0, atol=5.1e-4)


@pytest.mark.parametrize(
    ("text", "values", "x"),
    [
        ("1.5\n2\n3\n", [1.5, 2, 3], None),
        ("   1.5000000e+00   2.0000000e+00   3.0000000e+00\n", [1.5, 2, 3], None),
        ("# u\n1.5 2 3\n", [1.5, 2, 3], None),
        ("Depth profile\n1 5\n2 5\n3 5\n", [5, 5, 5], [1, 2, 3]),
        ('Run 3\n""\nu\n1.5\n2\n3\n', [1.5, 2, 3], None),
        ("1,5,2\n", [1, 5, 2], None),
        ("1,5;2;3\n", [1.5, 2, 3], None),
        ("1,5 2,5 3,5\n", [1.5, 2.5, 3.5], None),
        ("1,5\n1,7\n2\n", [1.5, 1.7, 2], None),
        ("1,5\n2,05\n3,5\n", [1.5, 2.05, 3.5], None),
        ("u\n1,5\n2,5\n3,5\n", [1.5, 2.5, 3.5], None),
        ("x,u\n1,5\n2,5\n3,5\n", [5, 5, 5], [1, 2, 3]),
        ("1,5\n2,5.5\n3,5\n", [5, 5.5, 5], [1, 2, 3]),
        ("1,250\n0,500\n1,125\n", [1.25, 0.5, 1.125], None),
    ],
)
def test_commas_are_resolved_by_the_evidence(read, text, values, x):
    state, read_x = read(text, 1)
    assert state.tolist() == [values]
    assert (read_x if read_x is None else read_x.tolist()) == x


def test_whole_numbers_for_two_variables_are_two_columns(read):
    assert read("2,0\n2,0\n1,0\n", 2)[0].tolist() == [[2, 2, 1], [0, 0, 0]]


@pytest.mark.parametrize("bad", ["nan", "-Inf", "1e999", "#N/A", "#DIV/0!", "1.O", "l.5", "5 %"])
@pytest.mark.parametrize("line", [1, 2, 4])
@pytest.mark.parametrize("row", ["{}", "{},1.5", "1.5,{}", "{}\t1.5", "1.5 {}"])
def test_a_bad_cell_is_never_skipped(read, row, line, bad):
    lines = [row.format(bad if number == line else 2.5) for number in range(1, 6)]
    with pytest.raises(ValueError, match=f"initial.csv: line {line}"):
        read("\n".join(lines), 1 if row == "{}" else 2)


@pytest.mark.parametrize(
    ("content", "variables", "message"),
    [
        ("1,5\n2,5\n3,5\n", 1, "line 1: '1,5' can be one number.*header"),
        ("Results\n1,5\n2,5\n3,5\n", 1, "line 2: '1,5' can be one number"),
        ('"1,250"\n"1,500"\n980\n', 1, "line 1: '1,250' can have a decimal or a thousands"),
        ("1.250;0\n0,5;0\n2;0\n", 2, "line 2: '0,5' has a comma"),
        (CLEAN.replace("0.125", "oops"), 2, "line 1: .* looks like data"),
        (CLEAN.replace("0.125", ""), 2, "line 1"),
        (CLEAN.replace(",2,", ",,"), 2, "line 2: an empty cell"),
        (CLEAN.replace(",3\n", ",\n"), 2, "line 3: .* has 2 value"),
        ('1.5\n""\n2.5\n', 1, "line 2 holds an empty cell"),
        (CLEAN + "total,3,4\n", 2, "line 5: 'total'"),
        (CLEAN.replace("0.625", "0.630"), 2, "line 3: x is 0.63,"),
        (CLEAN.replace("0.625", "0.375"), 2, "line 3: x is 0.375"),
        ("0.1 1\n0.2 1\n0.4 1\n0.5 1\n", 1, "line 3: x is 0.4"),
        (CLEAN, 1, r"4 row\(s\) and 3 column"),
        ("1 2\n3 4\n", 2, "in lines or in columns"),
        ("x,density\n0.5,1\n1.5,1\n2.5,1\n", 2, "header names"),
        ("x,momentum\n0.5,1\n1.5,1\n2.5,1\n", 1, "header names"),
        ("x,momentum,foo\n" + CLEAN, 2, "header names"),
        ("x,h,depth\n" + CLEAN, 2, "would each be density"),
        (HEADER + "0.5,1,\n1.5,1,\n2.5,1,\n", 2, "the column momentum is empty"),
        ("u\nabout 1.5\n2\n3\n", 1, "line 2"),
        ('u\n""\n2\n3\n', 1, "line 2"),
        ("# x,depth,velocity\n" + CLEAN, 2, "header names"),
        ("", 1, "no line starts with a number"),
        (HEADER, 2, "no line starts with a number"),
        (b"PK\3\4\x14\0", 1, "export the table as CSV"),
    ],
)
def test_faults_and_ambiguities_are_named(read, content, variables, message):
    with pytest.raises(ValueError, match=message):
        read(content, variables)


@pytest.mark.parametrize("dtype", [float, np.float32, ">f8"])
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("with_x", [False, True])
def test_arrays_read_in_either_direction(tmp_path, dtype, transpose, with_x):
    x = (np.arange(70) + 0.5) / 70
    table = np.array([x, x**2, -x], dtype=dtype)[0 if with_x else 1 :]
    np.save(tmp_path / "u.npy", table.T if transpose else table)
    state, read_x = state_and_x(tmp_path / "u.npy", 2)
    assert state.dtype == np.float64
    assert_array_equal(state, table[-2:])
    assert read_x == pytest.approx(x, abs=1e-7) if with_x else read_x is None


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1, None]), "holds objects"),
        (np.ones(4, complex), "complex128"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.ones(0), "two or more cells"),
        (np.array([1, np.nan]), r"entry \[1\] is nan"),
        (np.array([[0, 1, 2.1, 3], [1, 1, 1, 1]]), "cell 2: x is 2.1"),
    ],
)
def test_bad_arrays_are_refused(tmp_path, array, message):
    np.save(tmp_path / "u.npy", array)
    with pytest.raises(ValueError, match=message):
        state_and_x(tmp_path / "u.npy", 1)


def test_truncated_and_absent_files_are_refused(tmp_path, read):
    np.save(tmp_path / "u.npy", np.arange(9))
    with pytest.raises(ValueError, match="damaged"):
        read((tmp_path / "u.npy").read_bytes()[:-3], 1)
    with pytest.raises(ValueError, match="cannot read"):
        state_and_x(tmp_path / "absent.csv", 1)
