"""A bond's terms, for a firm whose hazard rate is known today."""

import math
from dataclasses import replace

import numpy as np

from debenture.engines.engine import Settings
from debenture.engines.exercise.adjustment import Adjustment
from debenture.engines.exercise.rate_dates import DAY
from debenture.engines.exercise.rate_induction import Credit, Induction, Lanes, bounded
from debenture.engines.support import Part
from debenture.market.bond_flows import BondFlows
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.pricing.default.terms import FACE, FIXED_RATE, MARKET_VALUE
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

_USUAL_BP = 0.02
# The best policy is not moved by a small change of the prices, so the bond's slope in them is the
# present value of what they are paid on.
_NUDGE = 1e-6


class RateGridEngine:
    name = "finite-difference"

    def obstacle(self, query: Query) -> str | None:
        hazard = query.firm.hazard
        if isinstance(query.rates, RegimeSwitching):
            return Part.REGIMES.value
        if hazard is None or (query.terms.is_structural and query.firm.owed):
            return "a default that turns on the assets"
        if not hazard.is_known:
            return "a random hazard rate"
        if query.terms.split not in (FIXED_RATE, MARKET_VALUE):
            return "a recovery that turns on the assets"
        return None

    def adjustment(
        self, query: Query, claim: Bond, flows: BondFlows, settings: Settings
    ) -> Adjustment:
        rates, credit = query.rates, _credit(query, claim)
        assert not isinstance(rates, RegimeSwitching)
        dates, known = flows.payments, np.where(np.isnan(flows.rates), 0.0, flows.rates)
        annuities = flows.fractions * rates.discount(dates) * np.exp(-credit.accrued_hazard(dates))
        steps = Estimate(float((known - claim.coupon) @ annuities), slack=1e-14)
        if not (flows.has_options or flows.is_floating):
            return Adjustment(steps, Estimate(0.0))
        is_redeemed = bool(claim.owed and flows.has_options)
        extra, scaled = _NUDGE * np.eye(3)[1:, : 3 if is_redeemed else 1]
        grid = Induction(flows, rates, credit)
        bp = min(settings.tolerance.asked_bp or math.inf, _USUAL_BP * settings.tolerance.roughness)
        lanes = Lanes(0 * extra, 0 * extra, extra, scaled)
        runs = grid.refined(lanes, bp * BASIS_POINT * float(annuities.sum()))
        slack = grid.slack(0.0)
        if not rates.is_random and credit.recovery:  # recoveries are summed day by day
            hazard = float(credit.accrued_hazard(dates)[-1])
            speed = (hazard + abs(math.log(rates.discount(flows.maturity)))) / flows.maturity
            slack[1] += min(hazard, 1.0) * (speed * DAY) ** 2
        options = bounded(_estimate(runs[:, 1, 0], slack[1]), flows)
        coupons = steps + _estimate(runs[:, 0, 0], slack[0])
        if not is_redeemed:
            return Adjustment(coupons, options)
        slopes = (runs[:, 1, 1:] - runs[:, 1, :1]) / _NUDGE
        face, premium = (_estimate(slope * [1, 2, 6, 6], 1e-8) for slope in slopes.T)
        return Adjustment(coupons, options, face.clipped(0.0, math.inf), premium)


def _credit(query: Query, claim: Bond) -> Credit:
    hazard, recovery = query.firm.hazard, query.firm.fraction(claim)
    assert hazard is not None
    if query.terms.split == MARKET_VALUE:
        hazard, recovery = replace(hazard, scale=hazard.scale * (1 - recovery)), 0.0
    return Credit(hazard.accrued, hazard.knots, recovery, query.terms.claim_basis == FACE)


def _estimate(run: Floats, slack: float) -> Estimate:
    return Estimate(float(run[0]), slack=float(np.abs(run[1:]).sum() + slack))
