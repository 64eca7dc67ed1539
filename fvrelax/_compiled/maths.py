"""Logarithm and exponential without a branch or a library call, so that loops vectorise.

Both reduce their argument by a power of two, read from or written to the exponent bits, and sum a
Taylor series on what is left. They are accurate to about two ulp, subnormal numbers included.
"""

import math
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import formula

EPSILON = sys.float_info.epsilon
TINY = sys.float_info.min
SQRT2 = math.sqrt(2.0)
LN2 = math.log(2.0)
LN2_REST = 2.3190468138462996e-17  # log 2 - LN2
MANTISSA = 2**52 - 1
ONE = 1023 << 52  # the bits of 1.0
ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of 1/√2
TWO_TO_52 = 1075 << 52  # the bits of 2⁵², whose mantissa counts in ones
ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which the low bits then hold

ATANH_SERIES = tuple(1 / (2 * k + 1) for k in range(1, 10))
EXP_SERIES = tuple(1 / math.factorial(k) for k in range(14))


@intrinsic
def to_bits(context: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda c, b, s, args: b.bitcast(args[0], ir.IntType(64))


@intrinsic
def from_bits(context: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda c, b, s, args: b.bitcast(args[0], ir.DoubleType())


def fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """The instruction for a·b + c."""
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
    function = builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], kind)
    return builder.call(function, [a, b, c])


@intrinsic
def muladd(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda c, builder, s, args: fused(builder, *args)


@intrinsic
def polynomial(context: Any, coefficients: Any, x: Any) -> Any:
    """Σ coefficients[k]·xᵏ by Estrin's scheme, whose chains are shorter than Horner's."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def add_product(low: Any, high: Any, power: Any) -> Any:
            return fused(builder, high, power, low)

        constant, *terms = cgutils.unpack_tuple(builder, args[0])
        power = x = args[1]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [add_product(*pair, power) for pair in pairs] + terms[len(terms) // 2 * 2 :]
            power = builder.fmul(power, power)
        return add_product(constant, terms[0], x)  # last, so that the rest's rounding is small

    return types.float64(coefficients, types.float64), build


@intrinsic
def where(context: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` without a branch, which also compiles several times faster."""
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda c, builder, s, args: builder.select(*args)


def _choice(comparison: str) -> Any:
    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        a, b = args
        return builder.select(builder.fcmp_ordered(comparison, b, a), b, a)

    return types.float64(types.float64, types.float64), build


@intrinsic
def at_least(context: Any, x: Any, bound: Any) -> Any:
    """max(x, bound) in one instruction. A NaN in x stays a NaN."""
    return _choice(">")


@intrinsic
def at_most(context: Any, x: Any, bound: Any) -> Any:
    """min(x, bound) in one instruction. A NaN in x stays a NaN."""
    return _choice("<")


@intrinsic
def lesser(context: Any, a: Any, b: Any) -> Any:
    """min(a, b), arbitrary if either is NaN. Only so does LLVM vectorise a running minimum."""

    def build(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        function = builder.module.declare_intrinsic("llvm.minnum", [ir.DoubleType()], kind)
        return builder.call(function, args, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), build


@formula
def normaliser(x: float) -> float:
    """The power of two that takes x ≥ 0 into [1, 2), or else 2¹⁰²³. It needs no division."""
    return from_bits(2 * ONE - (to_bits(x) & ~MANTISSA))


@formula
def split(x: float) -> tuple[float, float]:
    """m in [1/√2, √2) and e with x = m·2ᵉ, for finite x > 0. Both are finite for any x."""
    subnormal = x < TINY
    bits = to_bits(x * where(subnormal, 2.0**54, 1.0)) + (ONE - ROOT_HALF)
    # AVX2 cannot convert 64-bit integers, so the exponent is read through a float's mantissa.
    biased = from_bits((bits >> 52) & 2047 | TWO_TO_52)
    offset = where(subnormal, 2.0**52 + 1023 + 54, 2.0**52 + 1023)
    return from_bits((bits & MANTISSA) + ROOT_HALF), biased - offset


@formula
def log_of_ratio(a: float, b: float, exponent: float) -> float:
    """log(2^exponent · a/b) for a/b in [1/√2, √2], from log(a/b) = 2 atanh((a - b)/(a + b))."""
    f = (a - b) / (a + b)
    half = muladd(f * f * f, polynomial(ATANH_SERIES, f * f), f)
    return muladd(exponent, LN2, half + half)


@formula
def _finite_log(x: float) -> float:
    m, e = split(x)
    return log_of_ratio(m, 1.0, e)


@formula
def log(x: float) -> float:
    special = where(x == 0, -math.inf, where(x > 0, x, math.nan))
    return where((x > 0) & (x < math.inf), _finite_log(x), special)


@formula
def x_log_x(x: float) -> float:
    """x log x, which is 0 at x = 0."""
    return where(x < 0, math.nan, x) * _finite_log(x)


@formula
def exp(x: float) -> float:
    x = at_most(at_least(x, -750.0), 750.0)
    k = (x * (1 / LN2) + ROUNDER) - ROUNDER
    # LN2 is split so that the first product is exact, with or without a fused multiply-add.
    r = muladd(k, -(LN2 - 0.693145751953125 + LN2_REST), muladd(k, -0.693145751953125, x))
    # 2ᵏ is applied in two halves, since it may itself overflow or be subnormal.
    half = 0.5 * k + ROUNDER
    rest = k - (half - ROUNDER) + ROUNDER
    first, second = from_bits((to_bits(half) << 52) + ONE), from_bits((to_bits(rest) << 52) + ONE)
    return polynomial(EXP_SERIES, r) * first * second


@formula
def add_exactly(total: float, lost: float, part: float) -> tuple[float, float]:
    """Add `part` to `total`, and what that rounds away to `lost` (Knuth's two-sum)."""
    new = total + part
    added = new - total
    return new, lost + where(abs(new) < math.inf, (total - (new - added)) + (part - added), 0.0)


@formula
def or_else(value: float, otherwise: float) -> float:
    """`value`, unless it is NaN."""
    return where(math.isnan(value), otherwise, value)
