"""What an engine declares that it can value. It refuses all else."""

from collections.abc import Collection, Iterator
from enum import Enum
from typing import NamedTuple

from debenture.pricing.instruments.claim import Claim
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query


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


def parts_of(query: Query) -> Iterator[Part]:
    firm, assets, terms, rates = query.firm, query.assets, query.terms, query.rates
    if isinstance(rates, Cir | RegimeSwitching):
        yield Part.CIR if isinstance(rates, Cir) else Part.REGIMES
    elif not rates.is_flat:
        yield Part.RATE_CURVE if rates.curve else Part.VASICEK
    has_puts = not terms.grows and any(claim.has_put for claim in query.claims)
    present = (
        (Part.HAZARD, firm.hazard),
        (Part.GROWING_DEBT, terms.grows),
        (Part.GRACE, firm.has_grace or has_puts),
        (Part.DATED_DIVIDENDS, assets.dividends_a_year),
        (Part.STATIONARY_LEVERAGE, terms.refinances),
        (Part.CEV, assets.elasticity),
        (Part.JUMPS, assets.jumps),
        (Part.STOCK_JUMPS, any(claim.jumps for claim in query.derivatives)),
        (Part.SHARED_JUMPS, any(claim.jumps.shared for claim in query.derivatives)),
        (Part.BARRIER, firm.has_barrier),
        (Part.DATED_CHECKS, terms.checks_a_year and firm.has_barrier),
        (Part.COVERED_SHIELD, any(claim.needs_cover for claim in query.claims)),
    )
    yield from (part for part, is_present in present if is_present)


def timed_part(query: Query) -> str | None:
    """A part that keeps a clock of its own, which most formulas have no room for."""
    timed = (Part.GROWING_DEBT, Part.GRACE, Part.DATED_DIVIDENDS)
    return next((part.value for part in parts_of(query) if part in timed), None)


class Support(NamedTuple):
    instruments: Collection[type[Claim]]
    parts: Collection[Part]

    def lacks(self, query: Query) -> str | None:
        """The first instrument or part of the query that is not declared here."""
        for claim in query.claims:
            if type(claim) not in self.instruments:
                return claim.label
        return next((part.value for part in parts_of(query) if part not in self.parts), None)
