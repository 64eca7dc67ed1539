"""Adding a source to a `LinesSpace`."""

import math
from typing import Any

from ...._compiled.arrays import aligned
from ...._mesh.totals import entropy_along
from ...._parallel.team import BLOCK
from ....fluxes._formulas.equation import Equation
from ...sources.calls import SourceCall, make_call
from ..assembly import Assembly
from . import stage, term


def source_rows(variables: int, has_drag: bool) -> int:
    return variables + 1 + variables * has_drag


def add_source(assembly: Assembly, equation: Equation, function: Any, has_drag: bool) -> SourceCall:
    n, positive = equation.variables, assembly.positive
    shared = {"variables": n, "row": assembly.rows.source}
    call = make_call(assembly.mesh, function, n)
    assembly.terms.append(
        term.SourceTerm(
            evaluate=term.evaluate_source,
            call=call,
            has_drag=has_drag,
            entropy_along=entropy_along(equation),
            find_decay=term.decay_rates(equation, positive),
            trial=aligned(n, BLOCK),
            nudged=aligned(n, BLOCK),
            decay=aligned(BLOCK),
            **shared,
        )
    )
    own: dict[str, Any] = {"kind": stage.Source, "line": assembly.mesh.line, **shared}
    assembly.finish_explicit(stage.add_source, **own, safe_fraction=assembly.safe_fraction)
    assembly.finish_weighted(stage.add_source, **own, safe_fraction=math.nan, weighted=True)
    if has_drag:
        assembly.finish(stage.taming(equation), **own)
    assembly.finish(stage.source_entropy(equation, positive), **own)
    return call
