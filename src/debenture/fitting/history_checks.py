"""What looks wrong in a history, in sentences. Nothing is changed."""

import numpy as np
from numpy.typing import ArrayLike

from debenture.fitting.market import Dates, EquityHistory, Flags, listed
from debenture.numerics.arrays import Floats

_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])
_SPLIT_MOVES = np.r_[_SPLITS, -_SPLITS, -np.log(1.5)]
_STALE_ROWS = 5
_NEIGHBOURS = 20


def history_findings(history: EquityHistory) -> list[str]:
    dates, prices = history.dates, history.for_returns
    stale_price = stale(dates, prices, "price")
    found = [gaps(dates), stale_price, *_leaps(dates, prices)]
    if history.equity is not None and history.price is not None:
        counts = np.log([history.equity / history.price, history.equity / prices])
        steps = np.abs(np.diff(counts)).min(axis=0) > np.log(1.2)
        if steps.any():
            found.append(
                f"Market value and share price part by over 20% on {listed(dates[1:][steps])}: "
                "shares were issued or split."
            )
        if not stale_price and (still := stale(dates, history.equity, "market value")):
            found.append(f"{still} Check that it is not the book value.")
    if history.cds is not None:
        found.append(stale(dates, history.cds, "CDS quote"))
    parts = [part for part in (history.short_term_debt, history.long_term_debt) if part is not None]
    debt = history.debt if history.debt is not None or not parts else np.sum(parts, axis=0)
    if history.equity is not None and debt is not None:
        found.append(units_mismatch(history.equity, debt))
    return [sentence for sentence in found if sentence]


def units_mismatch(equity: ArrayLike, debt: ArrayLike) -> str | None:
    """A sentence if debt is always above 100 times the market value, or always below 1% of it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.atleast_1d(np.asarray(debt, float) / np.asarray(equity, float))
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if not ratios.size or (ratios.min() <= 100 and ratios.max() >= 0.01):
        return None
    return (
        f"Debt is about {np.median(ratios):.3g} times the market value of equity, so the two may "
        "be in different units, such as dollars and millions. Give both in the same unit."
    )


def is_gap(days: Floats) -> Flags:
    """Steps well beyond the usual one. A long weekend is no gap."""
    usual = np.median(days)
    return np.asarray(days > max(1.75 * usual, usual + 5))


def gaps(dates: Dates) -> str | None:
    days = np.diff(dates).astype(float)
    if len(days) < 3 or not (wide := is_gap(days)).any():
        return None
    at = days.argmax()
    count = "is a gap" if wide.sum() == 1 else f"are {wide.sum()} gaps"
    return (
        f"There {count} in the dates, the longest of {days[at]:.0f} days from {dates[at]} to "
        f"{dates[at + 1]}."
    )


def stale(dates: Dates, values: Floats, what: str) -> str | None:
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    runs = np.diff(edges)
    if runs.max() < _STALE_ROWS:
        return None
    start = edges[runs.argmax()]
    return (
        f"The {what} may be stale: {runs[runs >= _STALE_ROWS].sum()} rows are in runs of one "
        f"value, the longest of {runs.max()} rows from {dates[start]}."
    )


def _leaps(dates: Dates, prices: Floats) -> list[str]:
    moves = np.diff(np.log(prices))
    lone = _lone(moves)
    split = lone & (np.abs(moves[:, None] - _SPLIT_MOVES).min(axis=1) < 0.04)

    def told(which: Flags) -> str:
        at = np.flatnonzero(which)
        return listed([f"{np.expm1(moves[i]):+.0%} on {dates[i + 1]}" for i in at])

    found = []
    if split.any():
        found.append(
            f"The price moves by {told(split)}, as at an unadjusted split or spin-off. If it was "
            "one, use adjusted prices, or the volatility will be too high."
        )
    if (other := lone & ~split & ((moves < 0) | (moves > np.log(2)))).any():
        found.append(
            f"The price moves by {told(other)}, far more than on the days around. Check that this "
            "is news, and not a spin-off or a bad cell."
        )
    return found


def _lone(moves: Floats) -> Flags:
    """Moves of over 10% that are also ten times the median move nearby."""
    sizes = np.abs(moves)
    lone = sizes > 0.1
    for at in np.flatnonzero(lone):
        lone[at] = sizes[at] > 10 * np.median(sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS])
    return lone
