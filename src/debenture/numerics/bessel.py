"""The modified Bessel function I in logarithms, for orders and arguments of any size."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ive

from debenture.numerics.arrays import Floats

_DEBYE_FROM = 50.0
_DEBYE_TERMS = 11
_SERIES_UNDER = 0.01


def log_scaled_bessel(order: float, log_argument: Floats) -> Floats:
    """ln(I(x) exp(−x)), from ln x."""
    x = np.exp(log_argument)
    is_large = np.hypot(order, x) >= _DEBYE_FROM
    is_small = ~is_large & (x < _SERIES_UNDER)
    between = ~is_large & ~is_small
    result = np.empty_like(x)
    result[is_large] = _debye(order, x[is_large], log_argument[is_large])
    result[between] = np.log(ive(order, x[between]))
    square = x[is_small] ** 2 / 4
    series = square / (order + 1) * (1 + square / (2 * order + 4) * (1 + square / (3 * order + 9)))
    leading = order * (log_argument[is_small] - math.log(2)) - math.lgamma(order + 1)
    result[is_small] = leading + np.log1p(series) - x[is_small]
    return result


def _debye(order: float, x: Floats, log_x: Floats) -> Floats:
    """DLMF 10.41.3, in powers of 1 / hypot(order, x), so that either may be the large one."""
    radius = np.hypot(order, x)
    angle = np.where(
        x > order, np.arcsinh(order / np.maximum(x, order)), np.log(order + radius) - log_x
    )
    powers = np.vander((order / radius) ** 2, _DEBYE_TERMS, increasing=True)
    series = polynomial.polyval(1 / radius, _debye_coefficients() @ powers.T, tensor=False)
    exponent = order * (order / (radius + x) - angle)
    result: Floats = exponent + np.log(series / np.sqrt(2 * np.pi * radius))
    return result


@cache
def _debye_coefficients() -> Floats:
    """Row k is U_k(p) / p^k in powers of p², by DLMF 10.41.9."""
    table, u = np.zeros((_DEBYE_TERMS, _DEBYE_TERMS)), polynomial.Polynomial([1.0])
    p = polynomial.Polynomial([0.0, 1.0])
    for k in range(_DEBYE_TERMS):
        table[k, : k + 1] = u.coef[k::2]
        u = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
    return table
