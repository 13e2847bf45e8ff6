"""The assets behind each row's equity under a flat barrier, over whole columns."""

from typing import NamedTuple

import numpy as np

from debenture.formulas.flat_barrier import FlatBarrier
from debenture.numerics.arrays import Floats, Numbers

_LOWEST_VOLATILITY, _HIGHEST_VOLATILITY = 1e-6, 5.0
_SCANNED, _MOST_STEPS = 14, 100
_LEAST_EQUITY = 1e-8  # in faces: under it, rounding hides the equity


class Solutions(NamedTuple):
    """[solution, row]: that of the lowest volatility, and the next. NaN where there is none."""

    assets: Floats
    volatilities: Floats
    misses: Floats  # [point, row]: the log of the model's equity volatility over the given one


def volatility_range(equity: Numbers, volatility: Numbers, whole: Numbers) -> Numbers:
    """The logs of the assets' volatilities to search between. `whole` adds the safe debt."""
    low = np.maximum(volatility * equity / whole / 32, _LOWEST_VOLATILITY)
    return np.log([low, np.clip(4 * volatility, 1.0, _HIGHEST_VOLATILITY)])


def solve_assets(firms: FlatBarrier, equity: Floats, equity_volatility: Floats) -> Solutions:
    from scipy.optimize.elementwise import find_minimum, find_root  # slow to import

    columns = (equity, equity_volatility, *firms)
    whole = equity + np.exp(-firms.rate * firms.years)
    low, high = volatility_range(equity, equity_volatility, whole)
    places = low + np.outer(np.linspace(0, 1, _SCANNED), high - low)
    misses = np.array([_miss(place, *columns) for place in places])

    def of(rows: Numbers) -> tuple[Floats, ...]:
        return tuple(column[rows] for column in columns)

    # Two solutions can hide between neighbours, around the lowest point.
    lowest = np.nan_to_num(misses, nan=np.inf).argmin(axis=0)
    rows = np.flatnonzero((misses > 0).all(axis=0) & (lowest > 0) & (lowest < _SCANNED - 1))
    below, at, above = (places[lowest[rows] + side, rows] for side in (-1, 0, 1))
    dip = find_minimum(_miss, (below, at, above), args=of(rows), tolerances={"xatol": 1e-4})
    places[lowest[rows], rows], misses[lowest[rows], rows] = dip.x, dip.f_x

    crosses = np.diff(misses > 0, axis=0) & np.isfinite(np.diff(misses, axis=0))
    assets, volatilities = np.full((2, 2, len(equity)), np.nan)
    for order in range(2):
        cells, rows = np.nonzero(crosses & (crosses.cumsum(axis=0) == order + 1))
        bracket = places[cells, rows], places[cells + 1, rows]
        root = find_root(_miss, bracket, args=of(rows), tolerances={"xatol": 1e-12, "fatol": 1e-13})
        volatilities[order, rows] = np.where(np.abs(root.f_x) < 1e-5, np.exp(root.x), np.nan)
        found, _ = assets_at(firms.of_rows(rows), equity[rows], volatilities[order, rows])
        assets[order, rows] = found
    return Solutions(assets, volatilities, misses)


def _miss(place: Floats, /, equity: Floats, equity_volatility: Floats, *terms: Floats) -> Numbers:
    volatility = np.exp(place)
    exposure = assets_at(FlatBarrier(*terms), equity, volatility)[1]
    return np.log(np.maximum(volatility * exposure / equity / equity_volatility, 1e-300))


def assets_at(firms: FlatBarrier, equity: Floats, volatility: Floats) -> Floats:
    """And the equity's derivative in their log, by Newton's method. NaN where there are none."""
    found = np.full((2, len(equity)), np.nan)
    rows = np.flatnonzero((equity > firms.surplus) & (equity >= _LEAST_EQUITY) & (volatility > 0))
    owed = np.exp(-firms.rate * firms.years)[rows]
    low = np.maximum(firms.cover, equity)[rows]
    high = 1.001 * (equity[rows] + np.maximum(firms.cover[rows], 1.0) * np.maximum(owed, 1.0))
    assets = equity[rows] + np.where(equity[rows] + owed > low, owed, low)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        value, exposure = firms.of_rows(rows).equity(assets, volatility[rows])
        excess = value - equity[rows]
        low, high = np.where(excess > 0, low, assets), np.where(excess > 0, assets, high)
        step = excess / exposure
        miss = np.abs(excess) / equity[rows]
        is_over = (miss < 1e-12) | (np.abs(step) < 2e-15) | (high - low < 4e-15 * assets)
        is_found = is_over & (miss < 1e-6)
        found[:, rows[is_found]] = assets[is_found], exposure[is_found]
        assets = assets * (1 - step)
        assets = np.where((low < assets) & (assets < high), assets, np.sqrt(low * high))
        rows, assets, low, high = rows[~is_over], assets[~is_over], low[~is_over], high[~is_over]
    return found
