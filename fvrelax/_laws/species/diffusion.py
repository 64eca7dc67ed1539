"""The diffusion of species: its operators, and its share of du/dt."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._compiled.arrays import Array, aligned
from ..._mesh.boundaries.conditions import Inflow, conditions_of
from ..._mesh.boundaries.sides import SideTable, make_end
from ..._mesh.builder import MeshBuilder
from ..._mesh.geometry import face_areas, mean_areas
from ..._mesh.grid import axes_of, is_plain, is_radial
from ..._mesh.padding import with_ghosts
from ..._operators.diffusion import bands, diffusing
from ..._operators.diffusion.dealing import Dealer
from ..._operators.diffusion.lines import WIDTH, Kindred, Lines
from ..._operators.species.medium import Medium
from ..._species.species import Species, diffusivities
from ...integrators._attempt import Operator, nothing

if TYPE_CHECKING:
    from ..law_model import LawModel

LARGEST_PECLET = 2.0  # of a cell; a faster drift is carried like a wind
FEWEST_LINES = 4  # that are worth a band
BAND_ARRAYS = ("held", "up", "down", "explicit_up", "explicit_down", "stays", "inverse", "onward")


class _WholeSide(SideTable):
    """With its conditions on every rank, since each is dealt some whole lines."""

    def conditions(self) -> list[tuple[Any, Any]]:
        return self.parts(self.side, np.arange(len(self.kinds)))


class Diffusion:
    def __init__(self, model: "LawModel", species: Species, holds_inflows: bool) -> None:
        """Collective."""
        self.grid, self.sides, self.ranks = model.grid, model.sides, model.ranks
        self.count = len(species)
        with self.ranks.together():
            each = diffusivities(species, self.grid)
        self.drifts = [self._own_drift(*pair) for pair in zip(species.drift, each, strict=True)]
        # The species with one diffusivity and drift, that diffusivity, and its largest value.
        self.kindreds: list[tuple[list[int], Any, float]] = []
        for k, value in enumerate(each):
            for members, shared, _ in self.kindreds:
                is_kin = np.array_equal(value, shared) and self.drifts[members[0]] == self.drifts[k]
                if self.ranks.smallest(int(is_kin)):
                    members.append(k)
                    break
            else:
                if largest := float(self.ranks.largest(np.max(value))):
                    self.kindreds.append(([k], value, largest))
        self.held = [
            holds_inflows and any(isinstance(one, Inflow) for one in conditions_of(*ends))
            for ends in self.sides
        ]

    def _own_drift(self, drift: float, diffusivity: Any) -> float:
        """The drift if the implicit steps take it along, or else 0."""
        if not drift or self.sides[-1] != ("wall", "wall"):
            return 0.0
        is_fluid = self.grid.solid is None or ~self.grid.solid
        values = np.broadcast_to(diffusivity, self.grid.shape)
        least = self.ranks.smallest(values.min(where=is_fluid, initial=math.inf))
        return (
            drift if abs(drift) * axes_of(self.grid)[-1].spacing <= LARGEST_PECLET * least else 0.0
        )

    @property
    def supplies_entropy(self) -> bool:
        return bool(self) and any(self.held + self.drifts)

    def __bool__(self) -> bool:
        return bool(self.kindreds)

    @property
    def axes_commute(self) -> bool:
        """Whether diffusion along one axis and along another give the same in either order."""
        is_even = is_plain(self.grid) and not any(np.ndim(value) for _, value, _ in self.kindreds)
        return is_even and not self.supplies_entropy

    def _firsts(self) -> tuple[Array, Array]:
        """Where each rank's cells along x begin, and its share of the lines."""
        cells = np.cumsum([0, *self.ranks.everyone(self.grid.shape[0])])
        lines = math.prod(self.grid.shape[1:])
        return cells, np.arange(self.ranks.size + 1) * lines // self.ranks.size

    def _dealt(self, field: Array, firsts: Array) -> Array:
        slab, (rank, size) = field.reshape(len(field), -1), (self.ranks.rank, self.ranks.size)
        pieces = {}
        for turn in range(size):
            taker, giver = (rank + turn) % size, (rank - turn) % size
            pieces[giver] = self.ranks.shift(
                slab[:, firsts[taker] : firsts[taker + 1]], taker, giver
            )
        return np.concatenate([pieces[k] for k in range(size)]).ravel()

    def _lines(self, model: "LawModel", builder: MeshBuilder, index: int) -> Lines:
        extent, axis, rank = axes_of(self.grid)[index], builder.mesh.axes[index], self.ranks.rank
        first, count, stride = 0, axis.lines, axis.stride
        fields = [
            np.ravel(value) if np.ndim(value) else np.empty(0) for _, value, _ in self.kindreds
        ]
        if axis.exchanges:
            firsts = builder.shared("firsts", self._firsts)[1]
            first, count = int(firsts[rank]), int(firsts[rank + 1] - firsts[rank])
            stride = max(count, 1)
            fields = builder.shared(
                "dealt diffusivities",
                lambda: [
                    self._dealt(value, firsts) if np.ndim(value) else np.empty(0)
                    for _, value, _ in self.kindreds
                ],
            )
        width = WIDTH if (stride if stride > 1 else count) >= FEWEST_LINES else 1
        size = width * (extent.cells + 2)
        band = bands.Band(
            width=width,
            cells=extent.cells,
            wraps=builder.periodic[index],
            entered=aligned(2 * width),
            **{
                name: aligned(size)
                for name in (*BAND_ARRAYS, "across", "backward", "c", "before", "content", "passed")
            },
        )
        lines = Lines(
            count=count,
            stride=stride,
            first=first,
            spacing=extent.spacing,
            kindreds=[
                Kindred(
                    species=np.array(members),
                    largest=largest,
                    field=field,
                    drift=self.drifts[members[0]] * (index == len(self.sides) - 1),
                )
                for (members, _, largest), field in zip(self.kindreds, fields, strict=True)
            ],
            band=band,
            **{name: aligned(size) for name in ("carrier", "amount")},
            **bands.solver(width)._asdict(),
        )
        if index == 0 and is_radial(self.grid):
            radii = extent.lower + np.arange(extent.cells + 1) * extent.spacing
            lines.areas = face_areas(self.grid.geometry, radii)
            lines.volumes = mean_areas(self.grid.geometry, radii)
        if self.held[index]:
            lines.assign(
                ends=[make_end(one, range(self.count)) for one in self.tables(model, index)]
            )
            lines.entered = builder.shared(("entered", index), lambda: np.zeros((2, count)))
        return lines

    def tables(self, model: "LawModel", index: int) -> list[SideTable]:
        ends = enumerate(self.sides[index])
        tables = [_WholeSide(self.grid, index, k, side, self.count, None) for k, side in ends]
        for table in tables:
            table.fill(model.supplies.inflow_state, lambda function: model.kernels[function])
        return list(tables)

    def _dealer(self, builder: MeshBuilder, lines: Lines) -> Dealer:
        cells, firsts = builder.shared("firsts", self._firsts)
        size = int(cells[-1]) * lines.count
        dealt = builder.shared("dealt", lambda: aligned(self.count + 1, size))
        return Dealer(
            team=builder.team,
            rank=self.ranks.rank,
            first_cells=cells,
            first_lines=firsts,
            parcel=aligned(self.grid.shape[0] * int(np.diff(firsts).max())),
            amounts=dealt[1:],
            carrier=dealt[0],
        )

    def operators(self, model: "LawModel", space: Any, medium: Medium) -> list[list[Operator]]:
        """For the early half of a step, the late one and the whole: one along each axis."""
        builder, parts = space.builder, (diffusing.EARLY, diffusing.LATE, diffusing.WHOLE)
        operators: list[list[Operator]] = [[] for _ in parts]
        space.diffusion_ends = []
        for index in range(len(self.sides) * bool(self)):
            lines = self._lines(model, builder, index)
            own = {"mesh": builder.mesh, "medium": medium, "axis": index, "lines": lines}
            own["advance"] = diffusing.in_place
            if builder.mesh.axes[index].exchanges:
                own |= {"advance": diffusing.across_ranks, "dealer": self._dealer(builder, lines)}
            if self.held[index]:
                sizes = self.grid.volume.take(0, index).ravel() / builder.mesh.cell_size
                own["sizes"] = sizes if index else np.ones(lines.count)
                space.diffusion_ends += [(index, k, end) for k, end in enumerate(lines.ends)]
            for part in parts:
                one = diffusing.Diffusing(begin=nothing, apply=diffusing.diffuse, part=part, **own)
                operators[part].append(one)
        return operators

    def fault(self, model: "LawModel", spaces: list[Any]) -> str:
        for space in spaces:
            for index, which, end in space.diffusion_ends:
                if end.bad_line >= 0:
                    return model.supplies.bad_inflow(self.tables(model, index)[which], end)
        return ""

    def rates(self, carrier: Array, c: Array) -> Array:
        """div(ρD grad c) on a plain grid, as the steps have it. Collective."""
        rates = np.zeros(c.shape)
        for index, axis in enumerate(axes_of(self.grid)):
            wraps = self.sides[index][0] == "periodic"
            inside = _inner_faces(self.grid, index, wraps)
            rho = _harmonic(with_ghosts(self.grid, carrier, index, wraps), inside)
            for members, value, _ in self.kindreds:
                field = with_ghosts(self.grid, np.broadcast_to(value, carrier.shape), index, wraps)
                link = rho * _harmonic(field, inside) / axis.spacing**2
                for k in members:
                    flux = link * np.diff(with_ghosts(self.grid, c[k], index, wraps), axis=0)
                    np.moveaxis(rates[k], index, 0)[...] += np.diff(flux, axis=0)
        return rates


def _inner_faces(grid: Any, index: int, wraps: bool) -> np.ndarray:
    axis = axes_of(grid)[index]
    numbers = axis.first + np.arange(axis.count + 1)
    return (wraps | (numbers > 0) & (numbers < axis.cells)).reshape(
        -1, *[1] * (len(grid.shape) - 1)
    )


def _harmonic(line: Array, inside: np.ndarray) -> Array:
    low, high = line[:-1], line[1:]
    share = np.divide(high, low + high, out=np.zeros(low.shape), where=inside & (low + high > 0))
    return 2 * low * share
