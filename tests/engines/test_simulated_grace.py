"""Monte Carlo on grace periods, growing debt and dividends on dates."""

import math

import numpy as np
import pytest

import debenture
from benchmarks.random_firms import cir_grace_firm
from debenture.engines.choice import choose_engine
from debenture.engines.engine import Settings
from debenture.engines.monte_carlo import stopping
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.sampling import Sample
from debenture.engines.monte_carlo.schemes import BRIDGE, PLAIN
from debenture.model.edits import edited
from debenture.pricing import legs
from debenture.pricing.resolve import resolve
from tests.helpers import REGIMES, VASICEK, agree, disagreements, firm, quietly, same_value

CONSECUTIVE = {"default.grace_clock": "consecutive"}
CHECKED = {"default.monitoring": 4}
JUMPS = {"assets.jumps": {"intensity": 0.4, "mean": -0.2, "volatility": 0.2}}
CALL = {
    "name": "call",
    "kind": "call",
    "strike": 100,
    "maturity": 1,
    "quantity": 0.6,
    "underlying": {"price": 100, "volatility": 0.3, "asset_correlation": -0.3},
}
OPTION = {"option": [CALL]}


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(stopping, "_USUAL_WORK", 3e7)


def graced(changes):
    flat = {"rates": {"rate": 0.06}, "debt.bond.maturity": 3, "default.grace_period": 0.5}
    return edited(firm("yu", flat), changes)


def simulated(drawn, **options):
    return quietly(debenture.price, drawn, engine="monte-carlo", **options)


def assert_legs_agree(drawn, engine, scheme=BRIDGE, blocks=8):
    query = resolve(drawn)
    exact = choose_engine(query, engine).value(query, Settings()).vector
    sample = Sample(Design.of(query, scheme), 1, 0)
    sample.grow(blocks, 1)
    found = sample.valuation().vector
    for leg in (*range(legs.PRINCIPAL_GAP), legs.SHAREHOLDERS, legs.LATER_DEBT):
        ours, right = found[leg], exact[leg]
        widest = 0.05 * abs(right.value) + 1e-4
        assert agree(ours.value, ours.error, right.value, right.error, widest=widest), leg
    assert found[legs.PROBABILITY].error < 0.05 * exact[legs.PROBABILITY].value


FLAT = {
    "half a year": {},
    "a day": {"default.grace_period": 0.004},
    "at the barrier": {"assets.value": 100},
    "under it, with grace used": {"assets.value": 85, "default.grace_used": 0.2},
    "runs out on a coupon date": {"assets.value": 70},
    "rare": {"assets.value": 600, "assets.volatility": 0.2, "default.at_maturity": False},
}


@pytest.mark.slow
@pytest.mark.parametrize("clock", [{}, CONSECUTIVE], ids=["cumulative", "consecutive"])
@pytest.mark.parametrize("changes", FLAT.values(), ids=FLAT)
def test_against_the_exact_formulas(changes, clock):
    assert_legs_agree(graced(changes | clock), "transform")


@pytest.mark.parametrize("clock", [{}, CONSECUTIVE], ids=["cumulative", "consecutive"])
@pytest.mark.parametrize("name", ["half a year", "under it, with grace used"])
def test_the_second_scheme_against_the_exact_formulas(name, clock):
    assert_legs_agree(graced(FLAT[name] | clock), "transform", PLAIN, 2)


def test_a_long_stay_against_the_drift_is_found():
    """Its chance is 1e-7, and the firm starts next to its barrier."""
    calm = {"assets": {"value": 101, "volatility": 0.02}, "leverage.growth": 0}
    drawn = graced(calm | {"default.grace_period": 2, "default.at_maturity": False})
    assert_legs_agree(drawn, "transform", blocks=16)


PAYOUTS = {"assets.payout_frequency": 1, "debt.bond.coupons_from": "assets"}
GRIDDED = {
    "checks": CHECKED,
    "checks in a row": CHECKED | CONSECUTIVE | {"assets.value": 90, "default.grace_used": 0.25},
    "payouts": PAYOUTS,
    "payouts and no grace": PAYOUTS | {"default.grace_period": 0, "recovery.debt": 0.6},
    "present value": {"rates": VASICEK, "default.debt_basis": "present-value"},
    "cev": {"assets.elasticity": -1},
    "stationary": {"leverage": {"policy": "stationary", "reversion": 0.4, "offset": 0.3}},
}


@pytest.mark.parametrize("changes", GRIDDED.values(), ids=GRIDDED)
def test_against_the_grid(changes):
    assert_legs_agree(graced(changes), "finite-difference")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_firms_with_cir_rates_against_the_grid(seed):
    drawn = cir_grace_firm(np.random.default_rng(seed))
    result = quietly(debenture.price, drawn, engine="finite-difference", verify=True)
    assert result.verification.engine == "monte-carlo"
    assert not disagreements(result)


def assert_same_claims(one, other):
    claims, others = simulated(one).claims, simulated(other).claims
    for name, claim in claims.items():
        assert same_value(claim, others[name]), name
    assert claims["bond"].error < 0.005 * claims["bond"].value


@pytest.mark.parametrize("part", [OPTION, JUMPS], ids=["option", "jumps"])
def test_next_to_no_grace_is_the_plain_covenant(part):
    costly = part | {"recovery.debt": 0.6, "recovery.option": 0.6}
    assert_same_claims(*(graced(costly | {"default.grace_period": w}) for w in (1e-8, 0)))


@pytest.mark.parametrize("part", [OPTION, JUMPS], ids=["option", "jumps"])
def test_grace_past_the_maturity_is_no_covenant(part):
    costly = part | {"recovery.debt": 0.6}
    assert_same_claims(
        graced(costly | {"default.grace_period": 3}),
        graced(costly | {"default": {"rule": "maturity"}}),
    )


MIXED = {
    "option": OPTION | PAYOUTS,
    "option, in a row": OPTION | CONSECUTIVE | {"assets.value": 110},
    "jumps, in a row": JUMPS | CONSECUTIVE,
    "jumps and checks": JUMPS | CHECKED | PAYOUTS,
    "regimes": {"rates": REGIMES, "debt.bond.maturity": 1.5},
    "continuous coupons": {"debt.bond.frequency": "continuous", "debt.bond.coupons_from": "assets"},
}


@pytest.mark.slow
@pytest.mark.parametrize("changes", MIXED.values(), ids=MIXED)
def test_value_is_conserved_and_the_second_scheme_agrees(changes):
    result = simulated(graced(changes), verify=True)
    assert result.verification.engine == PLAIN.name
    assert not disagreements(result)
    claims = result.claims.values()
    error = math.hypot(*(claim.error for claim in claims))
    assert agree(sum(claim.value for claim in claims), error, result.assets.value)
    assert error < 0.005 * result.assets.value


def test_a_claim_that_ends_with_the_grace_is_safe():
    curve = quietly(
        debenture.credit_curve, graced({"assets.value": 70}), [0.5, 0.51], engine="monte-carlo"
    )
    assert curve.points[0].default_probability == 0
    assert curve.points[1].default_probability > 0.7
