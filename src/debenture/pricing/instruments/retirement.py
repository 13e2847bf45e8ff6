"""How today's rolled-over bonds are paid off."""

import math
from dataclasses import dataclass

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.pricing.processes.rates import ShortRate, rule_between_knots
from debenture.pricing.processes.rates.regimes import RegimeSwitching

LONGEST = 1000.0  # years: no later payment is looked at, unless the rate is flat


@dataclass(frozen=True, slots=True)
class Retirement:
    """The share still outstanding at t is exp(−speed × t) × (1 − t / term if it is straight).

    Whatever is left at `term` is repaid then. With no speed and no term, the debt is perpetual.
    """

    speed: float = 0.0
    term: float = math.inf
    is_straight: bool = False

    def outstanding(self, times: Floats) -> Floats:
        return np.exp(-self.speed * times) * (1 - self.is_straight * times / self.term)

    def annuity(self, rates: ShortRate) -> float:
        """The default-free value of a coupon of 1 a year on what is outstanding."""
        if rates.is_flat and not self.is_straight:
            decay = rates.rate + self.speed
            return -math.expm1(-decay * self.term) / decay
        times, values = self._discounts(rates)
        return float(values @ self.outstanding(times)) + self._tail(rates)

    def principal(self, rates: ShortRate) -> float:
        """The default-free value of the repayments."""
        if self.is_straight:
            return float(self._discounts(rates)[1].sum()) / self.term
        if self.term < math.inf:
            return float(rates.discount(self.term))
        return self.speed * self.annuity(rates)

    def _discounts(self, rates: ShortRate) -> tuple[Floats, Floats]:
        """A quadrature rule in time, with the discount in its weights."""
        end = min(self.term, furthest(rates), 40 / self.speed if self.speed else math.inf)
        times, weights = rule_between_knots(np.append(0.0, end * 1.5 ** np.arange(-26.0, 1)), rates)
        return times, weights * rates.discount(times)

    def _tail(self, rates: ShortRate) -> float:
        """By then the forward rate has settled."""
        end = furthest(rates)
        if self.term <= end or self.speed * end > 40:
            return 0.0
        last = float(rates.discount(end)) * math.exp(-self.speed * end)
        return last and last / (self.speed + long_rate(rates))


PERPETUAL = Retirement()


def furthest(rates: ShortRate) -> float:
    """The last year whose discount is looked at."""
    return rates.reach if isinstance(rates, RegimeSwitching) else LONGEST


def long_rate(rates: ShortRate) -> float:
    """The forward rate in the far future."""
    if rates.is_flat:
        return rates.rate
    with np.errstate(over="ignore", invalid="ignore"):
        before, last = rates.discount(furthest(rates) - np.array([1.0, 0.0])).tolist()
    if last == math.inf or math.isnan(last):
        return -math.inf
    return math.log(before / last) if last > 0 else math.inf
