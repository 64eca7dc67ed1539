"""Rosenbrock steps: their tables, and the instructions that run them in the one stage loop.

With J = ∂f/∂u and f_t = ∂f/∂t at the start of the step, stage i solves for the increment k_i:

    (I/(d·Δt) - J) k_i = f(t + time·Δt, u + Σ a_j k_j) + Σ c_j k_j/Δt + slope·Δt·f_t

The number d is the `diagonal` of the table. This is the form of Hairer and Wanner, Solving Ordinary
Differential Equations II, section IV.7, which needs no product of J with a vector.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from ..._compiled.jit import routine
from ..._compiled.maths import TINY
from .._stages import blends
from .._stages.programs import FIRST_RATES, Line
from .._stages.stages import (
    Instruction,
    Stepper,
    count_supply,
    evaluate_rates,
    patankar_stage,
    stage_time,
)
from .._status import NEGATIVE, OK, UNSAFE
from .tables import At, Table

Increments = dict[str, float]

# The result of the step. It has its own register, where the steps that replace it can read it.
ROSENBROCK, ROSENBROCK_REGISTER = "rosenbrock", 1


class Increment(NamedTuple):
    time: float
    a: Increments
    c: Increments
    slope: float


@dataclass(frozen=True)
class RosenbrockTable:
    """Each state is u plus a sum of increments."""

    diagonal: float
    stages: dict[str, Increment]
    new: Increments
    estimate: Increments  # the new state, to one order less
    middle: Increments  # the state at t + Δt/2, likewise
    fallback: Table  # the Patankar step that stands in where `new` is negative

    def __str__(self) -> str:
        def terms(increments: Increments, unit: str = "") -> str:
            return "".join(
                f" {'-' if w < 0 else '+'} {abs(w):.6g} {k}{unit}" for k, w in increments.items()
            )

        lines = [f"M = {1 / self.diagonal:.6g} I/Δt - J"]
        for name, (time, a, c, slope) in self.stages.items():
            rest = terms(c, "/Δt") + (f" + {slope:.6g} Δt f_t" if slope else "")
            lines.append(f"M {name} = f(t + {time:.6g} Δt, u{terms(a)}){rest}")
        return "\n".join([*lines, f"new = u{terms(self.new)}"])


@routine
def _linearise(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, u = stepper.checked, stepper.states[stepper.slots[0]]
    stepper.weighted = space.linearise(space, stepper, instruction.coefficient, u, stepper.terms[0])
    return OK


@routine
def _increment(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    space, states, slots = stepper.checked, stepper.states, stepper.slots
    t, slope = stage_time(stepper, instruction.time), instruction.coefficient * stepper.dt
    # With no operand, the rates are those at uⁿ, which the system has kept.
    y = states[slots[instruction.operands[0]], 0] if len(instruction.operands) else states[0, 0, :0]
    out = states[slots[instruction.target], 0]
    stepper.linear_solves += 1
    result = space.rosenbrock(space, stepper.stage.start, t, y, slope, out)
    return count_supply(stepper, instruction.target, result)


@routine
def _check_sign(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    status, values = OK, stepper.states[stepper.slots[instruction.target], 0]
    for i in range(len(values)):
        if not abs(values[i]) < math.inf:
            return UNSAFE
        if abs(values[i]) < TINY:
            # Underflow. No Patankar weight drains such a remnant, and its sign is only rounding.
            values[i] = 0.0
        elif values[i] < 0:
            status = NEGATIVE
    return status


@routine
def _magnitudes(stepper: Stepper, instruction: Instruction, gamma: float) -> int:
    states, slots = stepper.states, stepper.slots
    values, out = states[slots[instruction.states[0]], 0], states[slots[instruction.target], 0]
    for i in range(len(out)):
        out[i] = abs(values[i])
    return OK


def _entropy_rate(state: str, time: float, weight: float) -> Line:
    numbers = {"time": time, "coefficient": weight}
    return Line(evaluate_rates, At(state, time), operands=(state,), numbers=numbers)


def _fixed(weights: Increments) -> dict[Hashable, tuple[float, float]]:
    """As the start of a `Line` that does not depend on γ."""
    return {name: (weight, 0.0) for name, weight in weights.items()}


class RosenbrockWriter:
    """Writes the instructions of a step. With `estimated`, they also estimate the entropy."""

    variables = 1

    def __init__(self, table: RosenbrockTable, estimated: bool) -> None:
        self.lines = [Line(_linearise, "u", numbers={"coefficient": table.diagonal})]
        for name, (time, a, c, slope) in table.stages.items():
            start = _fixed({k: table.diagonal * weight for k, weight in (c or {"u": 0}).items()})
            operands = (self._state(a),) if a else ()
            numbers = {"time": time, "coefficient": slope}
            self.lines.append(Line(_increment, name, start, operands=operands, numbers=numbers))
        self.estimate, self.result = self._state(table.estimate), self._state(table.new, ROSENBROCK)
        self.lines.append(Line(_check_sign, self.result))

        # The stages have no quadrature with positive weights, so this is Simpson's rule.
        self.quadrature = {FIRST_RATES: 1 / 6}
        if estimated:
            middle = self._state(table.middle)
            self.lines += [
                Line(_check_sign, middle),
                _entropy_rate(middle, 0.5, 2 / 3),
                _entropy_rate(self.result, 1.0, 1 / 6),
            ]

    def _state(self, increments: Increments, name: str = "") -> str:
        name = name or f"u + {increments}"
        if all(line.target != name for line in self.lines):
            self.lines.append(Line(blends.combination, name, _fixed({"u": 1.0, **increments})))
        return name


class RepairWriter:
    """Puts Patankar weights on a Rosenbrock step y that has negative entries.

    A negative component has let out more than it had. With σ = |y|, and the Patankar matrix M of
    the rates at uⁿ and the denominators σ, the new state is σ - M⁻¹(σ - y). That takes the excess
    back from where it went, and keeps the mass.

    All other components keep their accuracy, which a whole Patankar step would spoil. But the
    result need not be positive, and then that step is taken after all.
    """

    variables = 1
    result, estimate = "repaired", ROSENBROCK

    def __init__(self, estimated: bool) -> None:
        deficit = _fixed({"sigma": 1.0, ROSENBROCK: -1.0})
        self.lines = [
            Line(_magnitudes, "sigma", _fixed({ROSENBROCK: 1.0})),
            Line(patankar_stage, "excess", deficit, {FIRST_RATES: 1.0}, ("sigma",)),
            Line(blends.combination, self.result, _fixed({"sigma": 1.0, "excess": -1.0})),
            Line(_check_sign, self.result),
        ]
        self.quadrature = {FIRST_RATES: 1 / 2}
        if estimated:
            self.lines.append(_entropy_rate(self.result, 1.0, 1 / 2))
