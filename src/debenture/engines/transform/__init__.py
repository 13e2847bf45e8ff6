"""The transform engine: first passage by Laplace inversion, and affine hazard rates."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from debenture.engines.engine import DeclaredEngine, Settings
from debenture.engines.support import Part, Support, timed_part
from debenture.engines.transform import fixed_barrier, grace, intensity
from debenture.engines.transform.double_exponential import DoubleExponential
from debenture.engines.transform.fixed_barrier import barrier_legs
from debenture.engines.transform.fortet import Fortet
from debenture.engines.transform.hit_legs import HitLegs, is_tested_above_barrier, needed_dates
from debenture.numerics.arrays import Floats
from debenture.numerics.laplace import laplace_rule
from debenture.pricing import legs
from debenture.pricing.default.pieces import barrier_is_cash, cover, uneven_waterfall
from debenture.pricing.instruments.debts import Bond, RolledDebt, StandingDebt
from debenture.pricing.instruments.derivatives import Guarantee, VulnerableOption
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query


class _Resolution(NamedTuple):
    damping: float
    terms: int
    rate_nodes: int


# Each is checked against the one before, which differs in every respect.
_RESOLUTIONS = tuple(
    map(_Resolution, (19, 22, 23, 24, 23), (14, 20, 36, 70, 140), (7, 10, 14, 18, 24))
)
_GOAL = 3e-7  # in probability, and in money as a share of a claim's face or of the assets
_ROUNDING = 1e-9  # relative, after the inversion has magnified it
_DIFFUSION_GOAL, _DIFFUSION_ROUNDING = 5e-10, 1.5e-10  # at a fixed barrier, with no mesh
_MOST_DATES = 200


_AT_A_BARRIER = Support(
    {Bond, StandingDebt, RolledDebt},
    {
        *(Part.VASICEK, Part.CEV, Part.JUMPS, Part.DATED_DIVIDENDS, Part.BARRIER, Part.GRACE),
        *(Part.DATED_CHECKS, Part.GROWING_DEBT, Part.STATIONARY_LEVERAGE, Part.COVERED_SHIELD),
    },
)
# A hazard rate that alone causes default leaves room for more than a barrier does.
_BESIDE_A_HAZARD = {Part.HAZARD, Part.RATE_CURVE, Part.CIR, Part.REGIMES, Part.STOCK_JUMPS}


class Transform(DeclaredEngine):
    name = "transform"
    is_exact = True
    precision = 1e-5
    support = Support(
        {*_AT_A_BARRIER.instruments, VulnerableOption, Guarantee},
        {*_AT_A_BARRIER.parts, *_BESIDE_A_HAZARD},
    )

    def limit(self, query: Query) -> str | None:
        terms, rates = query.terms, query.rates
        if query.firm.hazard:
            return intensity.obstacle(query)
        if lacking := _AT_A_BARRIER.lacks(query):
            return lacking
        if timed_part(query):
            return grace.obstacle(query)
        if len(needed_dates(query, coupons=True)) > _MOST_DATES:
            return f"more than {_MOST_DATES} payment dates"
        if query.is_rolled and query.firm.owed:
            return fixed_barrier.obstacle(query)
        if not query.firm.has_continuous_barrier:
            return "a firm with no continuous covenant"
        if reason := uneven_waterfall(query.firm):
            return reason
        if is_tested_above_barrier(query):
            return "a test at maturity above the barrier"
        if query.assets.elasticity:
            return fixed_barrier.obstacle(query)
        if not query.assets.jumps:
            on_face = barrier_is_cash(query.firm) or (
                terms.refinances and query.firm.owed[0].is_standing
            )
            if on_face and not (terms.refinances and terms.level):
                return None
            return "a barrier that is not in proportion to the debt's face"
        if query.assets.jumps.growth * query.horizon > 3:
            return "uncompensated jumps that multiply the assets many times over"
        if not all(part.tail for part in query.assets.jumps.components):
            return "jumps that are not double-exponential"
        is_still = rates.is_flat and not terms.refinances
        return None if is_still else "jumps, when the rate or the debt moves"

    def value(self, query: Query, settings: Settings) -> Valuation:
        if query.firm.hazard:
            return intensity.value(query)
        if timed_part(query):
            return grace.value(query)
        scales = np.ones(legs.vector_length(len(query.claims)))
        years = query.horizon if query.horizon < math.inf else 1 / query.rates.rate
        scales[legs.LOST_ANNUITY : legs.SHAREHOLDERS : legs.LEGS] = max(years, 1)
        scales[legs.SHAREHOLDERS :] = query.assets.value
        found: list[Floats] = []
        goal, rounding, solves = _GOAL, _ROUNDING, _vectors(query)
        if query.is_rolled or query.assets.elasticity:
            solves = barrier_legs.vectors(query)
            if not fixed_barrier.needs_mesh(query.firm):
                goal, rounding = _DIFFUSION_GOAL, _DIFFUSION_ROUNDING
        for values in filter(lambda solve: np.isfinite(solve).all(), solves):
            found.append(values)
            change = np.abs(values - found[-2]) if len(found) > 1 else math.inf * scales
            if np.all(change <= goal * scales):
                break
        else:
            if len(found) < 2:  # nothing is known, beyond the range of each leg
                return Valuation.within(0 * scales, scales)
            # Two solves that have not settled can still be close by chance.
            change = 2 * np.ptp(found[-3:], axis=0)
        slack = change + rounding * np.abs(values)
        slack[legs.SHAREHOLDERS :] += rounding * query.assets.value / 10
        return Valuation.within(values, slack)


def _vectors(query: Query) -> Iterator[Floats]:
    # The first panel must end well before a hit becomes possible.
    distance = math.log(query.assets.value / query.firm.barrier()) / query.assets.volatility
    soonest = distance**2 / 60
    speed = max(query.firm.target.reversion, query.rates.gaussian.reversion, 1.0)
    depth = max(math.ceil(math.log(query.horizon / 8 / min(soonest, 1 / speed), 4)), 1)
    for resolution in _RESOLUTIONS:
        rule = laplace_rule(resolution.damping, resolution.terms, depth)
        law: Fortet | DoubleExponential
        if query.assets.jumps:
            growth = 0.0 if barrier_is_cash(query.firm) else query.rates.rate
            law = DoubleExponential(query, rule, growth)
        else:
            law = Fortet(query, cover(query.firm), rule, resolution.rate_nodes)
        yield HitLegs(query, law).vector()
