"""The firm's assets as the credit state, with the barrier and waterfall of the plain engines."""

import math
from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from debenture.engines.exercise.credit_axes import DEVIATIONS, Axis, RateAxis, crowded
from debenture.engines.exercise.credit_hazard import claimed, felt_hazard, fixed_recovery
from debenture.engines.exercise.credit_step import Motion
from debenture.engines.finite_difference.frame import FRACTIONS, Frame, seniorities
from debenture.engines.finite_difference.payments import COUPONS, FACES, Payment, payments_on
from debenture.engines.finite_difference.rate_grid import RateGrid
from debenture.engines.finite_difference.timeline import event_dates
from debenture.market.schedule import SAME_DAY, check_dates, is_among
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.default.terms import FIXED_RATE, MARKET_VALUE
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.query import Query

_SPACING = 0.25  # at a fineness of 1
_FAR = 12.0  # from the level, assets are as good as exhausted, or as infinite
_NOTHING = 1e-300


class AssetState:
    """A node is the log of the assets over the frame's level: the barrier, or else all the face."""

    def __init__(self, query: Query, claim: Claim, rates: RateAxis, fineness: int) -> None:
        self._query, self._claim, self._rates = query, claim, rates
        firm = query.firm
        self._absorbs = firm.has_continuous_barrier
        self.dates = event_dates(firm, claim.maturity)
        self._events = np.array(self.dates)
        level = firm.barrier() if firm.has_barrier else firm.debt
        start = math.log(query.assets.value / level)
        self.axis = Axis(self._nodes(start, fineness))
        self.start = self.axis.reading(start)

    def motions(self, times: Floats, rates: Floats) -> Iterator[Motion]:
        query, frame = self._query, self._frame(times[0])
        middles = (times[1:] + times[:-1]) / 2
        hazards, recoveries = self._jumps_to_default(frame, middles)
        if not frame.debts:
            yield from (
                Motion(0.0, 0.0, 0.0, *pair) for pair in zip(hazards, recoveries, strict=True)
            )
            return
        assets, nodes, target = query.assets, self.axis.nodes, query.firm.target
        at_barrier = None
        if self._absorbs:
            when = np.column_stack([middles, times[:-1]]).ravel()
            barriers = frame.level(when).value[..., None]
            at_barrier = self._recovery(frame, when, barriers).reshape(len(middles), 2, -1)
        levels, earnings, durations = (part[..., None] for part in frame.level(middles))
        for step, rate in enumerate(rates[..., None]):
            own = assets.volatility
            if assets.elasticity:
                size = levels[step] * np.exp(nodes) / assets.reference
                own = np.minimum(own * size**assets.elasticity, 100.0)
            # A level that is a present value falls as the rate rises.
            of_level = durations[step] * self._rates.volatilities[:, None]
            drift = assets.drift - frame.growth + rate * (1 - earnings[step])
            drift = drift + (of_level**2 - own**2) / 2
            if query.terms.refinances:
                gap = nodes + np.log(levels[step] / query.firm.debt) - target.offset
                drift = drift - target.reversion * (gap - target.sensitivity * rate)
            shared = assets.rate_correlation * own + of_level
            variance = shared**2 + (1 - assets.rate_correlation**2) * own**2
            edge = None if at_barrier is None else at_barrier[step]
            yield Motion(drift, variance, shared, hazards[step], recoveries[step], edge)

    def before(
        self, date: float, values: Floats, recovers: Floats, coupons: Floats, faces: Floats
    ) -> Floats:
        """Back through the firm's payments and checks on a date, among which the bond's come."""
        if not is_among(date, self._events):
            return values + coupons + faces
        query, recovers = self._query, recovers[:, None, None]
        frame, later = self._frame(date - 3 * SAME_DAY), self._frame(date)
        if not frame.debts:
            return values + coupons + faces
        payments = {payment.kind: payment for payment in payments_on(query.firm, frame, date)}
        received: dict[int, Numbers] = {COUPONS: coupons, FACES: faces}
        for kind in sorted({*payments, *received}, reverse=True):
            paid = received.get(kind, 0.0)
            if kind not in payments:
                values = values + paid
                continue
            after = later if kind == FACES else frame
            # A bond that has just been repaid loses nothing to a breach that follows.
            exposed = recovers * (kind != FACES or date < self._claim.maturity - SAME_DAY)
            values = self._paying(
                date, payments[kind], frame, after, values, paid, recovers, exposed
            )
        if query.firm.has_barrier and is_among(date, check_dates(date, query.terms.checks_a_year)):
            passed, edge = values, np.zeros((len(self._rates), 1))
            values = self._tested(date, frame, edge, lambda x: self.axis.at(passed, x), recovers)
        return values

    def _paying(
        self,
        date: float,
        payment: Payment,
        frame: Frame,
        after: Frame,
        values: Floats,
        paid: Numbers,
        recovers: Floats,
        exposed: Floats,
    ) -> Floats:
        level = self._level(frame, date)

        def survived(places: Floats) -> Floats:
            if not after.debts:
                return np.asarray(self.axis.at(values, places) + paid)
            left = np.maximum(level * np.exp(places) * payment.kept - payment.amount, _NOTHING)
            places = np.log(left / self._level(after, date))
            later = self.axis.at(values, places)
            if self._absorbs:
                breached = exposed * self._recovery(after, np.array([date]), left[None])
                later = np.where(places < 0, breached, later)
            return np.asarray(later + paid)

        edge = np.log(payment.amount / level) if payment.is_tested else 0 * level - math.inf
        return self._tested(date, frame, edge, survived, recovers)

    def _tested(
        self,
        date: float,
        frame: Frame,
        edge: Floats,
        survived: Callable[[Floats], Floats],
        recovers: Floats,
    ) -> Floats:
        """The firm fails under the `edge`. The cell that it cuts is shared between the sides."""
        nodes = self.axis.nodes
        walls = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
        low, high = walls[:-1], walls[1:]
        cut = np.clip(edge, low, high)
        values = survived(nodes + (cut - low) / 2)
        if not (failing := (cut - low) / (high - low)).any():
            return values
        assets = self._level(frame, date) * np.exp(nodes - (high - cut) / 2)
        recovered = recovers * self._recovery(frame, np.array([date]), assets[None])
        mixed: Floats = values + failing * (recovered - values)
        return mixed

    def _jumps_to_default(self, frame: Frame, times: Floats) -> tuple[Floats, Floats]:
        """The hazard rate, [time], and the recovery, [time, rate, node]."""
        query, hazard = self._query, self._query.firm.hazard
        if hazard is None:
            return 0 * times, 0 * times
        felt = felt_hazard(query, self._claim, hazard.unshocked(times)[0], times[0])
        if query.terms.split in (FIXED_RATE, MARKET_VALUE):
            return felt, fixed_recovery(query, self._claim, self._rates, times)[..., None]
        assets = frame.level(times).value[..., None] * np.exp(self.axis.nodes)
        return felt, self._recovery(frame, times, assets)

    def _recovery(self, frame: Frame, times: Floats, assets: Floats) -> Floats:
        """For 1 of face, at these assets, which are [time, rate, point]."""
        query, claim = self._query, self._claim
        if query.terms.split in (FIXED_RATE, MARKET_VALUE):
            return fixed_recovery(query, claim, self._rates, times)[..., None]
        shares = frame.shares(times, assets)[FRACTIONS + seniorities(query).index(claim.seniority)]
        recovered: Floats = shares * claimed(query, claim, self._rates, times)[..., None]
        return recovered

    def _frame(self, after: float) -> Frame:
        return Frame(self._query, cast(RateGrid, self._rates), after)

    def _level(self, frame: Frame, date: float) -> Floats:
        """[rate, 1]."""
        return frame.level(np.array([date])).value.T

    def _nodes(self, start: float, fineness: int) -> Floats:
        query, firm, years = self._query, self._query.firm, self._claim.maturity
        years, rates, assets = min(years, firm.last_maturity), query.rates.gaussian, query.assets
        volatility = assets.local_volatility * math.exp(max(-assets.elasticity * start, 0) / 2)
        volatility += rates.volatility * float(rates.duration(years)) / 2
        reach = DEVIATIONS * volatility * math.sqrt(years)
        drifts = (abs(assets.drift) + abs(query.terms.growth) + volatility**2 / 2) * years
        reach += drifts + abs(float(rates.expected_accrual(years)))
        # The level falls as debts are repaid.
        smallest = min(debt.owed for debt in firm.owed if debt.maturity >= years - SAME_DAY)
        reach += math.log(firm.debt / smallest)
        if query.terms.refinances:
            reach += abs(firm.target.offset)
        high = max(start, 0.0) + min(reach, _FAR)
        low = min(start, 0.0) - (_FAR if assets.elasticity < 0 else min(reach + 2, _FAR))
        low = 0.0 if self._absorbs else low
        width = 0.5 * volatility * math.sqrt(min(years, 1.0))
        cells = math.ceil((math.asinh(high / width) - math.asinh(low / width)) / _SPACING)
        return crowded(low, 0.0, high, width, cells * fineness)
