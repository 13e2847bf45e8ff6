"""The top of a smooth function that is known only within errors."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.estimate import Estimate, weighted_sum

_NARROWINGS = 5
_CLOSE_ENOUGH = 1e-7


class Peak(NamedTuple):
    place: Estimate
    height: Estimate


def peak(
    function: Callable[[Floats], Sequence[Estimate]], low: float, high: float, nodes: int
) -> Peak | None:
    """By Chebyshev interpolation, narrowed until the function's own errors are the larger part.

    The place is that of a zero slope, which is known far better than a flat top's height tells.
    None where the function is not finite throughout.
    """
    points, transform = _rule(nodes)
    for _ in range(_NARROWINGS):
        middle, half = (low + high) / 2, (high - low) / 2
        values = function(middle + half * points)
        series = transform @ np.array([value.value for value in values])
        if not np.isfinite(series).all():
            return None
        top = _top(series)
        slopes = chebyshev.chebval(top, chebyshev.chebder(transform))
        bend = abs(float(chebyshev.chebval(top, chebyshev.chebder(series, 2))))
        noise = min(weighted_sum(values, slopes).error / max(bend, 1e-300), 2.0)
        misfit = abs(_top(series[:-2]) - top)
        if misfit <= max(noise, _CLOSE_ENOUGH / half):
            break
        reach = min(max(3 * misfit, 0.15), 0.5)
        low, high = (middle + half * min(max(top + side * reach, -1), 1) for side in (-1, 1))
    height = weighted_sum(values, chebyshev.chebval(top, transform))
    return Peak(
        Estimate(middle + half * top, slack=half * (noise + misfit)),
        height + Estimate(0.0, slack=float(np.abs(series[-2:]).sum())),
    )


@cache
def _rule(nodes: int) -> tuple[Floats, Numbers]:
    """The points, and the matrix from values there to coefficients."""
    points = np.cos(math.pi * np.arange(nodes - 1, -1, -1) / (nodes - 1))
    return points, np.linalg.inv(chebyshev.chebvander(points, nodes - 1))


def _top(series: Floats) -> float:
    turns = chebyshev.chebroots(chebyshev.chebder(series))
    places = np.append(np.clip(turns.real, -1, 1), [-1.0, 1.0])
    return float(places[np.argmax(chebyshev.chebval(places, series))])
