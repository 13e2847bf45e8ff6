"""Searches in one variable, for functions that are costly to evaluate."""

from collections.abc import Callable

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
