"""From an engine's legs to the figures that results report."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

from debenture.analysis.inquiry import Figures, Inquiry, Question
from debenture.analysis.results import CurvePoint
from debenture.market.schedule import SAME_DAY
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import Claim, Role
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import BASIS_POINT, DefaultFree, expected_recovery
from debenture.pricing.query import Query
from debenture.pricing.resolve import contract_claim

Asked = TypeVar("Asked")


def read_claims(query: Query, valuation: Valuation) -> Figures:
    """A value is that of all that is owed, or of one unit of a claim that is not."""
    figures: Figures = {}
    for index, claim in enumerate(query.claims):
        if not claim.wanted or claim.is_auxiliary:
            continue
        unit, legs = DefaultFree(claim, query.rates), valuation.legs(query.held(index))
        if not claim.insured:
            figures[claim.name, "value"] = unit.risky_value(legs) * (claim.owed or 1.0)
            figures[claim.name, "default_free"] = unit.measured_value(legs) * (claim.owed or 1.0)
        dated = valuation.legs(query.place(claim.name, Role.HOLDING)) if claim.is_rolled else legs
        figures[claim.name, "default_probability"] = dated.default_probability.clipped(0.0, 1.0)
        if claim.is_derivative:
            figures[claim.name, "cva"] = unit.loss(legs) * (claim.owed or 1.0)
        else:
            figures[claim.name, "face"] = Estimate(claim.owed)
            figures[claim.name, "coupon"] = Estimate(claim.coupon)
            sold = query.issued(index)
            issue = unit if sold == index else DefaultFree(query.claims[sold], query.rates)
            spread = issue.spread(valuation.legs(sold))
            figures[claim.name, "spread_bp"] = _in_bp(spread)
            figures[claim.name, "expected_recovery"] = expected_recovery(dated)
        if claim.has_put:
            figures[claim.name, "default_put"] = legs.protection * (claim.owed or 1.0)
            figures[claim.name, "put_spread_bp"] = _in_bp(unit.put_spread(legs))
        if claim.insured:
            figures[claim.name, "cds_bp"] = _in_bp(unit.cds_spread(legs))
    return figures


def _in_bp(spread: Estimate | None) -> Estimate | None:
    return spread and spread * (1 / BASIS_POINT)


def with_errors(figures: Figures, name: str, *quantities: str) -> dict[str, Any]:
    """These quantities of a claim, each followed by its error."""
    found: dict[str, Any] = {}
    for quantity in quantities:
        figure = figures.get((name, quantity))
        found[quantity] = figure and figure.value + 0.0  # the sum turns −0.0 into 0.0
        found["error" if quantity == "value" else f"{quantity}_error"] = figure and figure.error
    return found


def estimated_fields(result: type, figures: Figures, name: str) -> dict[str, Any]:
    """Each field of this class of result that has an error, and that error."""
    names = [field.name for field in fields(result)]
    quantities = (n for n in names if n == "value" or f"{n}_error" in names)
    return with_errors(figures, name, *quantities)


def curve_point(figures: Figures, claim: Claim, quote: float | None) -> CurvePoint:
    return CurvePoint(
        maturity=claim.maturity,
        **estimated_fields(CurvePoint, figures, claim.name),
        quote_bp=None if quote is None else round(quote / BASIS_POINT, 9),
    )


def has_survival_curve(firm: Firm, query: Query) -> bool:
    """If not, its standing debt is taken as due at each maturity that is asked about."""
    is_due = firm.default.rule == "maturity" and not query.terms.refinances
    return not (query.firm.has_standing_debt and is_due)


def contract_claims(firm: Firm) -> list[Claim]:
    """Of all but the standard CDS."""
    return [contract_claim(c, firm.date) for c in firm.contract if not c.is_standard_cds]


def unowed_claims(firm: Firm, query: Query) -> list[Claim]:
    """All that is priced apart from the firm's own claims, but for standard CDS."""
    return [*query.priced_apart, *contract_claims(firm)]


def valued_together(firm: ResolvedFirm, asked: Sequence[Asked]) -> list[Sequence[Asked]]:
    """All at once; or each alone, where a bond is rolled over to its maturity."""
    return [[each] for each in asked] if firm.renewed else [asked] if asked else []


def unowed_figures(inquiry: Inquiry, claims: Sequence[Claim]) -> Figures:
    """Bonds and CDS on the firm as a going concern, whose standing debt is rolled over."""

    def about(asked: Sequence[Claim], standing_due: float) -> Figures:
        return inquiry.answer(
            Question(lambda query: query.asked_about(asked, standing_due), read_claims)
        )

    note_last_maturity(inquiry, max(claim.maturity for claim in claims))
    figures: Figures = {}
    if has_survival_curve(inquiry.firm, inquiry.query):
        for group in valued_together(inquiry.query.firm, claims):
            figures |= about(group, math.inf)
        return _noting_full_recovery(inquiry, figures)

    if any(claim.insured for claim in claims):
        inquiry.notes.append(
            "With no covenant, the standing debt is taken as due at each maturity in turn. "
            "That gives no survival curve, so there is no CDS spread."
        )
    for claim in claims:
        bond = replace(claim, insured=False, frequency=None) if claim.insured else claim
        figures |= about([bond], claim.maturity)
    return figures


def note_last_maturity(inquiry: Inquiry, asked: float) -> None:
    last = math.inf if inquiry.query.firm.has_standing_debt else inquiry.query.firm.last_default
    note = (
        f"The firm owes nothing after {last:g} years, so it cannot default later than that."
        if last
        else "The firm owes nothing, so it cannot default."
    )
    if renewed := ", ".join(f"“{name}”" for name in inquiry.query.firm.renewed):
        note = (
            f"The debt {renewed} rolls over, so for a curve or a contract it is taken as due at "
            "each maturity in turn."
        )
    if (renewed or asked > last + SAME_DAY) and note not in inquiry.notes:
        inquiry.notes.append(note)


def _noting_full_recovery(inquiry: Inquiry, figures: Figures) -> Figures:
    for (name, quantity), cds in figures.items():
        probability = figures.get((name, "default_probability"))
        if (
            quantity == "cds_bp"
            and cds
            and probability
            and cds.value == 0
            and probability.value > 1e-9
        ):
            inquiry.notes.append(
                "A CDS spread of 0 beside a default probability above 0 means that its seniority "
                "is repaid in full."
            )
            break
    return figures


def explain_spreads(inquiry: Inquiry, figures: Figures) -> None:
    """Say why a spread is missing or negative."""
    for (name, quantity), figure in figures.items():
        if quantity in ("spread_bp", "cds_bp") and figure is None:
            inquiry.warnings.append(
                f"{name}: {quantity} has no finite value, since within its error nothing is paid."
            )
        if quantity == "put_spread_bp" and figure is None:
            inquiry.notes.append(
                f"The default put on {name} is worth more than the default-free bond, since it is "
                "struck at the grown debt. So the put's reading gives no price and no spread."
            )
    spreads = (
        (name, f) for (name, quantity), f in figures.items() if quantity == "spread_bp" and f
    )
    if negative := [name for name, spread in spreads if spread.value < -2 * spread.error]:
        reason = (
            "what is recovered at default, being paid early, is worth more than the promised "
            "payments"
        )
        hazard = inquiry.query.firm.hazard
        if set(negative) & {claim.name for claim in inquiry.query.claims if claim.is_rolled}:
            reason = (
                "for rolled-over debt it is the coupon over the price, less the rate, which leaves "
                "out the gain on a bond that is bought under par"
            )
        elif hazard and hazard.can_be_negative and not hazard.is_floored:
            reason = f"the hazard can fall under zero, or else {reason}"
        inquiry.notes.append(f"The spread is negative for {', '.join(negative)}: {reason}.")
