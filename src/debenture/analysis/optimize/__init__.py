"""The debt that makes a firm worth most, and the most that it can borrow."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from debenture.analysis.figures import with_errors
from debenture.analysis.inquiry import FIRM, Inquiry
from debenture.analysis.optimize.amounts import Amounts, Optimum, Values
from debenture.analysis.optimize.by_barrier import ByBarrier
from debenture.analysis.optimize.by_face import ByFace
from debenture.analysis.price import priced
from debenture.analysis.request import Request
from debenture.analysis.results import OptimizeResult
from debenture.analysis.solve.resolution import Resolution, Resolved
from debenture.errors import refuse
from debenture.model.edits import edited
from debenture.model.firm import Firm, coupon_of
from debenture.pricing.resolve import resolve


def optimize(firm: Firm, request: Request) -> OptimizeResult:
    if not firm.debt:
        remedy = "add a [[debt]] with the maturity to borrow at; its face is only a starting point"
        raise refuse("debt", None, remedy)
    if not firm.has_assets:
        raise refuse(
            "assets", None, "a firm's value needs its assets; add their value and volatility"
        )
    for debt in firm.debt:
        if debt._has_terms:
            remedy = (
                "the best amount is found only for plain debt, which is sold at par; remove its "
                "calls, puts, steps and floating coupon"
            )
            raise refuse(f"debt.{debt.name}", None, remedy)
    notes, asked = _conventions(firm), (firm, replace(request, progress=None))
    firm, shares = _with_assets(firm, request)
    amounts = _amounts(firm, shares, request)
    best, capacity = amounts.optimum(), amounts.capacity()
    chosen = best or Optimum(Resolution(_borrowing(firm, shares, 0.0), request.settings).query, [])
    if best is None and amounts.is_best_without_debt():
        best = chosen._replace(caveat=_why_no_debt(firm))
    financed = _borrowing(firm, shares, chosen.query.firm.debt)
    inquiry = Inquiry(financed, request, Resolved(chosen.query, chosen.rougher))
    inquiry.notes += notes
    if best is None:
        inquiry.warnings.append(_NO_OPTIMUM[capacity is None])
    elif best.caveat:
        inquiry.warnings.append(best.caveat)
    if capacity is None:
        inquiry.notes.append(
            "There is no debt capacity: ever higher coupons, and the tax that they save, let the "
            "firm borrow without limit."
        )
    result, figures = priced(inquiry)
    found: dict[str, Any] = {field.name: getattr(result, field.name) for field in fields(result)}
    if best is None:
        found |= {"claims": {}, "contracts": {}, "whole_debt": None}
        found |= {"barrier": None, "barrier_error": None}
        figures = {}
    figures[FIRM, "debt_capacity"] = capacity
    return OptimizeResult(
        **found,
        **with_errors(figures, FIRM, "leverage", "firm_value", "debt_capacity"),
        _asked=asked,
    )


def frontier(result: OptimizeResult) -> Values:
    """The values of the firm and of its debt, from the least debt that was tried to the most."""
    firm, request = result._asked
    amounts = _amounts(*_with_assets(firm, request), request)
    return amounts.values(amounts.scanned())


def _amounts(firm: Firm, shares: Sequence[float], request: Request) -> Amounts:
    query = resolve(_borrowing(firm, shares, 1.0))
    if query.terms.is_endogenous:
        return ByBarrier(query)
    return ByFace(lambda face: _borrowing(firm, shares, face), query, request.settings)


_NO_OPTIMUM = {
    True: "There is no optimum: the firm's value keeps rising with its debt, since the tax saved "
    'outgrows the costs of default. Try a longer maturity, or leverage.tax_shield = "covered".',
    False: "There is no optimum: the firm's value keeps rising with its debt, up to the debt "
    "capacity. Higher costs of default (recovery.debt), or a barrier that rises with the debt, "
    "would give one.",
}


def _conventions(firm: Firm) -> list[str]:
    notes = []
    if any(
        coupon_of(firm, debt) != "par" and _has_coupon(firm, debt.maturity) for debt in firm.debt
    ):
        notes.append("Debt is sold at par, so the file's coupons are not used.")
    if len(firm.debt) > 1:
        notes.append("The debts keep the proportions of their faces.")
    if firm.equity:
        notes.append("The assets are solved from the equity at today's debt, and then held.")
    return notes


def _why_no_debt(firm: Firm) -> str:
    reason = "the tax that debt saves never outweighs the costs of default"
    if not firm.tax_rate:
        reason = "with a tax_rate of 0, debt saves no tax"
    elif not any(_has_coupon(firm, debt.maturity) for debt in firm.debt):
        reason = "standing debt has no coupon to save tax on; give it a maturity"
    elif firm.default.intensity:
        reason += ", which the hazard rate brings on a firm with any debt at all"
    return f"No debt makes the firm worth more than none: {reason}."


def _has_coupon(firm: Firm, maturity: object) -> bool:
    return maturity is not None or firm.leverage.policy == "rolled"


def _with_assets(firm: Firm, request: Request) -> tuple[Firm, list[float]]:
    """The firm with its assets given outright, and each debt's share of all the face."""
    faces = [debt.face or 0.0 for debt in firm.debt]
    if firm.equity or (len(faces) > 1 and any(debt.face is None for debt in firm.debt)):
        query = Resolution(firm, request.settings).query
        faces = [query.claims[query.place(debt.name)].owed for debt in firm.debt]
        firm = edited(
            firm, {"assets.value": query.assets.value, "assets.volatility": query.assets.volatility}
        )
    total = sum(faces)
    return firm, [face / total if total else 1 / len(faces) for face in faces]


def _borrowing(firm: Firm, shares: Sequence[float], face: float) -> Firm:
    debts = tuple(
        debt.model_copy(
            update={"face": share * face, "present_value": None, "market_leverage": None}
            | ({"coupon": "par"} if _has_coupon(firm, debt.maturity) else {})
        )
        for debt, share in zip(firm.debt, shares, strict=True)
    )
    return firm.model_copy(update={"debt": debts})
