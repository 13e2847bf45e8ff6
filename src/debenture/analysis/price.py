"""What each claim on a firm is worth."""

from collections.abc import Callable
from typing import Any

from debenture.analysis.bond_terms import is_refinanced
from debenture.analysis.contracts.cds import swap_figures, swap_value, swaps_of
from debenture.analysis.contracts.settlement import settlement_fields
from debenture.analysis.figures import (
    contract_claims,
    curve_point,
    estimated_fields,
    explain_spreads,
    read_claims,
    unowed_figures,
    with_errors,
)
from debenture.analysis.guarantees import guarantee_value
from debenture.analysis.inquiry import FIRM, Figures, Inquiry, Question
from debenture.analysis.remarks import standing
from debenture.analysis.remarks.bond_terms import on_terms
from debenture.analysis.request import Request
from debenture.analysis.results import (
    BondContractValue,
    ContractValue,
    DatedBondValue,
    DebtValue,
    OptionValue,
    PriceResult,
    Value,
    WholeDebt,
)
from debenture.errors import refuse
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.instruments.derivatives import Guarantee
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import (
    BASIS_POINT,
    DefaultFree,
    equity_and_tax_shield,
    later_debt,
    later_debt_name,
    levered_value,
)
from debenture.pricing.query import Query
from debenture.pricing.resolve import contract_claim


def price(firm: Firm, request: Request) -> PriceResult:
    return priced(Inquiry(firm, request))[0]


def has_claims(firm: Firm) -> bool:
    """A firm that is only a hazard has a curve, but nothing to price."""
    return bool(firm.has_assets or firm.debt or firm._written or firm.contract)


def own_figures(inquiry: Inquiry, read: Callable[[Query, Valuation], Figures]) -> Figures:
    """Of the debts, options and equity. No engine is asked about a firm with only contracts."""
    if not has_claims(inquiry.firm):
        remedy = "there is nothing to price; add a [[debt]] or a [[contract]], or ask for the curve"
        raise refuse("debt", None, remedy)
    if not (inquiry.query.firm.has_assets or inquiry.query.claims):
        return {}
    return inquiry.answer(Question(Query.asked_about_own, read))


def priced(inquiry: Inquiry) -> tuple[PriceResult, Figures]:
    """The figures also hold the whole firm's value and its market leverage."""
    figures = own_figures(inquiry, _read)
    firm, query = inquiry.firm, inquiry.query
    for unowed in filter(None, (query.priced_apart, contract_claims(firm))):
        figures |= unowed_figures(inquiry, unowed)
    claims = {claim.name: _claim_value(inquiry, claim, figures) for claim in query.listed}
    later = [later_debt_name(query)] if query.has_later_debt or is_refinanced(query) else []
    others = [*later, "equity", "default_costs", "tax_shield"]
    if query.firm.has_assets:
        claims |= {name: Value(**with_errors(figures, name, "value")) for name in others}
    whole_debt = None
    if query.terms.refinances and query.firm.has_assets:
        whole_debt = WholeDebt(**with_errors(figures, FIRM, "value", "default_free"))
    _check_balance(inquiry, figures)
    _explain(inquiry, figures)

    figures |= swap_figures(inquiry, swaps_of(firm))
    values = {c.name: _contract_value(inquiry, c, figures) for c in firm.contract}
    explain_spreads(inquiry, figures)
    result = PriceResult(
        claims=claims, contracts=values, whole_debt=whole_debt, **inquiry.summary()
    )
    return result, figures


def _check_balance(inquiry: Inquiry, figures: Figures) -> None:
    query = inquiry.query
    if (imbalance := figures.get((FIRM, "imbalance"))) and not (
        query.assets.jumps.growth or query.equity_is_residual
    ):
        total, assets = imbalance + query.assets.value, Estimate(query.assets.value)
        inquiry.check("all claims, against the assets", total, assets, 1e-9 * query.assets.value)
        if abs(imbalance.value) > 3 * imbalance.error + 1e-9 * query.assets.value:
            inquiry.warnings.append(
                f"The claims add up to {total.value:.6g}, not to the assets, and by more than "
                "their errors. The simulation has probably missed rare, very high prices: do not "
                "trust the equity or the calls."
            )


def _explain(inquiry: Inquiry, figures: Figures) -> None:
    firm, query = inquiry.firm, inquiry.query
    inquiry.notes += standing.on_prices(firm, query)
    inquiry.notes += on_terms(firm, query, figures)
    if query.firm.renewed and len(query.firm.owed) > 1:
        inquiry.notes.append(
            "For the claims that the firm owes, a debt that rolls_over is repaid at its maturity. "
            "So they can differ from the curve; for one default probability, use standing debt "
            'and default.rule = "covenant".'
        )
    rates = query.rates
    for claim in query.firm.owed:
        exact = None if claim.has_exact_principal(rates) else figures[claim.name, "default_free"]
        if exact and exact.value:
            gap = claim.owed * claim.principal(rates) / exact.value - 1
            inquiry.notes.append(f"Today that formula is off by {gap:+.2%} for {claim.name}.")
    if (equity := figures.get(("equity", "value"))) and equity.value < -equity.error:
        inquiry.warnings.append(
            "The equity is negative: the shareholders pay in more than they get back, and real "
            "ones would default first. Raise the barrier, or make the payments from the assets."
        )
    if query.is_rolled and (perpetual := [debt.name for debt in firm.debt if not debt.maturity]):
        inquiry.notes.append(
            f"For {', '.join(perpetual)}, which is perpetual, the default probability is that by "
            f"the horizon of {firm.horizon:g} year{'s' * (firm.horizon != 1)}."
        )
    for debt in firm.debt:
        if debt.market_leverage and (face := figures[debt.name, "face"]):
            inquiry.notes.append(
                f"That leverage gives {debt.name} a face of about {face.value:.4g}."
            )


def _read(query: Query, valuation: Valuation) -> Figures:
    residuals, figures = valuation.residuals, read_claims(query, valuation)
    if not query.firm.has_assets:
        return figures
    equity, shield = equity_and_tax_shield(query, valuation)
    others = {"equity": equity, "default_costs": residuals.default_costs}
    if query.has_later_debt:
        others[later_debt_name(query)] = later_debt(query, valuation)
    if query.terms.refinances:
        whole = residuals.later_debt
        for index, claim in enumerate(query.claims):
            if not claim.is_derivative:
                whole += claim.owed * (
                    claim.principal(query.rates) - valuation.legs(index).lost_principal
                )
        figures |= {(FIRM, "value"): whole, (FIRM, "default_free"): residuals.default_free_debt}
    owed = {claim: figures[claim.name, "value"] or Estimate(0.0) for claim in query.firm.owed}
    shared_out = [*others.values(), *owed.values()]
    debts = sum((value for claim, value in owed.items() if not claim.is_derivative), Estimate(0.0))
    figures[FIRM, "firm_value"] = firm_value = levered_value(query, valuation)
    figures[FIRM, "leverage"] = debts / firm_value if firm_value.value > 0 else None
    figures[FIRM, "imbalance"] = sum(shared_out, -shield - query.assets.value)
    return figures | {
        (name, "value"): value for name, value in (others | {"tax_shield": shield}).items()
    }


def _claim_value(inquiry: Inquiry, claim: Claim, figures: Figures) -> Value:
    if not claim.is_derivative:
        fields = _bond_fields(inquiry.query, claim, claim.owed, figures)
        if not claim.schedule:
            return DebtValue(**fields)
        debt = next(debt for debt in inquiry.firm.debt if debt.name == claim.name)
        return DatedBondValue(**fields | settlement_fields(inquiry, debt, claim, figures))
    if isinstance(claim, Guarantee):
        return guarantee_value(inquiry, claim, figures)
    return OptionValue(**estimated_fields(OptionValue, figures, claim.name), quantity=claim.owed)


def _bond_fields(query: Query, claim: Claim, face: float, figures: Figures) -> dict[str, Any]:
    is_listed = claim in query.claims
    sold = query.claims[query.issued(query.place(claim.name))] if is_listed else claim
    unit = DefaultFree(sold, query.rates)
    fields = estimated_fields(DebtValue, figures, claim.name)
    scale, spread = face / (claim.owed or 1.0), fields["spread_bp"]
    money = with_errors(figures, claim.name, "value", "default_free", "default_put")
    fields |= {key: fields[key] and scale * fields[key] for key in money}
    rate = None if spread is None else unit.bond_yield + spread * BASIS_POINT
    return fields | {"face": face, "yield_": rate}


def _contract_value(inquiry: Inquiry, contract: Contract, figures: Figures) -> ContractValue:
    if contract.is_standard_cds:
        return swap_value(inquiry, contract, figures)
    claim = contract_claim(contract, inquiry.firm.date)
    if contract.kind == "cds":
        return curve_point(figures, claim, contract.quote)
    fields = _bond_fields(inquiry.query, claim, contract.face, figures)
    if claim.schedule:
        return DatedBondValue(**fields | settlement_fields(inquiry, contract, claim, figures))
    return BondContractValue(
        **fields,
        clean_price=100 * (fields["value"] / contract.face - claim.coupon * claim.accrued),
        clean_price_error=100 * fields["error"] / contract.face,
        quote=contract.quote,
    )
