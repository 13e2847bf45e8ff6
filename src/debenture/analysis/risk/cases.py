"""What is valued for a firm's risk: its own claims in one book, and its contracts in others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from debenture.analysis.equity_risk import EQUITY, Values
from debenture.analysis.figures import has_survival_curve, unowed_claims, valued_together
from debenture.analysis.swaps import swaps_of
from debenture.claims.book import Book
from debenture.claims.claim import Role
from debenture.claims.legs import Valuation
from debenture.claims.measures import (
    BASIS_POINT,
    DefaultFree,
    equity_and_tax_shield,
    later_debt,
    later_debt_name,
)
from debenture.claims.schedule import SAME_DAY, check_dates
from debenture.claims.swap import Swap, swap_claims
from debenture.engines.engine import Probe
from debenture.engines.transform.endogenous import choose_barrier
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate

_SAME_BARRIER = 1e-9  # relative: the engine's own error is worth more than such a gap


@dataclass(frozen=True)
class Case:
    """A book to value, and how many units of each of its claims are reported."""

    book: Book
    sizes: tuple[tuple[str, float], ...]
    rougher: Book | None = None  # whose values differ by about what the barrier's error is worth
    swaps: tuple[Swap, ...] = ()

    def values(self, probe: Probe) -> Values:
        values = self.read(self.book, probe(self.book))
        rougher = self.read(self.rougher, probe(self.rougher)) if self.rougher else values
        return {
            name: value + Estimate(0.0, slack=abs(value.value - rougher.get(name, value).value))
            for name, value in values.items()
        }

    def read(self, book: Book, valuation: Valuation) -> Values:
        sizes = dict(self.sizes)
        values = {n: v * sizes.get(n, 1.0) for n, v in unit_values(book, valuation).items()}
        return values | {s.name: s.notional * s.value(s.legs(book, valuation)) for s in self.swaps}

    @property
    def maturities(self) -> tuple[float, ...]:
        return tuple(claim.maturity for claim in self.book.claims)

    @property
    def order_of_events(self) -> tuple[tuple[int, ...], ...]:
        """Values may jump where this changes: the rank of each maturity, coupon and check."""
        dated = [c for c in self.book.claims if c.maturity < math.inf]
        ends = [*(claim.maturity for claim in dated), *(s.schedule.maturity for s in self.swaps)]
        end = max(ends, default=0.0)
        schedules = [
            *(np.array([maturity]) for maturity in ends),
            *(c.coupon_dates for c in dated if c.frequency),
            check_dates(end, self.book.terms.checks_a_year),
            check_dates(end, self.book.assets.dividends_a_year),
        ]
        if self.book.firm.has_grace and self.book.assets.value <= self.book.firm.barrier():
            schedules.append(np.array([self.book.firm.grace_left]))  # many paths default just then
        dates = np.sort(np.concatenate(schedules))
        days = dates[np.diff(dates, prepend=-1.0) > SAME_DAY]
        return tuple(tuple(np.searchsorted(days, s, "right").tolist()) for s in schedules)


# The case for a firm, given its book and one with a rougher barrier.
View = Callable[[Firm, Book, Book | None], Case]


def unit_values(book: Book, valuation: Valuation) -> Values:
    """Of one unit of each claim asked about, and of what they leave. A CDS gives its bp."""
    values: Values = {}
    for index, claim in enumerate(book.claims):
        if claim.wanted and not claim.is_auxiliary:
            unit, legs = DefaultFree(claim, book.rates), valuation.legs(book.held(index))
            if not claim.insured:
                values[claim.name] = unit.risky_value(legs)
            elif spread := unit.cds_spread(legs):
                values[claim.name] = spread * (1 / BASIS_POINT)
    if book.wants_equity:
        equity, shield = equity_and_tax_shield(book, valuation)
        if book.has_later_debt:
            values[later_debt_name(book)] = later_debt(book, valuation)
        costs = valuation.residuals.default_costs
        values |= {EQUITY: equity, "default_costs": costs, "tax_shield": shield}
    return values


def for_values(book: Book) -> Book:
    """Without the new bonds that give rolled-over debt its spread, which cost the most to price."""
    own = book.asked_about_own().claims
    needed = (
        c for c in own if not (c.is_auxiliary and book.is_rolled) or c.role is Role.TAX_ANNUITY
    )
    return book.with_claims(needed)


def views(firm: Firm, book: Book) -> Iterator[View]:
    """The firm's own claims come first."""
    unowed = {option.name for option in firm.option if not option.quantity}

    def own_sizes(book: Book) -> list[tuple[str, float]]:
        return [(c.name, 1.0 if c.name in unowed else c.owed) for c in book.listed]

    def own(_: Firm, book: Book, rougher: Book | None) -> Case:
        return Case(for_values(book), tuple(own_sizes(book)), rougher and for_values(rougher))

    def about(names: list[str], rolls_over: bool) -> View:
        def view(firm: Firm, book: Book, rougher: Book | None) -> Case:
            # A move in its quantity can make a claim owed, and it is still one unit that is asked.
            listed = [replace(c, owed=0.0) for c in book.listed if c not in book.priced_apart]
            claims = [c for c in (*listed, *unowed_claims(firm, book)) if c.name in names]
            due = math.inf if rolls_over else claims[0].maturity
            faces = ((c.name, c.face) for c in firm.contract if c.kind == "bond")
            sizes = tuple(size for size in (*own_sizes(book), *faces) if size[0] in names)
            return Case(
                book.asked_about(claims, due), sizes, rougher and rougher.asked_about(claims, due)
            )

        return view

    def standard(names: list[str]) -> View:
        def view(firm: Firm, book: Book, rougher: Book | None) -> Case:
            swaps = tuple(swap for swap in swaps_of(firm) if swap.name in names)
            claims = swap_claims(swaps, book)
            rough = rougher and rougher.asked_about(claims, math.inf)
            return Case(book.asked_about(claims, math.inf), (), rough, swaps)

        return view

    yield own
    others = unowed_claims(firm, book)
    if not has_survival_curve(firm, book):
        yield from (about([claim.name], False) for claim in others if not claim.insured)
    else:
        for claims in valued_together(book.firm, others):
            yield about([claim.name for claim in claims], True)
    for swaps in valued_together(book.firm, swaps_of(firm)):
        yield standard([swap.name for swap in swaps])


def with_barrier_solved(book: Book, near: float) -> tuple[Book, Book | None]:
    """Where the shareholders choose it; and a rougher solution, if the two differ."""
    if not book.terms.is_endogenous:
        return book, None
    choice = choose_barrier(book, near=near)
    if choice is None:
        raise refuse("default.rule", "endogenous", "the shareholders then have no best barrier")
    solved, rougher = choice
    if rougher and math.isclose(rougher.terms.level, solved.terms.level, rel_tol=_SAME_BARRIER):
        return solved, None
    return solved, rougher
