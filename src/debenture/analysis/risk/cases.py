"""What is valued for a firm's risk: its own claims in one query, and its contracts in others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from debenture.analysis.contracts.cds import swaps_of
from debenture.analysis.figures import has_survival_curve, unowed_claims, valued_together
from debenture.analysis.solve.equity_risk import EQUITY, Values
from debenture.engines.engine import Probe
from debenture.engines.transform.endogenous import choose_barrier
from debenture.errors import refuse
from debenture.market.schedule import check_dates, distinct_dates
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.cds import Swap, swap_claims
from debenture.pricing.instruments.claim import Role
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import (
    BASIS_POINT,
    DefaultFree,
    equity_and_tax_shield,
    later_debt,
    later_debt_name,
)
from debenture.pricing.query import Query

_SAME_BARRIER = 1e-9  # relative: the engine's own error is worth more than such a gap


@dataclass(frozen=True)
class Case:
    """A query to value, and how many units of each of its claims are reported."""

    query: Query
    sizes: tuple[tuple[str, float], ...]
    rougher: Query | None = None  # whose values differ by about what the barrier's error is worth
    swaps: tuple[Swap, ...] = ()

    def values(self, probe: Probe, changes: Values) -> Values:
        """`changes` are what the bonds' terms add, for one unit of each."""
        values = self.read(self.query, probe(self.query))
        rougher = self.read(self.rougher, probe(self.rougher)) if self.rougher else values
        widened = {
            name: value + Estimate(0.0, slack=abs(value.value - rougher.get(name, value).value))
            for name, value in values.items()
        }
        sizes = dict(self.sizes)
        return plus(widened, {n: change * sizes.get(n, 1.0) for n, change in changes.items()})

    def read(self, query: Query, valuation: Valuation) -> Values:
        sizes = dict(self.sizes)
        values = {n: v * sizes.get(n, 1.0) for n, v in unit_values(query, valuation).items()}
        return values | {s.name: s.notional * s.value(s.legs(query, valuation)) for s in self.swaps}

    @property
    def maturities(self) -> tuple[float, ...]:
        return tuple(claim.maturity for claim in self.query.claims)

    @property
    def order_of_events(self) -> tuple[tuple[int, ...], ...]:
        """Values may jump where this changes: the rank of each maturity, coupon and check."""
        dated = [c for c in self.query.claims if c.maturity < math.inf]
        ends = [*(claim.maturity for claim in dated), *(s.schedule.maturity for s in self.swaps)]
        end = max(ends, default=0.0)
        schedules = [
            *(np.array([maturity]) for maturity in ends),
            *(c.coupon_dates for c in dated if c.frequency),
            check_dates(end, self.query.terms.checks_a_year),
            check_dates(end, self.query.assets.dividends_a_year),
        ]
        if self.query.firm.has_grace and self.query.assets.value <= self.query.firm.barrier():
            schedules.append(np.array([self.query.firm.grace_left]))  # many paths default just then
        days = distinct_dates(np.concatenate(schedules))
        return tuple(tuple(np.searchsorted(days, s, "right").tolist()) for s in schedules)


# The case for a firm, given its query and one with a rougher barrier.
View = Callable[[Firm, Query, Query | None], Case]


def unit_values(query: Query, valuation: Valuation) -> Values:
    """Of one unit of each claim asked about, and of what they leave. A CDS gives its bp."""
    values: Values = {}
    for index, claim in enumerate(query.claims):
        if claim.wanted and not claim.is_auxiliary:
            unit, legs = DefaultFree(claim, query.rates), valuation.legs(query.held(index))
            if not claim.insured:
                values[claim.name] = unit.risky_value(legs)
            elif spread := unit.cds_spread(legs):
                values[claim.name] = spread * (1 / BASIS_POINT)
    if query.wants_equity:
        equity, shield = equity_and_tax_shield(query, valuation)
        if query.has_later_debt:
            values[later_debt_name(query)] = later_debt(query, valuation)
        costs = valuation.residuals.default_costs
        values |= {EQUITY: equity, "default_costs": costs, "tax_shield": shield}
    return values


def plus(values: Values, changes: Values) -> Values:
    return values | {name: change + values.get(name, 0.0) for name, change in changes.items()}


def for_values(query: Query) -> Query:
    """Without the new bonds that give rolled-over debt its spread, which cost the most to price."""
    own = query.asked_about_own().claims
    needed = (
        c for c in own if not (c.is_auxiliary and query.is_rolled) or c.role is Role.TAX_ANNUITY
    )
    return query.with_claims(needed)


def views(firm: Firm, query: Query) -> Iterator[View]:
    """The firm's own claims come first."""
    unowed = {option.name for option in firm.option if not option.quantity}

    def own_sizes(query: Query) -> list[tuple[str, float]]:
        return [(c.name, 1.0 if c.name in unowed else c.owed) for c in query.listed]

    def own(_: Firm, query: Query, rougher: Query | None) -> Case:
        return Case(for_values(query), tuple(own_sizes(query)), rougher and for_values(rougher))

    def about(names: list[str], rolls_over: bool) -> View:
        def view(firm: Firm, query: Query, rougher: Query | None) -> Case:
            # A move in its quantity can make a claim owed, and it is still one unit that is asked.
            listed = [replace(c, owed=0.0) for c in query.listed if c not in query.priced_apart]
            claims = [c for c in (*listed, *unowed_claims(firm, query)) if c.name in names]
            due = math.inf if rolls_over else claims[0].maturity
            faces = ((c.name, c.face) for c in firm.contract if c.kind == "bond")
            sizes = tuple(size for size in (*own_sizes(query), *faces) if size[0] in names)
            return Case(
                query.asked_about(claims, due), sizes, rougher and rougher.asked_about(claims, due)
            )

        return view

    def standard(names: list[str]) -> View:
        def view(firm: Firm, query: Query, rougher: Query | None) -> Case:
            swaps = tuple(swap for swap in swaps_of(firm) if swap.name in names)
            claims = swap_claims(swaps, query)
            rough = rougher and rougher.asked_about(claims, math.inf)
            return Case(query.asked_about(claims, math.inf), (), rough, swaps)

        return view

    yield own
    others = unowed_claims(firm, query)
    if not has_survival_curve(firm, query):
        yield from (about([claim.name], False) for claim in others if not claim.insured)
    else:
        for claims in valued_together(query.firm, others):
            yield about([claim.name for claim in claims], True)
    for swaps in valued_together(query.firm, swaps_of(firm)):
        yield standard([swap.name for swap in swaps])


def with_barrier_solved(query: Query, near: float) -> tuple[Query, Query | None]:
    """Where the shareholders choose it; and a rougher solution, if the two differ."""
    if not query.terms.is_endogenous:
        return query, None
    choice = choose_barrier(query, near=near)
    if choice is None:
        raise refuse("default.rule", "endogenous", "the shareholders then have no best barrier")
    solved, rougher = choice
    if rougher and math.isclose(rougher.terms.level, solved.terms.level, rel_tol=_SAME_BARRIER):
        return solved, None
    return solved, rougher
