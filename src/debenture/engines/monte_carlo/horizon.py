"""Where the simulation of debt that is rolled over for ever stops, and what it leaves out."""

import math
from collections.abc import Iterator

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.pricing import legs
from debenture.pricing.default import intensity_losses
from debenture.pricing.instruments.retirement import furthest
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

# The discount factor at which to stop. Steps that cannot widen make each year cost the same.
_NEGLIGIBLE, _NEGLIGIBLE_IF_DATED = 1e-7, 1e-5
_ROUGHEST = 200.0  # under a wide tolerance, it may be so many times larger
_WIDENING = 5.0  # the log of the last step over the first


def is_endless(query: Query) -> bool:
    return query.horizon == math.inf


def last_date(query: Query, roughness: float = 1.0) -> float:
    """The question's horizon, or else a whole year past which money is worth next to nothing."""
    if not is_endless(query):
        return query.horizon
    is_dated = isinstance(query.rates, RegimeSwitching) or query.assets.dividends_a_year > 0
    is_dated |= bool(query.assets.jumps or (query.firm.has_barrier and query.terms.checks_a_year))
    goal = min(roughness, _ROUGHEST) * (_NEGLIGIBLE_IF_DATED if is_dated else _NEGLIGIBLE)
    longest = furthest(query.rates) * (1 if is_dated else 200)
    terms = (min(claim.maturity, claim.retirement.term) for claim in query.claims)
    end = math.floor(max((term for term in terms if term < math.inf), default=0.0)) + 1
    while end < longest and query.rates.discount(float(end)) > goal:
        end = min(math.ceil(1.05 * end), int(longest))
    return float(end)


def widening_dates(query: Query, end: float, first_step: float) -> Iterator[Floats]:
    """Steps that grow as the discount falls, and shorter ones while today's bonds are retired."""
    reach = -math.expm1(-_WIDENING)
    count = math.ceil(reach * end / (_WIDENING * first_step))
    dates = -end / _WIDENING * np.log1p(-reach * np.arange(count) / count)
    yield np.round(dates * 4) / 4 if first_step >= 0.5 else dates  # to fall on the checks
    for retirement in (claim.retirement for claim in query.wanted):
        if retirement.is_straight:
            yield np.linspace(0, retirement.term, 9)
        elif retirement.speed * first_step > 0.25:
            yield np.linspace(0, 8 / retirement.speed, 17)


def misses_assets(query: Query) -> bool:
    """Whether the costs of default must be made up for assets that the sample never saw."""
    return intensity_losses.are_endless(query) and intensity_losses.are_accounted_for(query.firm)


def missed_costs(query: Query, estimates: Floats) -> tuple[Floats, float]:
    """For each replicate, and a bound on their error. What is missed is payout or is destroyed."""
    missed = query.assets.value - estimates[:, legs.SHAREHOLDERS] - estimates[:, legs.DEFAULT_COSTS]
    for index, claim in enumerate(query.claims):
        row = estimates[:, index * legs.LEGS :].T
        if claim.is_derivative:
            unit = claim.principal(query.rates) + row[legs.PRINCIPAL_GAP] - row[legs.LOST_PRINCIPAL]
        else:
            unit = query.firm.fraction(claim) * row[legs.PROTECTION]
        missed -= claim.owed * unit
    if (share := intensity_losses.share(query.firm)) is not None:
        return share * missed, 0.0
    return missed / 2, abs(float(missed.mean())) / 2
