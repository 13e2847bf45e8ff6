"""Many firms' log returns over one span, from prices with gaps, splits and padding."""

from dataclasses import dataclass

import numpy as np

from debenture.fitting.market import Dates, Flags, MarketData, Texts, listed
from debenture.numerics.arrays import Floats

_SPLITS = np.log([1 / 3, 1 / 2, 2 / 3, 2, 3])  # any larger leap is left out, whatever its ratio
_LEAST_LEAP, _LONE, _NEIGHBOURS = 0.3, 7, 20
_STALE_ROWS = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class PricePanel(MarketData):
    """A row of `prices` for each of the rising dates, and a column for each firm, with NaNs."""

    dates: Dates
    firms: Texts
    sectors: Texts
    prices: Floats


def log_returns(panel: PricePanel, rows: int) -> tuple[Floats, list[str]]:
    """From every date to that `rows` later, and remarks. One that spans a split is NaN."""
    logs, is_padded = np.log(panel.prices), np.zeros(len(panel.firms), bool)
    moves = np.full_like(logs, np.nan)
    for firm, own in enumerate(logs.T):
        stale = _stale(own)
        own[stale], is_padded[firm] = np.nan, stale.any()
        priced = np.flatnonzero(np.isfinite(own))
        moves[priced[1:], firm] = np.diff(own[priced])
    leaps = _leaps(moves, panel.sectors)
    returns, passed = logs[rows:] - logs[:-rows], leaps.cumsum(axis=0)
    returns[passed[rows:] != passed[:-rows]] = np.nan
    remarks = []
    if is_padded.any():
        remarks.append(
            f"A price that stands still for {_STALE_ROWS} dates, as after a delisting, is taken as "
            f"missing ({listed(panel.firms[is_padded])})."
        )
    if leaps.any():
        told = [
            f"{panel.firms[firm]} {np.expm1(moves[row, firm]):+.0%} on {panel.dates[row]}"
            for row, firm in np.argwhere(leaps)
        ]
        remarks.append(
            f"Moves that may be unadjusted splits or bad cells are left out: {listed(told, 4)}."
        )
    return returns, remarks


def _stale(values: Floats) -> Flags:
    """All but the first of each long run of one value."""
    starts = np.r_[True, values[1:] != values[:-1]]
    runs = starts.cumsum()
    return np.asarray(~starts & (np.bincount(runs)[runs] >= _STALE_ROWS))


def _leaps(moves: Floats, sectors: Texts) -> Flags:
    """Near a split's ratio, far beyond the firm's other moves, and not shared by its sector."""
    leaps = np.zeros(moves.shape, bool)
    for row, firm in np.argwhere(np.abs(moves) > _LEAST_LEAP):
        move, near = moves[row, firm], slice(max(row - _NEIGHBOURS, 0), row + _NEIGHBOURS)
        usual = np.nanmedian(np.abs(moves[near, firm]))
        peers = moves[row, (sectors == sectors[firm]) & np.isfinite(moves[row])]
        shared = np.median(peers) if len(peers) > 2 else 0
        is_split = np.abs(_SPLITS - move).min() < max(0.04, 4 * usual)
        leaps[row, firm] = (
            (is_split or abs(move) > _SPLITS[-1])
            and abs(move) > _LONE * usual
            and abs(move - shared) > _LEAST_LEAP
        )
    return leaps
