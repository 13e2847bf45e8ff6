"""A bond's terms, where the call sees the firm's assets or a random hazard rate."""

import math
from dataclasses import replace

import numpy as np

from debenture.engines.engine import Settings
from debenture.engines.exercise.adjustment import Adjustment
from debenture.engines.exercise.credit_induction import (
    FACE,
    HELD,
    PLAIN,
    PREMIUM,
    STRAIGHT,
    CreditInduction,
    turns_on_assets,
)
from debenture.engines.exercise.rate_dates import DAY, first_any_day
from debenture.engines.exercise.rate_induction import bounded
from debenture.engines.finite_difference import FiniteDifference
from debenture.engines.support import Part
from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.numerics.estimate import Estimate
from debenture.pricing.default import terms
from debenture.pricing.default.terms import FIXED_RATE, MARKET_VALUE
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.measures import BASIS_POINT, DefaultFree
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

_FIRST_LEVELS, _LAST_LEVEL = 3, 6
_USUAL_BP = 0.1
_USUAL_WORK, _MOST_WORK = 5e7, 1e9  # layers × nodes × steps


class CreditGridEngine:
    name = "finite-difference"

    def obstacle(self, query: Query) -> str | None:
        firm, hazard = query.firm, query.firm.hazard
        is_fixed = query.terms.split in (FIXED_RATE, MARKET_VALUE)
        if isinstance(query.rates, RegimeSwitching):
            return Part.REGIMES.value
        if hazard and not turns_on_assets(query):
            if hazard.signal_loading or hazard.counterparties:
                return "a hazard that follows a signal or other firms"
            return None if is_fixed else "a random hazard rate with a recovery from the assets"
        if hazard and not hazard.is_known:
            return "a random hazard rate beside a default that turns on the assets"
        if firm.has_grace:
            return Part.GRACE.value
        if firm.has_uncertain_barrier:
            return "an uncertain barrier"
        if hazard and not is_fixed and query.horizon > firm.last_maturity + SAME_DAY:
            return "a hazard rate after the last debt is paid"
        # Only the firm's own claims shape the grid, and no tax shield is valued on it.
        own = query.with_claims(replace(c, has_put=False, needs_cover=False) for c in query.claims)
        return FiniteDifference().obstacle(own.with_firm(hazard=None))

    def adjustment(
        self, query: Query, claim: Bond, flows: BondFlows, settings: Settings
    ) -> Adjustment:
        tolerance, unit = settings.tolerance, DefaultFree(claim, query.rates)
        bp = tolerance.asked_bp or _USUAL_BP * tolerance.roughness
        most = _USUAL_WORK if tolerance.asked_bp is None else _MOST_WORK
        runs = []
        for level in range(_LAST_LEVEL + 1):
            grid = CreditInduction(query, claim, flows, level)
            values = grid.values()
            added = values[STRAIGHT] - values[PLAIN], values[HELD] - values[STRAIGHT]
            runs.append(np.array([*added, values[FACE], values[PREMIUM]]))
            if len(runs) < _FIRST_LEVELS:
                continue
            rough, middle, fine = runs[-3:]
            removed = (fine - middle) / 3
            errors = np.abs(fine + removed - (4 * middle - rough) / 3) + np.abs(removed)
            is_met = errors[:2].sum() <= bp * BASIS_POINT * unit.value * unit.duration
            if is_met or grid.work * (8 if query.rates.is_random else 4) > most:
                break
        # Where the bond is called moves by whole nodes, which is an error of first order.
        errors[2:] = 3 * errors[2:] + 1e-3 * np.abs(fine[2:])
        errors[:2] += _unrefined(query, claim, flows, values[STRAIGHT])
        coupons, options, face, premium = (
            Estimate(value, slack=error + 1e-12)
            for value, error in zip((fine + removed).tolist(), errors.tolist(), strict=True)
        )
        if not claim.owed:
            return Adjustment(coupons, bounded(options, flows))
        return Adjustment(coupons, bounded(options, flows), face.clipped(0.0, math.inf), premium)


def _unrefined(query: Query, claim: Bond, flows: BondFlows, value: float) -> tuple[float, float]:
    """Allowances for what no finer grid removes, on the coupons and on the options."""
    coupons = options = 0.0
    if first_any_day(flows) < math.inf:  # the grid's issuer can call at any moment of a day
        options = 0.01 * DAY * value / 2
    if flows.is_floating and query.rates.is_random:
        # A coupon is taken as independent of a default inside its own period.
        period = float(flows.fractions[np.isnan(flows.rates)].max())
        rates, assets, hazard = query.rates.gaussian, query.assets, query.firm.hazard
        if hazard and not turns_on_assets(query):
            shared = abs(hazard.rate_shock) + abs(hazard.rate_loading) * rates.volatility
            coupons = rates.volatility * shared * period**2 * flows.maturity
        else:
            years = period if query.terms.debt_basis == terms.FACE else flows.maturity
            shared = abs(assets.rate_correlation) + rates.volatility * years / assets.volatility
            # A coupon is lost whatever the face recovers.
            bare = query.with_terms(split=FIXED_RATE, debt_fraction=0.0).with_firm(
                recovery_rates=()
            )
            kept = CreditInduction(bare, claim, flows, 0).values()[PLAIN]
            lost = 1 - kept / DefaultFree(claim, query.rates).value
            coupons = rates.volatility * min(shared, 1.0) * period**1.5 * abs(lost)
        options += coupons * flows.has_options
    return coupons, options
