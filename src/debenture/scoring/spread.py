"""The 5-year CDS spread at which firms like this one have been quoted."""

import numpy as np

from debenture.scoring.features import Columns, Floats, features_of
from debenture.scoring.ladder import Ladder, shipped
from debenture.scoring.scorecard import shipped_scorecard

# The median of |ln(fair / quoted)| on firms left out of the fit, given size and volatility.
TYPICAL_ERROR = 0.32
LIGHT_BURDEN = 0.2  # of equity; few small firms that owe less have a CDS
_DEBT_FREE_BP = 60.0  # about what those few are quoted at
_RECOVERY = 0.4


def fair_spread(
    columns: Columns, ladder: Ladder | None = None, pd: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """In basis points, with the low and high ends of a range that holds eight quotes in ten.

    The fitted spread widens with volatility and smallness alone, since the quoted firms all have
    debt. For a firm that owes next to nothing, that widening fades in step with what it owes.
    No spread is under the expected loss at `pd`, the shipped scorecard's default probabilities.
    """
    ladder = ladder or shipped("spread")
    logs, used = ladder(columns)
    burden = np.exp(features_of(columns, ["likely_debt_burden"])["likely_debt_burden"])
    spread = np.exp(logs)
    spread -= np.maximum(spread - _DEBT_FREE_BP, 0) * np.maximum(1 - burden / LIGHT_BURDEN, 0)
    spread = np.maximum(spread, _break_even(shipped_scorecard()(columns).pd if pd is None else pd))
    low, high = np.exp(ladder.misses[used].T * scatter(np.log(spread)))
    return spread, spread * low, spread * high


def _break_even(pd: Floats) -> Floats:
    """The premium that just pays for the losses, with defaults at mid-year and no discounting."""
    years_paid = pd.shape[1] - pd.sum(axis=1) + pd[:, -1] / 2
    return np.asarray(1e4 * (1 - _RECOVERY) * pd[:, -1] / years_paid)


def scatter(log_spread: Floats) -> Floats:
    """How far quotes stray from this fair spread, against those around 100 bp or less."""
    return np.interp(log_spread, np.log([100, 1000]), [1.0, 1.6])
