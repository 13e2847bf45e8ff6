"""All that is decided about a simulation before any path is drawn."""

import math
from dataclasses import dataclass, replace

from debenture.claims.book import Book
from debenture.claims.claim import CONTINUOUS
from debenture.claims.factors import Factors
from debenture.engines.monte_carlo.importance import LikeliestDefaults, Route, upward_routes
from debenture.engines.monte_carlo.remainder import Remainder
from debenture.engines.monte_carlo.schemes import EXACT, Level, Scheme
from debenture.engines.monte_carlo.timeline import Timeline


@dataclass(frozen=True)
class Design:
    book: Book
    scheme: Scheme
    levels: tuple[Level, ...]
    factors: Factors
    timeline: Timeline
    defaults: LikeliestDefaults
    routes: list[Route]
    remainder: Remainder | None

    @classmethod
    def of(cls, book: Book, scheme: Scheme) -> "Design":
        factors = Factors.of(book)
        defaults = LikeliestDefaults.of(book, factors)
        remainder = None if scheme.is_plain else Remainder.of(book, defaults.farthest)
        end = remainder.start if remainder else book.horizon

        first_step = math.inf
        if book.has_continuous_barrier:
            levels, first_step = scheme.barrier_levels, _time_to_barrier(book)
        elif scheme.is_plain or _steps_matter(book):
            levels = scheme.smooth_levels
        else:
            levels = EXACT
        longest_step = end / 4 if levels == EXACT else min(end / 2, max(1.0, end / 32))
        timeline = Timeline.base(book, end, longest_step, first_step)
        routes = [*defaults.until(end), *upward_routes(book, factors, end)]
        return cls(book, scheme, levels, factors, timeline, defaults, routes, remainder)

    def moved_to(self, book: Book) -> "Design":
        """The same paths for a book that differs only a little."""
        remainder = self.remainder and Remainder.of(book, self.defaults.farthest, most_nodes=10**5)
        if self.remainder and not remainder:
            return Design.of(book, self.scheme)
        return replace(self, book=book, factors=Factors.of(book), remainder=remainder)


def _steps_matter(book: Book) -> bool:
    """Even with no barrier between them: for coupons that flow all the time."""
    flowing = [claim for claim in book.claims if claim.frequency == CONTINUOUS]
    return any(claim.owed and claim.from_assets for claim in flowing) or (
        bool(flowing) and not book.rates.is_flat
    )


def _time_to_barrier(book: Book) -> float:
    """By chance or by drift, whichever is sooner. The first steps must be shorter than this."""
    distance = math.log(book.assets / max(book.barrier(), 1e-9 * book.assets))
    drift = abs(book.rates.rate) + abs(book.log_drift) + 1e-12
    return min((distance / book.volatility) ** 2, distance / drift)
