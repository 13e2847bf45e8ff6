"""From the mass that defaults to each claim's legs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from debenture.engines.finite_difference.frame import COSTS, COUNT, FRACTIONS, TO_DEBTS, seniorities
from debenture.engines.finite_difference.rate_grid import RateGrid
from debenture.market.schedule import SAME_DAY, is_among
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.interpolation import on_lattice
from debenture.pricing import legs
from debenture.pricing.default import intensity_losses
from debenture.pricing.default.terms import FACE
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.query import Query

# The march's first steps carry an error that falls threefold at each. Among them, a series is read
# as a cubic plus that error, and only the cubic is kept.
_EARLY = np.arange(5.0)
_EARLY_CUBIC = np.linalg.inv(np.column_stack([np.vander(_EARLY, 4), 3**-_EARLY * (_EARLY > 0)]))[:4]


class Measured(NamedTuple):
    """Mass as a probability, as a discounted one, and as what the frame's money is valued by."""

    probability: Floats
    cash: Floats
    money: Floats


class Stretch:
    """Steps of one size, and how to read the march's series at any date among them."""

    def __init__(self, start: float, stop: float, step: float, count: int, safe: float) -> None:
        """Until the date `safe`, the grace cannot have run out."""
        self.start, self.stop, self.step, self._safe = start, stop, step, safe
        self.times = start + step * np.arange(count + 1)
        self._sums: dict[float, Floats] = {}

    def reading(self, dates: Floats) -> Floats:
        """[date, step]."""
        places = (np.minimum(dates, self.stop) - self.start) / self.step
        weights = on_lattice(places, 0, len(self.times) - 1, len(self.times))
        is_early = (places < len(_EARLY) - 1) & (dates < self.stop - SAME_DAY)
        if len(self.times) >= len(_EARLY) and is_early.any():
            weights[is_early] = 0.0
            weights[is_early, : len(_EARLY)] = np.vander(places[is_early], 4) @ _EARLY_CUBIC
        return weights

    def summing(self, date: float) -> Floats:
        """Weights that add a series up to a date, as the march itself would."""
        date = min(date, self.stop)
        if date in self._sums:
            return self._sums[date]
        reading = self.reading(np.array([date]))[0]
        weights = self._sums[date] = np.zeros(len(reading))
        for last in np.flatnonzero(reading[1:]) + 1:
            weights[: last + 1] += reading[last] * (
                1 - 3.0 ** np.maximum(np.arange(-last - 1, 0), -99)
            )
        return weights

    def can_default_by(self, dates: Numbers) -> Numbers:
        return np.minimum(dates, self.stop) > self._safe + SAME_DAY


class Ledger:
    def __init__(self, query: Query, rates: RateGrid) -> None:
        self._query, self._rates = query, rates
        self.vector = np.zeros(legs.vector_length(len(query.claims)))
        self._legs = legs.by_claim(self.vector)
        ranks = seniorities(query)
        self._claims = [
            (row, claim, FRACTIONS + ranks.index(claim.seniority), claim.coupon_dates)
            for row, claim in zip(self._legs, query.claims, strict=True)
            if claim.wanted or (claim.owed and query.wants_equity)
        ]
        self._to_debts = 0.0
        # Where it is known, the hazard takes this share of the assets that no other default takes.
        self._intensity_share = None
        if intensity_losses.are_endless(query):
            self._intensity_share = intensity_losses.share(query.firm)

    def during(self, stretch: Stretch, dead: Measured, before: Measured) -> None:
        """What the dead go without. They are given by step, and `before` the first."""
        times, start, stop = stretch.times, stretch.start, stretch.stop
        has_dead = bool(before.probability or self._query.firm.hazard)

        def dead_at(dates: Floats, series: Floats, first: Floats) -> Floats:
            values: Floats = stretch.reading(dates) @ np.append(first, series[1:])
            return values if has_dead else values * stretch.can_default_by(dates)

        for row, claim, _, dates in self._claims:
            if _last_day(claim) < start + SAME_DAY:
                continue
            can_lose = has_dead or stretch.can_default_by(_last_day(claim))
            if claim.frequency == CONTINUOUS and can_lose:
                lost = stretch.step * stretch.summing(_last_day(claim)) * dead.cash
                left = _outstanding(claim, times)
                row[legs.LOST_ANNUITY] += lost @ left
                if claim.is_rolled:
                    retirement = claim.retirement
                    repaid = retirement.speed * left + retirement.is_straight / retirement.term
                    row[legs.LOST_PRINCIPAL] += lost @ repaid
            inside = (dates > start + SAME_DAY) & (dates < stop - SAME_DAY)
            if inside.any():
                missed = dead_at(dates[inside], dead.cash, before.cash)
                row[legs.LOST_ANNUITY] += (missed * claim.coupon_fractions[inside]).sum()
            if claim.maturity < stop - SAME_DAY:
                which = 0 if claim.is_standing else 1
                due = np.array([claim.maturity])
                row[legs.LOST_PRINCIPAL] += dead_at(due, dead[which], before[which])[0]

    def defaults_during(self, stretch: Stretch, defaults: Measured, by_intensity: bool) -> None:
        """`defaults` are [row, step, rate]."""

        def until(date: float) -> Floats:
            return stretch.summing(date) * bool(stretch.can_default_by(date) or by_intensity)

        self._settle(stretch.times, defaults, stretch.start + SAME_DAY, until, by_intensity)

    def defaults_on(self, date: float, defaults: Measured, faces_are_paid: bool) -> None:
        """`defaults` are [row, 1, rate]."""
        after = date + (SAME_DAY if faces_are_paid else -SAME_DAY)
        self._settle(np.array([date]), defaults, after, lambda _: np.ones(1), False)

    def coupons_due(self, date: float, dead: Measured) -> None:
        for row, claim, _, dates in self._claims:
            if is_among(date, dates):
                row[legs.LOST_ANNUITY] += dead.cash * claim.fraction_due(date)

    def faces_due(self, date: float, dead: Measured) -> None:
        for row, claim, _, _ in self._claims:
            if abs(claim.maturity - date) <= SAME_DAY:
                row[legs.LOST_PRINCIPAL] += dead.probability if claim.is_standing else dead.cash

    def paid_to_debts(self, money: float, growth: float) -> None:
        """By firms that survive. `growth` is the share of it that goes to later debt."""
        self._to_debts += money
        self.vector[legs.LATER_DEBT] += money * growth

    def closed(self, end: float, dead: Measured) -> Floats:
        """The legs, given the dead at each rate when the march ends."""
        query, rates = self._query, self._query.rates
        for row, claim, _, _ in self._claims:
            if claim.is_rolled or claim.maturity < end + SAME_DAY:
                continue
            dates, values = claim.annuity_flows(rates, end)
            dates = np.append(dates, claim.maturity)
            lost = self._rates.zero(np.full(len(dates), end), dates) @ dead.cash
            row[legs.LOST_ANNUITY] += (lost / rates.discount(dates))[:-1] @ values
            row[legs.LOST_PRINCIPAL] += dead.probability.sum() if claim.is_standing else lost[-1]
        if query.wants_equity and not query.is_rolled:
            self._balance()
        self.vector[legs.DEFAULT_COSTS] += (self._intensity_share or 0.0) * query.assets.value
        return self.vector

    def _balance(self) -> None:
        """The shareholders have what the others leave of the assets."""
        query, vector, faces, coupons = self._query, self.vector, 0.0, 0.0
        for row, claim, _, _ in self._claims:
            faces += claim.owed * (claim.principal(query.rates) - row[legs.LOST_PRINCIPAL])
            if claim.from_assets and claim.coupon:
                annuity = claim.annuity(query.rates) - row[legs.LOST_ANNUITY]
                coupons += claim.owed * claim.coupon * annuity
        if query.terms.refinances:
            vector[legs.LATER_DEBT] = self._to_debts - faces
        others = faces + coupons + vector[legs.LATER_DEBT] + vector[legs.DEFAULT_COSTS]
        vector[legs.SHAREHOLDERS] = query.assets.value - others

    def _settle(
        self,
        times: Floats,
        defaults: Measured,
        after: float,
        until: Callable[[float], Floats],
        by_intensity: bool,
    ) -> None:
        terms = self._query.terms
        probabilities, discounted = (
            defaults.probability.sum(axis=-1),
            defaults.cash[COUNT].sum(axis=-1),
        )
        grown = np.exp(terms.growth * times)
        for row, claim, fraction, _ in self._claims:
            if _last_day(claim) < after:
                continue
            weights = until(_last_day(claim))
            row[legs.PROBABILITY] += weights @ probabilities[COUNT]
            row[legs.RECOVERED] += weights @ probabilities[fraction]
            recovered = (
                defaults.probability[fraction] if claim.is_standing else defaults.cash[fraction]
            )
            if claim.is_bond and terms.claim_basis != FACE:
                is_live = weights != 0
                recovered = recovered.copy()
                recovered[is_live] *= self._rates.zero(times[is_live], claim.maturity)
            recovered = recovered.sum(axis=-1)
            row[legs.LOST_PRINCIPAL] -= weights @ (recovered * _outstanding(claim, times))
            row[legs.PROTECTION] += weights @ (
                (discounted - recovered) * (grown if claim.has_put else 1)
            )
        weights, money = until(np.inf), defaults.money.sum(axis=-1)
        costs = money[COSTS]
        if self._intensity_share is not None:
            assets = costs + money[TO_DEBTS]
            costs = costs - assets * (1.0 if by_intensity else self._intensity_share)
        self.vector[legs.DEFAULT_COSTS] += weights @ costs
        self.vector[legs.LATER_DEBT] += weights @ (money[TO_DEBTS] * (1 - 1 / grown))
        self._to_debts += weights @ money[TO_DEBTS]


def _last_day(claim: Claim) -> float:
    return min(claim.maturity, claim.retirement.term)


def _outstanding(claim: Claim, times: Floats) -> Floats:
    return claim.retirement.outstanding(times) if claim.is_rolled else np.ones(len(times))
