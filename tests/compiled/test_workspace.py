"""Named groups of rows, as compiled code reaches them."""

from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal

from fvrelax._compiled.arrays import Matrix, Vector
from fvrelax._compiled.bundle import Bundle
from fvrelax._compiled.jit import routine
from fvrelax._compiled.workspace import PITCH, Rows, Workspace, load, load_like, rows, store, view


class Desk(Workspace):
    one: Rows = rows(1)
    three: Rows = rows(3)
    two: Rows = rows(2)


class Office(Bundle):
    desk: Desk


class Numbers(NamedTuple):
    first: float
    nothing: tuple
    pair: tuple
    last: float


EXAMPLE = Numbers(0.0, (), (0.0, 0.0), 0.0)


def memory(desk):
    return desk.memory[Desk.first_row("one") :][:6]


@pytest.fixture
def office():
    office = Office(desk=Desk())
    memory(office.desk)[:] = np.arange(6 * PITCH).reshape(6, PITCH)
    return office


def test_rows_start_as_zeros_and_on_cache_lines_of_different_sets():
    desk = Desk()
    assert memory(desk).shape == (6, PITCH)
    assert not memory(desk).any()
    assert (desk.address % 64, 8 * PITCH % 128) == (0, 64)


def test_entries_and_columns_lie_where_they_are_declared(office):
    @routine
    def shuffle(office: Office, matrix: Matrix) -> None:
        desk = office.desk
        desk.one[5] = desk.three[2, 7] + desk.two[3]
        store(desk.two, PITCH - 1, load(desk.three, 9, 2))
        store(desk.three, 0, load(matrix, 1, 3))
        store(matrix, 0, (desk.one[5], 4))

    expected, matrix = memory(office.desk).copy(), np.arange(6.0).reshape(3, 2)
    shuffle(office, matrix)
    expected[0, 5] = expected[3, 7] + expected[4, 3]
    expected[4:, -1], expected[1:4, 0] = expected[1:3, 9], (1, 3, 5)
    assert_array_equal(memory(office.desk), expected)
    assert matrix.tolist() == [[expected[0, 5], 1], [4, 3], [4, 5]]


def test_a_view_and_an_argument_reach_the_same_memory_as_the_name(office):
    @routine
    def negate(group: Rows, i: int) -> None:
        group[1, i] = -group[1, i]

    @routine
    def change(office: Office, out: Vector) -> None:
        desk = office.desk
        out[0] = desk.two[1, 4]
        part = view(desk.two, 1, 3, 2)
        part[1] = len(part)
        out[1] = desk.two[1, 4]
        negate(desk.two, 4)
        out[2] = desk.two[1, 4]

    out = np.zeros(3)
    change(office, out)
    assert out.tolist() == [5 * PITCH + 4, 2, -2]


def test_parameters_are_read_in_the_form_of_their_example(office):
    @routine
    def read(office: Office, out: Matrix) -> None:
        p = load_like(office.desk.three, EXAMPLE)
        store(out, 0, (p.first, p.pair[0], p.pair[1], p.last))

    out = np.zeros((4, 1))
    read(office, out)
    assert_array_equal(out[:, 0], PITCH + np.arange(4))


def test_an_unknown_group_or_a_count_that_varies_does_not_compile(office):
    @routine
    def unknown(office: Office) -> float:
        return office.desk.four[0]

    @routine
    def varying(office: Office, count: int) -> float:
        return load(office.desk.three, 0, count)[0]

    with pytest.raises(TypingError, match="four"):
        unknown(office)
    with pytest.raises(TypingError, match="load"):
        varying(office, 2)
