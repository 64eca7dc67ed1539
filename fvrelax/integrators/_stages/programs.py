"""From a method's table to the instructions of a step, with states still known by name."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from .._methods.tables import At, Extrapolated, Geometric, Rational, Table
from . import blends, stages

FIRST_RATES = At("u", 0.0)


@dataclass
class Line:
    """An `Instruction` before its registers have numbers."""

    operation: Callable[..., int]
    target: Hashable
    start: dict[Hashable, tuple[float, float]] = field(default_factory=dict)  # weight, slope in γ
    rates: dict[At, float] = field(default_factory=dict)
    operands: tuple[Hashable, ...] = ()
    variables: range = range(1)
    numbers: dict[str, float] = field(default_factory=dict)  # further fields of the instruction

    def is_convex(self) -> bool:
        weights = [weight for weight, _ in self.start.values()]
        return abs(sum(weights) - 1) < 1e-14 and min(weights) >= 0


def geometric_line(target: Hashable, state: str, exponent: float, slope: float) -> Line:
    """u^(1-e) y^e for e = exponent + γ·slope, as y (y/u)^(e-1), which is right at u = 0."""
    numbers = {"exponent": exponent - 1, "exponent_slope": slope}
    return Line(blends.power, target, operands=(state, state, "u"), numbers=numbers)


class StepWriter:
    """Writes the instructions that a step's results depend on, and no others."""

    def __init__(self, table: Table, variables: int, patankar: bool) -> None:
        self.table, self.variables, self.patankar = table, variables, patankar
        self.result = table.result
        self.quadrature = table.butcher_row(table.result)
        self.lines: list[Line] = []
        self._positive: set[Hashable] = {"u"}  # what has its variable 0 computed
        self._whole: set[Hashable] = {"u", FIRST_RATES}

    def state(self, name: str | Extrapolated) -> Hashable:
        """Have all variables of a state computed, and return its name."""
        if name in self._whole:
            return name
        if isinstance(name, Extrapolated):
            y = self.state(name.state)
            if name.factor == 1:
                return y
            start = {"u": (1 - name.factor, 0.0), y: (name.factor, 0.0)}
            self.lines.append(Line(blends.line, name, start, variables=range(self.variables)))
        elif self.patankar:
            self.denominators(name)
            (solve,) = (line for line in self.lines if line.target == name)
            solve.variables = range(self.variables)
        else:
            self.lines.append(self._stage(stages.explicit_stage, name, range(self.variables)))
        self._whole.add(name)
        return name

    def denominators(self, name: str | Geometric | Rational) -> Hashable:
        """Have the positive variable of a state or a blend computed, and return its name."""
        if name in self._positive:
            return name
        if isinstance(name, Geometric):
            self.denominators(name.state)
            if name.exponent == 1:
                return name.state
            line = geometric_line(name, name.state, name.exponent, 0.0)
        elif isinstance(name, Rational):
            operands = tuple(map(self.denominators, (name.factor, name.top, name.bottom)))
            start = {self.denominators(name.base): (name.weight, 0.0)}
            numbers = {"coefficient": name.coefficient, "exponent": 1.0}
            line = Line(blends.power, name, start, operands=operands, numbers=numbers)
        else:
            line = self._stage(stages.patankar_stage, name, range(1))
            line.operands = (self.denominators(self.table.rows[name].denominators),)
        self.lines.append(line)
        self._positive.add(name)
        return name

    def _stage(self, operation: Callable[..., int], name: str, variables: range) -> Line:
        row, rates = self.table.rows[name], self.table.rates(name)
        for at in rates:
            if at not in self._whole:
                numbers = {"time": at.time, "coefficient": self.quadrature.get(at, 0.0)}
                numbers["unweighted"] = not self.patankar
                state = (self.state(at.state),)
                self.lines.append(Line(stages.evaluate_rates, at, operands=state, numbers=numbers))
                self._whole.add(at)
        start = {self.state(y): (a, 0.0) for y, a in row.start.items() if a}
        numbers = {"source_factor": row.source_factor}
        return Line(operation, name, start, rates, variables=variables, numbers=numbers)
