"""The formulas against published values, against 60-digit arithmetic, and at their limits."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import debenture
from benchmarks.random_firms import closed_form_firm
from tests.helpers import VASICEK, disagreements, firm, one_bond, quietly

COVENANT = {"rule": "covenant"}


def exact(drawn):
    return debenture.price(drawn, engine="closed-form").claims


def test_published_values():
    bond = exact("briys-de-varenne")["bond"]
    assert bond.value == pytest.approx(48.953509, abs=5e-7)
    assert bond.spread_bp == pytest.approx(42.30, abs=5e-3)
    alone = {"debt": None, "default.option_cover": 0}
    assert exact(firm("cao-wei", alone))["call"].value == pytest.approx(9.532109, abs=5e-7)
    later = firm("cao-wei", alone | {"option.call.maturity": 5})
    assert exact(later)["call"].value == pytest.approx(36.124867, abs=5e-7)


@pytest.mark.parametrize(
    ("drawn", "probability", "digits"),
    [
        (one_bond(70, 5, default=COVENANT | {"debt_basis": "present-value"}), 0.368, 3),
        (one_bond(60, 10, rate=-0.05, volatility=0.005, default=COVENANT), 0.2542, 4),
        (one_bond(80, 1, default=COVENANT), 0.3475, 4),
    ],
)
def test_touch_probabilities_that_other_libraries_get_wrong(drawn, probability, digits):
    assert round(exact(drawn)["bond"].default_probability, digits) == probability


@given(st.floats(1, 150), st.floats(0.005, 0.8), st.floats(0.1, 30), st.floats(-0.02, 0.1))
@example(1.0, 0.437, 0.1, 0.0)  # 33 standard deviations from default
def test_merton_holds_its_error_against_60_digits(face, volatility, maturity, rate):
    claims = quietly(exact, one_bond(face, maturity, rate=rate, volatility=volatility))
    with mp.workdps(60):
        deviation, owed = volatility * mp.sqrt(maturity), face * mp.exp(-mp.mpf(rate) * maturity)
        d = mp.log(100 / owed) / deviation - deviation / 2
        lost = mp.ncdf(-d) - 100 / owed * mp.ncdf(-d - deviation)
        bond = claims["bond"]
        assert (
            abs(bond.default_probability - mp.ncdf(-d)) <= bond.default_probability_error + 1e-300
        )
        assert (
            abs(bond.spread_bp + 1e4 * mp.log1p(-lost) / maturity) <= bond.spread_bp_error + 1e-300
        )
        assert (
            abs(claims["equity"].value - (100 - owed * (1 - lost)))
            <= claims["equity"].error + 1e-50
        )


def test_a_default_probability_of_1e_30_keeps_its_digits():
    bond = exact(one_bond(33, 1, volatility=0.1))["bond"]
    assert 1e-32 < bond.default_probability < 1e-29
    assert bond.default_probability == pytest.approx(
        float(mp.ncdf(-(mp.log(100 / 33) + 0.045) / 0.1)), rel=1e-11, abs=0
    )
    assert 0 < bond.spread_bp_error < 1e-8 * bond.spread_bp


@given(
    st.floats(20, 95),
    st.floats(0.3, 1),
    st.floats(0.005, 0.6),
    st.floats(0.2, 20),
    st.floats(-0.03, 0.1),
)
def test_black_and_cox_s_formula(face, cover, volatility, maturity, rate):
    drawn = one_bond(
        face, maturity, rate=rate, volatility=volatility, default=COVENANT | {"debt_cover": cover}
    )
    with mp.workdps(60):
        deviation, barrier = volatility * mp.sqrt(maturity), mp.mpf(cover) * face
        owed = face * mp.exp(-mp.mpf(rate) * maturity)

        def call(assets):
            d = mp.log(assets / owed) / deviation + deviation / 2
            return assets * mp.ncdf(d) - owed * mp.ncdf(d - deviation)

        image = (barrier / 100) ** (2 * mp.mpf(rate) / mp.mpf(volatility) ** 2 - 1) * call(
            barrier**2 / 100
        )
        bond = exact(drawn)["bond"]
        assert abs(bond.value - (100 - call(100) + image)) <= bond.error < 1e-8


@pytest.mark.parametrize("rate", [-0.08, -1e-9, 0.0, 1e-9, 0.05, 0.2])
def test_the_cds_is_the_integral_of_the_touch_density(rate):
    drawn = one_bond(
        60,
        5,
        rate=rate,
        default=COVENANT,
        assets={"payout": 0.01},
        recovery={"rule": "face", "rate": 0.4},
    )
    distance, drift = mp.log(100 / 60), rate - 0.01 - 0.25**2 / 2

    def density(t):
        return distance / t * mp.npdf(distance + drift * t, 0, 0.25 * mp.sqrt(t))

    def annuity(t):
        return -mp.expm1(-rate * t) / rate if rate else t

    protection = mp.quad(lambda t: 0.6 * mp.exp(-rate * t) * density(t), [0, 1, 4])
    premium = annuity(4) - mp.quad(lambda t: (annuity(4) - annuity(t)) * density(t), [0, 1, 4])
    (point,) = debenture.credit_curve(drawn, [4], engine="closed-form").points
    assert point.cds_bp == pytest.approx(float(1e4 * protection / premium), rel=1e-10)


@pytest.mark.parametrize(
    "changes",
    [
        {"rates.reversion": 1e-8},
        {"rates.reversion": 0},
        {"assets.volatility": 0.005},
        {"rates.rate": -0.03},
    ],
)
def test_limits_give_numbers_that_the_simulation_confirms(changes):
    assert not disagreements(
        quietly(debenture.price, firm("briys-de-varenne", changes), verify=True)
    )


def test_simpler_models_come_back():
    def bond(changes):
        claim = exact(firm("briys-de-varenne", changes))["bond"]
        return claim.value, claim.default_probability

    assert bond({"rates.volatility": 1e-11}) == pytest.approx(
        bond({"rates.model": "flat"}), rel=1e-8
    )
    assert bond({"default.debt_cover": 1e-6}) == pytest.approx(
        bond({"default.rule": "maturity"}), rel=1e-10
    )
    assert bond({"rates.reversion": 1e-8}) == pytest.approx(bond({"rates.reversion": 0}), rel=1e-7)
    assert bond({"default.debt_cover": 1, "recovery.debt": 1})[0] == pytest.approx(50, rel=1e-13)


@pytest.mark.parametrize("correlation", [-1, 1])
def test_an_option_on_a_perfectly_correlated_stock(correlation):
    drawn = firm("johnson-stulz", {"option.call.underlying.asset_correlation": correlation})
    assert not disagreements(quietly(debenture.price, drawn, verify=True))


@pytest.mark.parametrize("seed", range(40))
def test_value_is_conserved(seed):
    claims = quietly(exact, closed_form_firm(np.random.default_rng(seed), (0.05, 4)))
    assert math.fsum(claim.value for claim in claims.values()) == pytest.approx(100, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_curves_agree_with_the_simulation(seed):
    drawn = closed_form_firm(np.random.default_rng(seed), (0.3, 3))
    assert not disagreements(quietly(debenture.credit_curve, drawn, [0.4, 2, 11], verify=True))


def test_the_engine_names_the_part_that_stops_it():
    with pytest.raises(
        debenture.InputError, match="does not cover a barrier on face, when rates move"
    ):
        exact(one_bond(60, 5, rate=VASICEK, default=COVENANT))
