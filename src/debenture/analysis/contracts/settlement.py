"""A dated bond as it trades: its prices at settlement, its yield and its Z-spread."""

import math
from typing import Any

from debenture.analysis.bond_terms import apart
from debenture.analysis.contracts.price_measures import measure_fields
from debenture.analysis.figures import has_survival_curve, with_errors
from debenture.analysis.inquiry import Figures, Inquiry, Question
from debenture.market.bond_flows import bond_flows
from debenture.market.dated_bonds import DatedBond, dated_bond
from debenture.market.schedule import Schedule
from debenture.market.workouts import Promised
from debenture.market.yields import rate_at
from debenture.model.contracts import Contract
from debenture.model.liabilities import Debt
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.claim import Claim, Role
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import DefaultFree
from debenture.pricing.processes.rates import ShortRate
from debenture.pricing.query import Query


def settlement_fields(
    inquiry: Inquiry, terms: Debt | Contract, claim: Claim, figures: Figures
) -> dict[str, Any]:
    """A trade settles even if the firm defaults first, so the price is a forward one."""
    assert inquiry.firm.date is not None
    bond, rates, name = dated_bond(terms, inquiry.firm.date), inquiry.query.rates, claim.name
    promised = Promised(bond_flows(terms, inquiry.firm.date, claim.coupon), rates)
    found: Figures = {}
    dirty = quote = None
    if bond.terms:
        forward = 1 / float(rates.discount(bond.settlement))
        value = (figures[name, "value"] or Estimate(0.0)) * (1 / (claim.owed or 1.0))
        if bond.sellers and claim.coupon:
            value -= apart(claim.coupon * _sellers_annuity(inquiry, claim, bond))
        dirty, coupon = value * forward, figures[name, "coupon"] or Estimate(claim.coupon)
        if bond.sellers and terms._has_terms:
            coupon = Estimate(float(promised.flows.projected_rates(rates)[bond.sellers]))
        found[name, "dirty_price"] = 100 * dirty
        found[name, "accrued"] = 100 * bond.accrued * coupon
        found[name, "clean_price"] = 100 * (dirty - bond.accrued * coupon)
        options = figures.get((name, "options")) or Estimate(0.0)
        found[name, "option_value"] = -100 * forward * options
        if terms.quote is not None:
            quote = Estimate(terms.quote / 100 + bond.accrued * coupon.value)
    else:
        inquiry.notes.append(
            f"{name} is repaid by the settlement date, {bond.settlement_date}, so it has a value "
            "but no price."
        )
    fields, remarks = measure_fields(promised, rates, inquiry.firm.date, dirty, quote)
    inquiry.notes += [f"{name} {remark}." for remark in remarks]
    for what, price, rate in (("price", dirty, "bond_yield"), ("quote", quote, "quote_yield")):
        if price and fields[rate] is None:
            inquiry.notes.append(f"No yield gives {name} its {what}.")
    if isinstance(claim, Bond) and claim.flows:
        fields |= _todays_fields(terms, claim, promised, rates, figures)
    return (
        fields
        | with_errors(found, name, "clean_price", "dirty_price", "accrued", "option_value")
        | {
            "maturity_date": str(terms.maturity),
            "settlement_date": str(bond.settlement_date),
            "quote": terms.quote,
        }
    )


def _todays_fields(
    terms: Debt | Contract, claim: Bond, promised: Promised, rates: ShortRate, figures: Figures
) -> dict[str, Any]:
    """The default-free value and the continuous yield, in place of the plain bond's."""
    from debenture.engines.exercise.oas import default_free_value

    value = (figures[claim.name, "value"] or Estimate(0.0)) * (1 / (claim.owed or 1.0))
    rate = rate_at(promised.flows.payments, promised.amounts, value)
    unit = default_free_value(promised.flows, rates)
    free: Figures = {("", "default_free"): unit and unit * (terms.face or 0.0)}
    return {"yield_": rate and rate.value} | with_errors(free, "", "default_free")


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
