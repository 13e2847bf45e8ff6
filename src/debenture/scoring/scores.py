"""Everything that the scorecards say of each row."""

from typing import NamedTuple

from debenture.numerics.arrays import Floats
from debenture.scoring.default_model import Coded, DefaultModel
from debenture.scoring.features import Columns
from debenture.scoring.scorecard import shipped_scorecard


class Scores(NamedTuple):
    pd: Floats  # (rows, 5), NaN where the scorecard has no model for a row's inputs
    drivers: Coded
    scorecard: Coded


def score_columns(columns: Columns, scorecard: DefaultModel | None = None) -> Scores:
    """A user's `scorecard` takes the place of the shipped default model."""
    return Scores(*(scorecard or shipped_scorecard())(columns))
