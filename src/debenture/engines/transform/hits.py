"""The law of the first passage, as a Laplace transform in its time."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.laplace import LaplaceRule

# Of the years left after the hit, [date, time, 1], and the short rate then, [state].
Payoff = Callable[[Floats, Floats], Numbers]


class Weight(Enum):
    """What a hit counts for."""

    ONE = "its probability"
    CASH = "the value today of 1 paid then"
    ASSETS = "the value today of the assets then"


@dataclass(frozen=True)
class Hits:
    """A hit has a state: a node of the short rate, or whether a jump made it."""

    rule: LaplaceRule
    dates: Floats
    rates: Floats  # [state]
    transforms: Numbers  # [date, point, state]

    def by(
        self, dates: Numbers, payoff: Payoff | Numbers = 1.0, *, accumulated: bool = False
    ) -> Floats:
        """The weighted payoff of a hit by each date; or its integral over the dates before."""
        places = np.searchsorted(self.dates, np.atleast_1d(dates) - 1e-9)
        terms = self.dates[places]
        left = np.multiply.outer(terms, self.rule.times)[..., None]
        values = payoff(left, self.rates) if callable(payoff) else payoff
        convolved = (self.transforms[places] * self.rule.transform(values + 0 * left)).sum(axis=-1)
        if accumulated:
            convolved *= terms[:, None] / self.rule.points
        return self.rule.invert(convolved)

    def at(self, date: float, payoff: Payoff | Numbers = 1.0) -> float:
        """By one date."""
        return float(self.by(date, payoff)[0])
