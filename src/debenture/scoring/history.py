"""What a firm's earlier rows say: its volatility, its return and its fall from the high."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats

Places = NDArray[np.int64]

_YEAR, _SLACK = 365, 45  # days; a row counts as a year earlier if it is within the slack of that
_MANY_CHANGES = 40  # with as many in the last year, older ones are left out
_FEW_CHANGES = 12  # fewer give a volatility only if they are far apart
_USUAL_VOLATILITY = 0.5  # which counts as one change, unless there are many
_SPLIT = 0.35  # a log change of the price within weeks, which the equity does not share
_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])
_SMALL_SPLITS = np.log([11 / 10, 6 / 5, 5 / 4, 4 / 3])


def from_history(
    firms: NDArray[Any], dates: NDArray[np.datetime64], columns: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The columns, with the volatility and the last year's log return filled in where missing.

    It adds `drawdown`, the log of the equity over its five-year high. Rows come in any order, and
    none uses a later one. One with a negative `firms` code, no date or no equity is in no history.
    Of rows with the same firm and date, the first stands for all.
    """
    rows, _, places, series = _in_order(firms, dates, columns)
    missing, found = np.full(len(dates), np.nan), _from_series(*series)
    filled = dict(columns)
    for name, values in found.items():
        filled[name] = missing.copy()
        filled[name][rows] = values[places]
        if name in columns:
            filled[name] = np.where(np.isnan(columns[name]), filled[name], columns[name])
    return filled


def doubtful_jumps(
    firms: NDArray[Any], dates: NDArray[np.datetime64], columns: Mapping[str, Floats]
) -> Places:
    """The rows whose change within days counts as a return, but is like a split or a new issue."""
    rows, firsts, _, (keys, equity, price) = _in_order(firms, dates, columns)
    at = np.flatnonzero(np.diff(keys) <= 7) + 1
    changes, has_no_price = _changes(keys, equity, price)[at], np.isnan(price[at] - price[at - 1])
    is_odd = np.where(has_no_price, changes > _SPLIT, _is_near(np.abs(changes), _SPLITS, 0.04))
    return rows[firsts[at[is_odd]]]


def _in_order(
    firms: NDArray[Any], dates: NDArray[np.datetime64], columns: Mapping[str, Floats]
) -> tuple[Places, Places, Places, tuple[Places, Floats, Floats]]:
    """The usable rows; which of them make the series; each one's place in it; and the series.

    That is keys, log equity and log price. The keys count days, with two firms' far apart.
    """
    rows = np.flatnonzero((firms >= 0) & ~np.isnat(dates) & _is_amount(columns["equity"]))
    days = dates[rows].astype("datetime64[D]").astype(np.int64)
    keys, firsts, places = np.unique(
        (firms[rows].astype(np.int64) << 32) + days + (1 << 31), True, True
    )
    missing = np.full(len(dates), np.nan)
    amounts = (columns.get(name, missing)[rows[firsts]] for name in ("equity", "price"))
    equity, price = (np.log(np.where(_is_amount(x), x, np.nan)) for x in amounts)
    return rows, firsts, places, (keys, equity, price)


def _changes(keys: Places, equity: Floats, price: Floats) -> Floats:
    """Of the price, or of the equity where there is none or the count of shares shows a split."""
    gaps, grown, priced = (np.diff(x, prepend=x[:1]) for x in (keys, equity, price))
    issued = grown - priced
    is_exact = _is_near(np.abs(issued), np.append(_SMALL_SPLITS, _SPLITS), 0.003)
    within_weeks = (np.abs(priced) > _SPLIT) & (np.abs(grown) < _SPLIT / 2)
    within_weeks |= is_exact & (np.abs(grown) < np.abs(priced))
    # Over months the count also drifts, and no buyback halves it.
    over_months = _is_near(issued, _SPLITS, 0.06) | (issued < -0.6)
    is_split = np.where(gaps <= _SLACK, within_weeks, over_months)
    return np.where(np.isnan(priced) | is_split, grown, priced)


def _is_near(values: Floats, rising: Floats, within: float) -> NDArray[np.bool_]:
    nearest = rising[np.searchsorted((rising[1:] + rising[:-1]) / 2, values)]
    return np.asarray(np.abs(values - nearest) < within)


def _from_series(keys: Places, equity: Floats, price: Floats) -> dict[str, Floats]:
    changes = _changes(keys, equity, price)
    before, has_year = _a_year_before(keys)
    returns = np.where(has_year, _since(before, np.add, changes, np.zeros(len(keys))), np.nan)
    oldest = np.searchsorted(keys, keys - 5 * _YEAR - _SLACK)
    high = _since(oldest, np.maximum, equity, equity[oldest])
    return {
        "equity_volatility": _volatility(keys, changes, oldest),
        "equity_return": returns,
        "drawdown": np.where(keys - keys[oldest] >= _YEAR - _SLACK, equity - high, np.nan),
    }


def _volatility(keys: Places, changes: Floats, oldest: Places) -> Floats:
    here, recent = np.arange(len(keys)), np.searchsorted(keys, keys - _YEAR)
    first = np.where(here - recent >= _MANY_CHANGES, recent, oldest)
    count, years = here - first, np.maximum(keys - keys[first], 1) / 365.25
    variance = _since(first, np.add, changes**2, np.zeros(len(keys))) / years
    shrunk = (count * variance + _USUAL_VOLATILITY**2) / (count + 1)
    variance = np.where(count < _MANY_CHANGES, shrunk, variance)
    is_few = count < _FEW_CHANGES
    is_known = (variance > 0) & (~is_few | (years > 0.8))
    return np.where(is_known, np.sqrt(variance), np.nan)


def _a_year_before(keys: Places) -> tuple[Places, NDArray[np.bool_]]:
    """The nearest row, or the row itself where none is near enough."""
    wanted = keys - _YEAR
    after = np.searchsorted(keys, wanted)
    earlier = np.maximum(after - 1, 0)
    nearest = np.where(wanted - keys[earlier] <= keys[after] - wanted, earlier, after)
    is_near = np.abs(keys[nearest] - wanted) <= _SLACK
    return np.where(is_near, nearest, np.arange(len(keys))), is_near


def _since(first: Places, join: np.ufunc, values: Floats, total: Floats) -> Floats:
    """`total`, joined with the values after row `first` up to each row.

    It takes spans of 1, 2, 4... rows. Unlike a running sum's, its digits depend on no other row.
    """
    end = np.arange(len(values))
    lengths, span, values = end - first, 1, values.copy()
    while span <= lengths.max(initial=0):
        rows = np.flatnonzero(lengths & span)
        total[rows] = join(total[rows], values[end[rows]])
        end[rows] -= span
        values[span:] = join(values[span:], values[:-span])
        span *= 2
    return total


def _is_amount(values: Floats) -> NDArray[np.bool_]:
    return (values > 0) & (values < np.inf)
