"""Elementary functions as branch-free polynomials, which LLVM can vectorise across lanes.

A call into the C library would keep the loop around it scalar. Each polynomial is fitted to
SciPy's function while it is compiled, so there are no tables of constants to trust.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy.polynomial import chebyshev
from scipy import special

from debenture.numerics.arrays import Floats, Numbers, Record
from debenture.numerics.bits import float_bits, float_from_bits, single_bits, single_from_bits
from debenture.numerics.compiler import kernel, lane_function


def _fitted(function: Callable[[Floats], Numbers], low: float, high: float, degree: int) -> Any:
    """A compiled polynomial that interpolates `function` at Chebyshev points of [low, high]."""
    middle, radius = (low + high) / 2, (high - low) / 2

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        series: Numbers = chebyshev.chebinterpolate(lambda x: function(middle + radius * x), degree)
        constant = signature.return_type

        def number(value: Numbers) -> Any:
            return context.get_constant(constant, float(value))

        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        # Estrin's scheme: its chain of dependent operations is far shorter than Horner's.
        terms = [number(value) for value in chebyshev.cheb2poly(series)]
        power = multiply_add(arguments[0], number(1 / radius), number(-middle / radius))
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            left_over = terms[-1:] if len(terms) % 2 else []
            terms = [multiply_add(odd, power, even) for even, odd in pairs] + left_over
            power = builder.fmul(power, power)
        return terms[0]

    return intrinsic(lambda typing_context, x: (x(x), emit))


_MANTISSA_BITS = np.uint64(52)
_ONE = np.float64(1.0).view(np.uint64)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_SINGLE_ROOT_HALF = np.float32(math.sqrt(0.5)).view(np.int32)
_LOG_TWO = math.log(2.0)
# Adding this rounds a small float to an integer, and leaves that integer in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = np.float64(_ROUNDER).view(np.uint64)
_MILLS_SCALE = 4.0
_QUANTILE_OFFSET = 4.0


def _log_ratio(square: Floats) -> Numbers:
    return 2 * np.arctanh(np.sqrt(square)) / np.sqrt(square)


def _scaled_mills_ratio(t: Floats) -> Numbers:
    z = _MILLS_SCALE * (1 / t - 1)
    return math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2)) / t


def _quantile_slope(root: Floats) -> Numbers:
    spread = np.exp(_QUANTILE_OFFSET - root**2)
    centred = np.sqrt(1 - spread)
    return -special.ndtri(spread / (2 * (1 + centred))) / centred


_exprel_near_zero = _fitted(special.exprel, -0.35, 0.35, 10)
_log_ratio_near_one = _fitted(_log_ratio, 0.0, 0.0295, 6)
_mills_polynomial = _fitted(_scaled_mills_ratio, 0.0, 1.0, 19)
_quantile_polynomial = _fitted(_quantile_slope, 2.0, 6.29, 31)
_single_log_ratio = _fitted(lambda x: np.log1p(x) / x, -0.2929, 0.4143, 8)
_single_sine_ratio = _fitted(lambda square: np.sinc(np.sqrt(square) / np.pi), 0.0, 2.47, 4)
_single_cosine = _fitted(lambda square: np.cos(np.sqrt(square)), 0.0, 2.47, 4)


@lane_function
def exp(x: float) -> float:
    """e to the x, with x held within ±700."""
    x = min(max(x, -700.0), 700.0)
    rounded = x * (1 / _LOG_TWO) + _ROUNDER
    rest = x - (rounded - _ROUNDER) * _LOG_TWO
    power_of_two: float = float_from_bits((float_bits(rounded) << _MANTISSA_BITS) + _ONE)
    growth: float = _exprel_near_zero(rest)
    return (1.0 + rest * growth) * power_of_two


@lane_function
def exprel(x: float) -> float:
    """(exp(x) − 1) / x, which is 1 at 0."""
    near_zero: float = _exprel_near_zero(x)
    return near_zero if abs(x) < 0.35 else (exp(x) - 1.0) / x


@lane_function
def log(x: float) -> float:
    """The logarithm of x, with x held above 1e-300."""
    bits = float_bits(max(x, 1e-300))
    exponent = (bits + (_ONE - _ROOT_HALF)) >> _MANTISSA_BITS
    mantissa = float_from_bits(bits - (exponent << _MANTISSA_BITS) + _ONE)
    power: float = float_from_bits(exponent + _ROUNDER_BITS) - (_ROUNDER + 1023.0)
    ratio: float = (mantissa - 1.0) / (mantissa + 1.0)
    series: float = _log_ratio_near_one(ratio * ratio)
    return power * _LOG_TWO + ratio * series


@lane_function
def logrel(x: float) -> float:
    """log(1 + x) / x, which is 1 at 0. The rounding of the sum cancels in the quotient."""
    total = 1.0 + x
    return 1.0 if total == 1.0 else log(total) / (total - 1.0)


@lane_function
def mills_ratio(z: float) -> float:
    """The normal upper tail over the density, for z ≥ 0."""
    t = _MILLS_SCALE / (_MILLS_SCALE + z)
    series: float = _mills_polynomial(t)
    return t * series


@lane_function
def normal_cdf(z: float) -> float:
    tail = exp(-0.5 * z * z) * mills_ratio(abs(z)) * (1 / math.sqrt(2 * math.pi))
    return tail if z < 0.0 else 1.0 - tail


@kernel
def normal_quantiles(values: Record, scratch: Record, count: int) -> None:
    """In place, and good to 1e-11 for probabilities between 2**-53 and 1 − 2**-53.

    Three short loops keep more lanes in flight than one long one.
    """
    for i in range(count):
        scratch[i] = _QUANTILE_OFFSET - log(4.0 * values[i] * (1.0 - values[i]))
    for i in range(count):
        scratch[i] = math.sqrt(scratch[i])
    for i in range(count):
        values[i] = (2.0 * values[i] - 1.0) * _quantile_polynomial(scratch[i])


@lane_function
def single_log(x: np.float32) -> np.float32:
    """In single precision, which fits twice the lanes in a register."""
    bits = single_bits(x)
    exponent = np.int32(np.int32(bits - _SINGLE_ROOT_HALF) >> 23)
    excess = single_from_bits(np.int32(bits - (exponent << 23))) - np.float32(1.0)
    logarithm: np.float32 = np.float32(exponent) * np.float32(
        _LOG_TWO
    ) + excess * _single_log_ratio(excess)
    return logarithm


@lane_function
def single_sincos(angle: np.float32) -> tuple[np.float32, np.float32]:
    """The sine and cosine of an angle within a quarter turn of zero."""
    return angle * _single_sine_ratio(angle * angle), _single_cosine(angle * angle)


@lane_function
def uniform_from_bits(bits: np.uint64) -> float:
    """The number strictly between 0 and 1 that the top 52 of these bits spell."""
    between_one_and_two: float = float_from_bits((bits >> np.uint64(12)) | _ONE)
    return between_one_and_two - (1.0 - 2.0**-53)
