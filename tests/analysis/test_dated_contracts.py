"""Dated bonds and standard CDS, against QuantLib's engines and across our own."""

import datetime
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.special import ndtr

import debenture
from debenture import Firm, InputError
from debenture.cli import main
from debenture.model.edits import edited

TODAY = datetime.date(2025, 5, 7)
YEAR = ql.Actual365Fixed()
STORED = Path(__file__).parents[1] / "files" / "format-1" / "dated-contracts.json"
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.USA),
    "30/360 NON-EOM": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.Bond),
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/360": ql.Actual360(),
    "ACT/365": YEAR,
}
CALENDARS = {
    "US": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "TARGET": ql.TARGET(),
    "UK": ql.UnitedKingdom(),
    "Japan": ql.Japan(),
}
RULES = {
    "following": ql.Following,
    "modified-following": ql.ModifiedFollowing,
    "unadjusted": ql.Unadjusted,
}


@pytest.fixture(autouse=True)
def quantlibs_date_is_restored():
    yield
    ql.Settings.instance().evaluationDate = ql.Date()


def pick(random, choices):
    return list(choices)[random.integers(len(choices))]


def market(random, today):
    """A firm's tables, and the same two curves for QuantLib. One name in three is distressed."""
    ql.Settings.instance().evaluationDate = today
    days = np.cumsum(random.integers(30, 900, 4))
    hazards = (random.uniform(0.2, 1, 5) * pick(random, [0.01, 0.1, 1.5])).tolist()
    nodes = [today, *(today + int(day) for day in days), today + 20_000]
    credit = ql.HazardRateCurve(nodes, [hazards[0], *hazards], YEAR)
    rate = random.uniform(-0.02, 0.08)
    rates, discount = {"rate": rate}, ql.FlatForward(today, rate, YEAR)
    if random.random() < 0.7:
        ends = np.append(np.cumsum(random.integers(30, 900, 5)), 20_000)
        zeros = rate + random.uniform(-0.003, 0.003, 6)
        curve = {"maturities": (ends / 365).tolist(), "zero_rates": zeros.tolist()}
        rates = {"model": "curve", "curve": curve}
        dates = [today, *(today + int(end) for end in ends)]
        discount = ql.DiscountCurve(dates, [1.0, *np.exp(-zeros * ends / 365)], YEAR)
    intensity = {"hazard": hazards, "times": (days / 365).tolist()}
    tables = {
        "date": today.to_date(),
        "rates": rates,
        "default": {"rule": "intensity", "intensity": intensity},
    }
    handles = (
        ql.DefaultProbabilityTermStructureHandle(credit),
        ql.YieldTermStructureHandle(discount),
    )
    return tables, *handles


def quantlibs_cds(today, end, coupon, credit, recovery, discount, calendar=None):
    calendar, rule = calendar or ql.WeekendsOnly(), ql.DateGeneration.CDS2015
    dates = ql.Schedule(
        today, end, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted, rule, False
    )
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1.0, 0.0, coupon, dates, ql.Following, ql.Actual360(), True, True,
        today, calendar.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True,
        today,
    )  # fmt: skip
    swap.setPricingEngine(ql.IsdaCdsEngine(credit, recovery, discount))
    return swap


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_a_cds_agrees_with_the_isda_engine(seed):
    random = np.random.default_rng(seed)
    today = ql.Date(1, 1, 2016) + int(random.integers(4000))
    if seed % 3 == 0:  # around a roll date
        today = ql.Date(20, pick(random, [3, 6, 9, 12]), today.year()) + int(random.integers(-2, 3))
    elif seed % 3 == 1:
        today = ql.Date.endOfMonth(today)
    tables, credit, discount = market(random, today)
    tenor, coupon = (
        pick(random, ["6M", "1Y", "3Y", "5Y", "10Y"]),
        pick(random, [0.0025, 0.01, 0.05]),
    )
    end = ql.cdsMaturity(today, ql.Period(tenor), ql.DateGeneration.CDS2015)
    recovery, terms = random.uniform(0, 0.7), {"coupon": coupon, "notional": 1}
    terms |= {"kind": "cds", "maturity": pick(random, [tenor, end.to_date()])}
    terms |= {"recovery": recovery} if seed % 2 else {}
    rule = {"rule": "face", "rate": 0.3 if seed % 2 else recovery}
    firm = Firm(**tables, recovery=rule, contract=[terms])
    theirs = quantlibs_cds(today, end, coupon, credit, recovery, discount)

    ours = debenture.price(firm).contracts["contract"]
    assert ours.protection_leg == pytest.approx(theirs.defaultLegNPV(), abs=1e-9)
    assert ours.premium_leg == pytest.approx(-theirs.couponLegNPV(), abs=1e-9)
    assert ours.accrued == pytest.approx(theirs.accrualRebate().amount(), abs=1e-14)
    many = debenture.price_cds(firm, [tenor], coupon, 1, recovery if seed % 2 else None)
    for found in (ours, many):
        assert found.value == pytest.approx(theirs.NPV() - theirs.accrualRebateNPV(), abs=1e-9)
        assert found.upfront / 100 == pytest.approx(theirs.fairUpfront(), abs=1e-9)
        assert found.cds_bp / 1e4 == pytest.approx(theirs.fairSpread(), abs=1e-8)


@pytest.mark.parametrize(
    ("today", "end"),
    [
        ("2007-01-10", "2012-03-20"),
        ("2011-06-17", "2016-06-20"),
        ("2011-06-20", "2016-09-20"),
        ("2015-07-01", "2020-09-20"),
        ("2015-12-18", "2020-12-20"),
        ("2015-12-21", "2020-12-20"),
        ("2016-07-01", "2021-06-20"),
    ],
)
def test_tenors_rolled_every_quarter_until_december_2015(today, end):
    assert debenture.convert_cds_quote(today, "5Y", 0.03, spread=0.02).maturity_date == end


def test_a_cds_moves_its_premiums_and_settlement_past_its_calendars_holidays():
    today, end = ql.Date(1, 5, 2024), ql.Date(20, 3, 2029)  # Golden Week, and the spring equinox
    tables, credit, discount = market(np.random.default_rng(0), today)
    terms = {"kind": "cds", "maturity": end.to_date(), "coupon": 0.05, "notional": 1}
    contracts = [terms | {"name": "tokyo", "calendar": "Japan"}, terms | {"name": "usual"}]
    firm = Firm(**tables, recovery={"rule": "face", "rate": 0.35}, contract=contracts)
    tokyo, usual = debenture.price(firm).contracts.values()
    assert (tokyo.settlement_date, usual.settlement_date) == ("2024-05-08", "2024-05-06")
    theirs = quantlibs_cds(today, end, 0.05, credit, 0.35, discount, ql.Japan())
    many = debenture.price_cds(firm, end.to_date(), 0.05, calendar="Japan")
    for found in (tokyo, many):
        assert found.upfront / 100 == pytest.approx(theirs.fairUpfront(), abs=1e-9)
    quote = debenture.convert_cds_quote("2024-05-01", "5Y", 0.0, spread=0.01, calendar="Japan")
    assert quote.settlement_date == "2024-05-08"


def riskless_bond(today, **terms):
    hazard = {"rule": "intensity", "intensity": {"hazard": 0}}
    contract = [{"kind": "bond", "coupon": 0.072, **terms}]
    firm = Firm(
        date=today,
        rates={"rate": 0},
        default=hazard,
        recovery={"rule": "face", "rate": 0.4},
        contract=contract,
    )
    return debenture.price(firm).contracts["contract"]


@pytest.mark.parametrize(
    ("maturity", "day_count", "days"),
    [
        ("2030-08-28", "30/360", 17),
        ("2030-08-30", "30/360", 17),
        ("2030-08-31", "30/360", 15),
        ("2030-08-31", "30/360 NON-EOM", 17),
        ("2030-08-31", "30E/360", 17),
    ],
)
def test_regular_coupons_are_level_across_february(maturity, day_count, days):
    terms = {"maturity": maturity, "day_count": day_count, "settlement_days": 0}
    bond = riskless_bond("2027-03-15", **terms)
    assert bond.dirty_price == pytest.approx(100 + 7 * 3.6, abs=1e-9)
    assert bond.accrued == pytest.approx(0.02 * days, abs=1e-12)
    at_par = riskless_bond(maturity.replace("2030", "2028"), **terms, quote=100)
    assert at_par.quote_yield == pytest.approx(0.072, abs=1e-10)


def test_an_odd_first_coupon_is_paid_by_the_day():
    odd, regular = (
        riskless_bond("2026-10-01", maturity="2027-08-31", issue=issue).value
        for issue in ("2026-09-01", "2026-08-31")
    )
    assert regular == pytest.approx(107.2, abs=1e-9)
    assert odd == pytest.approx(103.6 + 0.02 * 177, abs=1e-9)


@pytest.mark.parametrize(
    ("calendar", "today", "settled"),
    [
        ("US", "2025-06-02", "2025-06-03"),
        ("Canada", "2025-06-02", "2025-06-03"),
        *((name, "2025-06-02", "2025-06-04") for name in ("TARGET", "UK", "Japan", "Australia")),
        ("TARGET", "2015-06-01", "2015-06-03"),
        ("TARGET", "2013-06-03", "2013-06-06"),
    ],
)
def test_a_bond_settles_as_its_market_does(calendar, today, settled):
    bond = riskless_bond(today, maturity="2030-01-15", calendar=calendar)
    assert bond.settlement_date == settled


@pytest.mark.parametrize("seed", range(100))
def test_a_bond_agrees_with_quantlibs_engines(seed):
    random = np.random.default_rng(1000 + seed)
    today = ql.Date(1, 1, 2016) + int(random.integers(4000))
    frequency, lag = pick(random, [1, 2, 4, 12]), int(random.integers(4))
    period = ql.Period(12 // frequency, ql.Months)
    end = today + int(random.integers(40, pick(random, [500, 11_000])))
    if seed % 5 == 0:  # a coupon falls before settlement
        end, lag = today + 1 + ql.Period(3, ql.Years), 3
    month_end = seed % 3 == 1
    end = ql.Date.endOfMonth(end) if month_end else end
    issue, first = today - int(random.integers(400)), ql.Date()

    def periods():
        return ql.Schedule(
            issue, end, period, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted,
            ql.DateGeneration.Backward, month_end, first,
        )  # fmt: skip

    if seed % 2 and len(periods()) > 3:  # a long first period
        first = periods()[2]
    counter, calendar, rule = (pick(random, names) for names in (DAY_COUNTS, CALENDARS, RULES))
    coupon, quote = random.uniform(0, 0.12), random.uniform(60, 110)
    tables, credit, discount = market(random, today)
    terms = {"maturity": end.to_date(), "issue": issue.ISO(), "coupon": coupon, "quote": quote}
    terms |= {"first_coupon": first.ISO()} if first != ql.Date() else {}
    terms |= {"frequency": frequency, "day_count": counter, "calendar": calendar}
    terms |= {"business_day": rule, "settlement_days": lag, "end_of_month": month_end}
    recovery = {"rule": "face", "rate": 0}
    firm = Firm(**tables, recovery=recovery, contract=[{"kind": "bond", **terms}])
    ours = debenture.price(firm).contracts["contract"]

    # QuantLib pays a 30/360 coupon by the day, so its rates are scaled to give level ones.
    days = DAY_COUNTS["30/360 NON-EOM" if counter == "30/360" and not month_end else counter]
    dates, level = list(periods()), [coupon] * (len(periods()) - 1)
    for at in range(len(level)) if counter.startswith("30") else ():
        if periods().isRegular(at + 1):
            level[at] /= frequency * days.yearFraction(dates[at], dates[at + 1])

    def bond(rule, rates=level):
        holidays = CALENDARS[calendar]
        return ql.FixedRateBond(lag, 100, periods(), rates, days, rule, 100, issue, holidays)

    theirs = bond(RULES[rule])
    theirs.setPricingEngine(ql.RiskyBondEngine(credit, 0.0, discount))
    accrued = bond(RULES[rule], [coupon]).accruedAmount()
    assert ours.settlement_date == theirs.settlementDate().ISO()
    assert ours.value == pytest.approx(theirs.NPV(), abs=1e-8)
    assert ours.dirty_price == pytest.approx(theirs.dirtyPrice(), abs=1e-8)
    assert ours.clean_price == pytest.approx(theirs.dirtyPrice() - accrued, abs=1e-8)
    assert ours.accrued == pytest.approx(accrued, abs=1e-10)

    # A yield takes no notice of holidays, and is simple in the last period.
    street, day = bond(ql.Unadjusted), theirs.settlementDate()
    flows = [flow.amount() for flow in street.cashflows() if flow.date() > day]
    for price, rate, spread in (
        (ours.clean_price, ours.bond_yield, ours.z_spread_bp),
        (quote, ours.quote_yield, ours.quote_z_spread_bp),
    ):
        compounding = ql.Simple if len(flows) == 2 else ql.Compounded
        at_yield = street.cleanPrice(rate, days, compounding, frequency, day)
        if level != pytest.approx([coupon] * len(level)):  # and takes level periods as equal
            growth = ql.InterestRate(rate, days, compounding, frequency)
            terms = (np.cumsum([*flows[:-1], 0]) - accrued) / (100 * coupon)
            at_yield = np.dot(flows, [growth.discountFactor(t) for t in terms.tolist()]) - accrued
        assert at_yield == pytest.approx(price, abs=1e-8)
        wider = ql.ZeroSpreadedTermStructure(discount, ql.QuoteHandle(ql.SimpleQuote(spread / 1e4)))
        theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(wider)))
        assert theirs.dirtyPrice() - accrued == pytest.approx(price, abs=1e-8)


def structural(**tables):
    usual = {
        "date": TODAY,
        "rates": {"rate": 0.04},
        "assets": {"value": 100, "volatility": 0.3},
        "debt": [{"name": "debt", "face": 60, "maturity": "2029-11-08", "coupon": 0.06}],
        "default": {"rule": "covenant", "debt_cover": 0.8},
        "recovery": {"debt": 0.6},
        "contract": [
            {
                "name": "cds",
                "kind": "cds",
                "maturity": "3Y",
                "seniority": len(tables.get("debt", ())) or 1,
            },
            {"name": "note", "kind": "bond", "maturity": "2027-08-31", "issue": "2025-04-15"}
            | {"coupon": 0.05, "day_count": "ACT/360"},
        ],
    }
    return Firm(**usual | tables)


VASICEK = {"model": "vasicek", "rate": 0.03, "mean": 0.05, "reversion": 0.3, "volatility": 0.015}
TWO_DEBTS = [
    {"name": "near", "face": 25, "maturity": "2026-02-10"},
    {"face": 35, "maturity": "2029-11-08", "coupon": 0.06, "seniority": 2, "issue": "2025-01-06"},
]
PAYING = [TWO_DEBTS[0], TWO_DEBTS[1] | {"coupons_from": "assets"}]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "engine"),
    [
        ({}, "closed-form"),
        ({"default": {"rule": "covenant", "barrier": 50, "at_maturity": False}}, "transform"),
        ({"debt": TWO_DEBTS}, "monte-carlo"),
        ({"debt": PAYING}, "finite-difference"),
        ({"rates": VASICEK}, "auto"),
        ({"default": {"rule": "covenant", "monitoring": 4}}, "auto"),
        ({"default": {"rule": "covenant", "grace_period": 0.25}}, "auto"),
    ],
)
def test_a_second_engine_agrees_on_structural_firms(tables, engine):
    result = debenture.price(structural(**tables), engine=engine, verify=True)
    checks = result.verification.checks
    assert {"cds value", "cds cds_bp", "note value", "debt value"} <= {c.quantity for c in checks}
    assert [check for check in checks if not check.agrees] == []
    assert result.contracts["cds"].cds_bp_error < 0.01 * result.contracts["cds"].cds_bp


@pytest.mark.parametrize("due", ["2026-08-05", "2028-06-20"])
def test_a_default_that_can_come_on_one_day_only(due):
    """Inside a premium period, and on the last day of the protection."""
    contract = {"kind": "cds", "maturity": "2028-06-20", "notional": 1, "recovery": 0.25}
    firm = structural(debt=[{"face": 70, "maturity": due}], default={}, contract=[contract])
    found = debenture.price(firm).contracts["contract"]
    days = (datetime.date.fromisoformat(due) - TODAY).days
    term, rate = days / 365, 0.04
    chance = ndtr(-(math.log(100 / 70) + (rate - 0.045) * term) / (0.3 * math.sqrt(term)))
    at_default = chance * math.exp(-rate * term)
    assert found.protection_leg == pytest.approx(0.75 * at_default, abs=1e-9)
    # The period began on 2026-06-22. On the last day, the whole premium is due anyway.
    accrued = 45.5 / 360 if due < "2028" else 0.0
    assert abs(found.accrual_at_default - 0.01 * accrued * at_default) <= (
        found.accrual_at_default_error
    )
    assert found.accrual_at_default_error < 1e-6


def test_quantlib_prices_a_cds_alike_on_a_structural_survival_curve():
    firm = structural(contract=[{"kind": "cds", "maturity": "1Y", "notional": 1, "recovery": 0.4}])
    curve = debenture.credit_curve(firm, np.arange(1, 415) / 365)
    credit, today = curve.to_quantlib(), ql.Date(7, 5, 2025)
    assert credit.defaultProbability(1.0) == pytest.approx(curve.points[364].default_probability)
    ql.Settings.instance().evaluationDate = today
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, YEAR))
    handle = ql.DefaultProbabilityTermStructureHandle(credit)
    theirs = quantlibs_cds(today, ql.Date(20, 6, 2026), 0.01, handle, 0.4, discount)
    ours = debenture.price(firm).contracts["contract"]
    assert abs(ours.upfront - 100 * theirs.fairUpfront()) <= ours.upfront_error < 1e-5
    many = debenture.price_cds(firm, ["1Y", "3Y", "1Y"], [0.01, 0.05, 0.01], [1, 1, -2], 0.4)
    assert many.value[[0, 2]] == pytest.approx([ours.value, -2 * ours.value], rel=1e-12)
    assert json.loads(json.dumps(many.to_dict()))["value"] == [r["value"] for r in many.rows()]


@pytest.mark.parametrize("spread", [0.0, 0.0003, 0.01, 0.12, 0.7, 3.0])
@pytest.mark.parametrize("rate", [-0.01, 0.05])
def test_quotes_convert_both_ways(spread, rate):
    quote = debenture.convert_cds_quote(TODAY, "5Y", rate, coupon="500bp", spread=f"{spread:%}")
    back = debenture.convert_cds_quote(TODAY, "5Y", rate, coupon=0.05, upfront=quote.upfront)
    assert back.quoted_spread_bp == pytest.approx(1e4 * spread, rel=1e-9, abs=1e-7)
    today = ql.Settings.instance().evaluationDate = ql.Date(7, 5, 2025)
    hazard = ql.SimpleQuote(0.0)
    flat = ql.FlatHazardRate(today, ql.QuoteHandle(hazard), YEAR)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, YEAR))
    credit = ql.DefaultProbabilityTermStructureHandle(flat)
    theirs = quantlibs_cds(today, ql.Date(20, 6, 2030), 0.05, credit, 0.4, discount)

    def gap(level):
        hazard.setValue(level)
        return theirs.fairSpread() - spread

    gap(ql.Brent().solve(gap, 1e-14, spread, 0.0, 10.0) if spread else 0.0)
    assert quote.upfront / 100 == pytest.approx(theirs.fairUpfront(), abs=1e-9)


def test_cs01_and_jump_to_default():
    def firm(hazard):
        return structural(
            assets=None,
            debt=[],
            default={"rule": "intensity", "intensity": {"hazard": hazard}},
            recovery={"rule": "face", "rate": 0.4},
        )

    risks, here = debenture.risk(firm(0.03)), debenture.price(firm(0.03)).contracts
    moved = debenture.price(firm(0.0301)).contracts
    cds, note = risks.claims["cds"], risks.claims["note"]
    assert cds.jump_to_default == pytest.approx(60 - here["cds"].accrued - here["cds"].value)
    assert note.jump_to_default == pytest.approx(40 - here["note"].value)
    for name, spread in (("cds", "quoted_spread_bp"), ("note", "z_spread_bp")):
        change = moved[name].value - here[name].value
        widening = getattr(moved[name], spread) - getattr(here[name], spread)
        assert risks.claims[name].cs01 == pytest.approx(change / widening, rel=2e-3)
        slope = risks.sensitivities["default.intensity.hazard"].claims[name].value
        assert slope == pytest.approx(change / 1e-4, rel=1e-3)


def test_the_risk_of_a_cds_on_a_structural_firm():
    firm = structural(contract=[{"kind": "cds", "maturity": "6M"}])
    risks = debenture.risk(firm)
    up, down = (
        debenture.price(firm, set={"assets.value": assets}).contracts["contract"].value
        for assets in (100.01, 99.99)
    )
    slope = risks.sensitivities["assets.value"].claims["contract"].value
    assert slope == pytest.approx((up - down) / 0.02, rel=1e-4)
    recovered, cds = 0.6 * 0.8, risks.claims["contract"]
    assert cds.jump_to_default == pytest.approx(100 * (1 - recovered) - 49 / 360 - cds.value)


def test_a_first_coupon_off_the_maturitys_cycle_gives_a_short_last_period():
    bond = {"kind": "bond", "issue": "2025-02-15", "first_coupon": "2025-08-15", "coupon": 0.06}
    bond |= {"maturity": "2026-04-15", "calendar": "none"}
    found = debenture.price(structural(rates={"rate": 0.1}, debt=[], contract=[bond]))
    paid = {100: 3, 284: 3, 343: 101}  # by days from today
    value = sum(amount * math.exp(-0.1 * days / 365) for days, amount in paid.items())
    assert found.contracts["contract"].value == pytest.approx(value, abs=1e-10)


def test_a_bond_that_is_repaid_before_settlement_has_no_price():
    bond = {"kind": "bond", "maturity": "2025-05-08", "coupon": 0.04}
    result = debenture.price(structural(contract=[bond]))
    found = result.contracts["contract"]
    assert found.value == pytest.approx(102 * math.exp(-0.04 / 365))
    assert found.clean_price is None
    assert any("no price" in note for note in result.notes)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"date": None}, "date"),
        ({"debt.debt.maturity": "2025-05-07"}, "debt.debt.maturity"),
        ({"debt.debt.maturity": "2030-02-30"}, "debt.debt.maturity"),
        ({"debt.debt.maturity": "5Q"}, "debt.debt.maturity"),
        ({"debt.debt.frequency": 5}, "debt.debt.frequency"),
        ({"debt.debt.first_coupon": "2025-11-08"}, "debt.debt.issue"),
        ({"debt.debt.issue": "2026-01-05"}, "debt.debt.issue"),
        ({"debt.debt.end_of_month": True}, "debt.debt.end_of_month"),
        ({"debt.debt.calendar": "Mars"}, "debt.debt.calendar"),
        ({"debt.debt.settlement_days": 1.5}, "debt.debt.settlement_days"),
        ({"debt.debt.maturity": 5, "debt.debt.day_count": "ACT/360"}, "debt.debt.day_count"),
        ({"leverage.policy": "rolled"}, "debt.debt.maturity"),
        ({"contract.note.maturity": "5Q"}, "contract.note.maturity"),
        ({"contract.note.first_coupon": "2025-01-01"}, "contract.note.first_coupon"),
        ({"contract.cds.maturity": "2030-06-21"}, "contract.cds.maturity"),
        ({"contract.cds.maturity": "4M"}, "contract.cds.maturity"),
        ({"contract.cds.maturity": "3M", "date": "2025-09-19"}, "contract.cds.maturity"),
        ({"contract.cds.maturity": 5, "contract.cds.coupon": 0.01}, "contract.cds.coupon"),
        ({"contract.cds.maturity": 5, "contract.cds.recovery": 0.4}, "contract.cds.recovery"),
        ({"contract.cds.recovery": 40}, "contract.cds.recovery"),
        ({"contract.cds.upfront": 75}, "contract.cds.upfront"),
        ({"contract.cds.day_count": "ACT/365"}, "contract.cds.day_count"),
        ({"debt": [{"face": 50}], "default.rule": "maturity"}, "default.rule"),
    ],
)
def test_bad_terms_are_refused_by_name(changes, key):
    with pytest.raises(InputError) as caught:
        debenture.price(structural(), set=changes)
    assert key in [problem.key for problem in caught.value.problems]


def test_a_bond_s_tenor_is_years_and_a_cds_s_is_a_standard_contract():
    terms = [{"name": kind, "kind": kind, "maturity": "18M"} for kind in ("bond", "cds")]
    firm = edited(structural(), {"contract": terms, "debt.debt.maturity": "5Y"})
    assert [each.maturity for each in (*firm.debt, *firm.contract)] == [5, 1.5, "18M"]


@pytest.mark.parametrize(
    ("terms", "key"),
    [
        (([],), "maturities"),
        (([5.0],), "maturities"),
        ((["2020-06-20"],), "maturities"),
        ((["1Y", "2Y"], [0.01] * 3), "maturities"),
        ((["1Y", "2Y"], [0.01, 100]), "coupons[1]"),
        (("1Y", 0.01, math.nan), "notionals[0]"),
        (("1Y", 0.01, 1, "high"), "recoveries[0]"),
    ],
)
def test_bad_arrays_are_refused_by_name(terms, key):
    with pytest.raises(InputError) as caught:
        debenture.price_cds(structural(), *terms)
    assert caught.value.problems[0].key == key


def test_dates_survive_a_toml_file_and_are_printed(tmp_path, capsys):
    firm, path = debenture.load(STORED), tmp_path / "firm.toml"
    debenture.save(firm, path)
    assert debenture.load(path) == firm
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(["price", str(path), "--set", "debt.bond.maturity=2031-11-30"]))
    assert not stopped.value.code
    printed = capsys.readouterr().out
    assert "2030-06-20" in printed
    assert "Z-spread" in printed


@pytest.mark.slow
def test_a_firm_with_no_dates_does_not_load_quantlib():
    code = "import debenture, sys; debenture.price('merton'); sys.exit('QuantLib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("rule", ["treasury", "market"])
def test_a_contracts_own_recovery_leaves_no_trace_of_the_models(rule):
    def value(rule):
        firm = structural(
            assets=None,
            debt=[],
            default={"rule": "intensity", "intensity": {"hazard": 0.08}},
            recovery={"rule": rule, "rate": 0.5},
            contract=[{"kind": "cds", "maturity": "5Y", "recovery": 0.3}],
        )
        return debenture.price(firm).contracts["contract"].value

    assert value(rule) == pytest.approx(value("face"), abs=1e-9)


def surprised(intensity=None, **parts):
    default = {"rule": "intensity", "intensity": intensity or {"hazard": 0.02}}
    recovery = {"rule": "face", "rate": 0.4}
    return Firm(date=TODAY, rates={"rate": 0.04}, default=default, recovery=recovery, **parts)


def test_a_percentage_in_a_quote_per_100_is_that_many_points():
    assert debenture.Contract(kind="cds", maturity="5Y", upfront="5%").upfront == 5
    assert debenture.Contract(kind="cds", maturity="5Y", quote="5%").quote == 0.05
    assert debenture.Contract(kind="bond", maturity=5, quote="93.5%").quote == 93.5
    assert debenture.Debt(face=1, maturity="2030-06-15", quote="93.5%").quote == 93.5
    assert debenture.convert_cds_quote(TODAY, "5Y", 0.04, upfront="-50bp").upfront == -0.5


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"kind": "cds", "maturity": "5Y", "quote": 1.2}, r'quote = 1\.2 .* write "1\.2%"'),
        ({"kind": "bond", "maturity": "2030-06-15", "quote": 0.935}, "price per 100"),
        ({"kind": "bond", "maturity": "2030-06-15", "quote": 935}, "price per 100"),
    ],
)
def test_a_quote_in_the_wrong_unit_is_warned_of(terms, words):
    with pytest.warns(debenture.DebentureWarning, match=words):
        debenture.price(surprised(contract=[terms]))


def test_the_cds_functions_warn_as_a_price_does():
    with pytest.warns(debenture.DebentureWarning, match="coupons = 1 is 100%"):
        debenture.price_cds(surprised(), "5Y", [0.01, 1])
    with pytest.warns(debenture.DebentureWarning, match="spread = 4.5 is 450%"):
        debenture.convert_cds_quote(TODAY, "5Y", 0.04, spread=4.5)
    rival = {"hazard": 0.1, "jump": -0.05, "defaulted": True}
    with pytest.warns(debenture.DebentureWarning, match="hazard turns negative"):
        debenture.price_cds(surprised({"hazard": 0.01, "counterparties": [rival]}), "5Y")


def test_many_cds_take_terms_as_a_firm_file_does():
    typed = debenture.price_cds(
        surprised(), np.datetime64("2030-06-20"), ["100bp", "5%"], recoveries="25%"
    )
    plain = debenture.price_cds(surprised(), "5Y", [0.01, 0.05], recoveries=0.25)
    assert typed.rows() == plain.rows()


def test_a_quote_with_no_recovery_is_converted_at_the_usual_one():
    usual = debenture.convert_cds_quote(TODAY, "5Y", 0.04, spread=0.02)
    assert debenture.convert_cds_quote(TODAY, "5Y", 0.04, spread=0.02, recovery=None) == usual


def test_quantlib_takes_maturities_that_differ_by_rounding():
    curve = debenture.credit_curve(surprised(), [0.1 + 0.2, 0.3]).to_quantlib()
    assert curve.survivalProbability(0.3) == pytest.approx(math.exp(-0.006), abs=1e-12)


def test_a_cds_has_slopes_in_the_terms_that_were_left_out():
    firm = surprised(contract=[{"name": "cds", "kind": "cds", "maturity": "1Y"}])
    risks, cds = debenture.risk(firm, engine="transform"), debenture.price(firm).contracts["cds"]
    coupon, notional = (risks.sensitivities[f"contract.cds.{k}"] for k in ("coupon", "notional"))
    assert coupon.claims["cds"].value == pytest.approx(-cds.premium_leg / 0.01)
    assert notional.claims["cds"].value == pytest.approx(cds.value / 100)
    assert risks.engine == "transform"


def test_a_sweep_over_dates_is_plain_json():
    result = debenture.sweep(surprised(), {"date": [TODAY]}, what="curve", maturities=[1])
    assert json.loads(json.dumps(result.to_dict()))["runs"][0]["inputs"] == {"date": "2025-05-07"}
