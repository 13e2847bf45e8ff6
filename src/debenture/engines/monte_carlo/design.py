"""All that is decided about a simulation before any path is drawn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from debenture.engines.monte_carlo.horizon import is_endless, last_date, widening_dates
from debenture.engines.monte_carlo.importance import LikeliestDefaults
from debenture.engines.monte_carlo.jump_tables import jump_sources
from debenture.engines.monte_carlo.remainder import Remainder
from debenture.engines.monte_carlo.routes import (
    Route,
    jump_routes,
    lamperti_distance,
    upward_routes,
)
from debenture.engines.monte_carlo.schemes import EXACT, Level, Scheme, allowing_for_grace
from debenture.engines.monte_carlo.timeline import Timeline
from debenture.numerics.arrays import Floats
from debenture.pricing.default.pieces import whole_levels
from debenture.pricing.default.terms import BY_CLAIMS, FACE, INITIAL, Terms
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.instruments.derivatives import Derivative, Guarantee
from debenture.pricing.processes.factors import ASSETS, Factors
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.pricing.processes.survival import log_survival, not_affine
from debenture.pricing.query import Query

# The shares of its time that are left, at dates that crowd up to a payoff with a step.
_BEFORE_A_STEP = np.append([0.8, 0.6], 0.4 * 0.5 ** np.arange(12))
_JUMPS_A_STEP = 3
_FIRST_GRACE_STEP = 1 / 16  # no shorter: a firm at its barrier is not about to default
_MOST_GRACE_STEPS, _MOST_HAZARD_STEPS = 100, 1000
_MANY_DATES, _ENOUGH_STEPS = 200, 4000


@dataclass(frozen=True)
class Design:
    query: Query
    scheme: Scheme
    levels: tuple[Level, ...]
    thinning: int  # the scheme's own steps over those of the `levels`
    factors: Factors
    timeline: Timeline
    defaults: LikeliestDefaults
    routes: list[Route]  # those that tilt the jumps come first
    remainder: Remainder | None

    @classmethod
    def of(cls, query: Query, scheme: Scheme, roughness: float = 1.0) -> "Design":
        firm, assets, terms = query.firm, query.assets, query.terms
        factors = Factors.of(query)
        defaults = LikeliestDefaults.of(query, factors)
        remainder = None if scheme.is_plain else Remainder.of(query, defaults.farthest)
        end = remainder.start if remainder else last_date(query, roughness)

        if (hazard := firm.hazard) and hazard.can_be_negative:
            _refuse_explosion(hazard, firm, end)

        # Both a CIR rate and steered debt move roughly where the rate or the assets near zero.
        is_rough = isinstance(query.rates, Cir) or (terms.refinances and assets.elasticity < 0)
        first_step = math.inf
        if firm.has_continuous_barrier:
            is_rough |= bool(_wild_options(query) or (firm.has_grace and assets.elasticity))
            levels = scheme.rough_barrier_levels if is_rough else scheme.barrier_levels
            first_step = max(
                _time_to_reach(firm, firm.barrier()),
                _FIRST_GRACE_STEP * firm.has_grace,
            )
        elif is_rough or (
            scheme.is_plain and (assets.elasticity or (hazard and hazard.volatility))
        ):
            levels = scheme.rough_levels
        elif scheme.is_plain or _steps_matter(query, factors):
            levels = scheme.smooth_levels
        else:
            levels = EXACT
        if query.needs_cover:
            first_step = min(first_step, max(_time_to_reach(firm, firm.cover_level), 1e-3))
        extra, calm_step = list(_extra_dates(query, factors, end)), _calm_step(query, factors)
        if hazard:
            extra.append(hazard.knots)
            calm_step = min(calm_step, max(_hazard_step(hazard), end / _MOST_HAZARD_STEPS))
        has_clock = firm.has_grace and firm.has_continuous_barrier
        if has_clock:
            calm_step = min(calm_step, max(_clock_step(firm, scheme), end / _MOST_GRACE_STEPS))
        if is_endless(query):
            extra += widening_dates(
                query, end, min(max(1.0, end / 200), max(calm_step, end / 2000))
            )
            timeline = Timeline.base(query, end, math.inf, first_step, extra).pinned_early()
            dates = len(timeline.times)
            crowding = dates * levels[0].steps / _ENOUGH_STEPS * 2 * (dates > _MANY_DATES)
        else:
            longest = end / 4 if levels == EXACT else min(end / 2, max(1.0, end / 32), calm_step)
            timeline = Timeline.base(query, end, longest, first_step, extra)
            crowding = 1.1 * longest / np.diff(timeline.times).max()
        thinning = _thinning(levels, crowding)
        levels = tuple(level._replace(steps=level.steps // thinning) for level in levels)

        if has_clock and scheme.is_plain:
            usual_step = float(np.median(np.diff(timeline.times)))
            levels = allowing_for_grace(levels, terms.grace_period / usual_step)

        step = float(np.diff(timeline.times).max())
        routes = list(upward_routes(query, factors, end))
        if not (assets.jumps and defaults.are_common):
            routes = [*jump_routes(query, factors, step), *defaults.until(end), *routes]
        routes.sort(key=lambda route: not route.is_tilted)
        return cls(query, scheme, levels, thinning, factors, timeline, defaults, routes, remainder)

    @property
    def steps(self) -> int:
        """Of the finest level, before any refinement."""
        return (len(self.timeline.times) - 1) * self.levels[0].steps

    @property
    def overshoots_a_bend(self) -> bool:
        """Whether plain checks carry a default past the assets that make a seniority whole.

        The loss is then no smooth function of the step, and extrapolates badly.
        """
        query = self.query
        firm = query.firm
        if not (self.scheme.is_plain and firm.has_continuous_barrier and not firm.has_grace):
            return False
        wholes = whole_levels(firm) if query.terms.split == BY_CLAIMS else []
        barrier = firm.barrier()
        return any(abs(firm.debt * whole - barrier) < 0.3 * barrier for whole in wholes)

    def moved_to(self, query: Query) -> "Design":
        """The same paths for a query that differs only a little."""
        remainder = self.remainder and Remainder.of(query, self.defaults.farthest, most_nodes=10**5)
        factors = Factors.of(query)
        if (self.remainder and not remainder) or len(factors) != len(self.factors):
            return Design.of(query, self.scheme)
        return replace(self, query=query, factors=factors, remainder=remainder)


def moves_barrier(claim: Claim, terms: Terms) -> bool:
    """Whether the barrier needs this claim's default-free value."""
    if claim.is_derivative:
        return claim.owed * terms.option_cover > 0 and terms.option_basis != INITIAL
    on_value = claim.is_standing or (terms.debt_basis != FACE and not claim.is_rolled)
    return claim.owed * terms.debt_cover > 0 and on_value and not terms.level


def _thinning(levels: tuple[Level, ...], crowding: float) -> int:
    """Frequent checks or coupons make a base grid so many times finer than it need be."""
    thinning = 1
    while 2 * thinning <= min(levels[-1].steps, crowding):
        thinning *= 2
    return thinning


def _steps_matter(query: Query, factors: Factors) -> bool:
    """Even with no barrier between them."""
    flowing = [claim for claim in query.claims if claim.frequency == CONTINUOUS]
    if any(claim.owed and claim.from_assets for claim in flowing) or query.firm.target.reversion:
        return True
    if query.assets.elasticity or query.firm.hazard or query.needs_cover:
        return True
    rate_bends = isinstance(query.rates, Vasicek) and not query.rates.is_flat
    within_steps = bool(flowing or jump_sources(query, factors))
    return (rate_bends and within_steps) or any(claim.jumps for claim in query.claims)


def _calm_step(query: Query, factors: Factors) -> float:
    """One over which nothing that is stepped inexactly reverts by much."""
    rates = query.rates
    is_inexact = isinstance(rates, Cir) or (rates.is_random and bool(jump_sources(query, factors)))
    speed = max(query.firm.target.reversion, rates.moving.gaussian.reversion * is_inexact)
    speed = max(speed, 2 * abs(query.assets.elasticity * (rates.rate + query.assets.drift)))
    return 0.6 / speed if speed else math.inf


def _hazard_step(hazard: Hazard) -> float:
    """One in which the hazard neither reverts by much nor takes much of the weight."""
    speed = max(
        abs(hazard.reversion) + hazard.volatility,
        hazard.signal.decay / 2 * bool(hazard.signal_loading),
        abs(hazard.level) + max(map(abs, hazard.steps)),
        math.sqrt(abs(hazard.drift)),
        *(max(own, abs(jump)) for own, jump in hazard.counterparties),
    )
    return 0.6 / speed if speed else math.inf


def _refuse_explosion(hazard: Hazard, firm: ResolvedFirm, end: float) -> None:
    """A sample's mean is finite even where the price is not, so the equations are asked first."""
    if not not_affine(hazard, firm.rates):
        log_survival(hazard, firm.rates, np.array([end]), is_discounted=True)


def _clock_step(firm: ResolvedFirm, scheme: Scheme) -> float:
    """Straight lines must resolve the grace, and a bridge the way from the barrier down to zero."""
    step, assets = firm.terms.grace_period if scheme.is_plain else math.inf, firm.assets
    if assets.elasticity < 0 and firm.barrier():
        volatility = assets.local_volatility * (firm.barrier() / assets.value) ** assets.elasticity
        step = min(step, 0.1 / (assets.elasticity * volatility) ** 2)
    return step


def _extra_dates(query: Query, factors: Factors, end: float) -> Iterator[Floats]:
    """Enough for few jumps in a step, and crowding up to an expiry that the barrier feels."""
    for source in jump_sources(query, factors):
        until = min(source.until, end)
        # The upward route has as many more jumps as they add to the price.
        more = max(float(source.law.exponent(1.0)), 0.0) * (source.factor == ASSETS)
        steps = math.ceil((source.law.intensity + more) * until / _JUMPS_A_STEP)
        yield np.linspace(0, until, min(steps, 10**6) + 1)
    for option in _wild_options(query):
        earlier = max(
            (c.maturity for c in query.firm.owed if c.maturity < option.maturity), default=0.0
        )
        left = _BEFORE_A_STEP if _has_step(option) else np.array([0.8, 0.5, 0.2, 0.05])
        yield option.maturity - (option.maturity - earlier) * left


def _has_step(option: Derivative) -> bool:
    return isinstance(option, Guarantee) and option.step > 0


def _wild_options(query: Query) -> list[Derivative]:
    """Those that a continuous barrier follows, with too little debt in it to steady it.

    No debt steadies a payoff with a step, whose delta has no bound as it nears expiry.
    """
    terms, on_value = query.terms, query.terms.debt_basis != FACE
    if not query.firm.has_continuous_barrier:
        return []
    options = [claim for claim in query.derivatives if moves_barrier(claim, terms)]
    highs = (
        o.underlying.price * math.exp(o.underlying.volatility * o.maturity**0.5) for o in options
    )
    notional = terms.option_cover * sum(
        o.owed * max(o.strike, high) for o, high in zip(options, highs, strict=True)
    )

    def debt_part(date: float) -> float:
        return terms.debt_cover * sum(
            debt.owed * (debt.principal(query.rates) if on_value and not debt.is_rolled else 1.0)
            for debt in query.firm.owed
            if not debt.is_derivative and (terms.refinances or debt.maturity >= date)
        )

    return [o for o in options if _has_step(o) or debt_part(o.maturity) < notional / 2]


def _time_to_reach(firm: ResolvedFirm, level: float) -> float:
    """By chance or by drift, whichever is sooner. The first steps must be shorter than this."""
    distance = abs(lamperti_distance(firm, max(level, 1e-9 * firm.assets.value)))
    drift = abs(firm.rates.rate) + abs(firm.assets.log_drift) + 1e-12
    return min((distance / firm.assets.local_volatility) ** 2, distance / drift)
