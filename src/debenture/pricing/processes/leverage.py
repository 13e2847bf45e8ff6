"""Debt that is steered towards a target share of the assets."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from debenture.numerics.arrays import Numbers
from debenture.pricing.processes.rates.vasicek import Vasicek


@dataclass(frozen=True, slots=True)
class Target:
    """d ln(debt) = reversion × [ln(assets) − offset − sensitivity × r − ln(debt)] dt.

    With no reversion, the debt stays as it is.
    """

    reversion: float = 0.0
    offset: float = 0.0  # at a rate of zero
    sensitivity: float = 0.0

    def rate_response(self, rates: Vasicek, lag: Numbers) -> Numbers:
        """How far the log of debt over assets has fallen, `lag` after the rate rose by 1."""
        slower, gap = min(self.reversion, rates.reversion), abs(self.reversion - rates.reversion)
        return (
            (1 + self.reversion * self.sensitivity)
            * np.exp(-slower * lag)
            * lag
            * exprel(-gap * lag)
        )

    def expected_log_leverage(
        self, rates: Vasicek, log_drift: float, start: Numbers, rate: Numbers, lag: Numbers
    ) -> Numbers:
        """`log_drift` is that of the assets, less the short rate."""
        speed = self.reversion
        pull = log_drift + rates.mean + speed * (self.offset + self.sensitivity * rates.mean)
        settled = start * np.exp(-speed * lag) - pull * lag * exprel(-speed * lag)
        return settled - (rate - rates.mean) * self.rate_response(rates, lag)
