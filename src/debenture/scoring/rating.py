"""The agency rating that firms like this one have had, as a notch from 1 (AAA) to 21 (C)."""

import numpy as np

from debenture.scoring.features import Columns, Floats, features_of
from debenture.scoring.ladder import Ladder, shipped

RATINGS = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-", "BB+", "BB", "BB-"),
    *("B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C"),
)
# The best notch allowed at each one-year default probability. The rated firms of the fit were
# survivors, so this follows the agencies' long-run default rates instead, on the lenient side.
_BEST_NOTCH = {0.0001: 1, 0.003: 8, 0.01: 11, 0.03: 14, 0.06: 16, 0.12: 18, 0.3: 20, 0.5: 21}
# And at each equity in USD million. A judgement: agencies hold small size against a firm, with or
# without debt, and the fit has next to none under 100.
_BEST_BY_SIZE = {10: 15, 100: 11, 350: 1}
_MOST_BY_ACCOUNTS = 3  # notches: book ratios turn extreme after a buyback or a write-off


def implied_notch(
    columns: Columns, fair_cds_bp: Floats, pd_1y: Floats, ladder: Ladder | None = None
) -> Floats:
    """Read from the fair spread, size and accounts, and never much kinder than the probability."""
    ladder, columns = ladder or shipped("rating"), columns | {"fair_cds_bp": fair_cds_bp}
    market, _ = ladder({name: each for name, each in columns.items() if name != "assets"})
    notch = np.clip(ladder(columns)[0], market - _MOST_BY_ACCOUNTS, market + _MOST_BY_ACCOUNTS)
    log_pd = np.log(np.maximum(pd_1y, min(_BEST_NOTCH)))
    best = np.interp(log_pd, np.log(list(_BEST_NOTCH)), list(_BEST_NOTCH.values()))
    size = features_of(columns, ["size"])["size"]
    by_size = np.interp(size, np.log(list(_BEST_BY_SIZE)), list(_BEST_BY_SIZE.values()))
    return np.clip(notch, np.fmax(best, by_size), len(RATINGS))
