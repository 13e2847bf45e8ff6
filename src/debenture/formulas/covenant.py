"""A barrier that grows at the rate, with a constant hazard rate beside it."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from debenture.formulas.first_passage import FirstPassage
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule


class Covenant(NamedTuple):
    distance: Floats  # the log of the assets over the barrier; infinite with no debt
    volatility: Floats
    hazard: Numbers

    def log_default_probability(self, years: Numbers, risk_premium: Numbers = 0.0) -> Floats:
        deviation = self.volatility * np.sqrt(years)
        passage = FirstPassage(self.distance, risk_premium * years - deviation**2 / 2, deviation)
        with np.errstate(divide="ignore", invalid="ignore"):
            by_hazard = np.log(-np.expm1(-self.hazard * years))
            by_barrier = passage.log_default_probability() - self.hazard * years
            return np.asarray(np.logaddexp(by_barrier, by_hazard))

    def legs(self, rate: Floats, years: Numbers, nodes: int = 48) -> tuple[Floats, Floats]:
        """The values of 1 paid at default, and of 1 a year until then."""
        unpaid = np.zeros_like(self.distance)
        for root, weight in zip(*unit_rule(nodes), strict=True):  # they crowd towards today
            time = years * root**2
            lost = np.exp(self.log_default_probability(time) - rate * time)
            unpaid = unpaid + 2 * years * root * weight * lost
        at_default = np.exp(self.log_default_probability(years) - rate * years) + rate * unpaid
        return at_default, years * exprel(-rate * years) - unpaid
