"""Errors that the scatter among a simulation's replicates cannot show.

Each allowance bounds one of them for every leg, and is added to the sampling error and the bias of
the time step. The "rule of three" bounds the probability of what n draws never showed by 3 / n.
"""

import math
from typing import NamedTuple

import numpy as np

from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.hazard_tables import drawn_counterparties
from debenture.engines.monte_carlo.horizon import is_endless
from debenture.engines.monte_carlo.importance import FAR
from debenture.numerics.arrays import Floats
from debenture.pricing import legs
from debenture.pricing.default.terms import FACE
from debenture.pricing.legs import by_claim
from debenture.pricing.processes.rates.regimes import RegimeSwitching

_ROUNDING = 1e-11


class Outcome(NamedTuple):
    design: Design
    means: Floats  # of the legs
    extrapolation: Floats  # how far they are from those of the finest grid
    paths: int


def allowances(outcome: Outcome) -> Floats:
    bounds = np.zeros((len(_ALLOWANCES), len(outcome.means)))
    for allow, row in zip(_ALLOWANCES, bounds, strict=True):
        allow(outcome, row)
    total: Floats = bounds.sum(axis=0)
    return total


def _rounding(outcome: Outcome, bounds: Floats) -> None:
    """The kernels' functions are polynomials. Later debt is a difference of far larger sums."""
    bounds += _ROUNDING * np.abs(outcome.means)
    bounds[legs.LATER_DEBT] += _ROUNDING * outcome.means[legs.DEFAULT_FREE_DEBT]


def _overshoot(outcome: Outcome, bounds: Floats) -> None:
    """A loss that bends near the barrier is no smooth function of the step to extrapolate."""
    if outcome.design.overshoots_a_bend:
        bounds += np.abs(outcome.extrapolation) / 2
        by_claim(bounds)[:, [legs.PROBABILITY, legs.LOST_ANNUITY]] = 0.0  # no waterfall in these


def _lose_all(outcome: Outcome, bounds: Floats, probabilities: list[float]) -> None:
    rates, claims = outcome.design.query.rates, outcome.design.query.claims
    for claim, probability, row in zip(claims, probabilities, by_claim(bounds), strict=True):
        if claim.wanted and probability:
            sizes = (claim.exposure(rates), claim.maturity)
            if claim.maturity == math.inf:
                sizes = (1.0, claim.annuity(rates))
            row[:] = probability * np.array([1.0, 1.0, *sizes, 1.0, 0.0])


def _unseen_default(outcome: Outcome, bounds: Floats) -> None:
    """A survival, or a default within reach, that was never drawn would have no error at all."""
    query = outcome.design.query
    has_jumps = query.assets.jumps or any(claim.jumps for claim in query.claims)
    within_reach = np.array(outcome.design.defaults.distances) < (math.inf if has_jumps else FAR)
    within_reach |= bool(query.firm.hazard and query.firm.hazard.floor_binds)
    seen = by_claim(outcome.means)[:, legs.PROBABILITY]
    is_unseen = (within_reach & (seen == 0)) | (np.abs(seen - 1) < _ROUNDING)
    _lose_all(outcome, bounds, (3 / outcome.paths * is_unseen).tolist())


def _unseen_contagion(outcome: Outcome, bounds: Floats) -> None:
    """A counterparty whose default is too seldom drawn may still do all that its jump can."""
    design, probabilities = outcome.design, []
    for claim in design.query.claims:
        own, jumps = min(claim.maturity, design.timeline.times[-1]) * drawn_counterparties(design).T
        probabilities.append(
            float((own * (own * outcome.paths < 10)) @ np.minimum(np.abs(jumps), 1))
        )
    _lose_all(outcome, bounds, probabilities)


def _unseen_recovery(outcome: Outcome, bounds: Floats) -> None:
    """Steep CEV assets that fall are nearly always at zero by the next check or payment.

    The defaults that leave something are then too few to judge.
    """
    firm = outcome.design.query.firm
    probabilities, recovered = by_claim(outcome.means).T[[legs.PROBABILITY, legs.RECOVERED]]
    are_few = recovered.max() < min(10 / outcome.paths, probabilities.max() / 100)
    if firm.assets.elasticity < 0 and not firm.has_continuous_barrier and are_few:
        by_claim(bounds)[:, legs.RECOVERED] = unseen = np.minimum(3 / outcome.paths, probabilities)
        bounds[legs.DEFAULT_COSTS] = unseen.max() * max(firm.debt, firm.barrier())


def _unseen_arrears(outcome: Outcome, bounds: Floats) -> None:
    """Every default that was drawn may have come on the last day, with all the coupons paid."""
    query = outcome.design.query
    firm = query.firm
    if firm.has_barrier or any(claim.coupon and claim.from_assets for claim in firm.owed):
        rows = zip(query.claims, by_claim(outcome.means), by_claim(bounds), strict=True)
        for claim, means, row in rows:
            if claim.wanted and claim.coupon and not means[legs.LOST_ANNUITY]:
                # Importance sampling is assumed to make a path in thirty default.
                probability = 3 / outcome.paths * min(30 * abs(means[legs.PROBABILITY]), 1.0)
                row[legs.LOST_ANNUITY] = probability * claim.annuity(query.rates)


def _approximate_zeros(outcome: Outcome, bounds: Floats) -> None:
    """Under regimes, a recovery that goes by a zero's value is paid on an approximate one."""
    query = outcome.design.query
    if isinstance(query.rates, RegimeSwitching) and query.terms.claim_basis != FACE:
        rows = zip(query.claims, by_claim(outcome.means), by_claim(bounds), strict=True)
        for claim, means, row in rows:
            if claim.wanted and claim.is_bond:
                bound = 2 * abs(query.rates.tangent_error(claim.maturity) * means[legs.RECOVERED])
                row[[legs.LOST_PRINCIPAL, legs.PROTECTION]] = bound
                bounds[legs.DEFAULT_COSTS] += claim.owed * bound


def _cut_off(outcome: Outcome, bounds: Floats) -> None:
    """Rolled-over debt has no last day, and the paths do."""
    query, end = outcome.design.query, float(outcome.design.timeline.times[-1])
    if not is_endless(query):
        return
    before, discount = query.rates.discount(np.array([end - 1, end])).tolist()
    # Twice over, since the forward rate may not have settled.
    discount, rate = 2 * discount, max(math.log(before / discount), 1e-4)
    barrier, debt = query.firm.barrier(), query.firm.debt
    for claim, row in zip(query.claims, by_claim(bounds), strict=True):
        if claim.maturity == math.inf and not claim.retirement.is_straight:
            left = discount * math.exp(-claim.retirement.speed * end)
            row[legs.LOST_ANNUITY] = left / (rate + claim.retirement.speed)
            row[legs.LOST_PRINCIPAL] = left * max(barrier / (debt or math.inf), 1.0)
    bounds[legs.DEFAULT_COSTS] = discount * max(barrier, debt)


_ALLOWANCES = (
    *(_rounding, _overshoot, _approximate_zeros, _cut_off),
    *(_unseen_default, _unseen_contagion, _unseen_recovery, _unseen_arrears),
)
