from collections.abc import Callable

import numpy as np
import pytest

from fvrelax._compiled.arrays import Matrix, aligned
from fvrelax._compiled.bundle import Bundle
from fvrelax._compiled.jit import routine


class Shape(Bundle):
    area: Callable[["Shape"], float]
    calls: int
    large: bool


class Boxes(Shape):
    sides: Matrix
    scale: float


@routine
def area_of_boxes(boxes: Boxes) -> float:
    if boxes.scale < 0:
        raise ArithmeticError("negative scale")
    total = 0.0
    for i in range(len(boxes.sides)):
        total += boxes.sides[i, 0] * boxes.sides[i, 1]
    return boxes.scale * total


@routine
def survey(shape: Shape) -> float:
    shape.calls += 1
    area = shape.area(shape)
    shape.large = area > 10
    return area


def test_a_subclass_is_reached_through_its_base_and_both_sides_see_changes():
    boxes = Boxes(area=area_of_boxes, sides=np.array([[1.0, 2.0], [3.0, 4.0]]), scale=0.5)
    assert survey(boxes) == 7
    assert (boxes.calls, boxes.large, boxes.scale) == (1, False, 0.5)
    boxes.sides[0, 0] = 6
    assert survey(boxes) == 12
    assert (boxes.calls, boxes.large) == (2, True)


def test_an_exception_passes_through_a_call_by_address():
    with pytest.raises(ArithmeticError, match="negative scale"):
        survey(Boxes(area=area_of_boxes, scale=-1.0))


@pytest.mark.parametrize(
    "sides", [np.ones(2), np.ones((2, 2), np.float32), np.ones((2, 4))[:, ::2]]
)
def test_an_array_that_compiled_code_would_misread_is_refused(sides):
    with pytest.raises(TypeError, match="sides"):
        Boxes(sides=sides)


def test_aligned_arrays_start_on_a_cache_line():
    arrays = [aligned(3, size) for size in range(1, 20)]
    assert all(a.ctypes.data % 64 == 0 and not a.any() for a in arrays)
