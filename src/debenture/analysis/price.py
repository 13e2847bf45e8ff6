"""What each claim on a firm is worth."""

from typing import Any

from debenture.analysis.figures import (
    curve_point,
    explain_spreads,
    read_claims,
    unowed_figures,
    with_errors,
)
from debenture.analysis.inquiry import Figures, Inquiry, Question
from debenture.analysis.request import Request
from debenture.analysis.results import (
    BondContractValue,
    CurvePoint,
    DebtValue,
    OptionValue,
    PriceResult,
    Value,
)
from debenture.claims.book import Book, contract_claim
from debenture.claims.claim import Claim
from debenture.claims.legs import Valuation
from debenture.claims.measures import BASIS_POINT, DefaultFree, equity_and_tax_shield
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate

_RESIDUALS = ("equity", "default_costs", "tax_shield")


def price(firm: Firm, request: Request) -> PriceResult:
    inquiry = Inquiry(firm, request)

    def read(book: Book, valuation: Valuation) -> Figures:
        equity, shield = equity_and_tax_shield(book, valuation, firm.tax_rate)
        residuals = zip(
            _RESIDUALS, (equity, valuation.residuals.default_costs, shield), strict=True
        )
        figures = read_claims(book, valuation) | {
            (name, "value"): value for name, value in residuals
        }
        shared_out = [figures[claim.name, "value"] or 0.0 for claim in book.owed]
        total = sum(shared_out, equity + valuation.residuals.default_costs)
        return figures | {("firm", "imbalance"): total - shield - book.assets}

    figures = inquiry.answer(Question(lambda book: book, read))
    book = inquiry.book
    claims = {claim.name: _claim_value(book, claim, figures) for claim in book.claims}
    claims |= {name: Value(**with_errors(figures, name, "value")) for name in _RESIDUALS}
    if imbalance := figures["firm", "imbalance"]:
        inquiry.check(
            "all claims, against the assets", imbalance + book.assets, Estimate(book.assets)
        )
    if claims["equity"].value < -claims["equity"].error:
        inquiry.warnings.append(
            "The equity is negative: the shareholders pay in more than they get back, and real "
            "ones would default first. Raise the barrier, or make the payments from the assets."
        )

    contracts = {}
    if firm.contract:
        figures |= unowed_figures(inquiry, [contract_claim(contract) for contract in firm.contract])
        contracts = {c.name: _contract_value(book, c, figures) for c in firm.contract}
    explain_spreads(inquiry, figures)
    return PriceResult(claims=claims, contracts=contracts, **inquiry.summary())


def _claim_value(book: Book, claim: Claim, figures: Figures) -> Value:
    if not claim.is_option:
        return DebtValue(**_bond_fields(book, claim, claim.owed, figures))
    return OptionValue(
        **with_errors(figures, claim.name, "value", "default_probability"),
        default_free=(claim.owed or 1.0) * claim.principal(book.rates),
        quantity=claim.owed,
    )


def _bond_fields(book: Book, claim: Claim, face: float, figures: Figures) -> dict[str, Any]:
    unit = DefaultFree(claim, book.rates)
    fields = with_errors(
        figures, claim.name, "value", "spread_bp", "default_probability", "expected_recovery"
    )
    scale, spread = face / (claim.owed or 1.0), fields["spread_bp"]
    return fields | {
        "value": scale * fields["value"],
        "error": scale * fields["error"],
        "default_free": face * unit.value,
        "face": face,
        "coupon": claim.coupon,
        "yield_": None if spread is None else unit.bond_yield + spread * BASIS_POINT,
    }


def _contract_value(
    book: Book, contract: Contract, figures: Figures
) -> BondContractValue | CurvePoint:
    claim = contract_claim(contract)
    if contract.kind == "cds":
        return curve_point(figures, claim, contract.quote)
    fields = _bond_fields(book, claim, contract.face, figures)
    return BondContractValue(
        **fields,
        clean_price=100 * (fields["value"] / contract.face - claim.coupon * claim.accrued),
        clean_price_error=100 * fields["error"] / contract.face,
        quote=contract.quote,
    )
