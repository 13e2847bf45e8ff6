"""A barrier whose level is not known."""

import math

import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal, norm

import debenture
from tests.helpers import agree, disagreements, one_bond, quietly

FIXED = {"rule": "face", "rate": 0.5}


def uncertain(deviation, cover=0.8, face=80, maturity=None, **parts):
    default = {"rule": "covenant", "debt_cover": cover, "barrier_uncertainty": deviation}
    return one_bond(face, maturity, default=default, **parts)


@pytest.mark.parametrize(("face", "deviation"), [(80, 0.3), (130, 0.3), (40, 0.1)])
def test_the_exact_survival_of_creditgrades(face, deviation):
    """Kiesel and Veraart's formula in bivariate normals, given survival until today."""
    gap = math.log(100 / (0.8 * face)) + deviation**2
    points = debenture.credit_curve(
        uncertain(deviation, face=face, recovery=FIXED), [0.25, 5]
    ).points
    for point in points:
        total = math.sqrt(0.25**2 * point.maturity + deviation**2)
        first, second = (
            multivariate_normal.cdf(
                [
                    gap / deviation + sign * deviation / 2,
                    sign * (total / -2 - gap / total) if sign > 0 else gap / total - total / 2,
                ],
                cov=[[1, -sign * deviation / total], [-sign * deviation / total, 1]],
            )
            for sign in (-1, 1)
        )
        alive = (first - math.exp(gap) * second) / norm.cdf(gap / deviation - deviation / 2)
        assert agree(1 - point.default_probability, point.default_probability_error, alive, 1e-9)
        assert point.default_probability_error < 1e-6


def test_a_bond_is_the_mean_of_those_with_known_barriers():
    def value(log):
        known = uncertain(0, 0.8 * math.exp(log), maturity=3, recovery={"debt": 0.9})
        return debenture.price(known).claims["bond"].value * norm.pdf(log, -0.02, 0.2)

    top, bends = math.log(100 / 64), [-math.log(0.8), -math.log(0.72)]
    mean = quad(value, -1.6, top, points=bends, epsabs=1e-6)[0] / norm.cdf(top, -0.02, 0.2)
    bond = debenture.price(uncertain(0.2, maturity=3, recovery={"debt": 0.9})).claims["bond"]
    assert agree(bond.value, bond.error, mean, 1e-6)


def test_little_uncertainty_is_none():
    known, nearly = (debenture.credit_curve(uncertain(d, recovery=FIXED), [5]) for d in (0, 1e-5))
    assert nearly.points[0].cds_bp == pytest.approx(known.points[0].cds_bp, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["closed-form", "monte-carlo"])
def test_a_second_engine_agrees(engine):
    result = quietly(debenture.price, uncertain(0.3, maturity=2), engine=engine, verify=True)
    assert disagreements(result) == []


@pytest.mark.slow
def test_assets_are_solved_from_the_equity():
    subject = uncertain(0.3, maturity=2)
    equity = debenture.price(subject).claims["equity"].value
    up, down = (
        debenture.price(subject, set={"assets.value": v}).claims["equity"].value
        for v in (100.01, 99.99)
    )
    given = {"equity.value": equity, "equity.volatility": (up - down) / 0.02 * 25 / equity}
    assets = quietly(debenture.price, subject, set=given).assets
    assert (assets.value, assets.volatility) == pytest.approx((100, 0.25), rel=1e-5)
