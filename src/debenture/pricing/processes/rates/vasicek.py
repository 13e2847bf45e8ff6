"""Vasicek's short rate, of which a flat rate is the case with no volatility.

With a curve, the rate is Vasicek's plus a known shift that starts at 0. While `rate` and `mean`
are the curve's first forward, that gives back its discounts exactly (Hull and White 1990).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from debenture.market.yield_curve import Forwards
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule


@dataclass(frozen=True, slots=True)
class Vasicek:
    rate: float
    mean: float
    reversion: float = 0.0
    volatility: float = 0.0
    curve: Forwards | None = None
    risk_price: float = 0.0  # moves the rate's expected path, and no zero's price

    @property
    def is_random(self) -> bool:
        return self.volatility > 0

    @property
    def is_flat(self) -> bool:
        return self.is_piecewise_flat and (self.curve is None or self.curve.is_flat)

    @property
    def is_piecewise_flat(self) -> bool:
        """Whether it stands still but for the jumps of its curve."""
        return not self.is_random and (self.reversion == 0 or self.mean == self.rate)

    @property
    def knots(self) -> Floats:
        """The times at which the forward rate jumps."""
        if self.curve is None:
            return np.empty(0)
        knots: Floats = self.pillars[np.diff(self.curve.rates) != 0]
        return knots

    @property
    def pillars(self) -> Floats:
        """Where it could jump if a quote moved. Grids that stop there suit every nearby curve."""
        return np.array(self.curve.starts[1:] if self.curve else ())

    @property
    def gaussian(self) -> "Vasicek":
        """Other models give their nearest Vasicek rate here, for rough work and as a reference."""
        return self

    @property
    def moving(self) -> "Vasicek":
        """The rate whose paths are followed. With a price of risk, its zeros may not be these."""
        return self

    def added_drift(self, rate: Numbers) -> Numbers:
        """What the price of risk adds to the drift, at this short rate."""
        return self.risk_price * self.volatility

    def added_accrual(self, time: Numbers) -> Numbers:
        """What it adds to the integral of the rate."""
        if not self.risk_price:
            return 0.0
        return self.risk_price * self.volatility * self.duration_integrals(time)[0]

    @property
    def shock_volatility(self) -> float:
        return self.volatility

    def shocked(self, by: float) -> "Vasicek":
        return replace(self, rate=self.rate + by)

    def in_parallel(self, by: float) -> "Vasicek":
        """With every zero rate moved by the same amount."""
        return replace(self, rate=self.rate + by, mean=self.mean + by)

    def seen_from(self, time: float) -> "Vasicek":
        """Counted from `time`, on the expected path; or with a curve, on its forward rates."""
        later = replace(self, rate=float(self._reverted(time)))
        if self.curve is None:
            return later
        curve = self.curve.after(time)
        return replace(later, curve=curve).in_parallel(curve.rates[0] - self.curve.rates[0])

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

    def shift(self, time: Numbers, within: Numbers = None) -> Numbers:
        """What the curve adds to the rate. A time `within` a step picks the side of a knot."""
        if self.curve is None:
            return 0.0
        forward = self.curve.at(time if within is None else within) - self.curve.rates[0]
        return forward + (self.volatility * self.duration(time)) ** 2 / 2

    def shift_accrual(self, time: Numbers) -> Numbers:
        if self.curve is None:
            return 0.0
        return self.curve.accrual(time) - self.curve.rates[0] * time + self._convexity(time)

    def expected_rate(self, time: Numbers, within: Numbers = None) -> Numbers:
        return self._reverted(time) + self.shift(time, within)

    def expected_accrual(self, time: Numbers) -> Numbers:
        """The expected integral of the short rate up to `time`."""
        reverting = self.mean * time + (self.rate - self.mean) * self.duration(time)
        return reverting + self.shift_accrual(time) + self.added_accrual(time)

    def log_zero(self, term: Numbers, rate: Numbers, time: Numbers = 0.0) -> Numbers:
        """The log price at `time` of a zero due `term` later, if the short rate is then `rate`."""
        level = self._convexity(term) - self.mean * term
        if self.curve:
            level = level - (self.shift_accrual(time + term) - self.shift_accrual(time))
        return level - (rate - self.shift(time) - self.mean) * self.duration(term)

    def discount(self, maturity: Numbers) -> Numbers:
        """Today's price of a default-free zero."""
        if self.rate == self.mean and not (self.volatility or self.curve):
            return np.exp(-self.rate * maturity)
        return np.exp(self.log_zero(maturity, self.rate))

    def forward_variance(self, volatility: Numbers, correlation: Numbers, term: Numbers) -> Numbers:
        """The variance of a lognormal price's log over `term`, in units of the zero due then."""
        if not self.is_random:
            return volatility**2 * term
        first, second = self.duration_integrals(term)
        cross = 2 * correlation * volatility * self.volatility * first
        return volatility**2 * term + cross + self.volatility**2 * second

    def _reverted(self, time: Numbers) -> Numbers:
        path = self.mean + (self.rate - self.mean) * np.exp(-self.reversion * time)
        return path + self.added_drift(path) * self.duration(time) if self.risk_price else path

    def _convexity(self, term: Numbers) -> Numbers:
        return self.volatility**2 * self.duration_integrals(term)[1] / 2 if self.is_random else 0.0
