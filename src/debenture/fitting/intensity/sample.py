"""The steps from one fresh quote to the next, with what the share did in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.fitting.market import Dates, MarketData
from debenture.fitting.signal import signal_path
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats

TENOR = 5.0
FREQUENCIES = {"daily": 1, "weekly": 7, "monthly": 28}  # the fewest days in a step
_FEWEST_STEPS, _FEWEST_YEARS = 24, 1.0
_LONGEST_STEP = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class SpreadHistory(MarketData):
    """`prices` are on the `days`. Quotes and rates are on the `dates`, each near one of those."""

    days: Dates
    prices: Floats
    dates: Dates
    spreads: Floats
    rates: Floats
    firm: str | None = None


class Steps(NamedTuple):
    """`rows` are the quotes that are used. Each step starts at one of them and ends at the next."""

    rows: NDArray[np.intp]
    starts: NDArray[np.intp]  # among the rows
    years: Floats
    spreads: Floats  # at the start, as is the next
    signals: Floats
    mean_signals: Floats
    returns: Floats
    every_signal: Floats  # on the date of each quote, used or not


def fresh_rows(history: SpreadHistory, frequency: str, warm_up: float) -> NDArray[np.intp]:
    """Without repeats of the quote before, or the years in which the moving average forms."""
    for what, values in (("CDS quote", history.spreads), ("share price", history.prices)):
        if len(values) >= _FEWEST_STEPS and not np.ptp(values):
            raise refuse(what, None, "never moves, so it has no dynamics; for one day, use fit cds")
    days = (history.dates - history.days[0]).astype(int)
    is_fresh = np.diff(history.spreads, prepend=np.inf) != 0
    rows: list[int] = []
    for row in np.flatnonzero(is_fresh & (days >= warm_up * DAYS_A_YEAR))[::-1].tolist():
        if not rows or days[rows[-1]] - days[row] >= FREQUENCIES[frequency]:
            rows.append(row)
    return np.array(rows[::-1], np.intp)


def steps_of(history: SpreadHistory, rows: NDArray[np.intp], decay: float) -> Steps:
    times = (history.days - history.days[0]).astype(float) / DAYS_A_YEAR
    logs = np.log(history.prices)
    signals = signal_path(times, logs, decay)
    areas = np.append(0, np.cumsum(np.diff(times) * (signals[1:] + signals[:-1]) / 2))
    every = np.searchsorted(history.days, history.dates, "right") - 1
    at = every[rows]
    years = np.diff(times[at])
    starts = np.flatnonzero((years > 0) & (years <= _LONGEST_STEP))
    years, returns = years[starts], np.diff(logs[at])[starts]
    if len(starts) < _FEWEST_STEPS or years.sum() < _FEWEST_YEARS:
        remedy = (
            f"is too short: once the share's moving average has formed, it has {len(starts)} moves "
            f"of the quote, over {years.sum():.2g} years. Give {_FEWEST_STEPS} or more, over a "
            "year or more, with quotes at most six months apart"
        )
        raise refuse("history", None, remedy)
    if not np.ptp(returns):
        raise refuse("share price", None, "never moves between the quotes; check its column")
    means = np.diff(areas[at])[starts] / years
    spreads = history.spreads[rows][starts]
    return Steps(rows, starts, years, spreads, signals[at][starts], means, returns, signals[every])
