"""Elementary functions of lanes, as polynomials. The C library's take one number at a time."""

import math
from typing import Any

from llvmlite import ir

from rtbci.synchrony.lanes import WIDTH, call_llvm, operation

# A minimax fit of P in arccos x = √(1 − x) P(x) on [0, 1], exact at both ends.
_ARCCOS = (math.pi / 2, -0.21436654, 0.08602126, -0.03822414, 0.01004414)
_SQRT_HALF_BITS = 0x3F3504F3


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def _integers(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), WIDTH)


def _polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    result = _constant(x.type, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result = call_llvm(builder, "fmuladd", result, x, _constant(x.type, coefficient))
    return result


@operation
def arccos(builder: Any, x: Any) -> Any:
    """arccos x for 0 <= x <= 1, within 6e-6."""
    root = call_llvm(builder, "sqrt", builder.fsub(_constant(x.type, 1.0), x))
    return builder.fmul(root, _polynomial(builder, x, _ARCCOS), flags=("contract",))


@operation
def log(builder: Any, x: Any) -> Any:
    """ln x for positive, normal, single-precision x.

    With x = m 2^e and m near 1, ln x = e ln 2 + 2 artanh((m - 1) / (m + 1)).
    """
    integers, one = _integers(32), _constant(x.type, 1.0)
    bits, shift = builder.bitcast(x, integers), _constant(integers, 23)
    exponent = builder.ashr(builder.sub(bits, _constant(integers, _SQRT_HALF_BITS)), shift)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), x.type)
    ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    series = _polynomial(builder, builder.fmul(ratio, ratio), (2.0, 2 / 3, 2 / 5, 2 / 7))
    octaves = builder.fmul(builder.sitofp(exponent, x.type), _constant(x.type, math.log(2)))
    return call_llvm(builder, "fmuladd", ratio, series, octaves)


@operation
def halvings(builder: Any, x: Any) -> Any:
    """2^-x for x >= 0, to the precision of x. It levels off before the slow subnormal numbers."""
    single = isinstance(x.type.element, ir.FloatType)
    bits, fraction_bits, bias, degree = (32, 23, 127, 6) if single else (64, 52, 1023, 12)
    limit = _constant(x.type, bias - 20.0)
    x = builder.select(builder.fcmp_ordered("<", x, limit), x, limit)
    whole = builder.fptosi(builder.fadd(x, _constant(x.type, 0.5)), _integers(32))
    rest = builder.fsub(builder.sitofp(whole, x.type), x)
    taylor = [math.log(2) ** power / math.factorial(power) for power in range(degree + 1)]
    integers = _integers(bits)
    exponent = builder.sub(_constant(integers, bias), builder.sext(whole, integers))
    scale = builder.bitcast(builder.shl(exponent, _constant(integers, fraction_bits)), x.type)
    return builder.fmul(_polynomial(builder, rest, taylor), scale)
