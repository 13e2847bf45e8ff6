"""A design on one grid, written out as the tables that the kernels read."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.engines.monte_carlo import hazard_tables, jump_tables, layout, rate_tables
from debenture.engines.monte_carlo.design import Design, moves_barrier
from debenture.engines.monte_carlo.horizon import misses_assets
from debenture.engines.monte_carlo.kernels import cev, grace, growth, intensity
from debenture.engines.monte_carlo.stages import add_stages, due_stage
from debenture.engines.monte_carlo.timeline import Timeline, pays_dated_coupons
from debenture.numerics.arrays import Floats, Records
from debenture.numerics.brownian import bridge_knots, bridge_normals
from debenture.numerics.sobol import DIMENSIONS, reversed_directions
from debenture.pricing.default.terms import FIXED_RATE, MARKET, Terms
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.instruments.derivatives import Derivative, Guarantee
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

# Sobol points fix a path at this many dates at most. Random bridges fill in the rest.
_MOST_KNOTS = 32


class Tables(NamedTuple):
    model: layout.Model
    rate_model: layout.RateModel
    terms: Terms
    dates: Records
    marks: Records  # [date, claim]
    mark_numbers: Floats  # the same memory, a plain row for each date
    loadings: Floats
    knots: Records
    directions: NDArray[np.uint64]
    drifts: Floats  # [slot, knot, factor]: importance sampling's mean of the normals
    jump_kinds: Records
    jump_tilts: Records  # of the first slots
    option_tables: Floats
    regime_steps: Floats
    hazard: layout.HazardModel
    counterparties: Floats

    @classmethod
    def of(cls, design: Design, timeline: Timeline) -> "Tables":
        query, factors = design.query, design.factors
        most = max(min(_MOST_KNOTS, (DIMENSIONS - layout.JUMP_DIMENSIONS) // len(factors)), 2)
        knots = bridge_knots(timeline.times, timeline.ranks, most)
        marks, sources = _marks(query, timeline), jump_tables.jump_sources(query, factors)
        dates = np.zeros(len(timeline.times), layout.DATE)
        dates["time"], dates["step"][1:] = timeline.times, np.diff(timeline.times)
        dates["jump_kinds"][1:] = jump_tables.live_components(sources, timeline)[1:]
        _add_bridge(dates, timeline.times, knots)
        rate_tables.add_rates(dates, timeline.times, query.rates)
        hazard_tables.add_known_hazard(dates, timeline.times, design)
        add_stages(dates, timeline, design, marks)

        pinned = timeline.times[np.append(0, knots["place"])]
        drifts = np.zeros((slots(design), len(knots), len(factors)))
        for shift, route in zip(drifts, design.routes, strict=False):
            shift[:] = bridge_normals(knots, route.path(pinned))
        tilted = [route for route in design.routes if route.is_tilted]
        steps = (len(dates) - 1) // (len(design.timeline.times) - 1)
        return cls(
            _model(design, steps * design.thinning),
            rate_tables.rate_model(query.rates),
            query.terms,
            dates,
            marks,
            marks.view(np.float64),
            factors.loadings,
            knots,
            reversed_directions(),
            drifts,
            jump_tables.jump_kinds(sources, tilted),
            jump_tables.jump_tilts(tilted, timeline),
            jump_tables.option_tables(query, steps),
            rate_tables.regime_steps(query.rates),
            hazard_tables.hazard_model(query.firm.hazard, factors, design.scheme.is_plain),
            hazard_tables.drawn_counterparties(design),
        )

    def __reduce__(self) -> tuple[Callable[..., "Tables"], tuple[object, ...]]:
        return _linked, tuple(self)


def _linked(*fields: Any) -> Tables:
    """Tables from another process, with the addresses that the kernels have in this one."""
    tables = Tables(*fields)
    model, hazard = tables.model, tables.hazard
    return tables._replace(
        model=model._replace(
            cev_address=model.cev_address and cev.address(),
            grace_address=model.grace_address and grace.address(),
            growth_address=model.growth_address and growth.address(),
        ),
        hazard=hazard._replace(address=hazard.address and intensity.address()),
        mark_numbers=tables.marks.view(np.float64),
    )


def slots(design: Design) -> int:
    """Blocks of paths take turns in these: one for each route, and a third or so with no drift."""
    routes = len(design.routes)
    return routes + max(routes // 2, 1)


def stakes(design: Design, timeline: Timeline) -> Records:
    query = design.query
    records = query.stakes(layout.STAKE)
    for field in ("coupon", "wanted", "from_assets", "maturity", "has_put"):
        records[field] = [getattr(claim, field) for claim in query.claims]
    records["last_date"] = timeline.index(records["maturity"])
    records["stock_factor"] = design.factors.stock_of
    records["table"] = np.cumsum([bool(claim.jumps) for claim in query.claims]) - 1
    for record, claim in zip(records, query.claims, strict=True):
        record["accrues"] = claim.frequency == CONTINUOUS and not _is_retired(claim)
        record["retirement_speed"] = claim.retirement.speed
        record["retirement_slope"] = claim.retirement.is_straight / claim.retirement.term
        record["moves_barrier"] = moves_barrier(claim, query.terms)
        record["due_stage"] = due_stage(claim, query.firm)
        record["counted"] = _when_counted(claim, design)
        if isinstance(claim, Derivative):
            stock, record["strike"] = claim.underlying, claim.strike
            record["stock_volatility"] = stock.volatility
            record["log_strike"] = math.log(claim.strike)
            record["first_log_stock"] = math.log(stock.price) - stock.dividend * claim.maturity
            record["fixed_strike"] = claim.strike * query.rates.discount(claim.maturity)
            for field in ("intensity", "drift", "growth"):
                record[f"jump_{field}"] = getattr(claim.jumps, field)
        if isinstance(claim, Guarantee):
            for field in ("realised", "most", "step", "lower"):
                record[field] = getattr(claim, field)
    return records


def _is_retired(claim: Claim) -> bool:
    """Whether it is paid off bit by bit, or never, and not on one date."""
    return claim.is_rolled and claim.maturity == math.inf


def _when_counted(claim: Claim, design: Design) -> int:
    """A loss can be counted at default only where the claim's default-free value is exact there."""
    rates, terms = design.query.rates, design.query.terms
    if _is_retired(claim):
        return layout.AS_RETIRED if claim.wanted else layout.AT_DEFAULT
    is_approximate = isinstance(rates, RegimeSwitching) and not claim.is_standing
    if claim.has_exact_principal(rates) and not is_approximate and not design.scheme.is_plain:
        return layout.AT_DEFAULT
    of_value = terms.split == FIXED_RATE and (claim.is_derivative or terms.claim_basis == MARKET)
    is_replaced = terms.refinances or terms.grows or claim.is_rolled or claim.is_forward
    return layout.ALL_WHEN_DUE if of_value and not is_replaced else layout.WHEN_DUE


def _model(design: Design, steps: int) -> layout.Model:
    """For a grid with so many steps to each of the base grid's."""
    query, remainder = design.query, design.remainder
    assets, firm, terms, rates = query.assets, query.firm, query.terms, query.rates
    moving = [claim for claim in query.claims if moves_barrier(claim, terms)]
    follows_stock = any(claim.is_derivative for claim in moving)
    follows_rate = rates.is_random and any(claim.is_bond for claim in moving)
    standing = sum(claim.owed for claim in query.claims if claim.is_standing)
    all_standing = all(claim.is_standing for claim in firm.owed) and not terms.level
    is_known = not (follows_stock or terms.refinances) and (all_standing or not rates.is_random)
    covered = [index for index, c in enumerate(query.claims) if c.wanted and c.needs_cover]
    hides_jumps = bool(assets.elasticity and assets.jumps and not assets.jumps.moves_volatility)
    counts_payout = query.wants_equity and (not query.equity_is_residual or misses_assets(query))
    return layout.Model(
        log_assets=math.log(assets.value),
        volatility=float(assets.local_volatility),
        drift=float(assets.drift),
        log_drift=float(assets.log_drift),
        elasticity=float(assets.elasticity),
        cev_address=cev.address() if assets.elasticity else 0,
        steepness=assets.elasticity**2 + abs(assets.elasticity) / 4,
        # Either way the strides' bias falls as the step's does.
        stride=1 / steps if design.scheme.is_plain else 1 / (16 * math.sqrt(steps)),
        hides_jumps=hides_jumps and not firm.has_continuous_barrier,
        payout=float(assets.payout * counts_payout),
        dividend=float(assets.dividend),
        grace_address=grace.address() if firm.has_grace else 0,
        grace_period=float(terms.grace_period * firm.has_grace),
        grace_left=float(firm.grace_left) if firm.has_grace else 0.0,
        clock_resets=bool(terms.clock_resets),
        check_period=1 / (terms.checks_a_year or math.inf),
        growth_address=growth.address() if terms.grows else 0,
        debt_growth=float(terms.growth),
        dated_debt=float(firm.debt - standing),
        standing_debt=float(standing),
        debt_reversion=firm.target.reversion,
        debt_offset=firm.target.offset,
        debt_sensitivity=firm.target.sensitivity,
        rate_factor=design.factors.rate,
        barrier_is_known=is_known,
        barrier_diffuses=follows_stock or follows_rate,
        is_plain=design.scheme.is_plain,
        has_continuous_annuity=any(
            claim.frequency == CONTINUOUS and not _is_retired(claim) for claim in query.wanted
        ),
        has_continuous_barrier=firm.has_continuous_barrier,
        retires_debt=any(map(_is_retired, query.wanted)),
        covered_claim=covered[0] if covered else -1,
        log_cover=math.log(max(firm.cover_level, 1e-300)) if covered else 0.0,
        cutoff=22 + design.defaults.farthest**2 / 2,
        blur=0.0 if remainder else 0.4,
        remainder_claim=remainder.reference if remainder else -1,
        first_node=float(remainder.first_node) if remainder else 0.0,
        node_spacing=float(remainder.spacing) if remainder else 0.0,
    )


def _marks(query: Query, timeline: Timeline) -> Records:
    times = timeline.times
    marks = np.zeros((len(times), len(query.claims)), layout.MARK)
    for column, claim in zip(marks.T, query.claims, strict=True):
        if claim.is_standing or _is_retired(claim):
            continue
        rate_tables.mark_zeros(column, times, claim.maturity, query.rates)
        if isinstance(claim, Derivative):
            column["left"] = np.maximum(claim.maturity - times, 0.0)
            column["variance"] = np.maximum(claim.variance(query.rates, column["left"]), 1e-24)
        if claim.frequency and pays_dated_coupons(claim):
            places = timeline.index(claim.coupon_dates)
            is_due = places < len(times)
            column["coupon"][places[is_due]] = claim.coupon_fractions[is_due]
    return marks


def _add_bridge(dates: Records, times: Floats, knots: Records) -> None:
    """Each step covers its share of the way to the next knot, and scatters about that."""
    places = np.append(0, knots["place"])
    rows = np.argsort(places)
    following = np.searchsorted(places[rows], np.arange(1, len(times)))
    steps = dates[1:]
    steps["from_knot"], steps["to_knot"] = rows[following - 1], rows[following]
    steps["leaves_knot"] = places[steps["from_knot"]] == np.arange(len(steps))
    steps["pull"] = steps["step"] / (times[places[steps["to_knot"]]] - times[:-1])
    steps["scatter"] = np.sqrt(steps["step"] * np.maximum(1 - steps["pull"], 0.0))
