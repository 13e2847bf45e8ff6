"""A design on one grid, written out as the tables that the kernels read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.claims.book import Book
from debenture.claims.claim import CONTINUOUS, Claim
from debenture.claims.schedule import check_dates, coupon_dates
from debenture.claims.short_rate import ShortRate
from debenture.claims.terms import FACE, INITIAL, STANDING, Terms
from debenture.engines.monte_carlo import layout
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.timeline import Timeline, pays_dated_coupons
from debenture.numerics.arrays import Floats, Records
from debenture.numerics.brownian import bridge_knots, bridge_normals
from debenture.numerics.sobol import DIMENSIONS, reversed_directions

# Sobol points fix a path at this many dates at most. Random bridges fill in the rest.
_MOST_KNOTS = 32


class Tables(NamedTuple):
    model: layout.Model
    terms: Terms
    dates: Records
    marks: Records  # [date, claim]
    loadings: Floats
    knots: Records
    directions: NDArray[np.uint64]
    pushes: Floats  # [slot, knot, factor]: the mean of each slot's normals

    @classmethod
    def of(cls, design: Design, timeline: Timeline) -> "Tables":
        book, factors = design.book, design.factors
        most = max(min(_MOST_KNOTS, DIMENSIONS // len(factors)), 2)
        knots = bridge_knots(timeline.times, timeline.ranks, most)
        marks = _marks(book, timeline)
        dates = np.zeros(len(timeline.times), layout.DATE)
        dates["step"][1:] = np.diff(timeline.times)
        _add_bridge(dates, timeline.times, knots)
        _add_rates(dates, timeline.times, book.rates, exact=not design.scheme.is_plain)
        _add_stages(dates, timeline, design, marks)

        pinned = timeline.times[np.append(0, knots["place"])]
        pushes = np.zeros((slots(design), len(knots), len(factors)))
        for push, route in zip(pushes, design.routes, strict=False):
            push[:] = bridge_normals(knots, route.path(pinned))
        return cls(
            _model(design),
            book.terms,
            dates,
            marks,
            factors.loadings,
            knots,
            reversed_directions(),
            pushes,
        )


def slots(design: Design) -> int:
    """Blocks of paths take turns in these: one for each route, and a third or so unpushed."""
    routes = len(design.routes)
    return routes + max(routes // 2, 1)


def stakes(design: Design, timeline: Timeline) -> Records:
    book = design.book
    records = book.stakes(layout.STAKE)
    for field in ("strike", "coupon", "wanted", "from_assets"):
        records[field] = [getattr(claim, field) for claim in book.claims]
    records["last_date"] = timeline.index(np.array([claim.maturity for claim in book.claims]))
    records["stock_factor"] = design.factors.stock_of
    records["accrues"] = [claim.frequency == CONTINUOUS for claim in book.claims]
    records["moves_barrier"] = [_moves_barrier(claim, book.terms) for claim in book.claims]
    for record, claim in zip(records, book.claims, strict=True):
        if stock := claim.stock:
            record["stock_volatility"], record["log_strike"] = (
                stock.volatility,
                math.log(claim.strike),
            )
            record["first_log_stock"] = math.log(stock.price) - stock.dividend * claim.maturity
    return records


def _moves_barrier(claim: Claim, terms: Terms) -> bool:
    """Whether the barrier needs this claim's default-free value."""
    if claim.is_option:
        return claim.owed * terms.option_cover > 0 and terms.option_basis != INITIAL
    on_value = claim.kind == STANDING or terms.debt_basis != FACE
    return claim.owed * terms.debt_cover > 0 and on_value and not terms.level


def _model(design: Design) -> layout.Model:
    book, remainder = design.book, design.remainder
    follows_stock = any(c.is_option and _moves_barrier(c, book.terms) for c in book.claims)
    all_standing = all(claim.kind == STANDING for claim in book.owed) and not book.terms.level
    return layout.Model(
        log_assets=math.log(book.assets),
        volatility=float(book.volatility),
        log_drift=float(book.log_drift),
        payout=float(book.payout * book.wants_equity),
        rate_volatility=float(book.rates.volatility),
        rate_factor=design.factors.rate,
        barrier_is_known=not follows_stock and (all_standing or not book.rates.is_random),
        loses_at_default=not design.scheme.is_plain,
        has_continuous_annuity=any(claim.frequency == CONTINUOUS for claim in book.wanted),
        cutoff=22 + design.defaults.farthest**2 / 2,
        blur=0.0 if remainder else 0.4,
        remainder_claim=remainder.reference if remainder else -1,
        first_node=float(remainder.first_node) if remainder else 0.0,
        node_spacing=float(remainder.spacing) if remainder else 0.0,
    )


def _marks(book: Book, timeline: Timeline) -> Records:
    rates, times = book.rates, timeline.times[:, None]
    marks = np.zeros((len(times), len(book.claims)), layout.MARK)
    for column, claim in zip(marks.T, book.claims, strict=True):
        if claim.kind == STANDING:
            continue
        left = np.maximum(claim.maturity - times[:, 0], 0.0)
        column["log_zero"] = rates.convexity(left) - rates.expected_accrual(claim.maturity)
        column["duration"] = rates.duration(left)
        if stock := claim.stock:
            variance = rates.forward_variance(stock.volatility, stock.rate_correlation, left)
            column["deviation"] = np.sqrt(np.maximum(variance, 1e-24))
        if claim.frequency and pays_dated_coupons(claim):
            places = timeline.index(coupon_dates(claim.maturity, claim.frequency))
            column["coupon"][places[places < len(times)]] = 1 / claim.frequency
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


def _add_rates(dates: Records, times: Floats, rates: ShortRate, *, exact: bool) -> None:
    dates["mean_accrual"] = rates.expected_accrual(times)
    steps = dates[1:]
    steps["mean_step_accrual"] = np.diff(dates["mean_accrual"])
    step, speed, volatility = steps["step"], rates.reversion, rates.volatility
    if exact:
        first, second = rates.duration_integrals(step)
        steps["accrual_rate"] = rates.duration(step)
        steps["accrual_shock"] = volatility * first / step
        steps["accrual_area"] = volatility * np.sqrt(np.maximum(second - first**2 / step, 0) / step)
    else:  # the trapezoid rule
        steps["accrual_rate"] = step / (1 + speed * step / 2)
        steps["accrual_shock"] = volatility * steps["accrual_rate"] / 2
    # The rate moves by its shock, less the reversion times what accrues.
    steps["rate_decay"] = 1 - speed * steps["accrual_rate"]
    steps["rate_shock"] = volatility - speed * steps["accrual_shock"]
    steps["rate_area"] = -speed * steps["accrual_area"]


def _add_stages(dates: Records, timeline: Timeline, design: Design, marks: Records) -> None:
    book, index = design.book, np.arange(len(dates))
    happens = np.zeros((layout.STAGES, len(dates)), dtype=bool)
    paid_from_assets = np.zeros(len(dates), dtype=bool)
    for claim, column in zip(book.claims, marks.T, strict=True):
        last = timeline.index(claim.maturity)
        happens[layout.EXPIRY if claim.is_option else layout.MATURITY] |= index == last
        happens[layout.COUPON] |= column["coupon"] > 0
        if claim.from_assets and claim.owed * claim.coupon:
            paid_from_assets |= column["coupon"] > 0
            if claim.frequency == CONTINUOUS:
                dates["drain"] += claim.owed * claim.coupon * (index <= last)
    happens[layout.EXHAUSTION] = (dates["drain"] > 0) & (index > 0)

    watched = (index > 0) & (index <= timeline.index(book.last_maturity))
    if book.has_continuous_barrier:
        happens[layout.CHECK] = watched & (happens[layout.EXPIRY] | design.scheme.is_plain)
        happens[layout.CHECK_AFTER_COUPON] = paid_from_assets
        repaid = timeline.index(np.array([c.maturity for c in book.owed if not c.is_option]))
        happens[layout.CHECK_AFTER_MATURITY] = np.isin(index, repaid)
        if not design.scheme.is_plain:
            happens[layout.TOUCH] = watched
            moved = happens[[layout.CHECK, layout.CHECK_AFTER_COUPON, layout.CHECK_AFTER_MATURITY]]
            happens[layout.RESTART] = (moved.any(axis=0) | (index == 0)) & (index < index[-1])
    elif book.has_barrier:
        checks = check_dates(min(timeline.times[-1], book.last_maturity), book.terms.checks_a_year)
        happens[layout.CHECK] = np.isin(index, timeline.index(checks))
    dates["stages"] = (1 << np.arange(layout.STAGES)) @ happens
