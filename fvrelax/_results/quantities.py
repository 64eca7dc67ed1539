"""The quantities that users look at, from the rows of a state. They need only a description."""

from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._equations.fluid import velocity_of


class Quantities:
    """Each function takes an array with the variables in front, and gives arrays by name.

    They are 0 where there is no fluid: on a dry bed and in a solid.
    """

    def __init__(self, description: dict[str, Any]) -> None:
        arguments = description["arguments"]
        self.variables: list[str] = description["variables"]
        self.heat_ratio: float | None = arguments.get("heat_ratio")
        self.is_water = "gravity" in arguments
        self.is_fluid = self.is_water or bool({"heat_ratio", "sound_speed"} & arguments.keys())
        self.axes = int(np.size(arguments["grid"]["cells"])) if self.is_fluid else 0
        species = arguments.get("species") if self.is_fluid else None
        self.carried: list[str] = (
            species["names"] if species else []
        )  # by a fluid, in its last rows

    def primitive(self, u: Array) -> dict[str, Array]:
        """Of a fluid, as its `primitive` has them. A species stands for its concentration."""
        if not self.is_fluid:
            return dict(zip(self.variables, u, strict=True))
        momentum = u[1 : 1 + self.axes]
        velocity = velocity_of(u[0], momentum)
        names = ["velocity"] if self.axes == 1 else [f"velocity_{axis}" for axis in "xyz"]
        found = {self.variables[0]: u[0], **dict(zip(names, velocity, strict=False))}
        if self.heat_ratio:
            kinetic = 0.5 * np.sum(velocity * momentum, axis=0)
            found["pressure"] = (self.heat_ratio - 1) * (u[1 + self.axes] - kinetic)
        amounts = u[len(u) - len(self.carried) :]
        return found | dict(zip(self.carried, velocity_of(u[0], amounts), strict=True))

    def scalar(self, u: Array) -> dict[str, Array]:
        """The same, with the speed in place of the velocity."""
        found = list(self.primitive(u).items())
        if self.is_fluid:
            squares = sum(v * v for _, v in found[1 : 1 + self.axes])
            found[1 : 1 + self.axes] = [("speed", np.sqrt(squares))]
        return dict(found)

    def derived(self, u: Array) -> dict[str, Array]:
        """What `primitive` adds to the variables, by names that no variable has."""
        return {
            self.name_in_files(name): values
            for name, values in self.primitive(u).items()
            if name in self.carried or name not in self.variables
        }

    def name_in_files(self, name: str) -> str:
        """There, a species' own name is that of its row of the state."""
        return f"{name}_concentration" if name in self.carried else name

    @property
    def primitive_names(self) -> list[str]:
        return list(self.primitive(np.empty((len(self.variables), 0))))

    @property
    def scalar_names(self) -> list[str]:
        return list(self.scalar(np.empty((len(self.variables), 0))))
