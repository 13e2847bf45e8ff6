"""Recovery of market value, on top of any engine (Duffie and Singleton 1999).

Losing a share of a claim's value at default costs what losing all of it would at that share of the
hazard. So the firm is valued twice, with nothing recovered: as it is, and with that thinner hazard.
Each further rate of recovery, by seniority, takes one more valuation.
"""

from dataclasses import replace

from debenture.claims import legs
from debenture.claims.book import Book
from debenture.claims.claim import Role
from debenture.claims.firm import ResolvedFirm
from debenture.claims.legs import Valuation
from debenture.claims.measures import DefaultFree
from debenture.claims.retirement import PERPETUAL
from debenture.claims.terms import FIXED_RATE, MARKET_VALUE
from debenture.engines.engine import Engine, Probe, Settings
from debenture.numerics.estimate import Estimate


class WithMarketRecovery:
    def __init__(self, engine: Engine) -> None:
        self._engine, self.name = engine, engine.name
        self.is_exact, self.precision = engine.is_exact, engine.precision

    def obstacle(self, book: Book) -> str | None:
        return self._engine.obstacle(_twins(book)[0] if book.terms.split == MARKET_VALUE else book)

    def value(self, book: Book, settings: Settings) -> Valuation:
        if book.terms.split != MARKET_VALUE:
            return self._engine.value(book, settings)
        return _joined(book, *(self._engine.value(twin, settings) for twin in _twins(book)))

    def probe(self, book: Book, settings: Settings, effort: int) -> Probe:
        if book.terms.split != MARKET_VALUE:
            return self._engine.probe(book, settings, effort)
        probes = [self._engine.probe(twin, settings, effort) for twin in _twins(book)]
        return lambda near: _joined(
            near, *(probe(twin) for probe, twin in zip(probes, _twins(near), strict=True))
        )


def _rates(book: Book) -> tuple[float, ...]:
    """One for each seniority in use, equal or not, so that a probe keeps its twins."""
    rates = {claim.seniority: book.firm.fraction(claim) for claim in book.claims}
    return tuple(rates.values()) if book.firm.recovery_rates else (book.terms.debt_fraction,)


def _twins(book: Book) -> list[Book]:
    assert book.firm.hazard is not None
    terms = book.terms._replace(split=FIXED_RATE, debt_fraction=0.0, option_fraction=0.0)
    bare, hazard = book.with_firm(terms=terms, recovery_rates=()), book.firm.hazard
    thinned = (replace(hazard, scale=hazard.scale * (1 - rate)) for rate in _rates(book))
    return [bare, *(bare.with_firm(hazard=thin) for thin in thinned)]


def _joined(book: Book, whole: Valuation, *thinned: Valuation) -> Valuation:
    """All that a claim recovers, of its coupons too, is set against its lost principal."""
    vector, thin = list(whole.vector), dict(zip(_rates(book), thinned, strict=True))
    costs, later = whole.residuals.default_costs, whole.residuals.later_debt
    for index, claim in enumerate(book.claims):
        rate = book.firm.fraction(claim)
        bare, kept, first = whole.legs(index), thin[rate].legs(index), index * legs.LEGS
        if claim.role is Role.TAX_ANNUITY:
            continue
        coupons = claim.coupon * (bare.lost_annuity - kept.lost_annuity)
        recovered = bare.lost_principal - kept.lost_principal + coupons
        vector[first + legs.RECOVERED] = rate * bare.default_probability
        vector[first + legs.LOST_PRINCIPAL] = kept.lost_principal - coupons
        vector[first + legs.PROTECTION] = bare.protection - recovered
        costs -= claim.owed * recovered / _todays_share(book, index, whole)
    vector[legs.LATER_DEBT] = _later_debt(book.firm, thin) if book.firm.debt else later
    vector[legs.DEFAULT_COSTS] = costs + later - vector[legs.LATER_DEBT]
    runs = (whole, *thinned)
    return Valuation(vector, sum(run.paths for run in runs), max(run.steps for run in runs))


def _later_debt(firm: ResolvedFirm, thin: dict[float, Valuation]) -> Estimate:
    """Engines give it whole. Between several rates it goes by face, and its error spans them."""
    debts = [claim for claim in firm.owed if not claim.is_derivative]
    wholes = [thin[firm.fraction(debt)].residuals.later_debt for debt in debts]
    shares = (whole * (debt.owed / firm.debt) for debt, whole in zip(debts, wholes, strict=True))
    mean = sum(shares, Estimate(0.0))
    return mean + Estimate(0.0, slack=max(abs(whole.value - mean.value) for whole in wholes))


def _todays_share(book: Book, index: int, bare: Valuation) -> Estimate:
    """Of what a rolled-over debt recovers, with the bonds that are sold later.

    Each recovers for as long as it is outstanding, and is taken to be worth the same meanwhile.
    """
    claim = book.claims[index]
    if claim.retirement == PERPETUAL or not (claim.owed and book.wants_equity):
        return Estimate(1.0)
    todays = DefaultFree(claim, book.rates).risky_annuity(bare.legs(index))
    place = book.place(role=Role.TAX_ANNUITY)
    endless, lost = DefaultFree(book.claims[place], book.rates), bare.legs(place)
    if endless.claim.needs_cover:
        return todays / (endless.annuity * (1 - lost.protection))
    return todays / endless.risky_annuity(lost)
