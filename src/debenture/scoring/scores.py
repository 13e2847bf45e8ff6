"""Everything that the scorecards say of each row."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats
from debenture.scoring.default_model import Coded, DefaultModel
from debenture.scoring.features import Columns
from debenture.scoring.rating import implied_notch
from debenture.scoring.remarks import remarks_of
from debenture.scoring.scorecard import shipped_scorecard
from debenture.scoring.spread import fair_spread


class Scores(NamedTuple):
    pd: Floats  # (rows, 5), NaN where the scorecard has no model for a row's inputs
    drivers: Coded
    scorecard: Coded
    notch: Floats  # from 1 to 21, not rounded; `rating.RATINGS` has the letters
    fair_cds_bp: Floats
    fair_cds_low_bp: Floats
    fair_cds_high_bp: Floats
    remarks: NDArray[np.int64]  # bit k is set where `remarks.REMARKS[k]` applies


def score_columns(columns: Columns, scorecard: DefaultModel | None = None) -> Scores:
    """A user's `scorecard` gives the probabilities and drivers, never the rating or spread."""
    shipped = shipped_scorecard()(columns)
    spreads = fair_spread(columns, pd=shipped.pd)
    notch = implied_notch(columns, spreads[0], shipped.pd[:, 0])
    defaults = scorecard(columns) if scorecard else shipped
    return Scores(*defaults, notch, *spreads, remarks_of(columns))
