"""The level that the assets are measured against, between two maturities, and what it is owed."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from debenture.engines.finite_difference.estates import LANES, share_out
from debenture.engines.finite_difference.rate_grid import RateGrid
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing.default.terms import FACE, estate_dtype, stake_dtype
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.query import Query

# The rows of `Frame.shares`. One for each seniority follows: the fraction that it recovers.
COUNT, COSTS, TO_DEBTS, FRACTIONS = range(4)


class Level(NamedTuple):
    """Each is [time, rate]."""

    value: Floats
    earning: Floats  # the share of it that earns the short rate
    duration: Floats


class Frame:
    """The level is the barrier, or with none, all the face.

    Money is that of its day, with two exceptions, in which today's debt keeps its size. Standing
    debt under a random rate is counted in the bank account, and stationary debt in itself.
    """

    def __init__(self, query: Query, rates: RateGrid, after: float) -> None:
        firm = query.firm
        self._query, self._rates, terms = query, rates, query.terms
        self.debts = [c for c in firm.owed if terms.refinances or c.maturity > after + SAME_DAY]
        self._faces = np.array([debt.owed for debt in self.debts])
        self.in_account = query.rates.is_random and firm.owed[0].is_standing
        self._is_level = firm.has_barrier and terms.level > 0
        self._basis = terms.debt_basis if firm.has_barrier else FACE

    @property
    def growth(self) -> float:
        return 0.0 if self._is_level else self._query.terms.growth

    @property
    def is_steady(self) -> bool:
        """Whether the place moves in the same way throughout."""
        earning = {self._earns(debt, self._basis) for debt in self.debts}
        moves = not self._is_level and (True in earning or self.growth != 0)
        if self._query.assets.elasticity and moves:
            return False
        if self._is_level or earning == {False}:
            return True
        return earning == {True} and (self.in_account or not self._query.rates.is_random)

    @property
    def shares_change(self) -> bool:
        """Whether a default at one place is shared out differently as time passes."""
        terms = self._query.terms
        if terms.growth or any(debt.is_standing for debt in self.debts):
            return not (self.in_account or terms.refinances) or terms.growth != 0
        return not self._query.is_rolled and (terms.claim_basis, terms.debt_basis) != (FACE, FACE)

    def scale(self, times: Floats) -> Floats:
        return np.exp(self._query.terms.growth * times)[:, None]

    def worth(self, debt: Claim, times: Floats) -> Floats:
        """[time, rate]: of 1 of face, without default."""
        ones = np.ones((len(times), len(self._rates)))
        refinances = self._query.terms.refinances
        if debt.is_bond:  # once refinanced, it counts at its face
            return self._rates.zero(times, np.maximum(debt.maturity, times * refinances))
        if debt.is_standing and not (self.in_account or refinances):
            ones /= self._query.rates.discount(times)[:, None]
        return ones

    def level(self, times: Floats) -> Level:
        query, zeros = self._query, np.zeros((len(times), len(self._rates)))
        if self._is_level:
            return Level(zeros + query.terms.level, zeros, zeros)
        total, earning, duration = zeros.copy(), zeros.copy(), zeros.copy()
        for debt in self.debts:
            if not self._earns(debt, self._basis):
                total += debt.owed
                continue
            part = debt.owed * self.worth(debt, times)
            total, earning = total + part, earning + part
            if debt.is_bond:
                duration += part * self._rates.rates.duration(debt.maturity - times)[:, None]
        cover = query.terms.debt_cover if query.firm.has_barrier else 1.0
        return Level(cover * self.scale(times) * total, earning / total, duration / total)

    def shares(self, times: Floats, assets: Floats) -> Floats:
        """[row, time, rate, point], of defaults at these assets, which are [time, rate, point]."""
        terms, count = self._query.terms, len(self.debts)
        worths = np.empty((count, *assets.shape))
        for row, debt in zip(worths, self.debts, strict=True):
            is_read = debt.is_standing or terms.claim_basis != FACE or terms.debt_basis != FACE
            row[:] = self.worth(debt, times)[..., None] if is_read else 1.0
        scales = np.broadcast_to(self.scale(times)[..., None], assets.shape).flatten()
        paid = np.empty((len(self._stakes) + 1, assets.size))
        estate = np.zeros(1, estate_dtype(LANES))
        share_out(
            terms, estate, self._stakes, assets.flatten(), scales, worths.reshape(count, -1), paid
        )
        rows = np.ones((FRACTIONS + len(paid) - count - 1, assets.size))
        rows[TO_DEBTS], rows[FRACTIONS:] = scales * (self._faces @ paid[:count]), paid[count:-1]
        rows[COSTS] = assets.ravel() - paid[-1] - rows[TO_DEBTS]
        if terms.refinances:  # money then goes by the assets' own measure
            rows[COSTS : TO_DEBTS + 1] *= self._query.assets.value / assets.ravel()
        return rows.reshape(-1, *assets.shape)

    @cached_property
    def _stakes(self) -> np.ndarray:
        """The debts, and then a small bond of each seniority."""
        small = (Bond("", math.inf, seniority=rank) for rank in seniorities(self._query))
        return self._query.with_claims((*self.debts, *small)).stakes(stake_dtype(LANES))

    def _earns(self, debt: Claim, basis: int) -> bool:
        if self._query.terms.refinances:
            return False
        return debt.is_standing or (debt.is_bond and basis != FACE)


def seniorities(query: Query) -> list[int]:
    return sorted({claim.seniority for claim in query.claims})
