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


def from_history(
    firms: NDArray[Any], dates: NDArray[np.datetime64], columns: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The columns, with the volatility and the last year's log return filled in where missing.

    It adds `drawdown`, the log of the equity over its five-year high. Rows come in any order, and
    none uses a later one. One with a negative `firms` code, no date or no equity is in no history.
    Of rows with the same firm and date, the first stands for all.
    """
    rows = np.flatnonzero((firms >= 0) & ~np.isnat(dates) & _is_amount(columns["equity"]))
    days = dates[rows].astype("datetime64[D]").astype(np.int64)
    keys, firsts, places = np.unique(
        (firms[rows].astype(np.int64) << 32) + days + (1 << 31), True, True
    )
    missing = np.full(len(dates), np.nan)
    names = ("equity", "price")
    found = _from_series(keys, *(columns.get(name, missing)[rows[firsts]] for name in names))
    filled = dict(columns)
    for name, values in found.items():
        filled[name] = missing.copy()
        filled[name][rows] = values[places]
        if name in columns:
            filled[name] = np.where(np.isnan(columns[name]), filled[name], columns[name])
    return filled


def _from_series(keys: Places, equity: Floats, price: Floats) -> dict[str, Floats]:
    """`keys` rise. They count days, and those of two firms are far apart."""
    equity, price = (np.log(np.where(_is_amount(x), x, np.nan)) for x in (equity, price))
    gaps, grown, priced = (np.diff(x, prepend=x[:1]) for x in (keys, equity, price))
    is_split = (gaps <= _SLACK) & (np.abs(priced) > _SPLIT) & (np.abs(grown) < _SPLIT / 2)
    changes = np.where(np.isnan(priced) | is_split, grown, priced)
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
