"""The simulated hazard, against the transform, the grid, the second scheme and the paper."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import debenture
from benchmarks import published, wong_hodges_tables
from benchmarks.random_firms import any_firm, double_exponential_firm, fortet_firm, with_intensity
from tests.helpers import (
    HUMPED,
    NO_FELLER,
    REGIMES,
    agree,
    disagreements,
    firm,
    one_bond,
    quietly,
    same_value,
)

H = "default.intensity."
# High enough to stay above zero, where the formula and the simulation are the same model.
COUPLED = {
    H + "hazard": [0.1, 0.16, 0.12],
    H + "times": [0.7, 3],
    H + "drift": 0.15,
    H + "rate_loading": 0.5,
    H + "rate_shock": 0.02,
    H + "equity_shock": -0.03,
    H + "signal.level": -0.2,
    H + "signal.rate_correlation": -0.6,
    H + "counterparties": [{"hazard": 0.2, "jump": 0.1}, {"hazard": 0.05, "jump": -0.02}],
}
FACE = {"recovery.rule": "face"}
FITTED = {"model": "vasicek", "reversion": 0.2, "volatility": 0.03, "curve": HUMPED}
UNSHAKEN = {H + "rate_shock": 0, H + "signal.rate_correlation": 0}


def assert_same_curve(subject, engine, maturities=(0.5, 2, 7)):
    ours, theirs = (
        quietly(debenture.credit_curve, subject, maturities, engine=name).points
        for name in ("monte-carlo", engine)
    )
    for pair in zip(ours, theirs, strict=True):
        for name in ("spread_bp", "cds_bp", "default_probability"):
            numbers = [getattr(point, name + end) for point in pair for end in ("", "_error")]
            assert agree(*numbers), (name, pair[0].maturity, numbers)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        COUPLED,
        COUPLED | FACE | {"rates": FITTED},
        COUPLED | FACE | {"rates": {"curve": HUMPED}},
        COUPLED | UNSHAKEN | {"rates": NO_FELLER, "recovery.rule": "treasury"},
        FACE | {"rates": REGIMES, "default.intensity": {"hazard": [0.01, 2], "times": [1.3]}},
        FACE | {"default.intensity": {"hazard": 0.02, "drift": 0.005, "volatility": 0.6}},
        FACE | {"default.intensity": {"hazard": 0.02, "drift": -0.02}},
    ],
)
def test_an_intensity_alone_against_the_transform(changes):
    assert_same_curve(firm("wong-hodges", changes), "transform")


@pytest.mark.parametrize("split", ["claims", "barrier"])
def test_a_hazard_beside_a_covenant_against_the_grid(split):
    intensity = {"hazard": 0.02, "drift": 0.02, "reversion": 0.4, "volatility": 0.2}
    default = {"rule": "covenant", "debt_cover": 0.8, "intensity": intensity}
    recovery = {"debt": 0.5, "split": split}
    subject = one_bond(65, 4, assets={"payout": 0.03}, default=default, recovery=recovery)
    assert_same_curve(subject, "finite-difference", (0.5, 2, 4))
    ours, theirs = (
        debenture.price(subject, engine=name) for name in ("monte-carlo", "finite-difference")
    )
    for name in ("bond", "equity", "default_costs"):
        assert same_value(ours.claims[name], theirs.claims[name])


@pytest.mark.parametrize("split", ["claims", "barrier"])
def test_after_the_last_maturity_only_the_hazard_is_left(split):
    default = {"rule": "covenant", "intensity": {"hazard": 0.05}}
    subject = one_bond(60, 2, default=default, recovery={"debt": 0.5, "split": split})
    near, far = quietly(debenture.credit_curve, subject, [2, 6], engine="monte-carlo").points
    survival = (1 - near.default_probability) * math.exp(-0.05 * 4)
    assert agree(1 - far.default_probability, far.default_probability_error, survival)
    assert far.spread_bp > 0


@pytest.mark.parametrize("engine", ["monte-carlo", "finite-difference"])
def test_a_surprise_far_above_the_barrier_pays_no_more_than_the_claim(engine):
    default = {"rule": "covenant", "debt_basis": "present-value", "intensity": {"hazard": 0.2}}
    parts = {"default": default, "recovery": {"debt": 0.8, "split": "barrier"}}
    claims = debenture.price(one_bond(10, 2, volatility=0.1, **parts), engine=engine).claims
    bond, costs = claims["bond"], claims["default_costs"]
    assert agree(bond.value, bond.error, bond.default_free, rounding=1e-9)
    assert agree(costs.value, costs.error, bond.default_free * -math.expm1(-0.4) / 4, rounding=1e-9)


def test_a_hazard_beside_the_shareholders_barrier():
    subject = debenture.Firm(
        tax_rate=0.3,
        rates={"rate": 0.07},
        assets={"value": 100, "volatility": 0.2, "payout": 0.06},
        debt=[
            {"name": "bond", "face": 45, "maturity": 5, "coupon": 0.08, "frequency": "continuous"}
        ],
        leverage={"policy": "rolled"},
        default={"rule": "endogenous", "intensity": {"hazard": 0.02}},
        recovery={"debt": 0.5},
    )
    ours = debenture.price(subject, engine="monte-carlo", tolerance=2)
    theirs = debenture.price(subject)
    assert theirs.engine != ours.engine
    for name, claim in ours.claims.items():
        assert same_value(claim, theirs.claims[name]), name


@pytest.mark.parametrize("correlation", [0, 0.6, -1])
def test_the_hazard_shares_its_shocks_with_the_assets(correlation):
    """The debt is never covered, so it recovers the assets: a Gaussian expectation."""
    intensity = {"hazard": 0.2, "rate_shock": 0.03, "equity_shock": -0.04}
    parts = {"default": {"rule": "intensity", "intensity": intensity}}
    subject = one_bond(2000, 3, rate=0.0, assets={"rate_correlation": correlation}, **parts)
    covariance = 0.25 * (0.03 * correlation - 0.04 * math.sqrt(1 - correlation**2))
    survival = math.exp(-0.2 * 3 + 0.05**2 * 3**3 / 6)
    recovered = 100 * (1 - survival * math.exp(-covariance * 3**2 / 2))
    bond = quietly(debenture.price, subject, tolerance=0.3).claims["bond"]
    assert agree(bond.value, bond.error, 2000 * survival + recovered)


def test_a_floor_applies_to_the_sum_of_all_the_parts():
    others = [{"hazard": 0.5, "jump": -0.1}]
    intensity = {"hazard": 0.06, "drift": 0.02, "counterparties": others, "floored": True}
    subject = firm("wong-hodges", FACE | {"default.intensity": intensity})

    def survival(time):
        after = 0.01 * (4 - max(time - 2, 0) ** 2)
        return math.exp(-0.06 * time - 0.01 * time**2 - after)

    alive = quad(lambda time: 0.5 * math.exp(-0.5 * time) * survival(time), 0, 4, points=[2])[0]
    point = debenture.credit_curve(subject, [4]).points[0]
    expected = 1 - alive - math.exp(-2) * survival(4)
    assert agree(point.default_probability, point.default_probability_error, expected)


def test_a_floored_gaussian_hazard_that_starts_at_zero():
    intensity = {"hazard": 0, "equity_shock": 1e-4, "floored": True}
    subject = firm("wong-hodges", FACE | {"default.intensity": intensity})
    point = debenture.credit_curve(subject, [1]).points[0]
    expected = 1e-4 * norm.pdf(0) * 2 / 3
    assert agree(point.default_probability, point.default_probability_error, expected, 1e-9)


@pytest.mark.parametrize("frequency", [2, "continuous"])
def test_shareholders_make_up_what_the_assets_cannot_pay(frequency):
    bond = {"name": "bond", "face": 300, "maturity": 5, "coupon": 0.1, "frequency": frequency}
    subject = debenture.Firm(
        rates={"rate": 0.03},
        assets={"value": 100, "volatility": 0.3},
        debt=[bond | {"coupons_from": "assets"}],
        default={"rule": "intensity", "intensity": {"hazard": 0.05}},
    )
    result = quietly(debenture.price, subject)
    bond, equity = result.claims["bond"], result.claims["equity"]
    assert agree(bond.default_probability, bond.default_probability_error, -math.expm1(-0.25))
    assert agree(bond.value + equity.value, bond.error + equity.error, 100)


def test_equations_that_explode_are_refused_by_the_simulation_too():
    changes = {H + "reversion": -1, H + "volatility": 0, "debt.bond.maturity": 30}
    with pytest.raises(debenture.InputError, match="no finite price"):
        debenture.price("wong-hodges", set=changes, engine="monte-carlo")


@pytest.mark.skipif(
    not wong_hodges_tables.WONG_HODGES.exists(), reason="needs the recomputed curves"
)
def test_what_a_floor_adds_to_wong_and_hodges_spreads():
    rows = [r for r in published.read(wong_hodges_tables.WONG_HODGES) if r["maturity"] == "2"]
    found = list(wong_hodges_tables.floor_gaps(rows, 0.2))
    assert len(found) == 5
    for row, gap, error in found:
        assert agree(
            gap, error, float(row["recomputed"]), 2 * float(row["recomputed_se"]), widest=0.2
        ), row


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", [any_firm, double_exponential_firm, fortet_firm])
def test_any_firm_with_a_hazard_conserves_value_and_agrees_with_a_second_method(family, seed):
    rng = np.random.default_rng(seed)
    subject = with_intensity(rng, family(rng))
    assert not disagreements(
        quietly(debenture.price, subject, verify=True, tolerance=10), widest_bp=10
    )
