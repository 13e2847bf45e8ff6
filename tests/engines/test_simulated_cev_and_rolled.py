"""Monte Carlo on CEV assets and rolled-over debt, against the exact engines and itself."""

import math

import numpy as np
import pytest

import debenture
from benchmarks.random_firms import cev_or_rolled_firm
from debenture.engines.finite_difference import FiniteDifference
from debenture.engines.monte_carlo import horizon, stopping
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.schemes import BRIDGE
from debenture.pricing.resolve import resolve
from tests.helpers import REGIMES, VASICEK, agree, disagreements, firm, hard_case, one_bond, quietly

ELASTICITIES = [-6, -2, -0.5, -1e-6, 0.5, 2]
JUMPS = {"intensity": 0.3, "mean": -0.1, "volatility": 0.2}
UNFELT = JUMPS | {"moves_volatility": False}
COVENANT = {"rule": "covenant", "barrier": 45}
CHECKED = COVENANT | {"monitoring": 2}
# These rates all but stand still, yet only Monte Carlo covers a firm that has them.
STILL = {"model": "vasicek", "rate": 0.08, "mean": 0.08, "reversion": 0.3, "volatility": 1e-7}


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    """The second scheme would otherwise spend seconds on each firm."""
    monkeypatch.setattr(stopping, "_USUAL_WORK", 1e8)


def rolled(changes):
    return firm("perrakis-zhong", {"debt.bond.coupon": 0.09} | changes)


def assert_simulation_agrees(drawn, engine, tolerance):
    """The bond's error must be small enough for the agreement to mean something."""
    result = quietly(debenture.price, drawn, engine="monte-carlo", verify=True, tolerance=tolerance)
    assert result.verification.engine == engine
    assert not disagreements(result, widest_bp=tolerance / 2)
    bond = next(check for check in result.verification.checks if check.quantity == "bond value")
    assert bond.error < 0.01 * bond.value


@pytest.mark.slow
@pytest.mark.parametrize("payout", [0, 0.05, 0.1], ids=["rising", "driftless", "falling"])
@pytest.mark.parametrize("elasticity", ELASTICITIES)
@pytest.mark.parametrize(
    ("rule", "engine"), [("maturity", "closed-form"), ("covenant", "transform")]
)
def test_cev_assets_against_the_exact_engines(rule, engine, elasticity, payout):
    assets = {"elasticity": elasticity, "payout": payout, "reference_value": 95}
    drawn = one_bond(65, 5, assets=assets, default={"rule": rule}, recovery={"debt": 0.6})
    assert_simulation_agrees(drawn, engine, 10)


def test_the_time_of_a_touch_within_a_stride_is_not_biased():
    drawn = one_bond(
        60, 5, assets={"elasticity": -1}, default={"rule": "covenant"}, recovery={"debt": 0.6}
    )
    assert_simulation_agrees(drawn, "transform", 0.3)


@pytest.mark.parametrize("elasticity", [-2, 1])
def test_jumps_that_the_volatility_never_feels(elasticity):
    drawn = one_bond(70, 5, assets={"elasticity": elasticity, "jumps": UNFELT})
    assert_simulation_agrees(drawn, "closed-form", 5)


ROLLED = {
    "exponential": {},
    "perpetual": {"debt.bond.maturity": None, "assets.elasticity": 0},
    "straight-line": {"leverage.retirement": "straight-line", "assets.elasticity": 1},
    "covered": {"leverage.tax_shield": "covered", "assets.elasticity": -0.5},
    "barrier at zero": {"debt.bond.face": 20},
    "cash-flow barrier": {"default": COVENANT | {"barrier": "cash-flow"}},
    "jumps": {"default": COVENANT, "assets.jumps": JUMPS},
    "checked": {"default": CHECKED, "assets.jumps": JUMPS},
    "recovery on the barrier": {
        "default": CHECKED,
        "assets.jumps": UNFELT,
        "assets.elasticity": 1,
        "recovery.basis": "barrier",
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ROLLED)
def test_rolled_debt_against_the_transform(name):
    assert_simulation_agrees(rolled(ROLLED[name]), "transform", 10)


def test_a_remote_real_world_default_of_steep_assets():
    changes = {"assets.elasticity": -5, "assets.volatility": 0.065}
    drawn = rolled(changes | {"default": COVENANT | {"barrier": 31.6}})
    curve = debenture.credit_curve(
        drawn, [1, 10], engine="monte-carlo", real_world=True, tolerance=10
    )
    for point, exact in zip(curve.points, (6.52941e-5, 0.00300817), strict=True):
        assert point.default_probability_error < 0.3 * exact
        assert agree(point.default_probability, point.default_probability_error, exact)


def test_both_schemes_meet_the_transform_as_the_rate_stops_moving(monkeypatch):
    monkeypatch.setattr(FiniteDifference, "obstacle", lambda *_: "this test")
    exact = debenture.price(rolled({"default": COVENANT}), engine="transform").claims
    result = quietly(debenture.price, rolled({"default": COVENANT, "rates": STILL}), verify=True)
    assert "plain" in result.verification.engine
    checks = {check.quantity: check for check in result.verification.checks}
    for name, claim in exact.items():
        check = checks[f"{name} value"]
        assert agree(check.value, check.error, claim.value, claim.error)
        assert agree(check.other, check.other_error, claim.value, claim.error)


def test_what_the_horizon_cuts_off_is_inside_the_error(monkeypatch):
    drawn = rolled({"debt.bond.maturity": None, "assets.elasticity": 0, "default": COVENANT})
    exact = debenture.price(drawn, engine="transform").claims
    monkeypatch.setattr(horizon, "_NEGLIGIBLE", 0.05)
    cut = quietly(debenture.price, drawn, engine="monte-carlo").claims
    assert cut["bond"].value > exact["bond"].value + 1
    for name, claim in cut.items():
        assert abs(claim.value - exact[name].value) < claim.error


def test_no_closed_form_finishes_a_path_of_cev_assets():
    lognormal, cev = (
        Design.of(resolve(firm("cao-wei", {"assets.elasticity": power})), BRIDGE)
        for power in (0, -1)
    )
    assert lognormal.remainder
    assert cev.remainder is None


@pytest.mark.parametrize("name", ["cao-wei", "huang-yildirim"])
def test_a_tiny_elasticity_is_lognormal(name):
    lognormal, cev = (
        quietly(debenture.price, firm(name, {"assets.elasticity": power}), tolerance=3).claims
        for power in (0, 1e-9)
    )
    for key, claim in lognormal.items():
        assert agree(claim.value, claim.error, cev[key].value, cev[key].error)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates", [VASICEK, REGIMES | {"risk_premium": "affine"}], ids=["vasicek", "regimes"]
)
def test_default_free_rolled_debt_is_the_sum_of_its_zeros(rates):
    query = resolve(rolled({"rates": rates, "default": COVENANT}))
    times = (np.arange(80 * 48) + 0.5) / 48
    annuity = math.fsum(query.rates.discount(times) * np.exp(-times / 5)) / 48
    assert query.claims[0].annuity(query.rates) == pytest.approx(annuity, rel=1e-5)


def test_an_option_does_not_keep_exhausted_assets_from_default():
    bare = rolled({"assets.elasticity": -4, "assets.volatility": 0.3, "default": {}})
    stock = {"price": 100, "volatility": 0.3}
    put = {"name": "put", "kind": "put", "strike": 90, "maturity": 1, "underlying": stock}
    exact, found = (
        quietly(debenture.credit_curve, bare, [3], set=changes).points[0]
        for changes in ({}, {"option": [put | {"quantity": 1e-9, "payoff_from": "equity"}]})
    )
    assert exact.default_probability > 0.1
    assert agree(
        found.default_probability, found.default_probability_error, exact.default_probability, 0
    )


@pytest.mark.slow
def test_the_error_holds_the_approximate_zero_in_a_recovery_under_regimes():
    changes = {
        "rates": REGIMES,
        "default": {"rule": "intensity", "intensity": {"hazard": 0.03}},
        "recovery": {"rule": "treasury", "rate": 0.65},
    }
    subject = firm("merton", changes)
    result = quietly(debenture.credit_curve, subject, [1, 3], verify=True)
    assert result.verification.engine == "monte-carlo"
    assert all(
        abs(c.value - c.other) <= c.error + c.other_error for c in result.verification.checks
    )


@pytest.mark.slow
def test_assets_at_zero_under_a_barrier_that_is_a_worthless_option():
    drawn = hard_case("worthless-option")
    assert drawn.assets.elasticity
    assert drawn.option[0].underlying.jumps
    assert not disagreements(quietly(debenture.price, drawn, verify=True))


def is_quick(drawn):
    """Centuries of monthly or quarterly steps are left to the benchmarks."""
    is_dated = drawn.default.monitoring != "continuous" or drawn.rates.model == "regime-switching"
    return not (drawn.leverage.policy == "rolled" and is_dated)


DRAWN = {seed: cev_or_rolled_firm(np.random.default_rng(seed)) for seed in range(6)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed, drawn in DRAWN.items() if is_quick(drawn)])
def test_any_such_firm_agrees_with_its_second_opinion(seed):
    assert not disagreements(quietly(debenture.price, DRAWN[seed], verify=True), widest_bp=40)
