"""The assets that a surprise destroys, where the debt is rolled over for ever.

Much of their mean lies far ahead, in paths too high for a sample or a grid. But today's assets all
leave in the end: as payout, in a surprise, or in another default. The first two draw on the same
survivors, so under a constant hazard they share what the third leaves in a known ratio.
"""

from debenture.claims.book import Book


def are_endless(book: Book) -> bool:
    """With a positive elasticity, the high paths are outside the mean as well."""
    is_lost = book.is_rolled and book.debt > 0 and book.surprise_takes_all
    return is_lost and book.wants_equity and book.elasticity <= 0


def are_accounted_for(book: Book) -> bool:
    """Whether what leaves the firm adds up to today's assets."""
    overshoots = bool(book.jumps or book.terms.checks_a_year or book.dividend or book.has_grace)
    is_made_up = book.terms.ignores_overshoot and book.has_barrier and overshoots
    return not (book.jumps.growth or is_made_up)


def share(book: Book) -> float | None:
    """Of all that leaves as payout or in a surprise. None if it changes with time."""
    if not (book.hazard and book.hazard.is_constant) or book.dividend:
        return None
    return book.hazard.today / ((book.hazard.today + book.payout) or 1.0)
