"""Risk against analytic derivatives, published figures and identities."""

import csv
import json
import math
from functools import cache

import mpmath
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

import debenture
from debenture.analysis.risk.inputs import held_firm, inputs_of
from debenture.cli import main
from debenture.numerics.differences import CENTRAL, bend
from debenture.numerics.estimate import Estimate
from debenture.pricing.resolve import resolve
from tests.helpers import NO_FELLER, REGIMES, VASICEK, agree, disagreements, one_bond


def slope(function, inputs, key, order=1):
    with mpmath.workdps(30):
        return float(mpmath.diff(lambda x: function(**inputs | {key: x}), inputs[key], order))


def covers(value, error, exact, within=1e-3):
    """The error holds the exact figure, and is small enough to mean something."""
    return abs(value - exact) <= error + 1e-12 and error <= within * abs(exact) + 1e-6


def figure(claim, name):
    return getattr(claim, name), getattr(claim, f"{name}_error")


MERTON = {"value": 100, "volatility": 0.25, "rate": 0.05, "face": 70, "maturity": 4, "payout": 0}
MERTON_KEYS = {
    "assets.value": "value",
    "assets.volatility": "volatility",
    "assets.payout": "payout",
    "rates.rate": "rate",
    "debt.bond.face": "face",
    "debt.bond.maturity": "maturity",
}


def merton_debt(value, volatility, rate, face, maturity, payout):
    left, owed = value * mpmath.exp(-payout * maturity), face * mpmath.exp(-rate * maturity)
    spread = volatility * mpmath.sqrt(maturity)
    d = mpmath.log(left / owed) / spread + spread / 2
    return left * mpmath.ncdf(-d) + owed * mpmath.ncdf(d - spread)


@cache
def merton(engine="auto"):
    return debenture.risk(one_bond(70, 4), engine=engine)


@pytest.mark.parametrize("key", MERTON_KEYS)
def test_mertons_derivatives(key):
    exact = slope(merton_debt, MERTON, MERTON_KEYS[key])
    found = merton().sensitivities[key].claims["bond"]
    assert covers(found.value, found.error, exact, 1e-4)
    assert found.side == ("above" if key == "assets.payout" else "both")
    simulated = merton("monte-carlo").sensitivities[key].claims["bond"]
    assert agree(simulated.value, simulated.error, exact)
    assert simulated.error < 0.02 * abs(exact)


def test_mertons_durations_volatilities_and_hedge():
    claims, debt = merton().claims, float(merton_debt(**MERTON))
    delta = slope(merton_debt, MERTON, "value")
    exact = {
        "volatility": 25 * delta / debt,
        "hedge_ratio": delta / (1 - delta),
        "macaulay_duration": 4,
        "effective_duration": -slope(merton_debt, MERTON, "rate") / debt,
        "convexity": slope(merton_debt, MERTON, "rate", 2) / debt,
    }
    for name, value in exact.items():
        assert covers(*figure(claims["bond"], name), value), name
    assert covers(*figure(claims["equity"], "volatility"), 25 * (1 - delta) / (100 - debt))
    assert claims["bond"].effective_duration_barrier_held is None
    assert merton().asset_substitution is None


LELAND = {"value": 100, "volatility": 0.2, "rate": 0.08, "payout": 0.06, "tax": 0.35}
LELAND |= {"face": 50, "coupon": 0.1, "maturity": 5, "kept": 0.5}
LELAND_KEYS = MERTON_KEYS | {
    "tax_rate": "tax",
    "debt.bond.coupon": "coupon",
    "recovery.debt": "kept",
}


def leland(value, volatility, rate, payout, tax, face, coupon, maturity, kept, barrier=None):
    """Leland (1994): the debt, the equity and the barrier."""
    drift = (rate - payout) / volatility**2 - 0.5
    x, y = (
        drift + mpmath.sqrt(drift**2 + 2 * r / volatility**2) for r in (rate, rate + 1 / maturity)
    )
    safe = face * (coupon + 1 / maturity) / (rate + 1 / maturity)
    shield = tax * coupon * face / rate
    barrier = barrier or (safe * y - shield * x) / (1 + (1 - kept) * x + kept * y)
    debt = safe - (safe - kept * barrier) * (barrier / value) ** y
    whole = value + shield - (shield + (1 - kept) * barrier) * (barrier / value) ** x
    return debt, whole - debt, barrier


def leland_claim(place):
    return lambda **inputs: leland(**inputs)[place]


@cache
def rolled():
    changes = {"assets.elasticity": 0, "debt.bond.coupon": 0.1}
    return debenture.risk("perrakis-zhong", set=changes)


@pytest.mark.parametrize("key", LELAND_KEYS)
def test_lelands_derivatives(key):
    for place, name in enumerate(["bond", "equity"]):
        found = rolled().sensitivities[key].claims[name]
        assert covers(
            found.value, found.error, slope(leland_claim(place), LELAND, LELAND_KEYS[key])
        )


def test_lelands_rate_risk_with_the_barrier_held_and_solved_again():
    bond, (debt, _, barrier) = rolled().claims["bond"], leland(**LELAND)
    for suffix, inputs in [("", LELAND), ("_barrier_held", LELAND | {"barrier": barrier})]:
        first, second = (slope(leland_claim(0), inputs, "rate", n) / float(debt) for n in (1, 2))
        assert covers(*figure(bond, f"effective_duration{suffix}"), -first)
        assert covers(*figure(bond, f"convexity{suffix}"), second, 0.02)
    assert covers(*figure(bond, "macaulay_duration"), float(debt) / (50 * 0.3))


def test_lelands_range_of_asset_substitution():
    def vega(value, place):
        return slope(leland_claim(place), LELAND | {"value": value}, "volatility")

    (span,) = rolled().asset_substitution.ranges
    low, high = (brentq(vega, rolled().barrier * 1.001, 100, (place,)) for place in (0, 1))
    assert covers(span.low, span.low_error, low)
    assert covers(span.high, span.high_error, high)


def test_asset_substitution_may_have_no_end_or_not_occur():
    lognormal = {"assets.elasticity": 0, "debt.bond.coupon": 0.09}
    perpetual = debenture.risk("perrakis-zhong", set=lognormal | {"debt.bond.maturity": None})
    assert [span.high for span in perpetual.asset_substitution.ranges] == [None]
    # Leland's protected debt: a covenant at the face leaves the shareholders nothing to gain.
    protected = debenture.risk("perrakis-zhong", set=lognormal | {"default.rule": "covenant"})
    assert protected.asset_substitution.ranges == ()
    assert protected.asset_substitution.searched_to > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elasticity", "durations", "held_convexity", "convexity"),
    [(-1, (3.43, 2.71, 2.58), 3.2, -5), (1, (3.51, 2.87, 1.97), -3.1, -84)],
)
def test_perrakis_and_zhongs_debt_at_half_the_firms_value(
    elasticity, durations, held_convexity, convexity
):
    changes = {"assets.elasticity": elasticity, "debt.bond.market_leverage": 0.5}
    result = debenture.risk("perrakis-zhong", set=changes)
    bond = result.claims["bond"]
    ours = bond.macaulay_duration, bond.effective_duration_barrier_held, bond.effective_duration
    assert ours == pytest.approx(durations, abs=0.005)
    assert bond.convexity_barrier_held == pytest.approx(held_convexity, abs=0.05)
    assert bond.convexity == pytest.approx(convexity, abs=0.5)
    assert_value_is_conserved(result)


def assert_value_is_conserved(result):
    for key, moved in result.sensitivities.items():
        slopes = dict(moved.claims)
        if all(found.value is not None for found in slopes.values()):
            shield = slopes.pop("tax_shield")
            total = sum(found.value for found in slopes.values()) - shield.value
            error = sum(found.error for found in slopes.values()) + shield.error
            # A thousandth of the assets for a point more of an input such as a rate.
            widest = result.assets.value / 10
            assert agree(total, error, float(key == "assets.value"), widest=widest), key


@pytest.mark.slow
def test_a_simulated_firm_conserves_value_and_holds_its_derived_inputs():
    result = debenture.risk("briys-de-varenne", engine="monte-carlo")
    assert_value_is_conserved(result)
    assert all(
        found.value is not None or found.reason
        for moved in result.sensitivities.values()
        for found in moved.claims.values()
    )
    # With the present value resolved again, a higher rate would leave the bond almost as it is.
    bond, by_rate = result.claims["bond"], result.sensitivities["rates.rate"].claims["bond"]
    assert agree(
        -by_rate.value / bond.value, by_rate.error / bond.value, *figure(bond, "effective_duration")
    )
    assert bond.effective_duration > 2
    assert result.sensitivities["debt.bond.face"].value == pytest.approx(82.09, abs=0.005)


def test_common_random_numbers_make_the_error_of_a_difference_small():
    result = merton("monte-carlo")
    found = result.sensitivities["recovery.debt"].claims["equity"]
    assert abs(found.value) <= found.error < result.claims["equity"].error


def test_volatility_counts_the_rate():
    """A debt that cannot default is Vasicek's zero."""
    bond = debenture.risk(one_bond(1e-3, 5, rate=VASICEK), engine="closed-form").claims["bond"]
    duration = (1 - math.exp(-0.3 * 5)) / 0.3
    assert covers(*figure(bond, "effective_duration"), duration)
    assert covers(*figure(bond, "convexity"), duration**2)
    assert covers(*figure(bond, "volatility"), 0.02 * duration)


@pytest.mark.slow
def test_volatility_counts_a_jump_through_the_barrier():
    jumps = {"intensity": 0.2, "law": "double-exponential", "up_probability": 0, "down_mean": 0.4}
    parts = {"default": {"rule": "covenant"}, "recovery": {"debt": 0.5}}
    jumpy = one_bond(50, 5, volatility=0.2, assets={"jumps": jumps}, **parts)
    result = debenture.risk(jumpy, engine="transform")
    bond = result.claims["bond"]

    def squared_change(fall):
        assets = 100 * math.exp(-fall)
        after = 0.5 * assets
        if assets > 50:
            after = debenture.price(jumpy, set={"assets.value": assets}).claims["bond"].value
        return (after - bond.value) ** 2 * 0.2 * math.exp(-fall / 0.4) / 0.4

    variance = quad(squared_change, math.log(2), math.inf)[0]
    variance += quad(squared_change, 0, math.log(2), epsrel=1e-4)[0]
    variance += (20 * result.sensitivities["assets.value"].claims["bond"].value) ** 2
    assert covers(*figure(bond, "volatility"), math.sqrt(variance) / bond.value, 0.005)


@pytest.mark.slow
def test_an_equity_that_was_given_gets_its_volatility_back():
    result = debenture.risk("lehman-2008", engine="closed-form")
    assert covers(*figure(result.claims["equity"], "volatility"), 0.8073)
    assert "equity.value" not in result.sensitivities
    held = {"assets.value": result.assets.value, "assets.volatility": result.assets.volatility}
    up, down = (
        debenture.price("lehman-2008", set=held | {"recovery.rate": rate}).contracts["cds-5y"]
        for rate in (0.41, 0.39)
    )
    found = result.sensitivities["recovery.rate"].claims["cds-5y"]
    assert result.claims["cds-5y"].unit == "bp"
    assert covers(found.value, found.error, (up.cds_bp - down.cds_bp) / 0.02)


def test_a_bond_contract_moves_as_the_same_debt_does():
    terms = {"maturity": 10, "coupon": 0.06, "face": 30}
    result = debenture.risk(
        "black-cox", set={"contract": [{"kind": "bond", **terms}]}, engine="closed-form"
    )
    bond, contract = result.claims["bond"], result.claims["contract"]
    for name in ("volatility", "macaulay_duration", "effective_duration", "convexity"):
        assert agree(*figure(bond, name), *figure(contract, name)), name
    assert contract.hedge_ratio == pytest.approx(bond.hedge_ratio / 2)
    yield_ = debenture.price("black-cox").claims["bond"].yield_
    flows = [(t / 2, (1.8 + 60 * (t == 20)) * math.exp(-yield_ * t / 2)) for t in range(1, 21)]
    assert bond.macaulay_duration == pytest.approx(sum(t * v for t, v in flows) / bond.value)

    # Past ten years the bond gains a coupon that is due at once.
    by_maturity = result.sensitivities["debt.bond.maturity"].claims["bond"]
    assert (by_maturity.side, by_maturity.reason) == ("below", "the value jumps just above it")
    assert result.sensitivities["debt.bond.seniority"].claims["bond"].reason
    assert "does not cover" in result.sensitivities["assets.elasticity"].claims["bond"].reason


def test_straight_line_debt_has_the_duration_of_its_cash_flows():
    changes = {"assets.elasticity": 0, "leverage.retirement": "straight-line"}
    bond = debenture.risk("perrakis-zhong", set=changes | {"debt.bond.coupon": 0.1}).claims["bond"]

    def moment(rate, power):
        return quad(lambda t: t**power * (10 + 5 * (1 - t / 5)) * math.exp(-rate * t), 0, 5)[0]

    rate = brentq(lambda rate: moment(rate, 0) - bond.value, 0, 1)
    assert bond.macaulay_duration == pytest.approx(moment(rate, 1) / bond.value, rel=1e-9)


def test_a_corner_has_two_slopes_and_no_derivative():
    """With a barrier at the face and no costs, a higher one pays the debt no more."""
    covenant = {"rule": "covenant", "debt_basis": "present-value"}
    result = debenture.risk(one_bond(70, 4, default=covenant), engine="closed-form")
    found = result.sensitivities["default.debt_cover"].claims["bond"]
    spread = 0.25 * 2
    distance = math.log(100 / (70 * math.exp(-0.2))) / spread
    touch = norm.cdf(-distance + spread / 2) + math.exp(distance * spread) * norm.cdf(
        -distance - spread / 2
    )
    assert found.value is None
    assert covers(found.below, found.below_error, 70 * math.exp(-0.2) * touch)
    assert abs(found.above) <= found.above_error < 1e-4
    assert bend(0.1, [Estimate(abs(0.1 * node)) for node in CENTRAL]) == pytest.approx(2)


def test_inputs_are_found_from_the_parts():
    stock = {"price": 100, "volatility": 0.2}
    options = [
        {"name": kind, "kind": kind, "strike": 100, "maturity": 1, "underlying": stock}
        for kind in ("call", "put")
    ]
    jumps = {"intensity": 1, "law": "discrete", "sizes": [-0.1, 0, 0.1]}
    jumps["probabilities"] = [0.5, 0.3, 0.2]
    typed = one_bond(50, 2, rate=REGIMES, assets={"jumps": jumps}, option=options)
    held = held_firm(typed, resolve(typed))
    assert resolve(held) == resolve(typed)
    inputs = {found.key: found for found in inputs_of(held)}
    assert {"rates.factors.2.risk_price.1", "rates.transition.1.2", "horizon"} <= inputs.keys()
    assert not {"format", "default.debt_cover", "option.put.underlying.price"} & inputs.keys()
    moved = inputs["option.call.underlying.price"].moved(held, 1.0)
    assert [option.underlying.price for option in moved.option] == [101, 101]
    moved = inputs["assets.jumps.probabilities.1"].moved(held, 0.1)
    assert moved.assets.jumps.probabilities == pytest.approx((0.6, 0.24, 0.16))


def test_a_square_root_rate_at_zero_is_stepped_upwards():
    rates = NO_FELLER | {"rate": 0}
    contract = [{"kind": "bond", "maturity": 2}]
    alone = debenture.Firm(rates=rates, assets={"value": 1, "volatility": 0.2}, contract=contract)
    root = math.hypot(0.1, 0.3 * math.sqrt(2))
    exact = 2 * math.expm1(2 * root) / ((root + 0.1) * math.expm1(2 * root) + 2 * root)
    assert covers(*figure(debenture.risk(alone).claims["contract"], "effective_duration"), exact)


@pytest.mark.slow
def test_a_second_engine_verifies_every_figure():
    result = debenture.risk("black-cox", engine="closed-form", verify=True)
    assert disagreements(result) == []
    checked = {check.quantity for check in result.verification.checks}
    assert {"bond convexity", "equity volatility", "bond by assets.volatility"} <= checked


def test_the_command_prints_writes_and_sweeps(tmp_path, capsys):
    exact = ["black-cox", "--engine", "closed-form"]
    assert main(["risk", *exact, "--json", "--output", str(tmp_path / "risk.csv")]) == 0
    printed = json.loads(capsys.readouterr().out)
    with (tmp_path / "risk.csv").open() as file:
        rows = {(row["claim"], row["figure"], row["input"]): row for row in csv.DictReader(file)}
    vega = printed["sensitivities"]["assets.volatility"]["claims"]["bond"]["value"]
    assert float(rows["bond", "sensitivity", "assets.volatility"]["value"]) == vega
    assert float(rows["bond", "convexity", ""]["value"]) == printed["claims"]["bond"]["convexity"]

    assert main(["sweep", *exact, "--what", "risk", "--vary", "debt.bond.face=40,60"]) == 0
    assert f"{printed['claims']['bond']['macaulay_duration']:.5f}" in capsys.readouterr().out
    assert main(["risk", *exact, "--real-world"]) == 2
