"""What rolled-over debts and the levered firm are worth, for many barriers and amounts at once."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from debenture.engines.transform.fixed_barrier import passages, valued_states
from debenture.engines.transform.fixed_barrier.losses import capped_assets, rolled_losses
from debenture.engines.transform.fixed_barrier.passage import Passage
from debenture.numerics.arrays import Floats
from debenture.pricing.default.pieces import recoveries, whole_levels
from debenture.pricing.default.terms import BY_BARRIER
from debenture.pricing.instruments.retirement import PERPETUAL, Retirement
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.pricing.query import Query

TODAY, AT_BARRIER = 0, -1  # readings


class Issuer:
    """A firm whose faces and coupons are open. Arrays of those are [barrier, debt]."""

    def __init__(self, query: Query) -> None:
        self.query = query
        self.debts = tuple(claim for claim in query.listed if claim.is_rolled)
        self.needs_cover = any(claim.needs_cover for claim in query.claims)
        self._waterfalls: dict[tuple[float, ...], tuple[Floats, Floats]] = {}

    @property
    def terms(self) -> Floats:
        """The query's own faces and coupons, a row of each."""
        return np.array([(debt.owed, debt.coupon) for debt in self.debts]).T

    def balances(
        self, barriers: Floats, resolution: int, starts: Floats | None = None
    ) -> Iterator["Balance"]:
        starts = np.array([self.query.assets.value]) if starts is None else starts
        return (Balance(self, p) for p in passages(self.query, barriers, starts, resolution))

    def fractions(self, faces: Floats, assets: Floats) -> Floats:
        """[barrier, debt, state]: what 1 of face recovers."""
        totals = faces.sum(axis=1, keepdims=True)
        shares = np.full((1, len(self.debts)), 1 / len(self.debts))
        if len({debt.seniority for debt in self.debts}) > 1:  # otherwise the shares do not matter
            shares = np.round(np.nan_to_num(faces / totals, nan=shares[0, 0]), 13)
        if len(shares) > 1 and np.any(shares != shares[0]):
            return np.concatenate(
                [self.fractions(f[None], a[None]) for f, a in zip(faces, assets, strict=True)]
            )
        levels, paid = self._waterfall(tuple(shares[0].tolist()))
        return np.stack([np.interp(assets / totals, levels, row) for row in paid], axis=1)

    def _waterfall(self, shares: tuple[float, ...]) -> tuple[Floats, Floats]:
        """It is straight between these levels of the assets."""
        if shares not in self._waterfalls:
            claims = tuple(replace(d, owed=s) for d, s in zip(self.debts, shares, strict=True))
            terms = self.query.terms._replace(ignores_overshoot=False, has_intensity=False)
            query = self.query.with_claims(claims).with_firm(terms=terms)
            bends = np.outer(whole_levels(query.firm), [1 - 1e-13, 1 + 1e-13]).ravel()
            levels = np.concatenate([[0.0], bends, [1e15]])
            self._waterfalls[shares] = levels, recoveries(query, levels.tolist())[0]
        return self._waterfalls[shares]


class _Flows(NamedTuple):
    """Of 1 of each debt: [barrier, debt, reading], and for the claims, by state."""

    annuities: Floats
    repayments: Floats
    claims: Floats
    retirements: list[Retirement]


class Balance:
    """Values are [barrier, reading]. Unless others are given, the assets read are today's.

    A constant hazard adds to the rate. What it recovers is fixed, or the assets up to the claim.
    """

    def __init__(self, issuer: Issuer, passage: Passage) -> None:
        self._issuer, self.passage, self._query = issuer, passage, issuer.query
        self._hazard = self._query.firm.hazard.today if self._query.firm.hazard else 0.0
        self._rate = self._query.rates.rate + self._hazard
        self._fractions = np.array([self._query.firm.fraction(debt) for debt in issuer.debts])
        self._states = valued_states(self._query.firm, passage)
        self._outstanding = self._flows([debt.retirement for debt in issuer.debts])
        self._defaults = rolled_losses(passage, self._rate, PERPETUAL)
        self._annuity = passage.ones / self._rate - self._defaults.annuity  # until default

    def __len__(self) -> int:
        return len(self._states)

    @property
    def barriers(self) -> Floats:
        return self.passage.states[:, -1]

    def par_coupons(self, faces: Floats) -> Floats:
        annuities, repayments, claims = (part[:, :, TODAY] for part in self._sold[:3])
        recovered = (claims * self._issuer.fractions(faces, self._states)).sum(axis=-1)
        if self._hazard:
            recovered += self._after_jump_to_default(faces, self._sold)[:, :, TODAY]
        coupons: Floats = (1 - repayments - recovered) / annuities
        return coupons

    def values(self, faces: Floats, coupons: Floats) -> tuple[Floats, Floats]:
        """Of 1 of each debt, [barrier, debt, reading]; and of the whole firm."""
        annuities, repayments, claims, _ = self._outstanding
        fractions = self._issuer.fractions(faces, self._states)
        recovered = (claims @ fractions[..., None])[..., 0]
        prices = coupons[..., None] * annuities + repayments + recovered
        wasted = self._states - (faces[:, None] @ fractions)[:, 0]
        costs = (self._defaults.claims @ wasted[..., None])[..., 0]
        if self._hazard:
            prices = prices + self._after_jump_to_default(faces, self._outstanding)
            costs = costs + self._costs_of_intensity(faces)
        interest = (faces * coupons).sum(axis=1)
        if self._issuer.needs_cover:
            levels = np.nan_to_num(interest / self._query.assets.payout, posinf=1e100)
            taxed = self.passage.covered_annuity(self._rate, levels)
        else:
            taxed = self._annuity
        tax_shield = self._query.firm.tax_rate * interest[:, None] * taxed
        return prices, self.passage.assets + tax_shield - costs

    def equity(self, faces: Floats, coupons: Floats) -> Floats:
        prices, firm = self.values(faces, coupons)
        equity: Floats = firm - (faces[:, None] @ prices)[:, 0]
        return equity

    def _after_jump_to_default(self, faces: Floats, flows: _Flows) -> Floats:
        share = self._fractions[:, None] * self._hazard
        if self._query.firm.intensity_takes_all:
            return np.asarray(share * flows.annuities)
        assets = [self._shared_out(faces, retirement) for retirement in flows.retirements]
        return np.asarray(share * np.stack(assets, axis=1) / faces.sum(axis=1)[:, None, None])

    def _costs_of_intensity(self, faces: Floats) -> Floats:
        query, passage, kept = self._query, self.passage, self._query.terms.debt_fraction
        if not query.firm.intensity_takes_all:
            return self._hazard * (1 - kept) * self._shared_out(faces, PERPETUAL)
        at_barrier = (self._defaults.claims @ passage.states[..., None])[..., 0]
        decay = query.assets.payout + self._hazard - query.assets.jumps.growth
        recovered = (faces @ self._fractions)[:, None] * self._annuity
        return np.asarray(self._hazard * ((passage.assets - at_barrier) / decay - recovered))

    def _shared_out(self, faces: Floats, retirement: Retirement) -> Floats:
        """A year's assets, but for what a jump to default would leave to the shareholders."""
        terms = self._query.terms
        levels = np.clip(np.nan_to_num(faces.sum(axis=1)) / terms.debt_fraction, 1e-200, 1e100)
        levels = np.maximum(levels, self.barriers * (terms.split == BY_BARRIER))
        return capped_assets(self.passage, self._rate, retirement, levels)

    @cached_property
    def _sold(self) -> _Flows:
        retirements = [debt.retirement for debt in self._issuer.debts]
        if not any(retirement.is_straight for retirement in retirements):
            return self._outstanding
        return self._flows([replace(retirement, is_straight=False) for retirement in retirements])

    def _flows(self, retirements: list[Retirement]) -> _Flows:
        rates, ones, rows = Vasicek(self._rate, self._rate), self.passage.ones, []
        for retirement in retirements:
            lost = rolled_losses(self.passage, self._rate, retirement)
            annuity, principal = retirement.annuity(rates), retirement.principal(rates)
            rows.append(
                (annuity * ones - lost.annuity, principal * ones - lost.repayments, lost.claims)
            )
        annuities, repayments, claims = (np.stack(p, axis=1) for p in zip(*rows, strict=True))
        return _Flows(annuities, repayments, claims, retirements)
