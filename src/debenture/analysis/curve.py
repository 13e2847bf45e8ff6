"""A firm's default probability, bond spread and CDS spread at each horizon."""

from collections.abc import Iterable
from dataclasses import replace

from debenture.analysis.figures import curve_point, explain_spreads, unowed_figures
from debenture.analysis.hazard_curve import long_spread_bp, short_spread_bp
from debenture.analysis.implied_volatility import implied_volatilities
from debenture.analysis.inquiry import Inquiry
from debenture.analysis.request import Request
from debenture.analysis.results import CurveResult
from debenture.claims.book import insured_bond
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.model.quantities import check_years
from debenture.numerics.estimate import Estimate

USUAL_MATURITIES = (0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0)
_MOST_MATURITIES = 500


def credit_curve(
    firm: Firm, request: Request, maturities: Iterable[float] | None = None
) -> CurveResult:
    quotes = {
        contract.maturity: contract.quote
        for contract in firm.contract
        if contract.kind == "cds" and not contract.is_dated
        if contract.seniority == 1 and contract.quote is not None
    }
    terms = checked_maturities([*USUAL_MATURITIES, *quotes] if maturities is None else maturities)
    bonds = [insured_bond(f"{term:.15g}y", term) for term in terms]
    inquiry = Inquiry(firm, request)
    figures = unowed_figures(inquiry, bonds)
    explain_spreads(inquiry, figures)
    volatilities = implied_volatilities(
        replace(inquiry.book, risk_premium=request.real_world * (firm.assets.risk_premium or 0.0)),
        terms,
        [figures[bond.name, "default_probability"] or Estimate(0.0) for bond in bonds],
    )
    for bond, volatility in zip(bonds, volatilities, strict=True):
        figures[bond.name, "implied_volatility"] = volatility
    points = tuple(curve_point(figures, bond, quotes.get(bond.maturity)) for bond in bonds)
    long_spread, reason = long_spread_bp(inquiry.book)
    inquiry.notes += [reason] if reason else []
    return CurveResult(
        points=points,
        date=str(firm.date) if firm.date else None,
        short_spread_bp=short_spread_bp(inquiry.book),
        long_spread_bp=long_spread,
        **inquiry.summary(),
    )


def checked_maturities(maturities: Iterable[object]) -> list[float]:
    """In order, and each once."""
    if isinstance(maturities, str) or not isinstance(maturities, Iterable):
        raise refuse("maturities", maturities, "must be a list of years, such as [1, 3, 5]")
    terms = set()
    for maturity in maturities:
        try:
            terms.add(check_years(maturity))
        except ValueError as error:
            raise refuse("maturities", maturity, str(error)) from None
    if not 1 <= len(terms) <= _MOST_MATURITIES:
        raise refuse(
            "maturities",
            None,
            f"got {len(terms)}; give from 1 to {_MOST_MATURITIES}, such as 1,3,5",
        )
    return sorted(terms)
