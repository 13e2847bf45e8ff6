"""A query's legs, when first passage is the only way to default."""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from debenture.engines.transform.double_exponential import DoubleExponential
from debenture.engines.transform.fortet import Fortet
from debenture.engines.transform.hits import Payoff, Weight
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import panel_rule
from debenture.pricing import legs
from debenture.pricing.default.pieces import cover, recoveries, whole_levels
from debenture.pricing.default.terms import FACE
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.query import Query


def is_tested_above_barrier(query: Query) -> bool:
    """Whether assets that never hit the barrier can fall short of the face, within the horizon."""
    is_due = query.horizon > query.firm.last_maturity - SAME_DAY
    return query.terms.tests_faces and cover(query.firm) < 1 and is_due


def needed_dates(query: Query, *, coupons: bool) -> Floats:
    last = query.firm.last_maturity
    ends = [
        min(c.maturity, last)
        for c in query.claims
        if c.maturity <= query.horizon and (c.wanted or query.wants_equity)
    ]
    payments = (c.coupon_dates for c in query.wanted if c.frequency and coupons)
    dates = np.sort(np.concatenate([[end for end in ends if end < np.inf], *payments]))
    return dates[(np.diff(dates, prepend=0.0) > SAME_DAY / 2) & (dates < last + SAME_DAY)]


class HitLegs:
    def __init__(self, query: Query, law: Fortet | DoubleExponential) -> None:
        self._query, self._law, self._rates = query, law, query.rates.gaussian
        self._hits = law.hits(Weight.ONE, needed_dates(query, coupons=False))
        self._cash = law.hits(Weight.CASH, needed_dates(query, coupons=True))

    def vector(self) -> Floats:
        query = self._query
        vector, paid, forgone = np.zeros(legs.vector_length(len(query.claims))), 0.0, 0.0
        rows = vector[: legs.SHAREHOLDERS].reshape(-1, legs.LEGS)
        for index, claim in enumerate(query.claims):
            if claim.wanted or query.wants_equity:
                rows[index, : legs.PRINCIPAL_GAP], received, missed = self._legs(index, claim)
                paid, forgone = paid + claim.owed * received, forgone + claim.owed * missed
        if query.wants_equity:
            vector[legs.SHAREHOLDERS :] = self._residuals(paid, forgone)
        return vector

    def _legs(self, index: int, claim: Claim) -> tuple[list[float], float, float]:
        """With what a unit receives at default, and the default-free value of what it misses."""
        until = min(claim.maturity, self._query.firm.last_maturity)
        fractions = self._at_default[0][index]
        pd, recovered = self._hits.at(until), self._hits.at(until, fractions)
        if claim.is_standing:
            return [pd, recovered, pd - recovered, 0.0, 0.0], recovered, pd
        zero = self._zeros(np.array([claim.maturity - until]), np.ones(1))
        missed = self._cash.at(until, zero)
        on_face = self._query.terms.claim_basis == FACE
        received = self._cash.at(until, fractions if on_face else lambda *s: fractions * zero(*s))
        protection = self._cash.at(until) - received if claim.insured else 0.0
        annuity = self._lost_annuity(claim, until) if claim.wanted else 0.0
        return [pd, recovered, missed - received, annuity, protection], received, missed

    def _lost_annuity(self, claim: Claim, until: float) -> float:
        if claim.frequency is None:
            return 0.0
        dates, values = claim.annuity_flows(self._rates, after=until)
        later = 0.0
        if len(dates):
            coupons = self._zeros(dates - until, values / self._rates.discount(dates))
            later = self._cash.at(until, coupons)
        zero = self._zeros(np.zeros(1), np.ones(1))
        if claim.frequency == CONTINUOUS:
            return float(later + self._cash.by(until, zero, accumulated=True)[0])
        dates = claim.coupon_dates
        is_due = dates < until + SAME_DAY
        lost = self._cash.by(dates[is_due], zero) * claim.coupon_fractions[is_due]
        return float(later + lost.sum())

    def _zeros(self, delays: Floats, amounts: Floats) -> Payoff:
        """The default-free value of amounts due so long after the date."""

        def value(left: Floats, rate: Floats) -> Numbers:
            return np.exp(self._rates.log_zero(left[..., None] + delays, rate[:, None])) @ amounts

        return value

    def _residuals(self, paid: float, forgone: float) -> list[float]:
        query, law, end = self._query, self._law, self._query.horizon
        assets = law.hits(Weight.ASSETS, self._hits.dates)
        growth = query.assets.jumps.growth - query.assets.payout

        def with_payouts(left: Numbers, *_: Floats) -> Numbers:
            return np.exp(growth * left) + query.assets.payout * left * exprel(growth * left)

        surplus = assets.at(end, self._at_default[1])
        kept = query.assets.value * with_payouts(end) - assets.at(end, with_payouts) + surplus
        repaid = sum(c.owed * c.principal(query.rates) for c in query.firm.owed) - forgone
        if not (query.terms.refinances and isinstance(law, Fortet)):
            return [kept - repaid, assets.at(end) - surplus - paid, 0.0, 0.0]

        ends = np.linspace(0, end, 201)[1:]  # the law's integrals are summed over short gaps
        whole = query.assets.value * law.debt_over_assets(law.start, self._rates.rate, ends)[-1]
        outstanding = whole - assets.at(end, lambda t, r: law.debt_over_assets(law.barrier, r, t))
        to_all, zero = 0.0, self._zeros(np.zeros(1), np.ones(1))
        for claim, fraction in zip(query.claims, self._at_default[0][:, 0], strict=True):
            value = assets.at(end)
            if query.terms.claim_basis != FACE and not claim.is_standing:
                value += assets.at(claim.maturity, zero) - assets.at(claim.maturity)
            to_all += claim.owed / query.firm.debt * fraction * value / cover(query.firm)
        later = outstanding + to_all - paid - repaid
        return [kept - outstanding, assets.at(end) - surplus - to_all, later, whole]

    @cached_property
    def _at_default(self) -> tuple[Floats, Floats]:
        """For each state, the fraction that each claim recovers, and the surplus's share."""
        level, mean = cover(self._query.firm), self._law.overshoot
        fractions, surplus = recoveries(self._query, [level])
        if not mean:
            return fractions, surplus / level
        bends = [np.log(level / w) / mean for w in whole_levels(self._query.firm) if w < level]
        edges = np.union1d(np.linspace(0, 6, 13) ** 2, np.minimum(bends, 36))
        depths, weights = panel_rule(edges, 10)
        weights = weights * np.exp(-depths)
        after, left = recoveries(self._query, list(level * np.exp(-mean * depths)))
        surplus = np.append(surplus, left @ weights * (1 + mean))
        return np.column_stack([fractions, after @ weights]), surplus / level
