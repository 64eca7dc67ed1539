"""Solutions for other programs: which format a name asks for."""

import os
from pathlib import Path

from ..._inputs import checks
from ..result import Result
from .dataset import import_xarray, to_xarray
from .netcdf import write_netcdf
from .table import write_table
from .vtkhdf import import_h5py, write_vtkhdf

FORMATS = {".csv": "a table", ".nc": "NetCDF", ".vtkhdf": "VTKHDF"}


def require_library(suffix: str) -> None:
    if suffix == ".nc":
        import_xarray("NetCDF")
    elif suffix == ".vtkhdf":
        import_h5py()


def export(solution: Result, path: str | os.PathLike[str], cf_order: bool = False) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise ValueError(
            f"cannot tell a format from the name {os.fspath(path)!r}; end it in .csv for a table, "
            "in .nc for NetCDF or in .vtkhdf for ParaView, or call save for a file that load and "
            "resume take"
        )
    if checks.flag("cf_order", cf_order) and suffix == ".csv":
        raise ValueError("cf_order is the order of the axes in NetCDF, and a table has none")
    require_library(suffix)
    if suffix == ".csv":
        write_table(solution, path)
    elif suffix == ".vtkhdf":
        write_vtkhdf(solution, path)
    else:
        dataset = to_xarray(solution)
        if cf_order:
            dataset = dataset.transpose(..., "z", "y", "x", missing_dims="ignore")
        write_netcdf(dataset, path)
