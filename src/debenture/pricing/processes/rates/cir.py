"""The square-root short rate of Cox, Ingersoll and Ross. Nothing here needs Feller's condition."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.processes.rates.vasicek import Vasicek


@dataclass(frozen=True, slots=True)
class Cir:
    rate: float
    mean: float
    reversion: float
    root_volatility: float
    risk_price: float = 0.0  # only `moving` and `added_drift` feel it

    is_random, is_flat, is_piecewise_flat = True, False, False

    @property
    def knots(self) -> Floats:
        return np.empty(0)

    @property
    def gaussian(self) -> Vasicek:
        """The Vasicek rate with the same mean path and, over the next year, the same volatility."""
        calm = Vasicek(self.rate, self.mean, self.reversion)
        return replace(
            calm, volatility=self.root_volatility * math.sqrt(calm.expected_accrual(1.0))
        )

    @property
    def moving(self) -> "Cir":
        if not self.risk_price:
            return self
        speed = self.reversion - self.risk_price
        return Cir(self.rate, self.mean * self.reversion / speed, speed, self.root_volatility)

    def added_drift(self, rate: Numbers) -> Numbers:
        return self.risk_price * rate

    @property
    def shock_volatility(self) -> float:
        return self.root_volatility * math.sqrt(self.rate)

    def shocked(self, by: float) -> "Cir":
        return replace(self, rate=self.rate + by)

    def log_zero(self, term: Numbers, rate: Numbers, time: Numbers = 0.0) -> Numbers:
        """The same at any `time`. This form neither overflows nor divides by a small volatility."""
        root, excess = self._root, self._excess
        span = term * exprel(-root * term)
        shrink = excess * span / 2
        log_ratio = np.where(
            shrink > 1e-9, -np.log1p(-shrink) / np.maximum(shrink, 1e-9), 1 + shrink / 2
        )
        level = 2 * self.reversion * self.mean / (root + self.reversion) * (span * log_ratio - term)
        return level - self.duration(term) * rate

    def duration(self, term: Numbers) -> Numbers:
        span = term * exprel(-self._root * term)
        return span / (1 - self._excess * span / 2)

    def discount(self, maturity: Numbers) -> Numbers:
        return np.exp(self.log_zero(maturity, self.rate))

    @property
    def _root(self) -> float:
        return math.hypot(self.reversion, math.sqrt(2) * self.root_volatility)

    @property
    def _excess(self) -> float:
        """The root less the reversion."""
        return 2 * self.root_volatility**2 / (self._root + self.reversion)
