"""What an equation's file hands to the finite volumes: its formulas and their parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from .._compiled.arrays import Array
from .._mesh.boundaries.sides import SideTable
from ..fluxes._formulas.equation import Equation


class Physics(ABC):
    """It must pickle, so it keeps no compiled code, but makes it on demand."""

    variables: tuple[str, ...] = ("u",)
    species: Any = None
    scalar = True  # whether the user's functions get a state as a float, and not as a tuple
    positive = True
    has_dry_level = True
    mirror: tuple[tuple[float, ...], ...] | None = None  # signs in a wall's image, for each axis
    roughness: Any = 0.0  # a number or an array, which the formula of friction takes
    has_friction = False
    viscosity: Any = None  # a `Viscosity`
    is_unsteady = False  # whether its fields change with time
    no_one_step = "it needs the eigenvectors of a built-in system"  # why not, if it cannot
    changes_entropy = False  # whether its conservative flux does
    is_barotropic = False  # whether it is a fluid whose pressure follows from its density
    remembers_start = False  # whether its outflows need the initial state
    draws_on_empty_cells = ""  # what to call the conservative flux, if it does
    no_relaxation = ""
    compiled: tuple[str, ...] = ()  # attributes that hold compiled code after all

    @property
    def names(self) -> tuple[str, ...]:
        """Of all rows of a state: the variables, and then any species that they carry."""
        return self.variables + (self.species.names if self.species else ())

    @abstractmethod
    def equation(self, axis: int) -> Equation:
        """The formulas along an axis."""

    @abstractmethod
    def parameters(self, axis: int, scales: dict[str, Any]) -> tuple[float, ...]:
        """The numbers in the formulas' `p` that follow `dry`."""

    def cellwise(self) -> Equation:
        """The formulas on a single cell. Their fields are the first of those along x."""
        return self.equation(0)

    def fields(self) -> dict[str, Array]:
        """The arrays on the grid that the user has given, by name."""
        return {}

    def line_fields(self, axis: int) -> list[Array]:
        """The static fields that follow the variables in a state along an axis."""
        return []

    def calibrate(self, survey: "Survey") -> dict[str, float]:
        """Further scales of the data that `parameters` needs."""
        return {}

    def objection(self, u: Array) -> tuple[int, str, str] | None:
        """A column of u that is not admissible, what its value is, and what is wrong with that."""
        return None

    def adapt_side(self, table: SideTable, start: Array | None) -> None:  # noqa: B027
        """Change the table of a side, for the initial state if that is known. Collective."""

    def acceleration(self) -> float:
        """The largest that a static force gives."""
        return 0.0

    def front_speed(self, u: Array) -> float:
        """Of a barotropic fluid, the largest |v| + 2c."""
        raise NotImplementedError

    def uniform(self) -> Self:
        """The same with no fields, as short waves see it."""
        return self

    def __getstate__(self) -> dict[str, object]:
        return {k: v for k, v in self.__dict__.items() if k not in self.compiled}


class Survey(NamedTuple):
    """The data of a run, over all ranks."""

    largest: float  # magnitude of the first variable, inflows included
    mean: Callable[[], Array]  # of each variable
