"""The measures of a bond's price that need no model of rates: its yields and its spreads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.market.yields import Discounting, quoted_yield, rate_at
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate


class Workout(NamedTuple):
    """A day on which the bond may be repaid, and the clean price then."""

    date: float
    price: float


class Sensitivities(NamedTuple):
    """To a continuously compounded spread, with the payments held."""

    duration: Estimate
    convexity: Estimate


@dataclass(frozen=True)
class Promised:
    """What a buyer is promised, with floating coupons at the curve's forward rates.

    Prices are dirty, for 1 of face, at settlement. A measure is None where no rate gives the price.
    """

    flows: BondFlows
    curve: Discounting

    @property
    def maturity(self) -> Workout:
        return Workout(float(self.flows.ends[-1]), 1.0)

    @property
    def next_reset(self) -> Workout:
        """The end of the known coupons, after which a floater no longer moves with rates."""
        unknown = np.isnan(self.flows.rates[self._first :])
        if not unknown.any():
            return self.maturity
        return Workout(float(self.flows.ends[self._first + max(int(unknown.argmax()) - 1, 0)]), 1.0)

    @property
    def amounts(self) -> Floats:
        """All that is paid after today, the seller's coupons too."""
        amounts: Floats = self.flows.projected_rates(self.curve) * self.flows.fractions
        amounts[-1] += 1
        return amounts

    def calls(self) -> list[Workout]:
        """The first day of each call price. A make-whole call has no price to yield to."""
        flows = self.flows.with_notice()
        calls = map(Workout, flows.call_dates.tolist(), flows.call_prices.tolist())
        return [call for call in calls if call.date < self.maturity.date - SAME_DAY]

    def yield_to(self, workout: Workout, dirty: Estimate) -> Estimate | None:
        return quoted_yield(*self._until(workout), self.flows.frequency, dirty)

    def worst(self, dirty: Estimate) -> tuple[Workout, Estimate] | None:
        """The lowest yield, to a call or to maturity. Of equal ones, the last."""
        workouts = [self.maturity, *reversed(self.calls())]
        found = [(each, rate) for each in workouts if (rate := self.yield_to(each, dirty))]
        return min(found, key=lambda pair: round(pair[1].value, 12), default=None)

    def modified_duration(self, workout: Workout, rate: Estimate) -> Estimate:
        """The share of the price that is lost to a unit more of this yield."""
        terms, amounts = self._until(workout)
        period = float(terms[0]) if len(terms) == 1 else 1 / self.flows.frequency
        growth = 1 + rate.value * period
        mean, variance = _moments(terms, amounts, math.log(growth) / period)
        return rate.through(mean / growth, -(variance + mean * period) / growth**2)

    def macaulay_duration(self, value: Estimate) -> Estimate | None:
        """To maturity, at the continuous yield that gives this value today."""
        if not (rate := rate_at(self.flows.payments, self.amounts, value)):
            return None
        mean, variance = _moments(self.flows.payments, self.amounts, rate.value)
        return rate.through(mean, -variance)

    def z_spread(self, dirty: Estimate) -> Estimate | None:
        """To maturity, over the zero rates, compounded continuously."""
        return rate_at(*self._discounted(), dirty)

    def sensitivities(self, z_spread: Estimate) -> Sensitivities:
        times, values = self._discounted()
        mean, variance = _moments(times, values, z_spread.value)
        square = variance + mean**2
        return Sensitivities(
            z_spread.through(mean, -variance), z_spread.through(square, -2 * times[-1] * variance)
        )

    def discount_margin(self, dirty: Estimate) -> Estimate | None:
        """To maturity, over each period's forward rate, with simple interest in a period."""
        flows, (terms, amounts) = self.flows, self._until(self.maturity)
        dates = np.maximum(np.append(0.0, flows.ends[self._first :]), flows.settlement)
        discounts, spans = self.curve.discount(dates), np.diff(terms, prepend=0.0)
        growths = discounts[:-1] / discounts[1:]
        if not (start := self.z_spread(dirty)) or not spans.any():
            return None
        margin = max(start.value, -0.5)
        for _ in range(100):  # Newton's method, on the log of the price
            factors = growths + margin * spans
            if factors.min() <= 0:
                return None
            values = amounts / np.cumprod(factors)
            slope = float(values @ np.cumsum(spans / factors) / values.sum())
            step = math.log(values.sum() / dirty.value) / slope
            margin += step
            if abs(step) * slope <= 1e-14 * (1 + abs(margin)):
                return dirty.through(margin, -1 / (slope * dirty.value))
        return None

    @property
    def _first(self) -> int:
        """The first period that is the buyer's."""
        return int(np.searchsorted(self.flows.payments, self.flows.settlement + SAME_DAY))

    def _until(self, workout: Workout) -> tuple[Floats, Floats]:
        """The payments, and the years to each from settlement, by the bond's day count."""
        flows, first = self.flows, self._first
        last = max(int(np.searchsorted(flows.ends, workout.date - SAME_DAY)), first)
        ends = np.cumsum(flows.fractions)[first : last + 1]
        starts = ends - flows.fractions[first : last + 1]
        ends[-1] = min(ends[-1], float(flows.elapsed(workout.date)))
        amounts = (ends - starts) * flows.projected_rates(self.curve)[first : last + 1]
        amounts[-1] += workout.price
        return ends - min(float(flows.elapsed(flows.settlement)), ends[0]), amounts

    def _discounted(self) -> tuple[Floats, Floats]:
        flows = self.flows
        dates, amounts = flows.payments[self._first :], self._until(self.maturity)[1]
        forwards = self.curve.discount(dates) / self.curve.discount(flows.settlement)
        return dates - flows.settlement, amounts * forwards


def _moments(times: Floats, amounts: Floats, rate: float) -> tuple[float, float]:
    """The mean and variance of the times, weighted by the amounts' values at this rate."""
    weights = amounts * np.exp(-rate * (times - times[0]))
    mean = float(weights @ times / weights.sum())
    return mean, float(weights @ (times - mean) ** 2 / weights.sum())
