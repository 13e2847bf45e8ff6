"""What a firm's standard CDS contracts are worth."""

import math
from collections.abc import Callable, Sequence

from debenture.analysis.figures import (
    estimated_fields,
    has_survival_curve,
    note_last_maturity,
    valued_together,
)
from debenture.analysis.inquiry import Figures, Inquiry, Question
from debenture.analysis.results import StandardCdsValue
from debenture.errors import refuse
from debenture.market.standard_cds import USUAL_RECOVERY, Quoting
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.cds import Swap, swap_claims
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import BASIS_POINT, DefaultFree, expected_recovery
from debenture.pricing.query import Query

_SOLVED = 1e-11  # in a converted quote
_STEP = 1e-6  # in an upfront, for the slope of the quoted spread


def swaps_of(firm: Firm) -> list[Swap]:
    return [Swap.of(contract, firm.date) for contract in firm.contract if contract.is_standard_cds]


def swap_figures(inquiry: Inquiry, swaps: Sequence[Swap]) -> Figures:
    """Money is for the whole notional, and an upfront is in points."""
    if not swaps:
        return {}
    if not has_survival_curve(inquiry.firm, inquiry.query):
        remedy = (
            "standing debt with no covenant gives no survival curve, which a standard CDS needs; "
            'use "covenant", or give each debt a maturity'
        )
        raise refuse("default.rule", inquiry.firm.default.rule, remedy)
    note_last_maturity(inquiry, max(swap.schedule.maturity for swap in swaps))

    figures: Figures = {}
    for group in valued_together(inquiry.query.firm, swaps):
        figures |= _valued(inquiry, group)
    return figures


def _valued(inquiry: Inquiry, swaps: Sequence[Swap]) -> Figures:
    def read(query: Query, valuation: Valuation) -> Figures:
        return {
            (swap.name, quantity): figure
            for swap in swaps
            for quantity, figure in _read(swap, query, valuation).items()
        }

    return inquiry.answer(
        Question(lambda query: query.asked_about(swap_claims(swaps, query), math.inf), read)
    )


def _read(swap: Swap, query: Query, valuation: Valuation) -> dict[str, Estimate | None]:
    legs, schedule, notional = swap.legs(query, valuation), swap.schedule, swap.notional
    to_settlement = float(query.rates.discount(schedule.settlement))
    annuity = legs.annuity - schedule.accrued * to_settlement
    cash = swap.value(legs) * (1 / to_settlement)
    place = swap.reference(query)
    insured = valuation.legs(place)
    has_spread = annuity.value > annuity.error
    return {
        "value": notional * swap.value(legs),
        "protection_leg": notional * legs.protection,
        "premium_leg": notional * swap.coupon * legs.annuity,
        "accrual_at_default": notional * swap.coupon * legs.accrual,
        "upfront": 100 * (cash + swap.coupon * schedule.accrued),
        "cash_settlement": notional * cash,
        "cds_bp": legs.protection / annuity * (1 / BASIS_POINT) if has_spread else None,
        "risky_annuity": annuity,
        "default_probability": insured.default_probability.clipped(0.0, 1.0),
        "expected_recovery": expected_recovery(insured),
        "insured_zero": DefaultFree(query.claims[place], query.rates).risky_value(insured),
    }


def quoting_of(firm: Firm, query: Query, swap: Swap) -> Quoting:
    """At the contract's recovery, else the firm's fixed rate, else the market's usual one."""
    recoveries = (swap.recovery, firm.recovery._rate_of(swap.seniority), USUAL_RECOVERY)
    recovery = next(rate for rate in recoveries if rate is not None and rate < 1)
    return Quoting(swap.schedule, query.rates, swap.coupon, recovery)


def through_quotes(figure: Estimate, convert: Callable[[float], float | None]) -> Estimate | None:
    """A function of a quote, which may have no value."""
    here, above = convert(figure.value), convert(figure.value + _STEP)
    if here is None or above is None:
        return None
    return figure.through(here, (above - here) / _STEP) + Estimate(0.0, slack=_SOLVED)


def swap_value(inquiry: Inquiry, contract: Contract, figures: Figures) -> StandardCdsValue:
    swap, name = Swap.of(contract, inquiry.firm.date), contract.name
    quoting, schedule = quoting_of(inquiry.firm, inquiry.query, swap), swap.schedule
    points = figures[name, "upfront"]
    spread = points and through_quotes(points * 0.01, quoting.spread)
    if not spread:
        inquiry.notes.append(
            f"No flat hazard gives {name} its upfront, so it has no quoted spread."
        )
    quote, upfront = contract.quote, contract.upfront
    if quote is not None:
        upfront = 100 * converted(quoting.upfront(quote), f"contract.{name}.quote", quote)
    elif upfront is not None:
        quote = converted(quoting.spread(upfront / 100), f"contract.{name}.upfront", upfront)
    figures = figures | {(name, "quoted_spread_bp"): spread and spread * (1 / BASIS_POINT)}
    return StandardCdsValue(
        **estimated_fields(StandardCdsValue, figures, name),
        maturity=schedule.maturity,
        maturity_date=str(schedule.maturity_date),
        settlement_date=str(schedule.settlement_date),
        notional=swap.notional,
        coupon=swap.coupon,
        accrued=swap.notional * swap.coupon * schedule.accrued,
        quote_bp=None if quote is None else round(quote / BASIS_POINT, 9),
        quote_upfront=upfront,
    )


def converted(other_form: float | None, key: str, quote: float) -> float:
    if other_form is None:
        remedy = (
            "no hazard rate gives this quote at this coupon and recovery. An upfront must lie "
            "between minus the value of all the premiums and the loss given default; check each"
        )
        raise refuse(key, quote, remedy)
    return other_form
