"""Searches in one variable or a few, for functions that are costly to evaluate."""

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


def positive_roots(function: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Newton's method for many small systems, [system, unknown]. NaN where one has not settled."""
    point, size = start, start.shape[1]
    for _ in range(15):
        here = function(point)
        slopes = np.stack([function(point * (1 + 1e-7 * e)) - here for e in np.eye(size)], axis=-1)
        is_sound = np.abs(np.linalg.det(slopes)) > 0
        slopes[~is_sound], here[~is_sound] = np.eye(size), np.nan
        step = -1e-7 * np.linalg.solve(slopes, here[..., None])[..., 0]
        point = point * np.maximum(1 + step, 0.1)
        if not np.any(np.abs(step) > 1e-10):
            break
    return np.where(np.all(np.abs(step) <= 1e-7, axis=1, keepdims=True), point, np.nan)
