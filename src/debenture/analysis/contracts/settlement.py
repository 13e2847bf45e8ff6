"""A dated bond as it trades: its prices at settlement, its yield and its Z-spread."""

import math
from typing import Any

from debenture.analysis.figures import has_survival_curve, with_errors
from debenture.analysis.inquiry import Figures, Inquiry, Question
from debenture.market.dated_bonds import DatedBond, dated_bond
from debenture.market.schedule import Schedule
from debenture.model.contracts import Contract
from debenture.model.liabilities import Debt
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.claim import Claim, Role
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import BASIS_POINT, DefaultFree
from debenture.pricing.query import Query

_QUANTITIES = ("clean_price", "dirty_price", "accrued", "bond_yield", "z_spread_bp")
_SOLVED = 1e-13  # in a yield


def settlement_fields(
    inquiry: Inquiry, terms: Debt | Contract, claim: Claim, figures: Figures
) -> dict[str, Any]:
    """A trade settles even if the firm defaults first, so the price is a forward one."""
    assert inquiry.firm.date is not None
    bond, rates, name = dated_bond(terms, inquiry.firm.date), inquiry.query.rates, claim.name
    found: Figures = {}

    def add_rates(prefix: str, dirty: Estimate) -> None:
        rate = bond.bond_yield(claim.coupon, dirty)
        spread = bond.z_spread(claim.coupon, dirty, rates)
        rounding = Estimate(0.0, slack=_SOLVED)
        found[name, f"{prefix or 'bond_'}yield"] = rate and rate + rounding
        found[name, f"{prefix}z_spread_bp"] = spread and (spread + rounding) * (1 / BASIS_POINT)
        if not rate:
            inquiry.notes.append(f"No yield gives {name} its {'quote' if prefix else 'price'}.")

    if bond.terms:
        coupon = figures[name, "coupon"] or Estimate(claim.coupon)
        value = (figures[name, "value"] or Estimate(0.0)) * (1 / (claim.owed or 1.0))
        if bond.sellers and claim.coupon:
            sellers = claim.coupon * _sellers_annuity(inquiry, claim, bond)
            value = value - Estimate(sellers.value, slack=sellers.error)  # from another run
        dirty = value * (1 / float(rates.discount(bond.settlement)))
        found[name, "dirty_price"] = 100 * dirty
        found[name, "accrued"] = 100 * bond.accrued * coupon
        found[name, "clean_price"] = 100 * (dirty - bond.accrued * coupon)
        add_rates("", dirty)
        if terms.quote is not None:
            add_rates("quote_", Estimate(terms.quote / 100 + bond.accrued * claim.coupon))
    else:
        inquiry.notes.append(
            f"{name} is repaid by the settlement date, {bond.settlement_date}, so it has a value "
            "but no price."
        )
    return with_errors(found, name, *_QUANTITIES, "quote_yield", "quote_z_spread_bp") | {
        "maturity_date": str(terms.maturity),
        "settlement_date": str(bond.settlement_date),
        "quote": terms.quote,
    }


def _sellers_annuity(inquiry: Inquiry, claim: Claim, bond: DatedBond) -> Estimate:
    """The value today of the coupons that are paid by settlement, at 1 a year."""
    dates, fractions = bond.schedule.dates[: bond.sellers], bond.schedule.fractions[: bond.sellers]
    schedule = Schedule(dates, fractions, 0.0)
    stub = Bond(claim.name, dates[-1], role=Role.PIECE, frequency=1, schedule=schedule)
    due = math.inf if has_survival_curve(inquiry.firm, inquiry.query) else claim.maturity
    key = (claim.name, "seller's annuity")

    def read(query: Query, valuation: Valuation) -> Figures:
        legs = valuation.legs(query.place(stub.name, stub.role))
        return {key: DefaultFree(stub, query.rates).risky_annuity(legs)}

    def ask(query: Query) -> Query:
        seen = query.with_firm(renewed=()) if claim.owed else query.lasting_until(claim.maturity)
        return seen.asked_about([stub], due)

    annuity = inquiry.answer(Question(ask, read))[key]
    assert annuity is not None
    return annuity
