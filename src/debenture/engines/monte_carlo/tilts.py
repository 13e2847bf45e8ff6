"""Importance sampling for jumps in the assets: more of them, and deeper, on some of the paths."""

import math
from collections.abc import Iterator

import numpy as np

from debenture.claims.book import Book
from debenture.claims.factors import Factors
from debenture.engines.monte_carlo.importance import Route

# Fewer jumps than this by a maturity make a jump a rare event.
_FEW = 0.5
_MOST_JUMPS_A_STEP = 10


def jump_routes(book: Book, factors: Factors, longest_step: float) -> Iterator[Route]:
    """For the nearest and the farthest maturity: default by one deep jump, and by many at once."""
    if not (book.jumps and book.owed):
        return
    level = book.barrier() or sum(claim.owed * claim.principal(book.rates) for claim in book.owed)
    distance = math.log(book.assets / level) if level else 0.0
    parts = book.jumps.components
    # Tilts short of where a tail's moment, or a normal's, would overflow.
    steepest = min(
        0.97 / -p.tail if p.tail < 0 else 25 / (abs(p.mean) + p.deviation + p.tail) for p in parts
    )
    powers = -steepest * np.linspace(0, 1, 200) ** 2
    intensities = book.jumps.intensity + book.jumps.exponent(powers)
    sizes = np.gradient(np.log(sum(p.intensity * p.moment(powers) for p in parts)), powers)

    maturities = [claim.maturity for claim in book.wanted] or [book.horizon]
    for term in sorted({min(maturities), max(maturities)}):
        times = np.array([0.0, term])
        reach = max(distance - book.volatility * math.sqrt(term), 0.0)
        deep = int(np.abs(sizes + reach).argmin()) if sizes[0] > -reach else 0
        if book.jumps.intensity * term < _FEW and (
            reach or book.jumps.intensity * term < _FEW / 10
        ):
            yield Route(
                times, np.zeros((1, len(factors))), powers[deep], 1 / (term * intensities[deep])
            )

        # The tilt that makes the distance the expected fall (Esscher's), where that is far.
        cumulants = (
            book.log_drift * powers
            + (book.volatility * powers) ** 2 / 2
            + book.jumps.exponent(powers)
        )
        rarity = -powers * distance - term * cumulants
        best = int(rarity.argmax())
        is_tame = intensities[best] * min(term, longest_step) < _MOST_JUMPS_A_STEP
        if 3 < rarity[best] < 400 and is_tame:
            yield Route(
                times, powers[best] * book.volatility * factors.loadings[:1], powers[best], 1.0
            )
