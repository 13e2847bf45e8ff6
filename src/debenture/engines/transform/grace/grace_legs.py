"""A query's legs, as sums over the table of its defaults."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel, hyp1f1

from debenture.engines.transform.grace.defaults import Defaults
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing import legs
from debenture.pricing.default.terms import FACE
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.query import Query

_FOR_EVER = 45.0  # the rate × the years after which nothing is worth counting


def needed_dates(query: Query) -> Floats:
    """Where a sum over the times of default stops or bends."""
    dates = []
    for claim in query.claims:
        if _is_needed(query, claim) and claim.is_rolled:
            term = claim.retirement.term
            dates.append(term if term < math.inf else _FOR_EVER / query.rates.rate)
        elif _is_needed(query, claim):
            dates.append(claim.maturity)
            if claim.frequency and claim.wanted:
                dates += claim.coupon_dates.tolist()
    if query.is_rolled and query.wants_equity:
        dates.append(_FOR_EVER / query.rates.rate)
    return np.unique(np.minimum(dates, query.firm.last_maturity))


def _is_needed(query: Query, claim: Claim) -> bool:
    return claim.wanted or (query.wants_equity and claim.owed > 0)


class GraceLegs:
    def __init__(self, query: Query, defaults: Defaults, dates: Floats, order: int) -> None:
        self._query, self._defaults, self._rate = query, defaults, query.rates.rate
        self._table, self._cancelled = defaults.table(dates, order)
        self._times, self._masses = self._table.times, self._table.masses.sum(axis=1)
        self._intercepts = np.array([piece.intercepts for piece in defaults.pieces])
        self._slopes = np.array([piece.slopes for piece in defaults.pieces])
        # Rounding is in proportion to the terms of a sum, before any of them cancel.
        self._sizes = np.abs(self._masses)
        self._sizes[-1] += self._cancelled

    def vectors(self) -> tuple[Floats, Floats]:
        """The legs, and the size of the terms that made each."""
        query = self._query
        vectors = np.zeros((2, legs.vector_length(len(query.claims))))
        for index, claim in enumerate(query.claims):
            if _is_needed(query, claim):
                first = index * legs.LEGS
                vectors[:, first : first + legs.PRINCIPAL_GAP] = self._legs(index, claim)
        if query.wants_equity:
            vectors[:, legs.SHAREHOLDERS : legs.DEFAULT_FREE_DEBT] = self._residuals()
        return vectors[0], vectors[1]

    def _legs(self, index: int, claim: Claim) -> Floats:
        query, masses, sizes = self._query, self._masses, self._sizes
        recovered = self._paid(self._intercepts[:, index], self._slopes[:, index])
        short = self._paid(1 - self._intercepts[:, index], -self._slopes[:, index])
        cash = np.exp(-self._rate * self._times)
        principal, claimed, annuity = self._at_stake(claim, cash)
        insured = np.zeros_like(cash)
        if claim.insured or claim.has_put:
            insured = np.exp(query.terms.growth * claim.has_put * self._times)
        values = [
            masses,
            recovered,
            (principal - claimed) * masses + claimed * short,
            annuity * masses,
            insured * ((cash - claimed) * masses + claimed * short),
        ]
        scales = [1.0, 1.0, principal + claimed, annuity, insured * (cash + claimed)]
        is_in_time = np.arange(len(cash)) < self._count_before(np.array(claim.maturity))
        is_in_time[-1] = claim.maturity > query.firm.last_maturity - SAME_DAY
        sums: Floats = np.array([values, [scale * sizes for scale in scales]]) @ is_in_time
        return sums

    def _at_stake(self, claim: Claim, cash: Floats) -> tuple[Floats, Floats, Floats]:
        """By the time of default, today's value of the face due, the claim and the annuity due."""
        if claim.is_standing:
            return np.ones_like(cash), np.ones_like(cash), np.zeros_like(cash)
        rate, retirement = self._rate, claim.retirement
        term = retirement.term if claim.is_rolled else claim.maturity
        if term == math.inf:
            claimed = cash * retirement.outstanding(self._times)
            annuity = claimed / (rate + retirement.speed)
            return retirement.speed * annuity, claimed, annuity
        left = (term - self._times).clip(0.0)
        annuity = cash * left * exprel(-rate * left)
        if retirement.is_straight:
            dwindling = cash * left**2 / 2 * hyp1f1(1, 3, -rate * left)
            return annuity / term, cash * left / term, dwindling / term
        principal = np.full_like(cash, math.exp(-rate * term))
        if claim.frequency != CONTINUOUS:
            annuity = self._coupons_due(claim)
        is_discounted = claim.is_bond and self._query.terms.claim_basis != FACE
        return principal, principal if is_discounted else cash, annuity

    def _coupons_due(self, claim: Claim) -> Floats:
        """A coupon on the day of maturity is paid before the face is tested."""
        if claim.frequency is None or not claim.wanted:
            return np.zeros_like(self._times)
        dates, values = claim.annuity_flows(self._query.rates)
        by_count = np.bincount(self._count_before(dates), values, len(self._times) + 1)
        due = np.cumsum(by_count[:0:-1], dtype=np.float64)[::-1]
        due[-1] = values[dates > self._query.firm.last_maturity + SAME_DAY].sum()
        return due

    def _count_before(self, dates: Floats) -> NDArray[np.intp]:
        """Of the defaults at the barrier. A payment comes first if the grace runs out that day."""
        counts = np.searchsorted(self._times[:-1], dates)
        return np.where(dates > self._defaults.earliest + SAME_DAY, counts, 0)

    def _paid(self, intercepts: Floats, slopes: Floats) -> Floats:
        return self._table.masses @ intercepts + self._table.shared @ slopes

    def _residuals(self) -> Floats:
        query, defaults, times = self._query, self._defaults, self._times
        units = defaults.claim * np.exp((defaults.claim_growth - self._rate) * times)
        shares = np.array([*(claim.owed / query.firm.debt for claim in query.claims), 0.0])
        paid = units * self._paid(self._intercepts @ shares, self._slopes @ shares)
        surplus = units @ self._paid(self._intercepts[:, -1], self._slopes[:, -1])
        assets = units @ self._table.assets
        costs = assets - surplus - paid.sum()
        size = abs(assets) + abs(surplus) + units @ self._sizes
        if query.equity_is_residual:
            return np.array([[0.0, costs, 0.0], [0.0, size, 0.0]])
        repaid = units[-1] * (1 - self._masses.sum())
        grown = -np.expm1(-query.terms.growth * times)
        equity = query.assets.value - assets + surplus - repaid
        later_debt = grown @ paid + grown[-1] * repaid
        equity_size = query.assets.value + size + units[-1]
        later_size = np.abs(grown) @ (units * self._sizes) + abs(grown[-1]) * units[-1]
        return np.array([[equity, costs, later_debt], [equity_size, size, later_size]])
