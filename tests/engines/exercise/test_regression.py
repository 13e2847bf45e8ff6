"""Bond terms by regression, against formulas that share no code with it."""

import datetime
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm, poisson

import debenture
from debenture.engines.choice import choose_engine
from debenture.engines.engine import Settings
from debenture.engines.exercise import choose
from debenture.market.bond_flows import bond_flows
from debenture.pricing.measures import DefaultFree
from debenture.pricing.resolve import contract_claim, resolve
from debenture.pricing.tolerance import Tolerance

TODAY, EARLY, END = (datetime.date(year, 5, 7) for year in (2025, 2027, 2030))
T1, T = ((date - TODAY).days / 365 for date in (EARLY, END))
RATE, SPEED, SIGMA = 0.04, 0.1, 0.015
FLAT = {"rate": RATE}
VASICEK = {**FLAT, "model": "vasicek", "mean": RATE, "reversion": SPEED, "volatility": SIGMA}
COVENANT = {
    "rates": FLAT,
    "assets": {"value": 100, "volatility": 0.25},
    "debt": [{"face": 50, "maturity": 6}],
    "default": {"rule": "covenant"},
    "recovery": {"debt": 0.5},
}


def hazard(rates=FLAT, recovery=None, **intensity):
    default = {"rule": "intensity", "intensity": intensity}
    return {"rates": rates, "default": default, "recovery": recovery or {"rule": "face", "rate": 0}}


def asked(firm, **terms):
    bond = {"kind": "bond", "maturity": END, "coupon": 0.05, "frequency": 1, "calendar": "none"}
    if "floating" in terms:
        del bond["coupon"], bond["frequency"]
    built = debenture.Firm(date=TODAY, contract=[bond | terms], **firm)
    claim = contract_claim(built.contract[0], TODAY)
    query = resolve(built).asked_about([claim], claim.maturity)
    return query, claim, bond_flows(built.contract[0], TODAY)


def adjust(question, **settings):
    return choose(question[0], "monte-carlo").adjustment(*question, Settings(**settings))


def once(price, kind="calls", date=EARLY):
    terms = {kind: [{"date": date, "price": price}]}
    return terms | ({"call_on": "listed-dates"} if kind == "calls" else {})


def assert_holds(found, exact, widest):
    assert found.error < widest
    assert abs(found.value - exact) < 2 * found.error


def zero(term, rate=RATE):
    b = -np.expm1(-SPEED * term) / SPEED
    drift = (RATE - SIGMA**2 / (2 * SPEED**2)) * (b - term) - SIGMA**2 * b**2 / (4 * SPEED)
    return np.exp(drift - b * rate)


def zero_option(sign, expiry, maturity, strike):
    b = -np.expm1(-SPEED * (maturity - expiry)) / SPEED
    deviation = SIGMA * b * np.sqrt(-np.expm1(-2 * SPEED * expiry) / (2 * SPEED))
    bond, cash = zero(maturity), strike * zero(expiry)
    d = np.log(bond / cash) / deviation + deviation / 2
    return sign * (bond * norm.cdf(sign * d) - cash * norm.cdf(sign * (d - deviation)))


@pytest.mark.parametrize(("kind", "sign"), [("calls", 1), ("puts", -1)])
def test_one_date_is_jamshidians_option_under_recovery_of_market_value(kind, sign):
    firm = hazard(VASICEK, {"rule": "market", "rate": 0.6}, hazard=0.03)
    question, spread = asked(firm, **once(100, kind)), 0.4 * 0.03
    dates = question[2].payments[2:]
    amounts = (0.05 + (dates == T)) * np.exp(-spread * (dates - T1))
    rate = brentq(lambda r: amounts @ zero(dates - T1, r) - 1, -1, 1)
    option = amounts @ zero_option(sign, T1, dates, zero(dates - T1, rate))
    assert_holds(adjust(question).options, -sign * math.exp(-spread * T1) * option, 2e-4)


def test_a_floor_and_a_cap_are_options_on_the_compounded_rate():
    floating = {"margin": 0.01, "current": 0.05, "floor": 0.04, "cap": 0.06, "frequency": 1}
    question = asked(hazard(VASICEK, hazard=0.02), floating=floating)
    flows, exact = question[2], 0.0
    normals, weights = np.polynomial.hermite_e.hermegauss(200)
    for start, end, fraction, rate in zip(
        flows.starts, flows.ends, flows.fractions, flows.rates, strict=True
    ):
        # The integral of the rate over the period, from its loading on each instant's shock.
        times = (np.arange(4000) + 0.5) * end / 4000
        loads = np.exp(-SPEED * np.maximum(start - times, 0)) - np.exp(-SPEED * (end - times))
        variance = float(np.mean((SIGMA * loads / SPEED) ** 2) * end)
        growth = zero(start) / zero(end) * np.exp(variance**0.5 * normals - variance / 2)
        coupons = np.clip((growth - 1) / fraction + 0.01, 0.04, 0.06)
        mean = weights @ coupons / weights.sum() if math.isnan(rate) else rate
        exact += (mean - question[1].coupon) * fraction * zero(end) * math.exp(-0.02 * end)
    assert_holds(adjust(question).coupons, exact, 2e-4)


def test_a_firm_whose_assets_jump_calls_once_it_has_recovered():
    jumps = {"intensity": 0.4, "mean": -0.2, "volatility": 0.1}
    firm = {
        "rates": FLAT,
        "assets": {"value": 100, "volatility": 0.25, "jumps": jumps},
        "debt": [{"face": 70, "maturity": T}],
    }

    def outcomes(term):
        counts = np.arange(12)[:, None]
        variances = 0.25**2 * term + 0.01 * counts
        growth = (RATE - 0.4 * math.expm1(-0.195)) * term - 0.195 * counts
        return poisson.pmf(counts, 0.4 * term), np.exp(growth), np.sqrt(variances)

    normals = np.linspace(-7, 7, 1401)
    chances, growth, deviations = outcomes(T1)
    assets = (100 * growth * np.exp(deviations * normals - deviations**2 / 2)).ravel()
    weights = (chances * norm.pdf(normals) * 0.01).ravel()
    chances, growth, deviations = outcomes(T - T1)
    d = np.log(assets * growth / 70) / deviations - deviations / 2
    paid = norm.cdf(d) + assets * growth / 70 * norm.cdf(-d - deviations)
    bond = math.exp(-RATE * (T - T1)) * (chances * paid).sum(axis=0)
    exact = -math.exp(-RATE * T1) * weights @ np.maximum(bond - 0.82, 0)
    assert_holds(adjust(asked(firm, coupon=0, **once(82))).options, exact, 6e-4)


def test_the_holder_puts_once_a_counterparty_has_defaulted():
    firm = hazard(hazard=0.0, counterparties=[{"hazard": 0.2, "jump": 0.1}])
    fallen = math.exp(-(RATE + 0.1) * (T - T1))
    survives = 0.2 * (math.exp(-0.1 * T1) - math.exp(-0.2 * T1)) / 0.1
    exact = math.exp(-RATE * T1) * survives * (0.75 - fallen)
    assert_holds(adjust(asked(firm, coupon=0, **once(75, "puts"))).options, exact, 6e-4)


def test_with_no_volatility_a_dear_bond_is_called_on_the_first_day():
    calls = [{"date": EARLY, "price": 102}]
    question = asked(hazard(hazard=0.01), coupon=0.09, calls=calls, call_on="any-day")
    dates, found = question[2].payments[2:], adjust(question)
    first = math.exp(-0.05 * T1)
    assert_holds(found.options, 1.02 * first - (0.09 + (dates == T)) @ np.exp(-0.05 * dates), 2e-5)
    assert found.refinanced_face.value == pytest.approx(first, rel=1e-5)
    assert found.premium.value == pytest.approx(0.02 * first, rel=1e-5)


def test_a_make_whole_is_used_only_if_its_spread_is_over_the_firms():
    def value(level):
        question = asked(hazard(hazard=level), coupon=0.09, make_whole=0.005)
        return question[2], adjust(question).options

    assert value(0.006)[1].value == 0
    flows, found = value(0.001)
    dates, start = flows.payments, flows.settlement
    amounts = (0.09 + (dates == T)) * np.exp(-0.041 * dates)
    assert_holds(found, amounts @ np.expm1(-0.004 * (dates - start)), 2e-5)


def test_a_step_up_is_its_extra_coupons():
    question = asked(hazard(hazard=0.02), steps=[{"date": EARLY, "coupon": 0.07}])
    exact = 0.02 * np.exp(-0.06 * question[2].payments[2:]).sum()
    assert_holds(adjust(question).coupons, exact, 1e-6)


def test_a_call_far_out_of_the_money_is_worthless_and_a_seed_repeats():
    assert adjust(asked(COVENANT, **once(140))).options.value == 0
    question = asked(COVENANT, **once(100))
    first, again, other = (adjust(question, seed=s, threads=t) for s, t in ((1, 1), (1, 2), (2, 1)))
    assert first.options.value == again.options.value != other.options.value


@pytest.mark.slow
def test_a_tolerance_narrows_the_error():
    question = asked(COVENANT, **once(100))
    usual, tight = adjust(question), adjust(question, tolerance=Tolerance(0.3))
    assert tight.options.error < 0.3e-4 * 4.6 < usual.options.error
    assert tight.options.agrees_with(usual.options)


JUMPS = {"intensity": 0.3, "mean": -0.2, "volatility": 0.1}
PUT = {"kind": "put", "strike": 40, "maturity": 3, "underlying": {"price": 40, "volatility": 0.3}}
PARTS = {
    "jumps": {"assets": {"value": 100, "volatility": 0.25, "jumps": JUMPS}},
    "CEV": {"assets": {"value": 100, "volatility": 0.25, "elasticity": -0.5}},
    "grace": {"default": {"rule": "covenant", "grace_period": 0.5}},
    "uncertain barrier": {"default": {"rule": "covenant", "barrier_uncertainty": 0.3}},
    "regimes": {"rates": {"model": "regime-switching", "preset": "bansal-zhou"}},
    "an option": {"option": [PUT]},
    "growing debt": {"leverage": {"policy": "growing", "growth": 0.02}},
    "stationary": {"leverage": {"policy": "stationary", "reversion": 0.2, "offset": 0.7}},
    "rolled debt": {"leverage": {"policy": "rolled"}},
    "a signal": hazard(
        VASICEK, hazard=0.02, signal={"decay": 1, "volatility": 0.3}, signal_loading=-0.01
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_a_certain_call_leaves_a_short_bond(part):
    """Under the call, these paths must give what the other engines do at both maturities."""

    def plain(maturity):
        query, claim, _ = asked(COVENANT | PARTS[part], coupon=0.4, maturity=maturity)
        legs = choose_engine(query).value(query, rough).legs(len(query.claims) - 1)
        return DefaultFree(claim, query.rates).risky_value(legs)

    rough = Settings(Tolerance(least_bp=3))
    question = asked(COVENANT | PARTS[part], coupon=0.4, **once(30))
    found = adjust(question, tolerance=rough.tolerance)
    expected = plain(EARLY) - plain(END) + found.premium
    assert found.options.agrees_with(expected)
    assert found.options.error < 0.01
