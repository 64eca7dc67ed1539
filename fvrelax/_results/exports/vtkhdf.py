"""VTKHDF files, for ParaView: an image with data on its cells, at each saved time.

The format is that of "VTKHDF File Format" in VTK's documentation, version 2.0. Its arrays have the
axes (t, z, y, x), and a vector has three components last.
"""

import io
import os
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._support.extras import import_extra
from ..._support.files import atomic_file
from ..layout import Box, Layout
from ..quantities import Quantities
from ..result import Result, record_of
from .contents import maps_of, masked, states_of
from .names import distinct, for_vtk

HIDDEN_CELL = 32  # in the array vtkGhostType


def import_h5py() -> Any:
    return import_extra("h5py", "vtkhdf", "a .vtkhdf file")


class _Patient(io.FileIO):
    """Keeps the error of a write for later: h5py would crash the process as it closed the file."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while len(rest) and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def write_vtkhdf(solution: Result, path: str | os.PathLike[str]) -> None:
    h5py, layout = import_h5py(), Layout(solution)
    if layout.box is None:
        raise ValueError("a .vtkhdf file holds a grid, and a PDS has none; export .csv or .nc")
    with atomic_file(path) as draft, _Patient(draft.name, "r+") as file:
        with h5py.File(file, "w") as hdf:
            root = hdf.create_group("VTKHDF")
            _describe_image(root.attrs, layout.box)
            _write_states(root, solution, layout, file)
        if file.error:
            raise file.error


def _describe_image(attributes: Any, box: Box) -> None:
    absent = 3 - len(box.shape)
    attributes["Version"] = 2, 0
    attributes["Type"] = np.bytes_("ImageData")  # the reader needs a string of fixed length
    attributes["WholeExtent"] = [end for n in box.shape + (0,) * absent for end in (0, n)]
    attributes["Origin"] = [lower for lower, _ in box.bounds] + [0.0] * absent
    attributes["Spacing"] = box.steps + [1.0] * absent
    attributes["Direction"] = np.eye(3).ravel()


def _arrays_of(u: Array, layout: Layout, quantities: Quantities) -> list[tuple[str, Array]]:
    """Of one state, with the axes turned round."""
    state = layout.by_variable(u)
    arrays = dict(zip(layout.variables, state, strict=True))
    derived = quantities.derived(state)
    named = [*arrays.items(), *derived.items()]
    if quantities.axes > 1:
        vector = [derived.get(f"velocity_{axis}", np.zeros(layout.own)) for axis in "xyz"]
        named.append(("velocity", np.array(vector)))
    return [(name, masked(layout, values).T) for name, values in named]


def _write_states(root: Any, solution: Result, layout: Layout, file: _Patient) -> None:
    quantities = Quantities(record_of(solution).origin.description)
    static: list[tuple[str, Any]] = list(layout.fields.items())
    static += [(name, values) for name, (values, _) in maps_of(solution, layout).items()]
    if layout.solid is not None:
        static.append(("vtkGhostType", HIDDEN_CELL * layout.solid.astype(np.uint8)))
    cells, ours = root.create_group("CellData"), list(dict(static))
    times: list[float] = []
    for name, values in static:
        cells[for_vtk(name)] = values.T[None]

    for t, u in states_of(solution) if len(solution.t) else [(solution.last.t, solution.last.u)]:
        arrays = _arrays_of(u, layout, quantities)
        names = distinct([name for name, _ in arrays], ours, for_vtk)
        for name, (_, values) in zip(names, arrays, strict=True):
            if not times:
                cells.create_dataset(
                    name, (0, *values.shape), float, maxshape=(None, *values.shape)
                )
            cells[name].resize(len(times) + 1, 0)
            cells[name][-1] = values
        times.append(t)
        if file.error:
            return

    steps = root.create_group("Steps")
    steps.attrs["NSteps"], steps["Values"] = len(times), times
    for name, array in cells.items():
        steps[f"CellDataOffsets/{name}"] = np.arange(len(times)) % len(array)
