"""The market price of rate risk moves real-world probabilities, and no price."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import debenture
from debenture.analysis.sample_paths import sample_paths
from debenture.model.edits import edited
from debenture.pricing.resolve import resolve

VASICEK = {"model": "vasicek", "rate": 0.04, "mean": 0.06, "reversion": 0.2, "volatility": 0.02}
CIR = VASICEK | {"model": "cir", "volatility": 0.09}
FITTED = {"model": "vasicek", "curve": [[1, 0.03], [5, 0.05]], "reversion": 0, "volatility": 0.015}
ON_FACE = {"default": {"rule": "covenant", "debt_basis": "face", "debt_cover": 1.0}}
ON_VALUE = {"default": {"rule": "covenant", "debt_basis": "present-value", "debt_cover": 0.9}}
slow = pytest.mark.slow


def firm_on(rates, price=-0.4, **tables):
    assets = {"value": 100, "volatility": 0.2, "risk_premium": 0.02, "rate_correlation": -0.3}
    debt = [{"name": "bond", "face": 70, "maturity": 6}]
    rates = rates if price is None else rates | {"risk_price": price}
    return debenture.Firm(**{"rates": rates, "assets": assets, "debt": debt} | tables)


def real(firm, engine="auto"):
    tolerance = None if engine in ("auto", "closed-form", "transform") else 3.0
    result = debenture.price(firm, real_world=True, engine=engine, tolerance=tolerance)
    return result.claims["bond"].default_probability, result.claims[
        "bond"
    ].default_probability_error


def assert_same(one, other):
    assert abs(one[0] - other[0]) <= 2 * (one[1] + other[1]) + 1e-9


def test_default_at_maturity_has_the_gaussian_probability():
    mean, duration = 0.06 - 0.4 * 0.02 / 0.2, (1 - math.exp(-1.2)) / 0.2
    first = (6 - duration) / 0.2
    second = (first - duration**2 / 2) / 0.2
    growth = 6 * mean + (0.04 - mean) * duration + 6 * (0.02 - 0.2**2 / 2)
    variance = 0.2**2 * 6 - 2 * 0.3 * 0.2 * 0.02 * first + 0.02**2 * second
    expected = ndtr((math.log(0.7) - growth) / math.sqrt(variance))
    assert real(firm_on(VASICEK))[0] == pytest.approx(expected, rel=1e-10)


def test_prices_stay_and_a_price_of_zero_changes_nothing():
    plain, priced = firm_on(VASICEK, None), firm_on(VASICEK)
    assert debenture.price(priced).claims == debenture.price(plain).claims
    one, other = (debenture.price(f, real_world=True).claims["bond"] for f in (plain, priced))
    assert one.value == other.value
    assert other.default_probability > 1.2 * one.default_probability
    assert real(firm_on(VASICEK, 0)) == real(plain)
    assert real(firm_on(VASICEK, 1e-9))[0] == pytest.approx(real(plain)[0], rel=1e-7)


@pytest.mark.parametrize(
    ("rates", "same", "engine"),
    [
        (VASICEK, {"mean": 0.02}, "transform"),
        pytest.param(CIR, {"mean": 0.02, "reversion": 0.6}, "finite-difference", marks=slow),
    ],
)
def test_a_barrier_on_face_sees_only_the_real_world_parameters(rates, same, engine):
    twin = firm_on(rates | same, None, **ON_FACE)
    assert_same(real(firm_on(rates, **ON_FACE), engine), real(twin, engine))


def test_a_barrier_on_present_value_keeps_its_market_discounts():
    """With the real-world mean in the discounts too, the barrier would start higher."""
    ours, twin = firm_on(VASICEK, **ON_VALUE), firm_on(VASICEK | {"mean": 0.02}, None, **ON_VALUE)
    assert real(firm_on(VASICEK, 0, **ON_VALUE))[0] < real(ours)[0] < real(twin)[0] - 0.005


@slow
@pytest.mark.parametrize("rates", [VASICEK, FITTED, CIR], ids=["vasicek", "fitted", "cir"])
def test_the_engines_agree_under_a_barrier_on_present_value(rates):
    firm = firm_on(rates, **ON_VALUE)
    grid = real(firm, "finite-difference")
    assert_same(grid, real(firm, "monte-carlo"))
    if rates is not CIR:
        assert_same(grid, real(firm, "closed-form"))


@slow
def test_the_engines_agree_on_a_written_option():
    stock = {"price": 40, "volatility": 0.4}
    option = {"name": "put", "kind": "put", "strike": 50, "maturity": 5, "quantity": 3}
    firm = firm_on(VASICEK, debt=[], option=[option | {"underlying": stock}])
    claims = (
        debenture.price(firm, real_world=True, engine=engine, tolerance=20).claims["put"]
        for engine in ("closed-form", "monte-carlo")
    )
    assert_same(*((c.default_probability, c.default_probability_error) for c in claims))


@slow
def test_regimes_move_without_their_factors_prices_of_risk():
    regimes = {"model": "regime-switching", "preset": "bansal-zhou"}
    unpriced = regimes | {"factors": [{"risk_price": 0}] * 2}
    one, other = (real(firm_on(rates, None), "monte-carlo") for rates in (regimes, unpriced))
    assert_same(one, other)


def test_sample_paths_grow_at_the_real_world_rate():
    def logs(price):
        firm = firm_on(VASICEK, price)
        return np.log(sample_paths(firm, resolve(firm), 0, real_world=True).assets[-1])

    first = (6 - (1 - math.exp(-1.2)) / 0.2) / 0.2
    assert logs(-0.4) - logs(0) == pytest.approx(-0.4 * 0.02 * first, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"assets.risk_premium": None}, "also need assets.risk_premium"),
        ({"rates.volatility": 0}, "rates.volatility is 0"),
        ({"debt.bond.maturity": None}, "both earn the rate"),
    ],
)
def test_a_price_that_does_nothing_is_warned_of(changes, reason):
    with pytest.warns(debenture.DebentureWarning, match=f"rates.risk_price.*{reason}"):
        debenture.price(edited(firm_on(VASICEK), changes))


@pytest.mark.parametrize(
    ("rates", "price", "words"),
    [(CIR, 0.2, "under 0.2"), (VASICEK, -20, "Sharpe"), ({"rate": 0.04}, -0.2, "vasicek")],
)
def test_a_price_with_no_meaning_is_refused(rates, price, words):
    with pytest.raises(debenture.InputError, match=f"rates.risk_price.*{words}"):
        firm_on(rates, price)
