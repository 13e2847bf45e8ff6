"""Searches in one variable, for functions that are costly to evaluate."""

from collections.abc import Callable

import numpy as np

from debenture.numerics.arrays import Floats

Point = tuple[float, float]


def bracketed_root(
    function: Callable[[float], float], one: Point, other: Point, precision: float
) -> float:
    """Between two points, already evaluated, at which the function's signs differ."""
    from scipy.optimize import brentq  # slow to import, and most firms solve for nothing

    known = dict([one, other])
    return float(
        brentq(lambda x: known[x] if x in known else function(x), one[0], other[0], xtol=precision)
    )


def lowest_point(
    function: Callable[[float], float], low: float, high: float, precision: float
) -> float:
    from scipy.optimize import minimize_scalar

    return float(minimize_scalar(function, bounds=(low, high), options={"xatol": precision}).x)


def secant_roots(function: Callable[[Floats], Floats], one: Floats, other: Floats) -> Floats:
    """Of many functions at once, each nearly straight. NaN where one has not settled."""
    before, now = function(one), function(other)
    for _ in range(40):
        is_flat = now == before
        step = np.where(is_flat, 0.0, now * (one - other) / np.where(is_flat, 1.0, now - before))
        one, other, before = other, other + step, now
        if not np.any(np.abs(step) > 1e-12 * np.abs(other)):
            break
        now = function(other)
    return np.where(np.abs(step) <= 1e-7 * np.abs(other), other, np.nan)
