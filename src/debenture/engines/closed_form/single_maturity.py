"""Debts that all fall due together: Merton, Black and Cox, Briys and de Varenne.

The assets are measured in units of all the debt, in which the barrier and the test at maturity
are both fixed levels. A payment in proportion to a zero is then that zero's price times a
probability under its own measure.
"""

import math
from functools import cached_property

import numpy as np

from debenture.engines.closed_form.motion import Motion
from debenture.engines.closed_form.passage import Passage
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing import legs
from debenture.pricing.default.pieces import (
    Piece,
    barrier_is_cash,
    cover,
    recoveries,
    shortfall_pieces,
    uneven_waterfall,
)
from debenture.pricing.default.terms import FACE
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.query import Query


class SingleMaturity:
    """The legs of a query, for each of several values of the assets, none under the barrier."""

    @staticmethod
    def obstacle(query: Query) -> str | None:
        if query.derivatives:
            return f"{query.derivatives[0].label} beside debt, or beside another option"
        if reason := uneven_waterfall(query.firm):
            return reason
        if query.rates.is_flat or not query.firm.has_barrier:
            return None
        if barrier_is_cash(query.firm):
            return "a barrier on face, when rates move"
        if any(claim.frequency is not None for claim in query.wanted):
            return "coupons or a CDS under a covenant, when rates move"
        if query.terms.claim_basis == FACE and any(claim.is_bond for claim in query.wanted):
            return "a recovery in proportion to face under a covenant, when rates move"
        return None

    def __init__(self, query: Query, assets: Floats, resolution: int) -> None:
        self._query, self._resolution, rates = query, resolution, query.rates.gaussian
        self._maturity = query.firm.last_maturity
        self._owed = query.firm.debt
        self._in_cash = barrier_is_cash(query.firm)
        # The zero that the debt is worth at maturity, or None for the bank account.
        self._own_measure = None if query.firm.owed[0].is_standing else self._maturity
        process = query.assets
        growth = process.risk_premium - process.payout + (rates.rate if self._in_cash else 0.0)
        self._motion = Motion(
            rates, process.volatility, process.rate_correlation, growth, self._own_measure
        )
        self._assets = assets[:, None]
        unit = 1.0 if self._in_cash else self._price(self._own_measure)
        self._starts = np.log(self._assets / (self._owed * unit))
        self._cover = cover(query.firm)
        self._barrier = math.log(self._cover) if self._cover else -np.inf
        self._passages: dict[tuple[float | None, float, bool], Passage] = {}
        self.is_exact = True

    def vectors(self) -> tuple[Floats, Floats]:
        """A row of legs for each value of the assets, and the size of the terms that made each."""
        query = self._query
        values = np.zeros((len(self._assets), legs.vector_length(len(query.claims))))
        sizes, paid = np.zeros_like(values), 0.0
        for index, claim in enumerate(query.claims):
            if claim.wanted:
                columns = slice(index * legs.LEGS, index * legs.LEGS + legs.PRINCIPAL_GAP)
                values[:, columns], sizes[:, columns], recovered = self._legs(index, claim)
                paid = paid + claim.owed * recovered
        if query.wants_equity:
            columns = slice(legs.SHAREHOLDERS, legs.LATER_DEBT)
            values[:, columns], sizes[:, columns] = self._residuals(paid)
        return values, sizes

    def _legs(self, index: int, claim: Claim) -> tuple[Floats, Floats, Numbers]:
        until = min(claim.maturity, self._maturity)
        tested = claim.maturity > self._maturity - SAME_DAY
        pieces = self._pieces if tested else []
        at_hit = self._at_hit[0][index, 0]

        def at_maturity(measure: float | None, fixed: float, weight: float) -> Numbers:
            """The value of fixed + weight × the fraction recovered, at a shortfall."""
            parts = (self._linear(measure, piece, index, fixed, weight) for piece in pieces)
            return self._price(measure) * sum(parts)

        hit = self._passage(None, until).hit()
        probability = hit + at_maturity(None, 1, 0)
        fraction = at_hit * hit + at_maturity(None, 0, 1)

        own = None if claim.is_standing else claim.maturity
        claims_cash = claim.is_bond and self._query.terms.claim_basis == FACE
        claimed = until if claims_cash else own
        forgone = self._price(own) * self._passage(own, until).hit()
        early = at_hit * (self._cash_at_hit(until) if claims_cash else forgone)
        late = at_maturity(claimed, 0, 1)
        late_loss = at_maturity(own, 1, -1) if claimed == own else at_maturity(own, 1, 0) - late
        loss = forgone - early + late_loss

        cash = self._cash_at_hit(until) + at_maturity(until, 1, 0) if claim.insured else 0 * loss
        protection = cash - early - late if claim.insured else cash
        annuity = self._lost_annuity(claim, until, pieces) + 0 * loss
        size = forgone + early + np.abs(late_loss) + np.abs(late) * (late_loss != 0)
        values = [probability, fraction, loss, annuity, protection]
        sizes = [probability, probability, size, annuity + cash * claim.maturity, cash + size]
        return np.hstack(values), np.hstack(sizes), early + late

    def _lost_annuity(self, claim: Claim, until: float, pieces: list[Piece]) -> Numbers:
        if claim.frequency is None:
            return 0.0
        rates, lost = self._query.rates, 0.0
        dates, values = claim.annuity_flows(rates, after=until)
        if len(dates):
            passage = self._new_passage(self._motion.under(dates), until)
            shortfall = passage.survives_within(-np.inf, 0.0) if pieces else 0.0
            lost = ((passage.hit() + shortfall) * values).sum(axis=1, keepdims=True)
        if not self._cover:
            return lost
        if claim.frequency == CONTINUOUS:
            return lost + self._passage(None, until).annuity_after_hit(rates.rate)
        is_due = claim.coupon_dates < until + SAME_DAY
        dates, fractions = claim.coupon_dates[is_due], claim.coupon_fractions[is_due]
        hit = self._new_passage(self._motion, dates).hit()
        return lost + hit @ (rates.discount(dates) * fractions)[:, None]

    def _residuals(self, paid: Numbers) -> tuple[Floats, Floats]:
        query, measure, maturity = self._query, self._own_measure, self._maturity
        due = self._owed * self._price(measure)
        plain, tilted = self._passage(measure, maturity), self._passage(measure, maturity, True)
        final_assets = due * plain.expected_exponential
        solvent = 0.0 if query.terms.tests_faces else -np.inf

        unit_at_hit = due * plain.hit()
        if self._in_cash:
            unit_at_hit = self._owed * self._cash_at_hit(maturity)
        assets_at_hit = self._cover * unit_at_hit
        surplus = self._at_hit[1][0] * unit_at_hit
        shareholders = [
            final_assets * tilted.survives_within(solvent, np.inf),
            -due * plain.survives_within(solvent, np.inf),
            surplus,
        ]
        if query.assets.payout:
            shareholders += [self._payouts(), -assets_at_hit, final_assets * tilted.hit()]
        short = tilted.survives_within(-np.inf, 0.0) if self._pieces else 0.0
        at_default = assets_at_hit + final_assets * short
        equity_size = sum(map(np.abs, shareholders)) + assets_at_hit
        values = [sum(shareholders), at_default - paid - surplus]
        return np.hstack(values), np.hstack([equity_size, at_default + paid])

    def _payouts(self) -> Numbers:
        """Up to maturity, as if the firm never defaulted."""
        return -self._assets * math.expm1(-self._query.assets.payout * self._maturity)

    @cached_property
    def _pieces(self) -> list[Piece]:
        possible = self._query.terms.tests_faces and self._cover < 1 and self._maturity < np.inf
        return shortfall_pieces(self._query, self._cover) if possible else []

    @cached_property
    def _at_hit(self) -> tuple[Floats, Floats]:
        return recoveries(self._query, [self._cover])

    def _linear(
        self, measure: float | None, piece: Piece, index: int, fixed: float, weight: float
    ) -> Numbers:
        """E[fixed + weight × the claim's recovery], over the paths that end within the piece."""
        band = (math.log(piece.low) if piece.low else -np.inf, math.log(piece.high))
        plain = self._passage(measure, self._maturity)
        value = (fixed + weight * piece.intercepts[index]) * plain.survives_within(*band)
        if slope := weight * piece.slopes[index]:
            tilted = self._passage(measure, self._maturity, True)
            value += slope * plain.expected_exponential * tilted.survives_within(*band)
        return value

    def _cash_at_hit(self, until: float) -> Numbers:
        if not self._cover:
            return 0.0 * self._assets
        return self._passage(None, until).discounted_hit(self._query.rates.rate).real

    def _price(self, measure: float | None) -> float:
        return 1.0 if measure is None else float(self._query.rates.discount(measure))

    def _passage(self, measure: float | None, until: float, tilted: bool = False) -> Passage:
        key = (measure if self._query.rates.is_random else None, until, tilted)
        if key not in self._passages:
            motion = self._motion.under(key[0])
            self._passages[key] = self._new_passage(motion.tilt() if tilted else motion, until)
        return self._passages[key]

    def _new_passage(self, motion: Motion, until: Numbers) -> Passage:
        self.is_exact &= not self._cover or motion.is_straight
        return Passage(motion, self._starts, self._barrier, until, self._resolution)
