"""What a reader of any result for this firm should know."""

from collections.abc import Iterable, Iterator

from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.model.liabilities import Debt
from debenture.model.quantities import Stated
from debenture.model.rate_curve import RateCurve
from debenture.pricing.default import intensity_losses
from debenture.pricing.default.terms import MARKET, MARKET_VALUE
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.retirement import PERPETUAL
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

# A key, its value, and the least that looks like a percentage typed without its sign.
Suspect = tuple[str, float | None, float]
HIGH_COUPON, HIGH_SPREAD, _HIGH_RATE, _HIGH_HAZARD = 0.5, 1.0, 0.5, 1.0


def like_percentages(suspects: Iterable[Suspect]) -> Iterator[str]:
    for key, value, least in suspects:
        if value is not None and value >= least and not isinstance(value, Stated):
            yield f'{key} = {value:g} is {value:.0%} a year. For {value:g}%, write "{value:g}%".'


def _yearly_figures(firm: Firm) -> Iterator[Suspect]:
    volatility = firm.assets.volatility
    if volatility and volatility == round(volatility, 3):  # a fitted one has more digits
        yield "assets.volatility", volatility, 1.0
    for debt in firm.debt:
        if debt.coupon != "par":
            yield f"debt.{debt.name}.coupon", debt.coupon, HIGH_COUPON
    for contract in firm.contract:
        yield f"contract.{contract.name}.coupon", contract.coupon, HIGH_COUPON
        if contract.is_standard_cds:
            yield f"contract.{contract.name}.quote", contract.quote, HIGH_SPREAD
    yield "rates.rate", firm.rates.rate, _HIGH_RATE
    curve = firm.rates.curve
    if isinstance(curve, RateCurve) and curve.discount_factors is None:
        yield f"rates.curve.{curve.quoted}", max(curve[curve.quoted]), _HIGH_RATE
    if intensity := firm.default.intensity:
        # A distressed name's fitted hazard may pass 1, but then it is no round number.
        highest = max(intensity.hazards)
        least = _HIGH_HAZARD if highest == round(highest, 2) else 2 * _HIGH_HAZARD
        if not firm.source or highest == round(highest, 4):
            yield "default.intensity.hazard", highest, least
        for place, other in enumerate(intensity.counterparties, start=1):
            yield f"default.intensity.counterparties.{place}.hazard", other.hazard, _HIGH_HAZARD
            yield f"default.intensity.counterparties.{place}.jump", other.jump, _HIGH_HAZARD


def doubts(firm: Firm) -> Iterator[str]:
    """Inputs that are possible, but more likely a slip."""
    yield from like_percentages(_yearly_figures(firm))
    bonds: dict[str, Debt | Contract] = {f"debt.{debt.name}": debt for debt in firm.debt}
    bonds |= {f"contract.{c.name}": c for c in firm.contract if c.kind == "bond"}
    for key, bond in bonds.items():
        if bond.is_dated and bond.quote is not None and not 2 <= bond.quote <= 300:
            yield f"{key}.quote = {bond.quote:g} is taken as a price per 100 of face, like 93.5."
    if firm.leverage.policy == "stationary" and firm.default.rule == "maturity":
        yield (
            "Under stationary leverage the debt is refinanced, so with no covenant it never "
            'causes a default. Set default.rule = "covenant".'
        )
    if firm.leverage.policy == "rolled" and firm.default.rule == "maturity":
        yield (
            "Rolled-over debt never falls due, so with no barrier it causes no default while any "
            'assets are left. Set default.rule = "endogenous" or "covenant".'
        )
    if firm.recovery.split == "barrier" and firm.default.rule == "maturity":
        yield (
            'recovery.split = "barrier" has no covenant to go by, so the kind of claim that is due '
            'takes all, whatever its seniority. Use "claims" to follow the seniorities.'
        )


def doubts_of_forwards(firm: ResolvedFirm) -> Iterator[str]:
    for claim in firm.owed:
        receivable = -claim.owed * claim.principal(firm.rates) if claim.is_forward else 0.0
        if firm.has_barrier and receivable > 0.1 * firm.assets.value:
            yield (
                f"The holder of {claim.name} owes the firm {receivable:.4g} today. The covenant "
                "does not count that as an asset, so the default probability may be far too high."
            )


def conventions(firm: Firm, query: Query) -> Iterator[str]:
    """Rules of the model that a reader might not expect."""
    if query.is_rolled and (query.terms.claim_basis == MARKET or query.terms.debt_basis == MARKET):
        yield "Rolled-over debt counts at its face, in the barrier and at default."
    if query.terms.is_endogenous and query.firm.owed and not query.firm.barrier():
        yield "The barrier is at zero: the shareholders keep paying while any assets are left."
    if query.firm.hazard and query.terms.split == MARKET_VALUE and query.terms.is_structural:
        yield (
            "Only a default from the hazard rate recovers a share of market value. Any other can "
            "be seen coming, so by then the claims are worth nothing."
        )
    if query.firm.has_grace and query.assets.value < query.firm.barrier():
        yield (
            "The firm is under its barrier, and its clock is running: "
            f"{query.firm.grace_left:g} years of grace are left."
        )
    is_due = all(not claim.is_standing for claim in query.firm.owed)
    if query.firm.has_grace and is_due and query.firm.grace_left >= query.firm.last_maturity:
        yield (
            f"The {query.firm.grace_left:g} years of grace outlast the debt, so the covenant never "
            "causes a default."
        )
    if firm.assets.elasticity > 0 and query.equity_is_residual and not query.is_rolled:
        yield "With a positive elasticity, the equity is taken as the assets less all other claims."


def approximations(query: Query) -> Iterator[str]:
    """Where the model has no formula for a value that the barrier or the waterfall needs."""
    values = []
    if not all(claim.has_exact_principal(query.rates) for claim in query.claims):
        values.append("an option is valued by Black's formula on the model's zero price")
    uses_zeros = query.terms.debt_basis == MARKET and any(claim.is_bond for claim in query.claims)
    if uses_zeros and isinstance(query.rates, RegimeSwitching):
        values.append("a zero's log price is taken as straight in the factors")
    if values and query.firm.owed:
        yield (
            f"In the barrier and at default, {', and '.join(values)}. That approximation is not in "
            "the errors."
        )
    if query.assets.jumps.growth and not query.is_rolled:
        yield "The assets' jumps are not compensated, so the claims do not add up to the assets."
    if intensity_losses.are_endless(query) and not intensity_losses.are_accounted_for(query.firm):
        yield (
            "The assets lost to the hazard rate lie largely in rare high paths, so the costs of "
            "default may be too low, and the equity too high, by more than their errors."
        )
    is_retired = any(claim.retirement != PERPETUAL for claim in query.firm.owed)
    if is_retired and query.terms.split == MARKET_VALUE:
        yield (
            "In the equity and the costs of default, bonds that are sold later recover what "
            "today's do for each year of risk. That approximation is not in the errors."
        )
