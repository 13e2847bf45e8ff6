"""What an engine declares that it can value. It refuses all else."""

from collections.abc import Collection, Iterator
from enum import Enum
from typing import NamedTuple

from debenture.claims.book import Book
from debenture.claims.claim import Claim
from debenture.claims.rates.cir import Cir
from debenture.claims.rates.regimes import RegimeSwitching


class Part(Enum):
    """Whatever a firm has beyond a flat rate, lognormal assets and default at maturity."""

    HAZARD = "a default intensity"
    RATE_CURVE = "a rate curve that is not flat, or a random rate fitted to one"
    VASICEK = "a rate that moves"
    CIR = "CIR rates"
    REGIMES = "regime-switching rates"
    GROWING_DEBT = "growing debt"
    GRACE = "a grace period"
    DATED_DIVIDENDS = "dividends on dates"
    STATIONARY_LEVERAGE = "stationary leverage"
    CEV = "CEV assets"
    JUMPS = "jumps in the assets"
    STOCK_JUMPS = "jumps in an option's stock"
    SHARED_JUMPS = "jumps that hit the assets and a stock together"
    BARRIER = "a barrier"
    DATED_CHECKS = "a covenant that is checked at set dates"
    COVERED_SHIELD = "a tax shield that needs cover"


def parts_of(book: Book) -> Iterator[Part]:
    firm, assets, terms, rates = book.firm, book.assets, book.terms, book.rates
    if isinstance(rates, Cir | RegimeSwitching):
        yield Part.CIR if isinstance(rates, Cir) else Part.REGIMES
    elif not rates.is_flat:
        yield Part.RATE_CURVE if rates.curve else Part.VASICEK
    has_puts = not terms.grows and any(claim.has_put for claim in book.claims)
    present = (
        (Part.HAZARD, firm.hazard),
        (Part.GROWING_DEBT, terms.grows),
        (Part.GRACE, firm.has_grace or has_puts),
        (Part.DATED_DIVIDENDS, assets.dividends_a_year),
        (Part.STATIONARY_LEVERAGE, terms.refinances),
        (Part.CEV, assets.elasticity),
        (Part.JUMPS, assets.jumps),
        (Part.STOCK_JUMPS, any(claim.jumps for claim in book.derivatives)),
        (Part.SHARED_JUMPS, any(claim.jumps.shared for claim in book.derivatives)),
        (Part.BARRIER, firm.has_barrier),
        (Part.DATED_CHECKS, terms.checks_a_year and firm.has_barrier),
        (Part.COVERED_SHIELD, any(claim.needs_cover for claim in book.claims)),
    )
    yield from (part for part, is_present in present if is_present)


class Support(NamedTuple):
    instruments: Collection[type[Claim]]
    parts: Collection[Part]

    def lacks(self, book: Book) -> str | None:
        """The first instrument or part of the book that is not declared here."""
        for claim in book.claims:
            if type(claim) not in self.instruments:
                return claim.label
        return next((part.value for part in parts_of(book) if part not in self.parts), None)
