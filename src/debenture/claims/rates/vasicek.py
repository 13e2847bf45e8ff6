"""Vasicek's short rate, of which a flat rate is the case with no volatility."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from debenture.numerics.arrays import Numbers
from debenture.numerics.quadrature import unit_rule


@dataclass(frozen=True, slots=True)
class Vasicek:
    rate: float
    mean: float
    reversion: float = 0.0
    volatility: float = 0.0

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    @property
    def is_flat(self) -> bool:
        return not self.is_random and (self.reversion == 0 or self.mean == self.rate)

    @property
    def gaussian(self) -> "Vasicek":
        """Other models give their nearest Vasicek rate here, for rough work and as a reference."""
        return self

    @property
    def shock_volatility(self) -> float:
        return self.volatility

    def shocked(self, by: float) -> "Vasicek":
        return replace(self, rate=self.rate + by)

    def duration(self, term: Numbers) -> Numbers:
        """B(term): how far the log of a zero's price falls as the short rate rises."""
        return term * exprel(-self.reversion * term)

    def duration_integrals(self, term: Numbers) -> tuple[Numbers, Numbers]:
        """The integrals of B and of B² from 0 to `term`.

        Their formulas lose every digit as reversion × term falls to zero. There the integrands
        are nearly polynomials, and a Gauss rule is exact to rounding.
        """
        nodes, weights = unit_rule(9)
        durations = self.duration(np.multiply.outer(term, nodes))
        first, second = term * (durations @ weights), term * (durations**2 @ weights)
        slow = self.reversion * term < 1
        if np.all(slow):
            return first, second
        end = self.duration(term)
        exact_first = (term - end) / self.reversion
        exact_second = (exact_first - end**2 / 2) / self.reversion
        return np.where(slow, first, exact_first), np.where(slow, second, exact_second)

    def expected_rate(self, time: Numbers) -> Numbers:
        return self.mean + (self.rate - self.mean) * np.exp(-self.reversion * time)

    def expected_accrual(self, time: Numbers) -> Numbers:
        """The expected integral of the short rate up to `time`."""
        return self.mean * time + (self.rate - self.mean) * self.duration(time)

    def log_zero(self, term: Numbers, rate: Numbers) -> Numbers:
        """The log price of a default-free zero, when the short rate is `rate`."""
        convexity = (
            self.volatility**2 * self.duration_integrals(term)[1] / 2 if self.is_random else 0.0
        )
        return convexity - self.mean * term - (rate - self.mean) * self.duration(term)

    def discount(self, maturity: Numbers) -> Numbers:
        """Today's price of a default-free zero."""
        return np.exp(self.log_zero(maturity, self.rate))

    def forward_variance(self, volatility: Numbers, correlation: Numbers, term: Numbers) -> Numbers:
        """The variance of a lognormal price's log over `term`, in units of the zero due then."""
        if not self.is_random:
            return volatility**2 * term
        first, second = self.duration_integrals(term)
        cross = 2 * correlation * volatility * self.volatility * first
        return volatility**2 * term + cross + self.volatility**2 * second
