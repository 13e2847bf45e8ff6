"""The assets behind each row's equity under a flat barrier: `AssetSearch` over whole columns."""

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from debenture.analysis.solve.implied_assets import volatility_range
from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.flat_barrier import FlatBarrier

_SCANNED, _MOST_STEPS = 14, 100
_LEAST_EQUITY = 1e-8  # in faces: under it, rounding hides the equity


class Solutions(NamedTuple):
    """[solution, row]: that of the lowest volatility, and the next. NaN where there is none."""

    assets: Floats
    volatilities: Floats
    misses: Floats  # [point, row]: the log of the model's equity volatility over the given one


def solve_assets(firms: FlatBarrier, equity: Floats, equity_volatility: Floats) -> Solutions:
    columns = (np.where(equity < _LEAST_EQUITY, np.nan, equity), equity_volatility, *firms)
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
        found, _ = _assets(firms.of_rows(rows), equity[rows], volatilities[order, rows])
        assets[order, rows] = found
    return Solutions(assets, volatilities, misses)


def assets_at(firms: FlatBarrier, equity: Floats, volatility: Floats) -> Floats:
    """With their volatility given. NaN where none give the equity."""
    return np.asarray(
        _assets(firms, np.where(equity < _LEAST_EQUITY, np.nan, equity), volatility)[0]
    )


def _miss(place: Floats, /, equity: Floats, equity_volatility: Floats, *terms: Floats) -> Numbers:
    volatility = np.exp(place)
    slopes = _assets(FlatBarrier(*terms), equity, volatility)[1]
    return np.log(np.maximum(volatility * slopes / equity / equity_volatility, 1e-300))


def _assets(firms: FlatBarrier, equity: Floats, volatility: Floats) -> Floats:
    """And the equity's slope in their log. By Newton's method, within a bracket."""
    found = np.full((2, len(equity)), np.nan)
    rows = np.flatnonzero((equity > firms.surplus) & (volatility > 0))
    owed = np.exp(-firms.rate * firms.years)[rows]
    low = np.maximum(firms.cover, equity)[rows]
    high = 1.001 * (equity[rows] + np.maximum(firms.cover[rows], 1.0) * np.maximum(owed, 1.0))
    assets = equity[rows] + np.where(equity[rows] + owed > low, owed, low)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        value, slope = firms.of_rows(rows).equity(assets, volatility[rows])
        excess = value - equity[rows]
        low, high = np.where(excess > 0, low, assets), np.where(excess > 0, assets, high)
        step = excess / slope
        miss = np.abs(excess) / equity[rows]
        is_over = (miss < 1e-12) | (np.abs(step) < 2e-15) | (high - low < 4e-15 * assets)
        is_found = is_over & (miss < 1e-6)
        found[:, rows[is_found]] = assets[is_found], slope[is_found]
        assets = assets * (1 - step)
        assets = np.where((low < assets) & (assets < high), assets, np.sqrt(low * high))
        rows, assets, low, high = rows[~is_over], assets[~is_over], low[~is_over], high[~is_over]
    return found
