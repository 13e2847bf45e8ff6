"""Where the simulation of debt that is rolled over for ever stops, and what it leaves out."""

import math
from collections.abc import Iterator

import numpy as np

from debenture.claims import legs, surprise_losses
from debenture.claims.book import Book
from debenture.claims.rates.regimes import RegimeSwitching
from debenture.claims.retirement import furthest
from debenture.numerics.arrays import Floats

# The discount factor at which to stop. Steps that cannot widen make each year cost the same.
_NEGLIGIBLE, _NEGLIGIBLE_IF_DATED = 1e-7, 1e-5
_ROUGHEST = 200.0  # under a wide tolerance, it may be so many times larger
_WIDENING = 5.0  # the log of the last step over the first


def is_endless(book: Book) -> bool:
    return book.horizon == math.inf


def last_date(book: Book, roughness: float = 1.0) -> float:
    """The question's horizon, or else a whole year past which money is worth next to nothing."""
    if not is_endless(book):
        return book.horizon
    is_dated = bool(book.firm.has_barrier and book.terms.checks_a_year) or bool(book.assets.jumps)
    is_dated = (
        is_dated or isinstance(book.rates, RegimeSwitching) or bool(book.assets.dividends_a_year)
    )
    goal = min(roughness, _ROUGHEST) * (_NEGLIGIBLE_IF_DATED if is_dated else _NEGLIGIBLE)
    longest = furthest(book.rates) * (1 if is_dated else 200)
    terms = (min(claim.maturity, claim.retirement.term) for claim in book.claims)
    end = math.floor(max((term for term in terms if term < math.inf), default=0.0)) + 1
    while end < longest and book.rates.discount(float(end)) > goal:
        end = min(math.ceil(1.05 * end), int(longest))
    return float(end)


def widening_dates(book: Book, end: float, first_step: float) -> Iterator[Floats]:
    """Steps that grow as the discount falls, and shorter ones while today's bonds are retired."""
    reach = -math.expm1(-_WIDENING)
    count = math.ceil(reach * end / (_WIDENING * first_step))
    dates = -end / _WIDENING * np.log1p(-reach * np.arange(count) / count)
    yield np.round(dates * 4) / 4 if first_step >= 0.5 else dates  # to fall on the checks
    for retirement in (claim.retirement for claim in book.wanted):
        if retirement.is_straight:
            yield np.linspace(0, retirement.term, 9)
        elif retirement.speed * first_step > 0.25:
            yield np.linspace(0, 8 / retirement.speed, 17)


def misses_assets(book: Book) -> bool:
    """Whether the costs of default must be made up for assets that the sample never saw."""
    return surprise_losses.are_endless(book) and surprise_losses.are_accounted_for(book.firm)


def missed_costs(book: Book, estimates: Floats) -> tuple[Floats, float]:
    """For each replicate, and a bound on their error. What is missed is payout or is destroyed."""
    missed = book.assets.value - estimates[:, legs.SHAREHOLDERS] - estimates[:, legs.DEFAULT_COSTS]
    for index, claim in enumerate(book.claims):
        row = estimates[:, index * legs.LEGS :].T
        if claim.is_derivative:
            unit = claim.principal(book.rates) + row[legs.PRINCIPAL_GAP] - row[legs.LOST_PRINCIPAL]
        else:
            unit = book.firm.fraction(claim) * row[legs.PROTECTION]
        missed -= claim.owed * unit
    if (share := surprise_losses.share(book.firm)) is not None:
        return share * missed, 0.0
    return missed / 2, abs(float(missed.mean())) / 2
