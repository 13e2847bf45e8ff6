"""Merton's equity, inverted over whole columns.

The compiled loops count money in the debt's default-free value and volatility over the horizon,
so no unit matters.
"""

import math
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.compiler import entry_point, lane_function

_MOST_STEPS = 200
_LEAST_DEVIATION = 1e-9  # of the assets: under it, rounding hides the distance to default
_HIGHEST_VOLATILITY = 5.0


class Status(IntEnum):
    """Of a row: the first of its inputs that is out of range, if any is."""

    OK = 0
    BAD_EQUITY = 1  # not above 0
    BAD_VOLATILITY = 2  # not between 0 and 5
    BAD_DEBT = 3  # negative
    BAD_RATE = 4  # not between -1 and 1
    BAD_HORIZON = 5  # not above 0
    UNSOLVED = 6  # the equity is lost in the rounding of the debt


class Snapshots(NamedTuple):
    """NaN where the status is not OK. With no debt, the distance is infinite."""

    assets: Floats
    volatility: Floats
    distance_to_default: Floats
    status: NDArray[np.int8]

    @property
    def default_probability(self) -> Floats:
        return ndtr(-self.distance_to_default)


def solve_snapshots(
    equity: ArrayLike, volatility: ArrayLike, debt: ArrayLike, rate: ArrayLike, horizon: ArrayLike
) -> Snapshots:
    """The assets and volatility that give each equity its value and its `volatility`."""
    given = [np.asarray(column, float) for column in (equity, volatility, debt, rate, horizon)]
    shape = np.broadcast_shapes(*(column.shape for column in given))
    values, risks, debts, rates, years = (np.broadcast_to(c, shape).flatten() for c in given)
    figures, status = np.full((3, math.prod(shape)), np.nan), np.empty(math.prod(shape), np.int8)
    _solve(values, risks, debts, rates, years, figures, status)
    assets, asset_volatility, distance = (row.reshape(shape) for row in figures)
    return Snapshots(assets, asset_volatility, distance, status.reshape(shape))


def implied_assets(equity: Floats, discounted: Numbers, deviation: float) -> tuple[Floats, Floats]:
    """The assets, and the equity's slope in them, given the debt's default-free value."""
    assets, slopes = np.empty((2, len(equity)))
    _invert(equity / discounted, float(deviation), assets, slopes)
    return assets * discounted, slopes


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
        slope, thinning = _normal(z + deviation), _density(z) / exposure
        miss = deviation * (z + deviation / 2) + math.log(slope / exposure)
        rise = deviation * (1 - thinning * (z + deviation)) - thinning
        rise += _density(z + deviation) / slope * (1 - deviation * thinning)
        low, high = (low, z) if miss > 0 else (z, high)
        step = -miss / rise
        if abs(step) < 1e-7 + 1e-15 / max(deviation, _LEAST_DEVIATION):
            return z + step
        z = z + step if low < z + step < high else (low + high) / 2
    return math.nan


def _solve_rows(
    equity: Floats,
    volatility: Floats,
    debt: Floats,
    rate: Floats,
    horizon: Floats,
    figures: Floats,
    status: NDArray[np.int8],
) -> None:
    for i in range(len(equity)):
        if not 0 < equity[i] < math.inf:
            status[i] = Status.BAD_EQUITY.value
        elif not 0 < volatility[i] < _HIGHEST_VOLATILITY:
            status[i] = Status.BAD_VOLATILITY.value
        elif not 0 <= debt[i] < math.inf:
            status[i] = Status.BAD_DEBT.value
        elif not abs(rate[i]) < 1:
            status[i] = Status.BAD_RATE.value
        elif not 0 < horizon[i] < math.inf:
            status[i] = Status.BAD_HORIZON.value
        elif debt[i] == 0:
            status[i] = Status.OK.value
            figures[0, i], figures[1, i], figures[2, i] = equity[i], volatility[i], math.inf
        else:
            discounted, root = debt[i] * math.exp(-rate[i] * horizon[i]), math.sqrt(horizon[i])
            share = equity[i] / discounted
            z = _distance(share, volatility[i] * root)
            exposure = share + _normal(z)
            own = volatility[i] * share / exposure
            status[i] = Status.UNSOLVED.value
            if own * root > _LEAST_DEVIATION:
                status[i] = Status.OK.value
                figures[0, i] = discounted * exposure / _normal(z + own * root)
                figures[1, i], figures[2, i] = own, z


def _invert_rows(equity: Floats, deviation: float, assets: Floats, slopes: Floats) -> None:
    """The equity is convex, so Newton's steps end above the root. Each row starts from the last."""
    value, slope, last = math.inf, 1.0, 0.0
    for i in range(len(equity)):
        most = 1 + equity[i]
        value = value + (equity[i] - last) / slope
        value = value if 0 < value < most else most
        assets[i] = slopes[i] = math.nan
        for _ in range(_MOST_STEPS):
            upper = math.log(value) / deviation + deviation / 2
            slope = _normal(upper)
            step = value - (equity[i] + _normal(upper - deviation)) / slope
            if abs(step) < value * (1e-7 * min(deviation, 1.0) + 1e-15):
                slopes[i] = slope - _density(upper) * step / (value * deviation)
                assets[i] = value - step
                break
            value = min(value - step, most)
        last = equity[i]


_solve = entry_point(_solve_rows, [Path(__file__)], "the two-equation solver", "a second or two")
_invert = entry_point(_invert_rows, [Path(__file__)], "Merton's inverse", "a second or two")
