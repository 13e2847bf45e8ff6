import math

import mpmath as mp
import numpy as np
import pytest
from scipy.special import ndtr

import debenture
from debenture import InputError, Rates
from debenture.engines.choice import SECOND_SCHEME
from debenture.engines.engine import Settings
from debenture.engines.monte_carlo import MonteCarlo
from debenture.model.edits import edited
from debenture.pricing.processes.rates import short_rate
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.pricing.resolve import resolve
from debenture.pricing.tolerance import Tolerance
from tests.helpers import NO_FELLER, REGIMES, agree, firm, one_bond, quietly, same_value

AFFINE = REGIMES | {"risk_premium": "affine"}


@pytest.mark.parametrize(
    ("reversion", "volatility"), [(0.1, 0.3), (0.226, 0.0468), (0.5, 1e-10), (0, 0.2), (300, 1.5)]
)
def test_the_cir_zero_against_the_textbook_formula(reversion, volatility):
    with mp.workdps(80):
        root = mp.sqrt(mp.mpf(reversion) ** 2 + 2 * mp.mpf(volatility) ** 2)
        below = (reversion + root) * mp.expm1(10 * root) + 2 * root
        level = (2 * root * mp.exp((reversion + root) * 5) / below) ** (
            2 * mp.mpf(reversion) * 0.042 / mp.mpf(volatility) ** 2
        )
        exact = level * mp.exp(-2 * mp.expm1(10 * root) * 0.02 / below)
    assert Cir(0.02, 0.042, reversion, volatility).discount(10.0) == pytest.approx(
        float(exact), rel=1e-13
    )


def yields(rates, terms):
    return [-100 * math.log(short_rate(Rates(**rates)).discount(term)) / term for term in terms]


def test_regime_switching_yields_are_the_simulated_ones_not_the_recursion_s():
    simulated, errors = (6.148, 7.461, 9.434, 14.21), (0.001, 0.004, 0.008, 0.016)
    for ours, value, error in zip(yields(AFFINE, (1, 5, 10, 20)), simulated, errors, strict=True):
        assert abs(ours - value) < 3 * error
    no_premium = AFFINE | {"factors": [{"risk_price": 0}, {"risk_price": 0}]}
    assert yields(no_premium, (1, 5, 10, 20)) == pytest.approx(
        [6.049, 6.016, 5.976, 5.944], abs=0.002
    )


def test_two_equal_regimes_give_the_exact_affine_recursion():
    factor = {"value": 0.03, "mean": 0.04, "reversion": 0.5, "volatility": 0.03, "risk_price": -0.1}
    level = slope = 0.0
    for _ in range(120):
        level += 0.5 / 12 * 0.04 * slope
        slope = 1 / 12 + (1 - 0.4 / 12) * slope - 0.03**2 / 12 * slope**2 / 2
    for regime in (0, 1):
        rates = short_rate(Rates(**AFFINE, factors=[factor, factor], regime=regime))
        assert rates.discount(10.0) == pytest.approx(
            math.exp(-2 * (level + 0.03 * slope)), rel=1e-8
        )


@pytest.mark.slow
def test_two_equal_still_regimes_are_a_flat_rate():
    still = {"value": 0.05, "mean": 0.05, "reversion": 0.3, "volatility": 0}
    regimes = quietly(
        debenture.price, "cao-wei", set={"rates": REGIMES | {"factors": [still, still]}}
    ).claims
    flat = debenture.price("cao-wei", set={"rates.model": "flat"}).claims
    assert [name for name in flat if not same_value(regimes[name], flat[name])] == []


@pytest.mark.slow
@pytest.mark.parametrize("rates", [REGIMES, AFFINE | {"regime": 1}, NO_FELLER])
def test_default_free_zeros_agree_with_the_simulated_discount(rates):
    engine = MonteCarlo() if "preset" in rates else SECOND_SCHEME
    query = resolve(one_bond(70, 7.3, rate=rates, assets={"rate_correlation": 0.5}))
    gap = engine.value(query, Settings(Tolerance(0.5))).legs(0).principal_gap
    assert 0 < gap.error < 2e-3
    assert agree(gap.value, gap.error, 0.0, widest=1e-3)


@pytest.mark.slow
def test_the_cir_step_is_right_where_feller_fails():
    """With no correlation the rate only rescales the face, so Merton's bond is a known mixture."""
    rng, paths, steps = np.random.default_rng(0), 200_000, 100
    step, rate, accrual = 5 / steps, np.full(paths, 0.02), np.zeros(paths)
    scale = 0.3**2 * -math.expm1(-0.1 * step) / 0.4
    for _ in range(steps):
        accrual += rate * step / 2
        rate = scale * rng.noncentral_chisquare(
            4 * 0.1 * 0.042 / 0.3**2, rate * math.exp(-0.1 * step) / scale + 1e-300
        )
        accrual += rate * step / 2
    chances = ndtr((math.log(0.9) - accrual) / (0.1 * 5**0.5) + 0.05 * 5**0.5)
    bond = debenture.price(one_bond(90, 5, rate=NO_FELLER, volatility=0.1), tolerance=0.1).claims[
        "bond"
    ]
    assert agree(
        bond.default_probability,
        bond.default_probability_error,
        chances.mean(),
        1.96 * chances.std() / paths**0.5,
    )


def test_cir_with_no_volatility_is_its_mean_path():
    assert short_rate(Rates(**NO_FELLER | {"volatility": 0})) == Vasicek(0.02, 0.042, 0.1)


@pytest.mark.parametrize("rates", [NO_FELLER, REGIMES])
def test_simulated_default_free_options_keep_put_call_parity(rates):
    changes = {"rates": rates, "debt": None, "option.call.quantity": 0, "option.call.maturity": 3}
    call, put = (
        debenture.price("cao-wei", set=changes | {"option.call.kind": k}).claims["call"]
        for k in ("call", "put")
    )
    forward = 100 - 100 * short_rate(Rates(**rates)).discount(3.0)
    assert 0 < call.default_free_error < 0.02
    assert agree(call.value - put.value, call.error + put.error, forward)


def test_the_approximate_option_value_is_stated_and_measured():
    notes = debenture.price("cao-wei", set={"rates": NO_FELLER}).notes
    assert "Black's formula" in notes[0]
    assert float(notes[1].split("off by ")[1].split("%")[0]) == pytest.approx(-0.2, abs=0.05)


def test_every_parameter_of_the_preset_can_be_set():
    changes = {
        "rates.rate": 0.03,
        "rates.factors.2.volatility": [0.1, 0.2],
        "rates.transition": [[1, 0], [0.5, 0.5]],
    }
    rates = short_rate(firm("cao-wei", {"rates": REGIMES}).rates)
    changed = short_rate(edited(firm("cao-wei", {"rates": REGIMES}), changes).rates)
    assert (rates.rate, changed.rate) == pytest.approx((0.06, 0.03))
    assert changed.steps[0] == rates.steps[0]
    assert changed.steps[1][1].deviation == pytest.approx(0.2 / 12**0.5)
    assert changed.transition == ((1, 0), (0.5, 0.5))


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (NO_FELLER | {"rate": -0.01}, "rate = -0.01: a square-root model has no negative rates"),
        ({"model": "regime-switching"}, "preset: set it"),
        (REGIMES | {"transition": [[0.9, 0.2], [0.5, 0.5]]}, "add up to 1"),
        (
            REGIMES | {"factors": [{"mean": [1, 2, 3]}, {}]},
            r"factors\.1\.mean = .*one for each regime",
        ),
        (
            {"model": "regime-switching", "factors": [{}, {}], "transition": [[1, 0], [0, 1]]},
            r"factors\.2\.value",
        ),
    ],
)
def test_bad_rates_are_refused(rates, words):
    with pytest.raises(InputError, match=words):
        Rates(**rates)
