import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import debenture
from debenture import InputError, Jumps
from debenture.pricing.instruments.option_values import option_value
from debenture.pricing.processes.jumps import JumpLaw
from tests.helpers import agree, disagreements, firm, one_bond, quietly

LOGNORMAL = {"intensity": 0.05, "mean": 0, "volatility": 0.5}
DISCRETE = {"intensity": 1.5, "law": "discrete", "sizes": [-0.25, 0.1], "probabilities": [0.3, 0.7]}
KOU = {
    "intensity": 0.8,
    "law": "double-exponential",
    "up_probability": 0.3,
    "up_mean": 0.1,
    "down_mean": 0.25,
}
MANY = {"intensity": 400, "mean": -0.002, "volatility": 0.01}
COVENANT = {"rule": "covenant"}


def black(moneyness, variance):
    d = moneyness / np.sqrt(variance) + np.sqrt(variance) / 2
    return np.exp(moneyness) * ndtr(d) - ndtr(d - np.sqrt(variance))


def mertons_series(moneyness, variance, jumps, term):
    counts, growth = np.arange(3000), jumps["mean"] + jumps["volatility"] ** 2 / 2
    shifts = counts * growth - jumps["intensity"] * term * math.expm1(growth)
    chances = stats.poisson.pmf(counts, jumps["intensity"] * term)
    return chances @ black(
        np.minimum(moneyness + shifts, 600), variance + counts * jumps["volatility"] ** 2
    )


@pytest.mark.parametrize(
    ("strike", "jumps", "value"),
    [
        (100, None, 6.236683),
        (80, None, 21.101497),
        (100, LOGNORMAL, 6.627908),
        (80, LOGNORMAL, 21.278758),
    ],
)
def test_huang_and_yildirims_default_free_calls(strike, jumps, value):
    changes = {
        "debt": None,
        "option.call.quantity": 0,
        "option.call.strike": strike,
        "option.call.underlying.jumps": jumps,
    }
    assert debenture.price("huang-yildirim", set=changes).claims["call"].value == pytest.approx(
        value, abs=5e-7
    )


@pytest.mark.parametrize(
    "jumps", [LOGNORMAL, MANY, {"intensity": 900, "mean": 0.01, "volatility": 0.1}]
)
@pytest.mark.parametrize("moneyness", [-1.5, 0.0, 0.4])
def test_the_fourier_integral_is_mertons_series(jumps, moneyness):
    call, put = (
        option_value(sign, moneyness, 0.02, JumpLaw.of(Jumps(**jumps)), 2.0) for sign in (1, -1)
    )
    assert call == pytest.approx(mertons_series(moneyness, 0.02, jumps, 2.0), abs=1e-11)
    assert call - put == pytest.approx(math.expm1(moneyness), abs=1e-11)


@pytest.mark.parametrize("jumps", [DISCRETE, KOU, KOU | {"compensated": False}])
def test_the_other_laws_against_their_own_draws(jumps):
    rng, size = np.random.default_rng(0), 1_000_000
    counts = rng.poisson(jumps["intensity"], size)
    ups = rng.binomial(counts, jumps.get("up_probability", 0.7))
    if jumps["law"] == "discrete":
        total, growth = (
            0.1 * ups - 0.25 * (counts - ups),
            0.7 * math.exp(0.1) + 0.3 * math.exp(-0.25),
        )
    else:
        total, growth = rng.gamma(ups, 0.1) - rng.gamma(counts - ups, 0.25), 0.3 / 0.9 + 0.7 / 1.25
    values = black(total - jumps["intensity"] * (growth - 1) * jumps.get("compensated", True), 0.04)
    assert agree(
        option_value(1, 0.0, 0.04, JumpLaw.of(Jumps(**jumps)), 1.0),
        0,
        values.mean(),
        1.96 * values.std() / 1000,
    )


@pytest.mark.parametrize(
    ("face", "jumps"), [(70, LOGNORMAL), (70, MANY), (8, LOGNORMAL), (20, MANY)]
)
def test_mertons_bond_with_jumps_even_where_default_is_rare(face, jumps):
    bond = quietly(
        debenture.price, one_bond(face, 1, volatility=0.15, assets={"jumps": jumps})
    ).claims["bond"]
    moneyness = math.log(100 / face) + 0.05
    mirrored = {
        "mean": -jumps["mean"] - jumps["volatility"] ** 2,
        "volatility": jumps["volatility"],
    }
    mirrored["intensity"] = jumps["intensity"] * math.exp(
        jumps["mean"] + jumps["volatility"] ** 2 / 2
    )
    put = math.exp(moneyness) * mertons_series(-moneyness, 0.15**2, mirrored, 1.0)  # by symmetry
    assert bond.spread_bp_error < 0.05 * bond.spread_bp
    assert agree(bond.spread_bp, bond.spread_bp_error, -1e4 * math.log1p(-put), rounding=0)


@pytest.mark.slow
@pytest.mark.parametrize("jumps", [LOGNORMAL | {"intensity": 1}, DISCRETE, KOU, MANY])
def test_the_option_s_value_along_the_paths_is_a_martingale(jumps):
    """One scheme loses the tabulated value at default, and the other the payoff at expiry."""
    changes = {
        "option.call.underlying.jumps": jumps,
        "debt.bond.present_value": 80,
        "option.call.quantity": 0.1,
    }
    changes |= {"default.option_basis": "market", "recovery": {"rule": "treasury", "rate": 0.0}}
    assert not disagreements(quietly(debenture.price, "cao-wei", set=changes, verify=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    "parts",
    [
        {"default": COVENANT, "recovery": {"debt": 0.6}},
        {"default": COVENANT | {"debt_cover": 1.2, "debt_basis": "present-value"}},
        {
            "default": COVENANT | {"barrier": 50, "at_maturity": False},
            "recovery": {"basis": "barrier", "debt": 0.5},
        },
        {"default": COVENANT, "recovery": {"rule": "treasury", "rate": 0.4}, "rate": -0.01},
    ],
)
@pytest.mark.parametrize(
    "jumps", [KOU, KOU | {"up_probability": 0, "compensated": False}, KOU | {"up_probability": 1}]
)
def test_laplace_inversion_agrees_with_exact_jump_times(parts, jumps):
    drawn = one_bond(60, 4, assets={"jumps": jumps, "payout": 0.02}, **parts)
    assert not disagreements(quietly(debenture.price, drawn, engine="transform", verify=True))
    assert not disagreements(
        quietly(debenture.credit_curve, drawn, [0.1, 2, 6], engine="transform", verify=True)
    )


@pytest.mark.parametrize(
    "jumps",
    [
        KOU | {"intensity": 0.01, "up_mean": 0.95},
        KOU | {"up_mean": 0.3},
        {"intensity": 1, "mean": 1, "volatility": 1},
    ],
)
def test_the_equity_in_rare_jumps_up_is_not_missed(jumps):
    drawn = one_bond(60, 5, assets={"jumps": jumps}, default=COVENANT, recovery={"debt": 0.5})
    claims = quietly(debenture.price, drawn, engine="monte-carlo").claims.values()
    error = sum(claim.error for claim in claims)
    assert error < 1.5
    assert agree(sum(claim.value for claim in claims), error, 100)


def test_uncompensated_jumps_that_explode_are_refused():
    jumps = {"intensity": 100, "mean": 1, "volatility": 1, "compensated": False}
    with pytest.raises(InputError, match=r"option.call.underlying.jumps.compensated = false"):
        debenture.price("cao-wei", set={"option.call.underlying.jumps": jumps})


def test_a_jump_through_the_barrier_lowers_the_recovery():
    drawn = one_bond(60, 0.001, assets={"jumps": KOU}, default=COVENANT)
    bond, reach = debenture.price(drawn).claims["bond"], 0.8 * 0.7 * 0.6 ** (1 / 0.25)
    assert bond.expected_recovery == pytest.approx(1 / 1.25, abs=0.01)
    assert bond.spread_bp == pytest.approx(1e4 * reach * (1 - 1 / 1.25), rel=0.01)


@pytest.mark.parametrize(
    "jumps",
    [KOU | {"intensity": 0}, KOU | {"intensity": 1e-9}, DISCRETE | {"sizes": [1e-9, -1e-9]}],
)
def test_with_no_jumps_black_and_cox_come_back(jumps):
    plain, jumpy = (
        debenture.price("black-cox", set={"default.debt_cover": 1, "assets.jumps": j}).claims
        for j in (None, jumps)
    )
    for name, claim in plain.items():
        assert agree(claim.value, 1e-6, jumpy[name].value, jumpy[name].error), name


@pytest.mark.slow
def test_the_equity_s_volatility_counts_the_jumps():
    """With a trifle of debt the equity is the assets, whose returns have a known variance."""
    drawn = one_bond(1e-3, 1, assets={"jumps": KOU}, default=COVENANT)
    squares = 0.3 * (1 / 0.8 - 2 / 0.9 + 1) + 0.7 * (1 / 1.5 - 2 / 1.25 + 1)
    found = debenture.price(drawn, set={"equity.value": 100, "equity.volatility": 0.4}).assets
    assert agree(found.volatility, found.volatility_error, math.sqrt(0.16 - 0.8 * squares), 1e-5)
    assert found.volatility_error < 1e-3


@pytest.mark.parametrize(
    ("jumps", "words"),
    [
        ({"intensity": 1}, "assets.jumps.mean: .*needs this key"),
        (DISCRETE | {"probabilities": [0.3, 0.6]}, "add up to 0.9"),
        (DISCRETE | {"sizes": [-0.1]}, "one for each of the 1 sizes"),
        (KOU | {"up_mean": 1.5}, "up_mean = 1.5: .*infinite"),
        (LOGNORMAL | {"volatility": 50}, '"50%"'),
        (LOGNORMAL | {"up_mean": 0.1}, 'set law = "double-exponential"'),
    ],
)
def test_bad_jumps_are_refused(jumps, words):
    with pytest.raises(InputError, match=words):
        firm("merton", {"assets.jumps": jumps})
