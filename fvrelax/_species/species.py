"""What the user says of the species: their names, reactions, diffusion, drift and heat."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.arrays import Array
from .._inputs import checks
from .._inputs.arrays import AXES, cell_array
from .._mesh.grid import Grid, name_cell
from .._reactions.pds import CALLS, pattern_indices

MOST_SPECIES = 64
COORDINATES = ("t", "time", *AXES)


class Species:
    """Up to 64 substances that a flow carries, and that may react, diffuse, sink and release heat.

    `rates(t, u, params, flow, source, sink)`, `params` and `pattern` are those of a `PDS`, and act
    on the concentrations `u` in one cell. If `rates` has a seventh parameter, that receives `cell`:
    a named tuple with `x`, `y` and `z` as far as the grid has them, and with the fluid's `density`,
    `pressure` and `temperature` (which is p/ρ), or its `depth`.

    `diffusivity`, `drift` and `heat` are one number, or one for each species. A diffusivity may
    also be an array of the grid's shape. `drift` is a species' own velocity along the last axis,
    such as sinking, and is for `Transport`. `heat` is the chemical energy of a unit of mass, and is
    for `Euler`.

    >>> import fvrelax as fv
    >>> fv.Species(("silt", "sand"), diffusivity=1e-4, drift=(-1e-5, -1e-2)).drift
    (-1e-05, -0.01)
    """

    @checks.with_keyword_hints
    def __init__(
        self,
        names: str | Sequence[str],
        *,
        rates: Callable[..., None] | None = None,
        params: ArrayLike = (),
        pattern: tuple[ArrayLike, ArrayLike] | None = None,
        diffusivity: Any = 0.0,
        drift: ArrayLike = 0.0,
        heat: ArrayLike = 0.0,
    ) -> None:
        self.names = _names(names)
        self.rates = rates
        takes_cell(self)
        self.params = checks.finite_vector("params", params)
        self.params.flags.writeable = False
        if rates is None and pattern is not None:
            raise ValueError("pattern says where the flows of rates go; give rates= too")
        self.pattern = None if pattern is None else pattern_indices(pattern, len(self.names))
        self.diffusivity = _diffusivity(diffusivity, self.names)
        self.drift = _one_each("drift", drift, self.names)
        self.heat = _one_each("heat", heat, self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            raise AttributeError(f"{name} cannot be changed; make a new Species")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        shown = [repr(self.names)]
        if self.rates is not None:
            shown.append(f"rates={getattr(self.rates, '__name__', self.rates)}")
        if len(self.params):
            shown.append(f"params={tuple(self.params.tolist())}")
        for name in ("diffusivity", "drift", "heat"):
            value = getattr(self, name)
            if not isinstance(value, tuple) or any(map(np.ndim, value)):
                shown.append(f"{name}=<array>")
            elif any(value):
                shown.append(f"{name}={value[0] if len(set(value)) == 1 else value}")
        return f"Species({', '.join(shown)})"


def _names(names: Any) -> tuple[str, ...]:
    if not isinstance(names, Iterable):
        raise TypeError(f"names must be strings, such as ('fuel', 'ash'), not {names!r}")
    given = (names,) if isinstance(names, str) else tuple(names)
    if not 1 <= len(given) <= MOST_SPECIES:
        raise ValueError(f"there are {len(given)} names; give between 1 and {MOST_SPECIES}")
    for k, name in enumerate(given):
        if not isinstance(name, str):
            raise TypeError(f"names[{k}] must be a string, not {name!r}")
        if not name or name != name.strip() or not name.isprintable() or set(name) & set(',/"'):
            raise ValueError(
                f"the name {name!r} cannot head a column of a file; it must not be empty, start or "
                "end with a space, or hold a comma, a slash or a quotation mark"
            )
        if name in COORDINATES:
            raise ValueError(f"a species cannot be named {name!r}, as a coordinate is; rename it")
        if name in given[:k]:
            raise ValueError(f"two species are named {name!r}; give each a name of its own")
    return tuple(map(str, given))


def takes_cell(species: Species) -> bool:
    if (rates := species.rates) is None:
        return False
    signature, plain = inspect.signature(checks.function("rates", rates)), CALLS["rates"]
    for arguments in (plain, (*plain, "cell")):
        try:
            signature.bind(*arguments)
        except TypeError:
            continue
        return arguments != plain or list(signature.parameters)[6:7] == ["cell"]
    raise TypeError(f"rates must take the arguments ({', '.join(plain)}), and may also take cell")


def _one_each(name: str, value: Any, names: tuple[str, ...]) -> tuple[float, ...]:
    values = checks.real_array(name, value)
    if values.shape not in ((), (len(names),)):
        raise ValueError(
            f"{name} has shape {values.shape}; give one number, or one for each of the "
            f"{len(names)} species {', '.join(names)}"
        )
    each = np.broadcast_to(values, len(names))
    return tuple(checks.number(f"the {name} of {k}", v) for k, v in zip(names, each, strict=True))


def _diffusivity(value: Any, names: tuple[str, ...]) -> Any:
    """One entry for each species, or else one array, whose meaning only the grid can tell."""
    if isinstance(value, list | tuple) and len(value) == len(names):
        entries = tuple(value)
    elif isinstance(value, list | tuple) and any(hasattr(entry, "ndim") for entry in value):
        entries = ()
    elif checks.real_array("diffusivity", value).ndim == 0:
        entries = (value,) * len(names)
    elif isinstance(value, tuple):
        entries = ()
    else:
        return _own_copy(value)
    if not entries:
        raise ValueError(
            f"diffusivity has {len(value)} entries; give one number or array, or one for each of "
            f"the {len(names)} species {', '.join(names)}"
        )
    return tuple(_entry(name, entry) for name, entry in zip(names, entries, strict=True))


def _entry(name: str, value: Any) -> Any:
    if np.ndim(value):
        return _own_copy(value)
    number = checks.number(f"the diffusivity of {name}", value)
    if number < 0:
        raise ValueError(f"the diffusivity of {name} is {number:g}; it must not be negative")
    return number


def _own_copy(value: Any) -> Any:
    """A labelled array stays one, so that its axes can be matched to those of the grid."""
    array = checks.real_array("diffusivity", value)
    return value.copy() if hasattr(value, "dims") else array.copy()


def check_species(species: Any, taken: Iterable[str] = ()) -> Species:
    """`taken` are the names of the system's own variables."""
    if not isinstance(species, Species):
        raise TypeError(f"species must be a Species, such as Species(('dye',)), not {species!r}")
    for name in set(species.names) & set(taken):
        raise ValueError(f"a species cannot be named {name!r}, as a variable is; rename it")
    return species


def diffusivities(species: Species, grid: Grid) -> list[float | Array]:
    """Of each species: a number, or an array of the grid's shape, which is 0 in solids."""
    given, count = species.diffusivity, len(species)
    if not isinstance(given, tuple):
        has_rows = np.ndim(given) > len(grid.shape)
        array = cell_array("diffusivity", given, grid.shape, species.names * has_rows)
        if array.shape == grid.shape == (count,):
            raise ValueError(
                f"diffusivity has {count} entries, as many as there are cells and species; give a "
                "tuple with a number or an array for each species"
            )
        is_each = array.shape in ((count,), (count, *grid.shape))
        given = tuple(array) if is_each else (array,) * count
    return [_on_grid(name, one, grid) for name, one in zip(species.names, given, strict=True)]


def _on_grid(name: str, value: Any, grid: Grid) -> float | Array:
    if not np.ndim(value):
        return _entry(name, value)
    what = f"the diffusivity of {name}"
    array = cell_array(what, value, grid.shape)
    if array.shape != grid.shape:
        raise ValueError(
            f"{what} has shape {array.shape}; give a number, or an array of the grid's shape "
            f"{grid.shape}"
        )
    solid = getattr(grid, "solid", None)
    array = array if solid is None else np.where(solid, 0.0, array)
    for i in np.flatnonzero(~(np.isfinite(array) & (array >= 0)))[:1]:
        raise ValueError(
            f"{what} is {array.flat[i]:g} in {name_cell(grid, int(i))}; it must be finite and not "
            "negative"
        )
    return array
