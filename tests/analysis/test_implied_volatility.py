"""The constant volatility behind each default probability."""

import pytest

import debenture
from tests.helpers import VASICEK, firm, one_bond

COVENANT = {"rule": "covenant", "debt_cover": 0.7}


def implied(subject, maturities, **options):
    points = debenture.credit_curve(subject, maturities, **options).points
    return [point.implied_volatility for point in points]


@pytest.mark.parametrize(
    ("elasticity", "volatility", "barrier", "noted"),
    [(-5, 0.065, 31.6, [0.2926, 0.1979, 0.1659]), (-2, 0.16, 49.8, [0.2670, 0.2196, 0.1976])],
)
def test_perrakis_and_zhongs_fits_to_two_ratings(elasticity, volatility, barrier, noted):
    changes = {
        "assets.elasticity": elasticity,
        "assets.volatility": volatility,
        "debt.bond.coupon": 0.08,
        "default.rule": "covenant",
        "default.barrier": barrier,
    }
    found = implied(firm("perrakis-zhong", changes), [1, 5, 10], real_world=True)
    assert found == pytest.approx(noted, abs=5e-5)


@pytest.mark.parametrize(
    "subject",
    [
        one_bond(60, 5, default=COVENANT, assets={"payout": 0.02}),
        one_bond(60, 5, default=COVENANT | {"debt_basis": "present-value"}),
        one_bond(60, 5, default=COVENANT | {"at_maturity": False}),
        one_bond(60, 5, default={"rule": "covenant", "barrier": 50}),
        one_bond(80, 5, default=COVENANT, assets={"payout": 0.3}),
        one_bond(60, None, default=COVENANT),
        one_bond(60, None),
        firm("perrakis-zhong", {"assets.elasticity": 0, "assets.volatility": 0.25}),
    ],
)
def test_lognormal_assets_imply_their_own_volatility(subject):
    assert implied(subject, [1, 3, 5, 8]) == pytest.approx([0.25] * 4, abs=1e-7)


def test_it_is_missing_where_no_volatility_explains_the_probability():
    assert implied(one_bond(60, 5), [1, 5]) == [None, pytest.approx(0.25)]
    assert implied(one_bond(60, 5, rate=VASICEK), [5]) == [None]


def test_its_error_follows_the_probabilitys():
    subject = one_bond(60, 5, default=COVENANT)
    (point,) = debenture.credit_curve(subject, [3], engine="monte-carlo").points
    assert abs(point.implied_volatility - 0.25) < 2 * point.implied_volatility_error < 1e-2
