"""NetCDF files: written so that a full disk is an ordinary error, and read back."""

import errno
import importlib.util
import io
import os
from collections.abc import Callable
from typing import IO, Any

from ..._inputs.arrays import axis_of
from ..._support.extras import import_extra
from ..._support.files import atomic_file
from ..._support.memory import require_memory
from .contents import OVER_THE_RUN
from .names import distinct, for_netcdf, for_scipy

LIBRARIES = {"netcdf4": "netCDF4", "h5netcdf": "h5netcdf", "scipy": "scipy"}  # by xarray's names
PROBE_BYTES = 2**20


def write_netcdf(dataset: Any, path: str | os.PathLike[str]) -> None:
    engine = _engine()
    dataset = _with_fit_names(dataset, for_scipy if engine == "scipy" else for_netcdf)
    with atomic_file(path) as draft:
        if engine == "netcdf4":
            _write_by_name(dataset, draft)
        elif engine == "h5netcdf":
            draft.write(_image(dataset))
        else:
            dataset.to_netcdf(draft.name, engine=engine)


def _with_fit_names(dataset: Any, fit: Callable[[str], str]) -> Any:
    own = list(dataset.data_vars)
    for old, new in zip(own, distinct(own, dataset.coords, fit), strict=True):
        if new != old:
            dataset = dataset.rename_vars({old: new})
            dataset[new].attrs.setdefault("long_name", old)
    return dataset


def _engine() -> str:
    """The library that xarray would choose."""
    import xarray

    order = xarray.get_options().get("netcdf_engine_order", LIBRARIES)
    return next((name for name in order if importlib.util.find_spec(LIBRARIES[name])), "scipy")


def _write_by_name(dataset: Any, draft: IO[bytes]) -> None:
    try:
        dataset.to_netcdf(draft.name, engine="netcdf4")
    except (RuntimeError, OSError) as error:
        try:
            # The library says only "HDF error". A write of our own meets the cause, and names it.
            with open(draft.name, "ab") as file:
                file.write(bytes(PROBE_BYTES))
        finally:
            draft.truncate(0)  # it also keeps the file open, which would hold on to its room
        raise OSError(errno.EIO, str(error)) from error


def _image(dataset: Any) -> memoryview:
    """The file, in memory. After a write that has failed, h5py crashes the process as it closes."""
    require_memory(dataset.nbytes, "writing NetCDF with h5netcdf", "pip install netCDF4")
    image = io.BytesIO()
    dataset.to_netcdf(image, engine="h5netcdf")
    return image.getbuffer()


def read_last_state(
    path: str | os.PathLike[str], axes: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, str]]:
    """The coordinates and the arrays over these axes at the last time, and their units, by name.

    With no axes, they are the components of a reaction.
    """
    xarray = import_extra("xarray", "xarray", "reading NetCDF")
    with xarray.open_dataset(path, decode_times=False, decode_timedelta=False) as file:
        times = [d for d in file.dims if str(d).lower() in ("t", "time")]
        if not all(file.sizes[d] for d in times):
            raise ValueError("it holds no state; save at least one")
        data = file.isel(dict.fromkeys(times, -1)).squeeze()
        if not axes and "component" in data.dims and "u" in data:
            return {str(one.component.item()): one.values[None] for one in data["u"]}, {}
        along = [d for axis in "xyz" for d in data.dims if axis_of(data, d) == axis]
        if not along or len(along) != len(axes):
            raise ValueError(
                f"its dimensions are {', '.join(map(str, file.dims))}, but the problem needs "
                f"{', '.join(axes) or 'component'}; rename them, or choose another problem"
            )
        found = {axis: data[d] for axis, d in zip(axes, along, strict=True) if d in data}
        found |= {
            str(name): one
            for name, one in data.items()
            if {*one.dims} <= {*along} and one.attrs.get("comment") != OVER_THE_RUN
        }
        sizes = {d: data.sizes[d] for d in along}
        arrays = {name: one.variable.set_dims(sizes).values for name, one in found.items()}
        return arrays, {name: str(one.attrs.get("units", "")) for name, one in found.items()}
