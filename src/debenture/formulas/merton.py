"""Merton's firm over whole columns: its debt, and the assets behind its equity.

The compiled loops count money in the debt's default-free value and volatility over the horizon,
so no unit matters.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.compiler import entry_point, lane_function

_MOST_STEPS = 200
_LEAST_DEVIATION = 1e-9  # of the assets: under it, rounding hides the distance to default
_HIGHEST_VOLATILITY = 5.0


class Snapshots(NamedTuple):
    """NaN where an input is out of range, or the equity is lost in the rounding of the debt."""

    assets: Floats
    volatility: Floats
    distance_to_default: Floats  # infinite with no debt


def distance_to_default(assets: Numbers, discounted: Numbers, deviation: Numbers) -> Numbers:
    """d2, given the debt's default-free value and the assets' volatility over the horizon."""
    return np.log(assets / discounted) / deviation - deviation / 2


def expected_recovery(distance: Numbers, deviation: Numbers) -> Numbers:
    """E[assets / face; default], which keeps its digits however remote default is."""
    return np.exp(deviation * (distance + deviation / 2) + log_ndtr(-distance - deviation))


def solve_snapshots(
    equity: ArrayLike, volatility: ArrayLike, debt: ArrayLike, rate: ArrayLike, horizon: ArrayLike
) -> Snapshots:
    """The assets and volatility that give each equity its value and its `volatility`."""
    given = [np.asarray(column, float) for column in (equity, volatility, debt, rate, horizon)]
    shape = np.broadcast_shapes(*(column.shape for column in given))
    figures = np.full((3, math.prod(shape)), np.nan)
    values, risks, debts, rates, years = (np.broadcast_to(c, shape).flatten() for c in given)
    _solve(values, risks, debts, rates, years, figures)
    return Snapshots(*(row.reshape(shape) for row in figures))


def implied_assets(equity: Floats, discounted: Numbers, deviation: float) -> tuple[Floats, Floats]:
    """The assets, and the equity's delta, given the debt's default-free value."""
    assets, deltas = np.empty((2, len(equity)))
    _invert(equity / discounted, float(deviation), assets, deltas)
    return assets * discounted, deltas


@lane_function
def _normal(z: float) -> float:
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@lane_function
def _density(z: float) -> float:
    return math.exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))


@lane_function
def _distance(equity: float, risk: float) -> float:
    """Given d2 the two equations are linear, which leaves d2's own definition to be met.

    Newton's method starts from the safe firm's answer, an upper bound, and keeps to a bracket.
    """
    deviation = risk * equity / (1 + equity)
    high = z = math.log1p(equity) / deviation - deviation / 2
    if z > 9 and equity > 1e-6:
        return z
    low = -math.sqrt(2 * math.log1p(1 / equity)) - risk
    for _ in range(_MOST_STEPS):
        exposure = equity + _normal(z)
        deviation = risk * equity / exposure
        delta, thinning = _normal(z + deviation), _density(z) / exposure
        miss = deviation * (z + deviation / 2) + math.log(delta / exposure)
        rise = deviation * (1 - thinning * (z + deviation)) - thinning
        rise += _density(z + deviation) / delta * (1 - deviation * thinning)
        low, high = (low, z) if miss > 0 else (z, high)
        step = -miss / rise
        if abs(step) < 1e-7 + 1e-15 / max(deviation, _LEAST_DEVIATION):
            return z + step
        z = z + step if low < z + step < high else (low + high) / 2
    return math.nan


def _solve_rows(
    equity: Floats, volatility: Floats, debt: Floats, rate: Floats, horizon: Floats, figures: Floats
) -> None:
    for i in range(len(equity)):
        if not (
            0 < equity[i] < math.inf
            and 0 < volatility[i] < _HIGHEST_VOLATILITY
            and 0 <= debt[i] < math.inf
            and abs(rate[i]) < 1
            and 0 < horizon[i] < math.inf
        ):
            continue
        if debt[i] == 0:
            figures[0, i], figures[1, i], figures[2, i] = equity[i], volatility[i], math.inf
            continue
        discounted, root = debt[i] * math.exp(-rate[i] * horizon[i]), math.sqrt(horizon[i])
        share = equity[i] / discounted
        z = _distance(share, volatility[i] * root)
        exposure = share + _normal(z)
        own = volatility[i] * share / exposure
        if own * root > _LEAST_DEVIATION:
            figures[0, i] = discounted * exposure / _normal(z + own * root)
            figures[1, i], figures[2, i] = own, z


def _invert_rows(equity: Floats, deviation: float, assets: Floats, deltas: Floats) -> None:
    """The equity is convex, so Newton's steps end above the root. Each row starts from the last."""
    value, delta, last = math.inf, 1.0, 0.0
    for i in range(len(equity)):
        most = 1 + equity[i]
        value = value + (equity[i] - last) / delta
        value = value if 0 < value < most else most
        assets[i] = deltas[i] = math.nan
        for _ in range(_MOST_STEPS):
            upper = math.log(value) / deviation + deviation / 2
            delta = _normal(upper)
            step = value - (equity[i] + _normal(upper - deviation)) / delta
            if abs(step) < value * (1e-7 * min(deviation, 1.0) + 1e-15):
                deltas[i] = delta - _density(upper) * step / (value * deviation)
                assets[i] = value - step
                break
            value = min(value - step, most)
        last = equity[i]


_solve = entry_point(_solve_rows, [Path(__file__)], "the two-equation solver", "a second or two")
_invert = entry_point(_invert_rows, [Path(__file__)], "Merton's inverse", "a second or two")
