"""A firm's default probability, bond spread and CDS spread at each horizon."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from debenture.analysis.figures import (
    curve_point,
    explain_spreads,
    has_survival_curve,
    unowed_figures,
    valued_together,
)
from debenture.analysis.hazard_curve import long_spread_bp, short_spread_bp
from debenture.analysis.implied_volatility import implied_volatilities
from debenture.analysis.inquiry import Inquiry
from debenture.analysis.request import Request
from debenture.analysis.results import CurvePoint, CurveResult
from debenture.analysis.solve.resolution import Resolution
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.model.quantities import check_years
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.debts import insured_bond

USUAL_MATURITIES = (0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0)
_MOST_MATURITIES = 500
_ROUNDING = 1e-9


def credit_curve(
    firm: Firm,
    request: Request,
    maturities: Iterable[float | str] | None = None,
    resolution: Resolution | None = None,
) -> CurveResult:
    quotes = {
        contract.maturity: contract.quote
        for contract in firm.contract
        if contract.kind == "cds" and not contract.is_dated
        if contract.seniority == 1 and contract.quote is not None
    }
    terms = checked_maturities([*USUAL_MATURITIES, *quotes] if maturities is None else maturities)
    bonds = [insured_bond(f"{term:.15g}y", term) for term in terms]
    inquiry = Inquiry(firm, request, resolution)
    figures = unowed_figures(inquiry, bonds)
    explain_spreads(inquiry, figures)
    premium = request.real_world * (firm.assets.risk_premium or 0.0)
    for group in valued_together(inquiry.query.firm, bonds):
        volatilities = implied_volatilities(
            inquiry.query.lasting_until(group[-1].maturity).with_assets(risk_premium=premium),
            [bond.maturity for bond in group],
            [figures[bond.name, "default_probability"] or Estimate(0.0) for bond in group],
        )
        for bond, volatility in zip(group, volatilities, strict=True):
            figures[bond.name, "implied_volatility"] = volatility
    points = tuple(curve_point(figures, bond, quotes.get(bond.maturity)) for bond in bonds)
    if inquiry.query.firm.renewed or not has_survival_curve(firm, inquiry.query):
        inquiry.warnings += _falls(points)
    long_spread, reason = long_spread_bp(inquiry.query.firm)
    inquiry.notes += [reason] if reason else []
    return CurveResult(
        points=points,
        date=str(firm.date) if firm.date else None,
        short_spread_bp=short_spread_bp(inquiry.query.firm),
        long_spread_bp=long_spread,
        **inquiry.summary(),
    )


def _falls(points: Iterable[CurvePoint]) -> Iterator[str]:
    for near, far in pairwise(points):
        error = near.default_probability_error + far.default_probability_error
        if far.default_probability + 2 * error + _ROUNDING < near.default_probability:
            yield (
                f"The default probability falls after {near.maturity:g} years, since debt that is "
                "due later gives the assets time to recover. Each point is then a firm of its "
                'own. For a curve that must rise, use a barrier at the debt (rule "covenant").'
            )
            return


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
        remedy = f"got {len(terms)}; give from 1 to {_MOST_MATURITIES}, such as 1,3,5"
        raise refuse("maturities", None, remedy)
    return sorted(terms)
