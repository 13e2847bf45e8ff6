"""A floating coupon's value on the nodes of the short rate.

It is credited in full as its period starts, by a formula. A bond that is redeemed inside the period
gives back what the coupon is then worth, and gets the interest so far. Both turn on the rate's
past, which a node does not know, but their difference hardly does, so the expected past stands in.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtr

from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

_SKEW = 0.4 * 3**1.5  # of a square-root rate's integral, over volatility × √(time / rate)


class Doubt(NamedTuple):
    """Moves each approximation by as much as it may be off, to see what that changes."""

    past: float = 0.0  # the rate so far in the period, in its deviations
    skew: float = 0.0  # a gamma law stands in for that of CIR's compounded rate; 1 skews it more


def zeros(rates: Vasicek | Cir, times: Floats, terms: Floats, nodes: Floats) -> Floats:
    """[time, node]: the default-free price then."""
    path = rates.expected_rate(times) if isinstance(rates, Vasicek) else 0 * times
    logs = rates.log_zero(terms[:, None], path[:, None] + nodes, times[:, None])
    return np.asarray(np.exp(logs))


class Floating:
    """The coupons that are running at some stops, where `periods` says which at each."""

    def __init__(
        self,
        flows: BondFlows,
        rates: Vasicek | Cir,
        nodes: Floats,
        times: Floats,
        periods: np.ndarray,
        doubt: Doubt,
    ) -> None:
        starts, ends = flows.starts[periods], flows.ends[periods]
        self._flows, self._fractions = flows, flows.fractions[periods][:, None, None]
        self.payments = flows.payments[periods]
        now = np.clip(times, starts, ends)
        past, left = now - starts, ends - now
        before = (np.cumsum(flows.fractions) - flows.fractions)[periods]
        self._earned = np.maximum(flows.elapsed(now) - before, 0.0)[:, None, None]
        path = rates.gaussian
        self._shapes: Floats | None = None
        if isinstance(rates, Cir):
            path, volatility = (
                Vasicek(rates.rate, rates.mean, rates.reversion),
                rates.root_volatility,
            )
            gaps = nodes - path.expected_rate(times)[:, None]
            coming = nodes + (rates.mean - nodes) * -np.expm1(-rates.reversion * left / 4)[:, None]
            roots = np.sqrt(np.maximum(coming, 1e-12))
            volatilities = volatility * roots
            skews = np.clip(_SKEW * volatility * np.sqrt(left)[:, None] / roots, 0.05, 4.0)
            self._shapes = (2 / (skews * (1 + doubt.skew / 2)))[..., None] ** 2
        else:
            gaps, volatilities = nodes[None], np.full((1, 1), rates.volatility)
        memory = past * (starts + now) / np.maximum(2 * now, SAME_DAY)
        logs = (path.expected_accrual(now) - path.expected_accrual(starts))[:, None]
        logs = logs + gaps * memory[:, None]
        logs = logs + doubt.past * volatilities * np.sqrt(past**3 / 3)[:, None]
        self._grown, self._past = np.exp(logs)[..., None], past[:, None, None]
        self._growth = 1 / zeros(rates, now, left, nodes)[..., None]
        self._left = left[:, None, None]
        self.discounts = zeros(rates, times, self.payments - times, nodes)[..., None]
        variances = np.maximum(path.duration_integrals(left)[1], 0.0)
        self._deviations = np.maximum(volatilities * np.sqrt(variances)[:, None], 1e-14)[..., None]

    def accrued(self, shifts: Floats) -> Floats:
        """[stop, node, lane], with every rate higher by the lane's shift."""
        flows, grown = self._flows, self._grown * np.exp(self._past * shifts)
        rates = (grown - 1) / np.maximum(self._earned, SAME_DAY) + flows.margin
        return np.asarray(self._earned * np.clip(rates, flows.floor, flows.cap))

    def expected(self, shifts: Floats) -> Floats:
        """The whole coupon, under the measure of the zero that is due at its end."""
        flows, fractions = self._flows, self._fractions
        forwards = self._grown * self._growth * np.exp((self._past + self._left) * shifts)
        coupons = forwards - 1 + flows.margin * fractions
        for bound, sign in ((flows.floor, -1), (flows.cap, 1)):
            if math.isfinite(bound):
                strikes = np.maximum(1 + (bound - flows.margin) * fractions, 1e-100)
                caplets = self._caplets(forwards, strikes)
                coupons += -caplets if sign > 0 else caplets - (forwards - strikes)
        return np.asarray(coupons)

    def _caplets(self, forwards: Floats, strikes: Floats) -> Floats:
        """Black's formula, or under CIR that of the shifted gamma law with three right moments."""
        deviations, shapes = self._deviations, self._shapes
        if shapes is None:
            high = np.log(forwards / strikes) / deviations + deviations / 2
            return np.asarray(forwards * ndtr(high) - strikes * ndtr(high - deviations))
        scales = forwards * deviations / np.sqrt(shapes)
        points = shapes + (strikes - forwards) / scales
        above, beyond = (gammaincc(shapes + more, np.maximum(points, 0.0)) for more in (0, 1))
        return np.asarray(scales * (shapes * beyond - points * above))


def running(flows: BondFlows, times: Floats, *, is_next: bool) -> tuple[np.ndarray, np.ndarray]:
    """The stops at which the first unpaid period floats and has started, and that period.

    After a coupon that is due on a holiday, the next period may have started too.
    """
    periods = np.searchsorted(flows.payments, times + SAME_DAY) + is_next
    stops = np.flatnonzero(periods < len(flows.payments))
    periods = periods[stops]
    is_running = np.isnan(flows.rates[periods]) & (flows.starts[periods] < times[stops] + SAME_DAY)
    return stops[is_running], periods[is_running]
