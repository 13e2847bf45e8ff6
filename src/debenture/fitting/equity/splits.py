"""Splits and dividends: prices that allow for them, and share counts that match such prices."""

import numpy as np

from debenture.fitting.history_checks import is_gap
from debenture.fitting.market import DatedSeries, Dates
from debenture.numerics.arrays import Floats

_USUAL_YIELD = 0.005  # most rows' returns differ from the price's move by less


def with_returns(dates: Dates, prices: Floats, returns: Floats) -> Floats:
    """Prices that move by a vendor's returns, except over a gap or where a return is missing.

    They stay as they are if the returns are of other periods, as after picking month ends.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        extra = np.log1p(returns[1:]) - np.diff(np.log(prices))
    days, is_known = np.diff(dates).astype(float), np.isfinite(extra)
    if not is_known.any() or np.median(np.abs(extra[is_known])) > _USUAL_YIELD:
        return prices
    is_known &= ~is_gap(days)
    adjusted: Floats = prices * np.exp(np.r_[0, np.cumsum(np.where(is_known, extra, 0))])
    return adjusted


def after_splits(shares: DatedSeries, days: Dates, ratios: Floats) -> tuple[Floats, list[str]]:
    """Share counts on the footing of prices that are adjusted for these splits, and any doubts.

    Counts that do not leap at a split were restated already.
    """
    dated, counts, doubts = shares.dates, shares.values, []
    for day, ratio in zip(days, ratios, strict=True):
        if not (before := int(np.searchsorted(dated, day))):
            continue
        if before == len(dated):
            doubts.append(
                f"The prices allow for the split of {ratio:g} for 1 on {day}, so earlier counts "
                f"of shares are multiplied by {ratio:g}. If they were restated, add a count "
                "dated after the split."
            )
        else:
            # A count may be reported some days before the split, or some days after.
            near = np.arange(max(before - 2, 0), min(before + 2, len(dated)))
            with np.errstate(divide="ignore", invalid="ignore"):
                misses = np.abs(np.diff(np.log(counts[near])) / np.log(ratio) - 1)
            if not (misses < 0.5).any():
                continue
            before = int(near[1:][np.nanargmin(misses)])
        counts = np.r_[counts[:before] * ratio, counts[before:]]
    return counts, doubts
