"""Bond terms on the grid of the short rate, against formulas, limits and QuantLib's tree."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import ncx2, norm

import debenture
from benchmarks.callable_bonds import drawn
from debenture.engines.choice import choose_engine
from debenture.engines.engine import Settings
from debenture.engines.exercise import choose, oas
from debenture.market.bond_flows import bond_flows
from debenture.numerics.estimate import Estimate
from debenture.pricing.measures import DefaultFree
from debenture.pricing.resolve import contract_claim, resolve

TODAY, EARLY, END = (datetime.date(year, 5, 7) for year in (2025, 2028, 2033))
CURVE = {"curve": {"maturities": [1, 3, 10], "zero_rates": [0.045, 0.04, 0.047]}}
RATES = {
    "flat": {"rate": 0.04},
    "curve": CURVE,
    "vasicek": {
        "model": "vasicek",
        "rate": 0.03,
        "mean": 0.05,
        "reversion": 0.2,
        "volatility": 0.015,
    },
    "hull-white": {"model": "vasicek", "reversion": 0.03, "volatility": 0.01, **CURVE},
    "cir": {"model": "cir", "rate": 0.03, "mean": 0.05, "reversion": 0.2, "volatility": 0.08},
}
STEPPED = {"hazard": [0.01, 0.03, 0.015], "times": [2, 5]}


def asked(rates="hull-white", rule="face", intensity=STEPPED, **terms):
    bond = {"kind": "bond", "maturity": END, "coupon": 0.06, "calendar": "none"} | terms
    firm = debenture.Firm(
        date=TODAY,
        rates=RATES.get(rates) if isinstance(rates, str) else rates,
        default={"rule": "intensity", "intensity": intensity},
        recovery={"rule": rule, "rate": 0.4},
        contract=[bond],
    )
    claim = contract_claim(firm.contract[0], TODAY)
    query = resolve(firm).asked_about([claim], claim.maturity)
    return query, claim, bond_flows(firm.contract[0], TODAY)


def adjust(query, claim, flows, engine="auto"):
    return choose(query, engine).adjustment(query, claim, flows, Settings())


def plain(query, claim, _):
    legs = choose_engine(query).value(query, Settings()).legs(query.claims.index(claim))
    return DefaultFree(claim, query.rates).risky_value(legs).value


def on(date, price, kind="calls", call_on="listed-dates"):
    terms = {kind: [{"date": date, "price": price}]}
    return terms | ({"call_on": call_on} if kind == "calls" else {})


def assert_holds(found, exact, widest=3e-5):
    assert found.error < widest
    assert abs(found.value - exact) <= found.error + 1e-12


@pytest.mark.parametrize("rule", ["face", "treasury", "market"])
@pytest.mark.parametrize("rates", RATES)
def test_a_certain_call_leaves_the_plain_engines_shorter_bond(rates, rule):
    query, claim, flows = long = asked(rates, rule, coupon=0.4, **on(EARLY, 100))
    short = plain(*asked(rates, rule, coupon=0.4, maturity=EARLY))
    if rule == "treasury":  # until then, default pays a share of the longer zero
        early = flows.call_dates[0]
        gap = query.rates.discount(flows.maturity) - query.rates.discount(early)
        short += 0.4 * gap * -np.expm1(-query.firm.hazard.accrued(early))
    found = adjust(query, replace(claim, owed=1.0), flows)
    assert_holds(found.options, short - plain(*long))
    date = flows.call_dates[0]
    alive = np.exp(-query.firm.hazard.accrued(date) * (0.6 if rule == "market" else 1))
    assert_holds(found.refinanced_face, alive * query.rates.discount(date), 1e-4)
    assert_holds(found.premium, 0.0)


def _zero_call(rates, expiry, maturities, strikes):
    """Jamshidian's formula for a Gaussian rate, and Cox, Ingersoll and Ross's."""
    bonds, cash = rates.discount(maturities), strikes * rates.discount(expiry)
    speed, lengths = rates.reversion, rates.duration(maturities - expiry)
    if hasattr(rates, "volatility"):
        width = rates.volatility * lengths * np.sqrt(-np.expm1(-2 * speed * expiry) / (2 * speed))
        high = np.log(bonds / cash) / width + width / 2
        return bonds * norm.cdf(high) - cash * norm.cdf(high - width)
    variance = rates.root_volatility**2
    root = np.sqrt(speed**2 + 2 * variance)
    rho, psi = 2 * root / (variance * np.expm1(root * expiry)), (speed + root) / variance
    level = (rates.log_zero(maturities - expiry, 0.0) - np.log(strikes)) / lengths

    def share(scale):
        centre = 2 * rho**2 * rates.rate * np.exp(root * expiry) / scale
        return ncx2.cdf(2 * level * scale, 4 * speed * rates.mean / variance, centre)

    return bonds * share(rho + psi + lengths) - cash * share(rho + psi)


@pytest.mark.parametrize("days", [5, 400, 1096])
@pytest.mark.parametrize(
    "rates", ["vasicek", "hull-white", "cir", {**RATES["cir"], "volatility": 0.2}]
)
def test_one_call_date_is_a_sum_of_options_on_zeros(rates, days):
    terms = on(TODAY + datetime.timedelta(days), 102)
    query, _, flows = question = asked(rates, intensity={"hazard": 0}, coupon=0.045, **terms)
    expiry, model = flows.call_dates[0], query.rates
    later = flows.payments > expiry + 1e-9
    dates, amounts = flows.payments[later], 0.045 * flows.fractions[later]
    amounts[-1] += 1

    def zeros(rate):
        return np.exp(model.log_zero(dates - expiry, rate, expiry))

    rate = brentq(lambda r: amounts @ zeros(r) - 1.02 - flows.accrued(expiry), -1, 1, xtol=1e-14)
    assert_holds(
        adjust(*question).options, -amounts @ _zero_call(model, expiry, dates, zeros(rate))
    )


@pytest.mark.parametrize("volatility", [0, 1e-7])
def test_with_no_volatility_the_issuer_takes_the_cheapest_day(volatility):
    calls = [{"date": EARLY, "price": 103}, {"date": datetime.date(2029, 8, 20), "price": 100}]
    query, _, flows = asked({**RATES["hull-white"], "volatility": volatility}, calls=calls)
    days = np.arange((EARLY - TODAY).days, (END - TODAY).days + 1) / 365

    def discount(t):
        return query.rates.discount(t) * np.exp(-0.005 * t)

    coupons = (flows.payments <= days[:, None] + 1e-9) @ (0.03 * discount(flows.payments))
    prices = np.where(days < flows.call_dates[1] - 1e-9, 1.03, 1.0) + flows.accrued(days)
    exact = (coupons + prices * discount(days)).min() / discount(flows.settlement)
    found = oas.at_spread(flows, query.rates, 0.005)
    assert found.option_value.value < -0.01
    assert_holds(found.dirty, exact, 3e-5 if volatility else 1e-11)


@pytest.mark.parametrize("rates", ["hull-white", "cir"])
def test_more_rights_are_worth_more_and_far_ones_nothing(rates):
    def options(**terms):
        return adjust(*asked(rates, **terms)).options.value

    kinds = ("any-day", "coupon-dates", "listed-dates")
    daily, on_coupons, once = (options(**on(EARLY, 100, call_on=kind)) for kind in kinds)
    assert daily < on_coupons < once < 0 < options(**on(EARLY, 100, "puts"))
    assert options(**on(EARLY, 190, call_on="any-day")) == pytest.approx(0, abs=1e-9)
    assert options(make_whole="5bp") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", ["listed-dates", "any-day"])
def test_the_price_moves_smoothly_as_a_call_date_passes_a_coupon(kind):
    dates = [EARLY + datetime.timedelta(days) for days in range(-5, 10)]
    bonds = (asked("vasicek", **on(date, 100, call_on=kind)) for date in dates)  # with no knots
    prices = [adjust(*bond).options.value for bond in bonds]
    assert np.abs(np.diff(prices)).max() < 3e-5
    assert np.abs(np.diff(prices, 2)).max() < 5e-6


@pytest.mark.parametrize("rates", ["hull-white", "cir"])
def test_a_call_on_any_day_is_one_listed_for_every_day(rates):
    query, claim, flows = asked(rates, **on(EARLY, 100, call_on="any-day"))
    days = np.arange((EARLY - TODAY).days, round(365 * flows.maturity)) / 365
    daily = replace(flows, is_any_day=False, call_dates=days, call_prices=np.ones(len(days)))
    listed = adjust(query, claim, daily).options
    assert_holds(adjust(query, claim, flows).options - listed, 0.0)


def test_a_zero_is_called_only_on_the_last_day_of_its_price():
    last = END - datetime.timedelta(1)
    daily = adjust(*asked(coupon=0, rates="cir", rule="market", **on(EARLY, 90, call_on="any-day")))
    once = adjust(*asked(coupon=0, rates="cir", rule="market", **on(last, 90)))
    assert_holds(daily.options, once.options.value)


def test_a_make_whole_is_called_at_once_if_its_spread_is_above_the_issuers():
    query, _, flows = asked("flat", make_whole="50bp")
    terms = flows.payments - flows.settlement
    amounts = 0.06 * flows.fractions + (flows.payments == flows.maturity)
    exact = amounts @ np.exp(-0.045 * terms)
    assert_holds(oas.at_spread(flows, query.rates, 0.002).dirty, exact, 1e-11)
    assert oas.measures(flows, query.rates, Estimate(exact + 1e-4)) == oas.TOO_HIGH
    assert oas.measures(flows, query.rates, Estimate(exact - 1e-4)).oas.value > 0.005


def test_a_make_whole_counts_the_face_at_the_first_call_s_price():
    query, _, flows = asked("flat", make_whole="50bp", **on(EARLY, 103, call_on="any-day"))
    until = flows.make_whole_until
    due = flows.payments <= until
    dates = np.append(flows.payments[due], until) - flows.settlement
    amounts = np.append(0.06 * flows.fractions[due], 1.03 + flows.accrued(until))
    exact = amounts @ np.exp(-0.045 * dates)
    assert_holds(oas.at_spread(flows, query.rates, 0.002).dirty, exact, 1e-11)


@pytest.mark.parametrize("rates", RATES)
def test_a_riskless_floater_with_no_margin_is_worth_par_whatever_its_calls(rates):
    terms = {"floating": {"margin": 0, "start": TODAY}, **on(EARLY, 100, call_on="any-day")}
    question = asked(rates, intensity={"hazard": 0}, **terms)
    found = adjust(*question)
    assert_holds(found.coupons, 1 - plain(*question))
    assert_holds(found.options, 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("rates", ["hull-white", "cir"])
def test_floors_and_caps_match_a_plain_simulation(rates):
    end, terms = datetime.date(2028, 5, 7), {"margin": 0.01, "floor": 0.045, "cap": 0.055}
    terms["start"] = TODAY
    query, _, flows = question = asked(
        rates, "market", {"hazard": 0.02}, maturity=end, floating=terms
    )
    model, random, count = query.rates, np.random.default_rng(0), 40_000
    is_cir, sums = rates == "cir", [np.zeros(count)]
    state = np.full(count, model.rate * is_cir)
    for start, stop in zip(flows.starts, flows.ends, strict=True):
        step = (stop - start) / 25
        total = 0.0 if is_cir else model.expected_accrual(stop) - model.expected_accrual(start)
        for _ in range(25):
            shocks = np.sqrt(step) * np.outer([1, -1], random.normal(size=count // 2)).ravel()
            size = model.root_volatility * np.sqrt(state.clip(0)) if is_cir else model.volatility
            move = model.reversion * (model.mean * is_cir - state) * step + size * shocks
            total, state = total + (state + move / 2) * step, state + move
        sums.append(total)
    sums = np.array(sums[1:]).T
    coupons = np.clip(np.expm1(sums) + 0.01 / 2, 0.045 / 2, 0.055 / 2) - question[1].coupon / 2
    values = (coupons * np.exp(-sums.cumsum(axis=1) - 0.012 * flows.payments)).sum(axis=1)
    pairs = values.reshape(2, -1).mean(axis=0)
    simulated = Estimate(pairs.mean(), 2 * pairs.std() / np.sqrt(len(pairs)))
    found = adjust(*question).coupons
    assert found.error + simulated.error < 1e-4
    assert found.agrees_with(simulated)


def test_a_step_up_adds_its_risky_annuity():
    stepped = adjust(*asked(steps=[{"date": EARLY, "coupon": 0.07}])).coupons
    long, short = (
        plain(*asked(coupon=0.07, maturity=end)) - plain(*asked(maturity=end))
        for end in (END, EARLY)
    )
    assert_holds(stepped, long - short, 1e-12)


@pytest.mark.parametrize("spread", [-0.01, 0.012, 0.6])
@pytest.mark.parametrize(
    "terms",
    [
        on(EARLY, 101, call_on="any-day") | {"make_whole": "25bp"},
        on(EARLY, 100, "puts"),
        on(EARLY, 100) | {"floating": {"margin": 0.01, "start": EARLY, "floor": 0.04}},
    ],
)
def test_the_oas_gives_back_its_spread(terms, spread):
    query, _, flows = asked(coupon=0.02, **terms)
    price = oas.at_spread(flows, query.rates, spread, 0.01).dirty.value
    assert_holds(oas.measures(flows, query.rates, Estimate(price)).oas, spread, 1e-5)


@pytest.mark.parametrize(
    "terms", [on(EARLY, 100), {"floating": {"margin": 0.01, "start": TODAY, "cap": 0.07}}]
)
def test_duration_and_convexity_are_those_of_a_shifted_curve(terms):
    query, _, flows = asked(**terms)
    found = oas.at_spread(flows, query.rates, 0.01)
    down, up = (
        oas.at_spread(flows, query.rates.in_parallel(by), 0.01).dirty.value / found.dirty.value
        for by in (-1e-3, 1e-3)
    )
    assert found.duration.value == pytest.approx((down - up) / 2e-3, rel=1e-6)
    assert found.convexity.value == pytest.approx((down + up - 2) / 1e-6, rel=1e-4)
    assert (found.spread_duration.value > 2 * found.duration.value) == flows.is_floating


def test_a_price_above_an_open_call_has_no_oas():
    query, _, flows = asked(**on(TODAY, 100, call_on="any-day"))
    assert oas.measures(flows, query.rates, Estimate(1.003)) == oas.TOO_HIGH
    assert oas.measures(flows, query.rates, Estimate(1e-12)) == oas.OUT_OF_REACH


@pytest.mark.parametrize("seed", range(1, 5))
def test_prices_match_quantlibs_tree(seed):
    pair = drawn(seed, longest=12)
    assert pair.our_price().value == pytest.approx(pair.tree_price(1000), abs=0.01)
