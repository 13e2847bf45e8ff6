import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ndtr

import debenture
from benchmarks.random_firms import any_firm, on_random_curve
from debenture import InputError
from debenture.engines.finite_difference.refinement import Refinement
from debenture.model.edits import edited
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.pricing.processes.survival import survival
from debenture.pricing.resolve import resolve
from tests.helpers import HUMPED, VASICEK, agree, disagreements, firm, one_bond, quietly, same_value

CURVE = {"curve": HUMPED}
HULL_WHITE = {"model": "vasicek", "curve": HUMPED, "reversion": 0.2, "volatility": 0.02}
ON_FACE = {"default": {"rule": "covenant", "debt_cover": 0.9}, "recovery": {"debt": 0.6}}
ON_VALUE = ON_FACE | {"default.debt_basis": "present-value"}
STATIONARY = {"policy": "stationary", "reversion": 0.3, "offset": 0.5, "rate_sensitivity": 3}
FORMULA, GRID, PATHS = "closed-form", "finite-difference", "monte-carlo"

FIRMS = {
    "at maturity": ({}, FORMULA),
    "on present value": (ON_VALUE, FORMULA),
    "standing": (ON_FACE | {"debt.bond.maturity": None, "horizon": 4}, FORMULA),
    "coupons": (ON_FACE | {"debt.bond.coupon": 0.06, "debt.bond.frequency": "continuous"}, GRID),
    "stationary": (ON_FACE | {"leverage": STATIONARY}, GRID),
    "two maturities": (
        {"debt": [{"name": "a", "face": 30, "maturity": 1.5}, {"face": 45, "maturity": 6}]},
        GRID,
    ),
}


def bond_firm(rates, changes):
    return edited(one_bond(70, 5, rate=rates, assets={"rate_correlation": -0.3}), changes)


def assert_same(result, other):
    for name, claim in result.claims.items():
        assert same_value(claim, other.claims[name]), name


@pytest.mark.slow
@pytest.mark.parametrize("rates", [CURVE, HULL_WHITE], ids=["curve", "fitted"])
@pytest.mark.parametrize("name", FIRMS)
def test_engines_agree_under_a_humped_curve(rates, name):
    changes, fastest = FIRMS[name]
    curved = bond_firm(rates, changes)
    result = quietly(debenture.price, curved)
    assert result.engine == fastest
    for engine in {GRID, PATHS} - {fastest}:
        assert_same(result, quietly(debenture.price, curved, engine=engine, tolerance=1))


@pytest.mark.parametrize(
    ("rates", "changes"),
    [
        (CURVE, {"leverage": {"policy": "rolled"}, "debt.bond.coupon": 0.05}),
        (CURVE, {"assets.elasticity": -1}),
        (HULL_WHITE, {"default.grace_period": 0.5}),
        (HULL_WHITE, {"default.grace_period": 0.25, "default.grace_clock": "consecutive"}),
    ],
    ids=["rolled", "cev", "grace", "consecutive"],
)
def test_the_grid_and_the_paths_agree_on_other_parts(rates, changes):
    curved = bond_firm(rates, ON_FACE | changes)
    assert_same(*(quietly(debenture.price, curved, engine=e, tolerance=2) for e in (GRID, PATHS)))


@pytest.mark.parametrize("changes", [{"leverage": STATIONARY}, {"default.grace_period": 0.5}])
def test_the_grid_keeps_its_second_order(changes):
    refinement = Refinement(resolve(bond_firm(CURVE, ON_FACE | changes)))
    coarse, fine = np.diff([refinement.vector(place)[0, 0] for place in (2, 4, 6)])
    assert coarse / fine == pytest.approx(4, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_second_opinion_agrees_on_any_firm(seed):
    rng = np.random.default_rng(seed)
    curved = on_random_curve(any_firm(rng), rng)
    assert not disagreements(quietly(debenture.price, curved, verify=True, tolerance=10))


def test_both_schemes_agree_on_an_option_beside_debt():
    result = debenture.price(firm("cao-wei", {"rates": HULL_WHITE}), verify=True, tolerance=2)
    assert not disagreements(result)


@pytest.mark.parametrize("engine", [FORMULA, "transform", GRID, PATHS])
def test_a_flat_curve_is_the_flat_rate(engine):
    changes = ON_FACE | {"default.at_maturity": False, "debt.bond.coupon": 0.05}
    flat = {"curve": [[0.3, 0.04], [2, 0.04], [9, 0.04]]}
    assert_same(
        debenture.price(bond_firm(flat, changes), engine=engine, tolerance=1),
        debenture.price(bond_firm(0.04, changes)),
    )


@pytest.mark.parametrize(
    ("engine", "changes"), [(FORMULA, ON_VALUE), (GRID, ON_FACE), (PATHS, ON_FACE)]
)
def test_vasicek_s_own_curve_gives_vasicek(engine, changes):
    own = Vasicek(*(VASICEK[key] for key in ("rate", "mean", "reversion", "volatility")))
    times = np.linspace(0.125, 5, 40)
    curve = {"maturities": times.tolist(), "discount_factors": own.discount(times).tolist()}
    plain = bond_firm(VASICEK, changes)
    fitted = debenture.price(plain, set={"rates.curve": curve}, engine=engine, tolerance=1)
    ours, theirs = fitted.claims["bond"], debenture.price(plain).claims["bond"]
    # Between the points the log discount is off by up to step² / 8 × the forwards' slope.
    between = 0 if engine == FORMULA else 70 * 0.125**2 / 8 * 0.006
    assert agree(ours.value, ours.error, theirs.value, theirs.error, between + 1e-11)


@pytest.mark.parametrize("rates", [CURVE, HULL_WHITE, HULL_WHITE | {"reversion": 0}])
def test_a_hazard_that_follows_the_rate_feels_the_curve(rates):
    """With no volatility of its own the hazard is Gaussian, so two moments give the survival."""
    intensity = {"default.intensity.volatility": 0, "default.intensity.rate_loading": 0.4}
    query = resolve(firm("wong-hodges", {"rates": rates} | intensity))
    short, hazard, signal = query.rates, query.firm.hazard, query.firm.hazard.signal
    # Of the hazard, the signal, the rate less its mean, and the hazard's integral.
    pull = np.diag([-hazard.reversion, -signal.decay, -short.reversion, 0])
    pull[0, 1:3], pull[1, 2], pull[3, 0] = (hazard.signal_loading, hazard.rate_loading), 1, 1
    shocks = np.diag([0, signal.volatility**2, short.volatility**2, 0])
    shocks[1, 2] = shocks[2, 1] = signal.rate_correlation * signal.volatility * short.volatility
    drift = np.array([hazard.drift, -signal.dividend - signal.volatility**2 / 2, 0, 0])

    def slopes(time, state):
        means, spread = state[:4], pull @ state[4:].reshape(4, 4)
        known = drift + np.array([hazard.rate_loading, 1, 0, 0]) * short.expected_rate(time)
        return np.append(pull @ means + known, spread + spread.T + shocks)

    start = np.append(hazard.level, np.zeros(19))
    end = solve_ivp(slopes, (0, 7), start, method="DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    found = survival(hazard, short, np.array([7.0]), is_discounted=False)
    assert (found.log[0], found.hazard[0]) == pytest.approx(
        (end[-1] / 2 - end[3], end[0] - end[7]), abs=1e-9
    )


def test_wong_and_hodges_bond_on_vasicek_s_own_curve():
    plain = debenture.example("wong-hodges")
    times = np.linspace(0.125, 5, 40)
    discounts = resolve(plain).rates.discount(times)
    curve = {"maturities": times.tolist(), "discount_factors": discounts.tolist()}
    fitted = debenture.price(plain, set={"rates.curve": curve}).claims["bond"]
    between = 0.125**2 / 8 * 0.002  # in the log discount, as above
    assert fitted.value == pytest.approx(debenture.price(plain).claims["bond"].value, rel=between)


def test_the_transform_declines_a_curve():
    with pytest.raises(InputError, match="does not cover a rate curve"):
        debenture.price(bond_firm(CURVE, ON_FACE), engine="transform")


def test_assets_are_solved_from_the_equity():
    curved = bond_firm(HULL_WHITE, {"equity": {"value": 40, "volatility": 0.5}})
    solved = debenture.price(curved).to_dict()["assets"]
    # Merton's call in units of the zero. Its two holdings carry the equity's risk.
    assets, volatility, rates = solved["value"], solved["volatility"], Vasicek(0, 0, 0.2, 0.02)
    deviation = math.sqrt(rates.forward_variance(volatility, -0.3, 5.0))
    owed = 70 * math.exp(-np.interp(5, [4.4, 10], [4.4 * 0.05, 10 * 0.045]))
    d = math.log(assets / owed) / deviation + deviation / 2
    held, borrowed = assets * ndtr(d), owed * ndtr(d - deviation)
    own, by_rate = held * volatility, borrowed * 0.02 * rates.duration(5.0)
    assert held - borrowed == pytest.approx(40, rel=1e-6)
    assert math.sqrt(own**2 - 0.6 * own * by_rate + by_rate**2) == pytest.approx(20, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [CURVE, HULL_WHITE], ids=["curve", "fitted"])
def test_duration_is_a_parallel_shift_and_the_sum_of_the_points(rates):
    result = debenture.risk(bond_firm(rates, {}))
    slopes = {
        key: found.claims["bond"].value
        for key, found in result.sensitivities.items()
        if key.startswith("rates.curve")
    }
    assert list(slopes) == [f"rates.curve.zero_rates.{place}" for place in range(1, 6)]
    bond = result.claims["bond"]
    assert -sum(slopes.values()) / bond.value == pytest.approx(bond.effective_duration, rel=1e-5)
    safe = debenture.risk(bond_firm(rates, {"debt.bond.face": 1})).claims["bond"]
    assert safe.effective_duration == pytest.approx(5, rel=1e-5)


def test_risk_to_discount_factors():
    curve = {"maturities": ["1m", 5], "discount_factors": [0.997, math.exp(-0.2)]}
    found = debenture.risk(bond_firm({"curve": curve}, {"debt.bond.face": 1})).sensitivities
    slopes = [found[f"rates.curve.discount_factors.{n}"].claims["bond"].value for n in (1, 2)]
    assert slopes == pytest.approx([0, 1], abs=1e-6)
