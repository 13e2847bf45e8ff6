"""A query's legs, from the law of its default at a fixed barrier."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from debenture.engines.transform.fixed_barrier import passages, valued_states
from debenture.engines.transform.fixed_barrier.losses import rolled_losses
from debenture.engines.transform.fixed_barrier.passage import MOST_WORK, RESOLUTIONS, Passage
from debenture.numerics.arrays import Floats
from debenture.pricing import legs
from debenture.pricing.default.pieces import recoveries
from debenture.pricing.default.terms import FACE, ZERO_LEVEL
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.query import Query


def vectors(query: Query) -> Iterator[Floats]:
    """At ever finer resolutions."""
    barrier, start = np.array([query.firm.barrier() or ZERO_LEVEL]), np.array([query.assets.value])
    shares = cache(lambda levels: recoveries(query, list(levels)))  # only a mesh changes them
    for resolution in RESOLUTIONS:
        (passage,) = passages(query, barrier, start, resolution)
        if resolution > 2 and passage.work > MOST_WORK:
            return
        levels = valued_states(query.firm, passage)[0] / query.firm.debt
        yield _Legs(query, passage, *shares(tuple(levels.tolist()))).vector()


class _Legs:
    def __init__(self, query: Query, passage: Passage, fractions: Floats, surplus: Floats) -> None:
        self._query, self._passage, self._rate = query, passage, query.rates.rate
        self._states = valued_states(query.firm, passage)[0]
        self._fractions, self._surplus = fractions, surplus * query.firm.debt

    def vector(self) -> Floats:
        query = self._query
        vector = np.zeros(legs.vector_length(len(query.claims)))
        table = vector[: legs.SHAREHOLDERS].reshape(-1, legs.LEGS)
        needed = [i for i, claim in enumerate(query.claims) if claim.wanted or query.wants_equity]
        for index in needed:
            if query.claims[index].is_rolled:
                table[index] = self._rolled(index, query.claims[index])
        received = np.zeros(len(query.claims))
        if dated := [index for index in needed if not query.claims[index].is_rolled]:
            table[dated], received[dated] = self._dated(dated)
        if not query.wants_equity:
            return vector

        owed = np.array([claim.owed for claim in query.claims])
        if query.is_rolled:
            costs = self._states - self._surplus - owed @ self._fractions
            vector[legs.DEFAULT_COSTS] = self._passage.discounted(self._rate)[0, 0] @ costs
            return vector
        cash = self._passage.by(np.array([query.firm.last_maturity]), self._rate)[0, 0, 0]
        costs = cash @ (self._passage.states[0] - self._surplus) - owed @ received
        principals = np.array([claim.principal(query.rates) for claim in query.claims])
        vector[legs.DEFAULT_COSTS] = costs
        vector[legs.SHAREHOLDERS] = (
            query.assets.value - costs - owed @ (principals - table[:, legs.LOST_PRINCIPAL])
        )
        return vector

    def _rolled(self, index: int, claim: Claim) -> Floats:
        passage, fractions, row = self._passage, self._fractions[index], np.zeros(legs.LEGS)
        annuity, repayments, claims = (
            part[0, 0] for part in rolled_losses(passage, self._rate, claim.retirement)
        )
        if claim.needs_cover:
            covered = passage.covered_annuity(self._rate, np.array([self._query.firm.cover_level]))
            annuity = 1 / self._rate - covered[0, 0]
        row[legs.LOST_ANNUITY], row[legs.LOST_PRINCIPAL] = annuity, repayments - claims @ fractions
        if claim.maturity < math.inf:
            masses = passage.by(np.array([claim.maturity]), 0.0)[0, 0, 0]
            row[legs.PROBABILITY], row[legs.RECOVERED] = masses.sum(), masses @ fractions
        return row

    def _dated(self, places: list[int]) -> tuple[Floats, Floats]:
        """The legs of these bonds, and what a unit of each receives at default."""
        query, rate = self._query, self._rate
        bonds, fractions = [query.claims[index] for index in places], self._fractions[places]
        maturities = np.array([bond.maturity for bond in bonds])
        last = query.firm.last_maturity
        ends, which = np.unique(np.minimum(maturities, last), return_inverse=True)

        def by_end(rate: float, discounts: int = 0) -> Floats:
            weights: Floats = self._passage.by(ends, rate, 1, discounts)[which, 0, 0]
            return weights

        masses, cash, zeros = by_end(0.0), by_end(rate), np.exp(-rate * maturities)
        probabilities, recovered = masses.sum(axis=1), (masses * fractions).sum(axis=1)
        on_face = query.terms.claim_basis == FACE
        received = (cash * fractions).sum(axis=1) if on_face else zeros * recovered
        annuities = by_end(rate, discounts=1).sum(axis=1)
        for place, bond in enumerate(bonds):
            if bond.frequency != CONTINUOUS or not bond.wanted:
                annuities[place] = self._lost_coupons(bond)
            elif bond.maturity > last:
                later = bond.annuity_flows(query.rates, after=last)[1].sum()
                annuities[place] += probabilities[place] * later
        lost, protection = zeros * probabilities - received, cash.sum(axis=1) - received
        columns = [probabilities, recovered, lost, annuities, protection, 0 * lost]
        return np.column_stack(columns), received

    def _lost_coupons(self, bond: Claim) -> float:
        if not (bond.frequency and bond.wanted):
            return 0.0
        dates = bond.coupon_dates
        masses = self._passage.by(np.minimum(dates, self._query.firm.last_maturity), 0.0)[:, 0, 0]
        return float((np.exp(-self._rate * dates) * bond.coupon_fractions) @ masses.sum(axis=1))
