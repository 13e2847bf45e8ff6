"""The transform engine: the first touch of a barrier by Laplace inversion, and affine hazards."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from debenture.claims import legs
from debenture.claims.book import Book
from debenture.claims.debts import Bond, RolledDebt, StandingDebt
from debenture.claims.derivatives import VulnerableOption
from debenture.claims.legs import Valuation
from debenture.claims.pieces import barrier_is_cash, cover, timed_part, uneven_waterfall
from debenture.claims.schedule import SAME_DAY
from debenture.engines.engine import DeclaredEngine, Settings
from debenture.engines.support import Part, Support
from debenture.engines.transform import fixed_barrier, grace, surprise
from debenture.engines.transform.double_exponential import DoubleExponential
from debenture.engines.transform.fixed_barrier import barrier_legs
from debenture.engines.transform.fortet import Fortet
from debenture.engines.transform.touch_legs import TouchLegs, needed_dates
from debenture.numerics.arrays import Floats
from debenture.numerics.laplace import laplace_rule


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


class Transform(DeclaredEngine):
    name = "transform"
    is_exact = True
    precision = 1e-5
    # A hazard that alone causes default leaves room for more than a barrier does.
    support = Support(
        {*_AT_A_BARRIER.instruments, VulnerableOption},
        {
            *_AT_A_BARRIER.parts,
            Part.HAZARD,
            Part.RATE_CURVE,
            Part.CIR,
            Part.REGIMES,
            Part.STOCK_JUMPS,
        },
    )

    def limit(self, book: Book) -> str | None:
        terms, rates = book.terms, book.rates
        if book.firm.hazard:
            return surprise.obstacle(book)
        if lacking := _AT_A_BARRIER.lacks(book):
            return lacking
        if timed_part(book):
            return grace.obstacle(book)
        if len(needed_dates(book, coupons=True)) > _MOST_DATES:
            return f"more than {_MOST_DATES} payment dates"
        if book.is_rolled and book.firm.owed:
            return fixed_barrier.obstacle(book)
        if not book.firm.has_continuous_barrier:
            return "a firm with no continuous covenant"
        if reason := uneven_waterfall(book.firm):
            return reason
        if (
            terms.tests_faces
            and cover(book.firm) < 1
            and book.horizon > book.firm.last_maturity - SAME_DAY
        ):
            return "a test at maturity above the barrier"
        if book.assets.elasticity:
            return fixed_barrier.obstacle(book)
        if not book.assets.jumps:
            on_face = barrier_is_cash(book.firm) or (
                terms.refinances and book.firm.owed[0].is_standing
            )
            if on_face and not (terms.refinances and terms.level):
                return None
            return "a barrier that is not in proportion to the debt's face"
        if book.assets.jumps.growth * book.horizon > 3:
            return "uncompensated jumps that multiply the assets many times over"
        if not all(part.tail for part in book.assets.jumps.components):
            return "jumps that are not double-exponential"
        return (
            None
            if rates.is_flat and not terms.refinances
            else "jumps, when the rate or the debt moves"
        )

    def value(self, book: Book, settings: Settings) -> Valuation:
        if book.firm.hazard:
            return surprise.value(book)
        if timed_part(book):
            return grace.value(book)
        scales = np.ones(legs.vector_length(len(book.claims)))
        scales[legs.LOST_ANNUITY : legs.SHAREHOLDERS : legs.LEGS] = max(
            book.horizon if book.horizon < math.inf else 1 / book.rates.rate, 1
        )
        scales[legs.SHAREHOLDERS :] = book.assets.value
        found: list[Floats] = []
        goal, rounding, solves = _GOAL, _ROUNDING, _vectors(book)
        if book.is_rolled or book.assets.elasticity:
            solves = barrier_legs.vectors(book)
            if not fixed_barrier.needs_mesh(book.firm):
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
        slack[legs.SHAREHOLDERS :] += rounding * book.assets.value / 10
        return Valuation.within(values, slack)


def _vectors(book: Book) -> Iterator[Floats]:
    # The first panel must end well before the touch becomes possible.
    soonest = (math.log(book.assets.value / book.firm.barrier()) / book.assets.volatility) ** 2 / 60
    speed = max(book.firm.target.reversion, book.rates.gaussian.reversion, 1.0)
    depth = max(math.ceil(math.log(book.horizon / 8 / min(soonest, 1 / speed), 4)), 1)
    for resolution in _RESOLUTIONS:
        rule = laplace_rule(resolution.damping, resolution.terms, depth)
        law: Fortet | DoubleExponential
        if book.assets.jumps:
            law = DoubleExponential(
                book, rule, 0.0 if barrier_is_cash(book.firm) else book.rates.rate
            )
        else:
            law = Fortet(book, cover(book.firm), rule, resolution.rate_nodes)
        yield TouchLegs(book, law).vector()
