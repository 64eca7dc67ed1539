"""The user's names for variables, made fit for each format and kept apart from ours."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

NETCDF_BYTES = 240  # a name has at most 256, and may gain underscores


def distinct(
    names: Sequence[str], reserved: Iterable[str], fit: Callable[[str], str] = str
) -> list[str]:
    """A name that is fit and free stays. Each other is made fit, and free by underscores."""
    taken = set(reserved)
    kept = {name for name in names if name == fit(name)} - taken
    taken |= kept
    result = []
    for name in names:
        if name not in kept:
            name = fit(name)
            while name in taken:
                name += "_"
            taken.add(name)
        result.append(name)
    return result


def for_netcdf(name: str) -> str:
    """NetCDF allows no slash or control character, no punctuation in front and no blank behind."""
    name = unicodedata.normalize("NFC", name).encode()[:NETCDF_BYTES].decode(errors="ignore")
    name = re.sub(r"[/\x00-\x1f\x7f]| $", "_", name)
    return name if re.match(r"\w|[^\x00-\x7f]", name) else f"_{name}"


def for_scipy(name: str) -> str:
    """SciPy writes NetCDF's names in Latin-1, which other readers take for damaged UTF-8."""
    return for_netcdf(re.sub(r"[^\x00-\x7f]", "_", name))


def for_vtk(name: str) -> str:
    """In HDF5 a slash parts groups, and VTK allows no dot either."""
    return re.sub(r"[/.\x00]", "_", name) or "_"


def for_spreadsheets(name: str) -> str:
    """An apostrophe in front marks as text what would be taken for a formula or a number."""
    is_active = re.match(r"[\t\r]|\s*([-+=@]|[.,]?\d[\d.,]*(e[-+]?\d+)?\s*$)", name, re.IGNORECASE)
    return f"'{name}" if is_active else name
