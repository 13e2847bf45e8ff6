"""The first touch by CEV assets, against Whittaker functions and against SciPy's integrator."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import debenture
from benchmarks import cev_accuracy
from benchmarks.whittaker import Assets
from debenture.engines.transform.fixed_barrier.diffusion import DiffusionPassage
from debenture.engines.transform.fixed_barrier.meshed import JumpPassage
from debenture.pricing.resolve import resolve
from tests.helpers import firm, quietly

RATE = 0.08
PAYOUTS = [0.02, RATE, 0.14]  # a drift of each sign, and none


def covenant(elasticity, barrier=50, changes=None):
    default = {"rule": "covenant", "barrier": barrier}
    fixed = {"assets.elasticity": elasticity, "debt.bond.coupon": 0.09, "default": default}
    return firm("perrakis-zhong", fixed | (changes or {}))


def transform(elasticity, payout, rates, barrier, volatility=0.2):
    """[rate]: E[exp(−rate × τ)], and its slope at the barrier in the log of the assets."""
    changes = {"assets.payout": payout, "assets.volatility": volatility}
    query = resolve(covenant(elasticity, changes=changes))
    passage = DiffusionPassage(query, np.array([barrier]), np.array([100.0]), 0)
    return passage._transform(np.array(rates))[:, 0, :, 0].T


@pytest.mark.slow
@pytest.mark.parametrize("payout", PAYOUTS)
@pytest.mark.parametrize("elasticity", [-6, -3, -1, -0.5, -0.15, 0.15, 0.5, 1, 2])
def test_the_transform_and_its_slope_at_30_digits(elasticity, payout):
    rates, assets = [0.08, 12.08, 2.5 + 6j], Assets(elasticity, RATE - payout)
    for barrier in (20.0, 95.0):
        touches, slopes = transform(elasticity, payout, rates, barrier)
        with mp.workdps(30):
            assert touches == pytest.approx(
                [complex(assets.touch(rate, barrier)) for rate in rates], rel=1e-11, abs=1e-100
            )
            assert -slopes == pytest.approx(
                [complex(assets.slope(rate, barrier)) for rate in rates], rel=1e-11, abs=0
            )


@pytest.mark.slow
@pytest.mark.parametrize("payout", PAYOUTS)
@pytest.mark.parametrize("elasticity", [-6, -4, -1, 0.5, 2])
def test_values_and_probabilities_at_30_digits_and_within_their_errors(elasticity, payout):
    case = cev_accuracy.Case(elasticity, payout, volatility=0.2, barrier=50, maturity=5)
    for gap, error in cev_accuracy.gaps(case).values():
        assert gap <= min(error, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("payout", PAYOUTS)
@pytest.mark.parametrize("elasticity", [-0.05, -1e-3, -1e-7, 1e-7, 1e-3, 0.05])
def test_near_zero_elasticity_against_the_riccati_equation(elasticity, payout):
    rates = np.array([0.08, 1.08, 2.5 + 6j])

    def slopes(x, state):
        eta, u = state[:3], 25 * math.exp(-2 * elasticity * x)
        return np.append(eta * (eta + 1 - 2 * (RATE - payout) * u) - 2 * rates * u, eta)

    places = [0.0, math.log(0.5)]
    start = np.append(np.ones(3, complex), np.zeros(3))
    solved = solve_ivp(slopes, (14, places[1]), start, "DOP853", places, rtol=1e-13, atol=1e-13).y
    touches, at_barrier = transform(elasticity, payout, rates, 50.0)
    assert touches == pytest.approx(np.exp(solved[3:, 1] - solved[3:, 0]), abs=1e-11)
    assert -at_barrier == pytest.approx(solved[:3, 1], abs=1e-10)


@pytest.mark.parametrize("payout", PAYOUTS)
def test_the_lognormal_limit_is_reached_smoothly(payout):
    def chance(elasticity):
        curve = debenture.credit_curve(covenant(elasticity, 50, {"assets.payout": payout}), [5])
        return curve.points[0].default_probability

    drift, gap, deviation = RATE - payout - 0.02, math.log(2), 0.2 * math.sqrt(5)
    exact = mp.ncdf((-gap - 5 * drift) / deviation) + mp.exp(-50 * drift * gap) * mp.ncdf(
        (5 * drift - gap) / deviation
    )
    slope = (chance(1e-4) - chance(-1e-4)) / 2e-4
    for elasticity in (0, 1e-6, -1e-6, 1e-10, -1e-14, 1e-300):
        assert chance(elasticity) == pytest.approx(float(exact) + slope * elasticity, abs=3e-11)


@pytest.mark.slow
@pytest.mark.parametrize("elasticity", [-6, -2, -0.5, -1e-9, 0.3, 2])
def test_nothing_overflows_at_the_edges(elasticity):
    for volatility, payout, barrier in itertools.product(
        [0.01, 0.9], [0.0, RATE, 0.3], [0.01, 30, 99.99]
    ):
        changes = {"assets.volatility": volatility, "assets.payout": payout}
        curve = quietly(
            debenture.credit_curve,
            covenant(elasticity, barrier, changes),
            [0.01, 3, 25],
            engine="transform",
        )
        chances = np.array([point.default_probability for point in curve.points])
        errors = np.array([point.default_probability_error for point in curve.points])
        assert np.all((chances >= 0) & (chances <= 1))
        assert errors.max() < 1e-6
        assert np.all(np.diff(chances) >= -errors[1:] - errors[:-1])


def test_a_default_on_a_known_date_settles_slowly_and_its_error_says_so():
    sinking = covenant(0, 1e-6, {"assets.volatility": 0.003, "assets.payout": 0.3})
    curve = quietly(debenture.credit_curve, sinking, [86], engine="transform")
    (point,) = curve.points
    assert 1 - point.default_probability <= point.default_probability_error
    assert point.default_probability_error > 1e-9


@pytest.mark.parametrize(
    ("elasticity", "volatility", "barrier", "chances"),
    [
        (-5, 0.065, 31.6, [6.52941e-5, 0.00258721, 0.00300817]),
        (-2, 0.16, 49.8, [0.00709923, 0.0888153, 0.114346]),
    ],
)
def test_real_world_probabilities_at_the_fits_to_ratings(elasticity, volatility, barrier, chances):
    fitted = covenant(elasticity, barrier, {"assets.volatility": volatility})
    curve = debenture.credit_curve(fitted, [1, 5, 10], real_world=True)
    assert [point.default_probability for point in curve.points] == pytest.approx(chances, rel=5e-6)


@pytest.mark.slow
@pytest.mark.parametrize("elasticity", [-3, -1, 1])
def test_the_mesh_agrees_with_the_diffusion_when_jumps_are_all_but_absent(elasticity):
    jumps = {"intensity": 1e-12, "mean": -0.1, "volatility": 0.2}
    meshed = debenture.price(covenant(elasticity, 50, {"assets.jumps": jumps})).claims
    for name, claim in debenture.price(covenant(elasticity)).claims.items():
        assert abs(meshed[name].value - claim.value) <= meshed[name].error + claim.error < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elasticity", "chances"),
    [(-1, [0.15493, 0.25859]), (0, [0.08689, 0.20599]), (1, [0.01653, 0.15162])],
)
def test_half_yearly_checks_against_the_transition_density(elasticity, chances):
    law = {"law": "discrete", "sizes": [-0.25, 0.15], "probabilities": [0.5, 0.5]}
    law = law if elasticity else {"mean": -0.05, "volatility": 0.2}
    for intensity, chance in zip([0, 0.5], chances, strict=True):
        jumps = {"intensity": intensity, "compensated": False, "moves_volatility": False} | law
        checked = covenant(elasticity, 50, {"default.monitoring": 2, "assets.jumps": jumps})
        (point,) = debenture.credit_curve(checked, [5]).points
        assert point.default_probability == pytest.approx(chance, abs=6e-6)


class TestASolveThatBreaksDown:
    FIRM = covenant(0, 50, {"assets.jumps": {"intensity": 0.3, "mean": -0.1, "volatility": 0.2}})

    def priced(self, monkeypatch, broken):
        sound, meshes = JumpPassage._transform, []

        def transform(passage, rates):
            if passage not in meshes:
                meshes.append(passage)
            if meshes.index(passage) in broken:
                return np.full((len(rates), 1, 2, passage.states.size), np.nan)
            return sound(passage, rates)

        monkeypatch.setattr(JumpPassage, "_transform", transform)
        return quietly(debenture.price, self.FIRM, engine="transform")

    @pytest.mark.slow
    def test_is_passed_over(self, monkeypatch):
        sound = debenture.price(self.FIRM).claims["bond"]
        bond = self.priced(monkeypatch, {1}).claims["bond"]
        assert abs(bond.value - sound.value) <= bond.error + sound.error < 1e-3

    def test_leaves_nothing_settled_if_all_do(self, monkeypatch):
        sound = debenture.price(self.FIRM).claims["bond"]
        result = self.priced(monkeypatch, range(5))
        assert not result.converged
        assert "Stopped short" in result.warnings[-1]
        assert abs(result.claims["bond"].value - sound.value) < result.claims["bond"].error < 1e3
