"""Making any flux F entropy-stable.

With the entropy-conservative flux C, a face produces the entropy g = [w]·(F - C). A face with g < 0
lends a quarter of what it dissipates to each of the four faces nearest to it. Where g exceeds what
a face is lent, just so much of [u] is subtracted from F that it does not. The sum of all g is then
at most 0. The correction is no larger than F - C, so the order is kept. It must come last, since
blending afterwards could raise g again.

Without the lending, a tiny jump beside a shock would take on the ringing of C, in a direction that
rounding decides.
"""

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, where
from ..._compiled.tuples import dot, minus, plus_times
from ..._compiled.workspace import Rows, load, load_like, rows, store
from .._damped.viscosity import jumps_of
from .._formulas.equation import Equation, remembered
from .._line import MOST_VARIABLES, Line, Piece, lanes, replace
from .._passes import HERE, SIDES, Pass, around, line_pass

SPREAD = 2  # faces on either side among which a face shares what it dissipates
ROUNDING = 1e-24  # a smaller [w]·[u], relative to |w|·|u|, has neither a sign nor a direction
JUMPS = dict.fromkeys("uqw", SIDES)


class Compared(Line):
    central: Rows = rows(MOST_VARIABLES)  # C, once `flux` has left it


@remembered
def keep_central(n: int) -> Pass:
    @line_pass("central", flux=HERE)
    def copy_flux(line: Compared, piece: Piece) -> None:
        for i in lanes(piece):
            store(line.central, i, load(line.flux, i, n))

    return copy_flux


@remembered
def production(equation: Equation, has_cuts: bool) -> Pass:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation)
    replaced = {"cut" if has_cuts else "open_end": HERE}

    @line_pass("production", flux=HERE, central=HERE, **JUMPS, **replaced)
    def find_production(line: Compared, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            excess = minus(load(line.flux, i, n), load(line.central, i, n))
            is_replaced = (line.cut[i] if has_cuts else line.open_end[i]) > 0
            line.production[i] = where(is_replaced, 0.0, dot(jumps(line, i, p)[1], excess))

    return find_production


@formula
def _spare(line: Line, i: int, side: int) -> float:
    """What the two faces on one side of face i dissipate for it."""
    near = at_least(-line.production[i + side], 0.0)
    far = at_least(-line.production[i + 2 * side], 0.0)
    return (near + where(line.open_end[i + side] > 0, 0.0, far)) / (2 * SPREAD)


@remembered
def entropy_stability(equation: Equation) -> Pass:
    n, example, jumps = equation.variables, equation.parameters, jumps_of(equation)

    @line_pass("flux", flux=HERE, production=around(SPREAD), open_end=around(1), **JUMPS)
    def remove_production(line: Line, piece: Piece) -> None:
        p = load_like(line.parameters, example)
        for i in lanes(piece):
            du, dw, size = jumps(line, i, p)
            excess = line.production[i] - (_spare(line, i, -1) + _spare(line, i, 1))
            flux, convexity = load(line.flux, i, n), dot(dw, du)
            produces = (excess > 0) & (convexity > at_least(ROUNDING * size, TINY))
            replace(line.flux, i, produces, plus_times(flux, -excess / convexity, du))

    return remove_production
