"""A barrier that grows at the rate, with a constant hazard beside it, over whole arrays."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, log_ndtr

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule


class Covenant(NamedTuple):
    distance: Floats  # the log of the assets over the barrier; infinite with no debt
    volatility: Floats
    hazard: Numbers

    def log_default_probability(self, years: Numbers, risk_premium: Numbers = 0.0) -> Floats:
        deviation = self.volatility * np.sqrt(years)
        above, rise = self.distance / deviation, risk_premium * years / deviation - deviation / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            mirrored = log_ndtr(rise - above) - 2 * above * rise
            touched = np.minimum(np.logaddexp(log_ndtr(-above - rise), mirrored), 0.0)
            surprise = np.log(-np.expm1(-self.hazard * years))
        touched = np.where(self.distance == np.inf, -np.inf, touched)
        return np.asarray(np.logaddexp(touched - self.hazard * years, surprise))

    def legs(self, rate: Floats, years: Numbers, nodes: int = 48) -> tuple[Floats, Floats]:
        """The values of 1 paid at default, and of 1 a year until then."""
        unpaid = np.zeros_like(self.distance)
        for root, weight in zip(*unit_rule(nodes), strict=True):  # they crowd towards today
            time = years * root**2
            lost = np.exp(self.log_default_probability(time) - rate * time)
            unpaid = unpaid + 2 * years * root * weight * lost
        at_default = np.exp(self.log_default_probability(years) - rate * years) + rate * unpaid
        return at_default, years * exprel(-rate * years) - unpaid
