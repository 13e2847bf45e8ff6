"""How well scores rank the rows that default above the rest, with errors clustered by firm.

`defaulted` holds booleans, and `firms` whole numbers from 0. Both outcomes must occur.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from debenture.numerics.arrays import Floats

Flags = NDArray[np.bool_]
Codes = NDArray[np.integer[Any]]

TAIL = 0.025  # on each side of an interval


class Interval(NamedTuple):
    value: float
    low: float
    high: float


class Ranking(NamedTuple):
    """The area under the ROC curve, and what each firm adds to its error.

    These are DeLong's placements, summed over each firm's rows as Obuchowski does.
    """

    area: float
    influences: Floats
    firms: int  # with the rarer outcome

    @property
    def error(self) -> float:
        """Half the width of the area's 95% interval."""
        if self.firms < 2:
            return np.inf
        variance = np.square(self.influences).sum() * self.firms / (self.firms - 1)
        return float(special.stdtrit(self.firms - 1, 1 - TAIL) * np.sqrt(variance))

    def accuracy_ratio(self) -> Interval:
        """The interval is even in the area's log odds, and so stays between −1 and 1."""
        if 0 < self.area < 1:
            reach = self.error / (self.area * (1 - self.area))
            low, high = special.expit(special.logit(self.area) + np.array([-reach, reach]))
        else:
            low = high = self.area
        # A few firms can all rank well by luck, and then show no scatter. No interval is
        # narrower than that of a perfect ranking.
        luck = TAIL ** (1 / self.firms)
        low, high = min(low, luck), max(high, 1 - luck)
        return Interval(2 * self.area - 1, float(2 * low - 1), float(2 * high - 1))

    def less(self, other: "Ranking") -> tuple[Interval, float]:
        """The paired difference in accuracy ratio on the same rows, and its two-sided p-value."""
        gap = Ranking(self.area - other.area, self.influences - other.influences, self.firms)
        value, error = 2 * gap.area, 2 * gap.error
        interval = Interval(value, max(value - error, -2.0), min(value + error, 2.0))
        if not 0 < error < np.inf:
            return interval, float(error > 0 or value == 0)
        ratio = abs(value) / error * special.stdtrit(self.firms - 1, 1 - TAIL)
        return interval, float(2 * special.stdtr(self.firms - 1, -ratio))


def ranking(scores: Floats, defaulted: Flags, firms: Codes) -> Ranking:
    """A higher score is riskier, and a tie counts as half."""
    _, level = np.unique(scores, return_inverse=True)
    bad, good = np.bincount(level, defaulted), np.bincount(level, ~defaulted)
    good_below = (np.cumsum(good) - good / 2) / good.sum()
    bad_above = 1 - (np.cumsum(bad) - bad / 2) / bad.sum()
    area = float((bad * good_below).sum() / bad.sum())
    own = np.where(
        defaulted, (good_below[level] - area) / bad.sum(), (bad_above[level] - area) / good.sum()
    )
    rarer = min(np.count_nonzero(np.bincount(firms, side)) for side in (defaulted, ~defaulted))
    return Ranking(area, np.bincount(firms, own).astype(float), int(rarer))


def accuracy_ratio(scores: Floats, defaulted: Flags, firms: Codes) -> Interval:
    """2 AUC − 1, which is also the Gini coefficient and Somers' D, with its 95% interval."""
    return ranking(scores, defaulted, firms).accuracy_ratio()


def power_curve(scores: Floats, defaulted: Flags, most: int = 400) -> tuple[Floats, Floats]:
    """The cumulative accuracy profile: the shares of rows and of defaults, riskiest first."""
    _, level = np.unique(-scores, return_inverse=True)
    rows, caught = (np.r_[0, np.cumsum(np.bincount(level, each))] for each in (None, defaulted))
    rows, caught = rows / rows[-1], caught / caught[-1]
    if len(rows) <= most:
        return rows, caught
    # Points at even steps along the curve, with both ends of each long tie.
    after = np.searchsorted(rows + caught, np.linspace(0, 2, most))
    starts = np.flatnonzero(np.diff(rows + caught) > 2 / most)
    kept = np.unique(np.r_[after, starts])
    return rows[kept], caught[kept]
