"""Recovery of market value, on top of any engine (Duffie and Singleton 1999).

Losing a share of a claim's value at default costs what losing all of it would at that share of the
hazard. So the firm is valued twice, with nothing recovered: as it is, and with that thinner hazard.
Each further rate of recovery, by seniority, takes one more valuation.
"""

from dataclasses import replace

from debenture.engines.engine import Engine, Probe, Settings
from debenture.numerics.estimate import Estimate
from debenture.pricing import legs
from debenture.pricing.default.terms import FIXED_RATE, MARKET_VALUE
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import Role
from debenture.pricing.instruments.retirement import PERPETUAL
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import DefaultFree
from debenture.pricing.query import Query


class WithMarketRecovery:
    def __init__(self, engine: Engine) -> None:
        self._engine, self.name = engine, engine.name
        self.is_exact, self.precision = engine.is_exact, engine.precision

    def obstacle(self, query: Query) -> str | None:
        is_plain = query.terms.split != MARKET_VALUE
        return self._engine.obstacle(query if is_plain else _twins(query)[0])

    def value(self, query: Query, settings: Settings) -> Valuation:
        if query.terms.split != MARKET_VALUE:
            return self._engine.value(query, settings)
        return _joined(query, *(self._engine.value(twin, settings) for twin in _twins(query)))

    def probe(self, query: Query, settings: Settings, effort: int) -> Probe:
        if query.terms.split != MARKET_VALUE:
            return self._engine.probe(query, settings, effort)
        probes = [self._engine.probe(twin, settings, effort) for twin in _twins(query)]
        return lambda near: _joined(
            near, *(probe(twin) for probe, twin in zip(probes, _twins(near), strict=True))
        )


def _rates(query: Query) -> tuple[float, ...]:
    """One for each seniority in use, equal or not, so that a probe keeps its twins."""
    rates = {claim.seniority: query.firm.fraction(claim) for claim in query.claims}
    return tuple(rates.values()) if query.firm.recovery_rates else (query.terms.debt_fraction,)


def _twins(query: Query) -> list[Query]:
    assert query.firm.hazard is not None
    terms = query.terms._replace(split=FIXED_RATE, debt_fraction=0.0, option_fraction=0.0)
    bare, hazard = query.with_firm(terms=terms, recovery_rates=()), query.firm.hazard
    thinned = (replace(hazard, scale=hazard.scale * (1 - rate)) for rate in _rates(query))
    return [bare, *(bare.with_firm(hazard=thin) for thin in thinned)]


def _joined(query: Query, whole: Valuation, *thinned: Valuation) -> Valuation:
    """All that a claim recovers, of its coupons too, is set against its lost principal."""
    vector, thin = list(whole.vector), dict(zip(_rates(query), thinned, strict=True))
    costs, later = whole.residuals.default_costs, whole.residuals.later_debt
    for index, claim in enumerate(query.claims):
        rate = query.firm.fraction(claim)
        bare, kept, first = whole.legs(index), thin[rate].legs(index), index * legs.LEGS
        if claim.role is Role.TAX_ANNUITY:
            continue
        coupons = claim.coupon * (bare.lost_annuity - kept.lost_annuity)
        recovered = bare.lost_principal - kept.lost_principal + coupons
        vector[first + legs.RECOVERED] = rate * bare.default_probability
        vector[first + legs.LOST_PRINCIPAL] = kept.lost_principal - coupons
        vector[first + legs.PROTECTION] = bare.protection - recovered
        costs -= claim.owed * recovered / _todays_share(query, index, whole)
    vector[legs.LATER_DEBT] = _later_debt(query.firm, thin) if query.firm.debt else later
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


def _todays_share(query: Query, index: int, bare: Valuation) -> Estimate:
    """Of what a rolled-over debt recovers, with the bonds that are sold later.

    Each recovers for as long as it is outstanding, and is taken to be worth the same meanwhile.
    """
    claim = query.claims[index]
    if claim.retirement == PERPETUAL or not (claim.owed and query.wants_equity):
        return Estimate(1.0)
    todays = DefaultFree(claim, query.rates).risky_annuity(bare.legs(index))
    place = query.place(role=Role.TAX_ANNUITY)
    endless, lost = DefaultFree(query.claims[place], query.rates), bare.legs(place)
    if endless.claim.needs_cover:
        return todays / (endless.annuity * (1 - lost.protection))
    return todays / endless.risky_annuity(lost)
