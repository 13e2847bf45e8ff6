"""Yu's claims, where they hold, and what a firm with a grace period reports."""

from functools import cache

import pytest

import debenture
from debenture.papers import yu
from tests.helpers import firm, quietly

RATED = ("yu-aaa", "yu-aa", "yu-a", "yu-baa", "yu-ba", "yu")


@cache
def bond(name="yu", years=4, **changes):
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    subject = firm(name, keys | {"debt.bond.maturity": years})
    return quietly(debenture.price, subject).claims["bond"]


def spread(name="yu", years=4, **changes):
    return bond(name, years, **changes).put_spread_bp


def duration(claim, years):
    return yu.duration(claim, years).value


def rises(values):
    listed = list(values)
    return listed == sorted(set(listed))


def test_spreads_are_ordered_by_rating():
    found = [spread(name) for name in RATED]
    assert found == pytest.approx([5.07, 20.83, 37.58, 94.71, 279.32, 547.64], abs=0.06)


def test_curves_rise_for_good_names_hump_for_b_and_fall_in_distress():
    assert all(rises(spread(name, years) for years in (2, 4, 10)) for name in RATED[:5])
    assert spread("yu", 1) < spread("yu", 4) > spread("yu", 10)
    assert all(
        rises(spread(name, years) for years in (10, 4, 2)) for name in ("yu-distress", "yu-default")
    )


def test_spreads_rise_ever_more_slowly_with_the_grace():
    none, *found = [spread(default__grace_period=w) for w in (0, 0.5, 1, 2)]
    assert none == pytest.approx(0, abs=1e-4)
    assert found[0] / 0.5 > (found[1] - found[0]) / 0.5 > found[2] - found[1] > 0
    assert spread(default__grace_period=17 / 6) > spread(default__grace_period=4)


def test_spreads_fall_with_the_rate_and_rise_with_volatility_and_correlation():
    assert spread(rates__rate=0.12) < spread() < spread(assets__volatility=0.45)
    assert spread(assets__rate_correlation=0.25) / spread() == pytest.approx(1.036, abs=1e-3)
    assert spread(rates__volatility=0.0936) < spread()


def test_cir_spreads_of_rated_firms_are_above_those_of_a_constant_rate():
    assert all(
        spread(name) > spread(name, rates__model="flat", leverage__growth=0.02) for name in RATED
    )


def test_duration_falls_with_risk_and_with_the_grace():
    assert rises(-duration(bond(name, 10), 10) for name in RATED)
    assert rises(-duration(bond(default__grace_period=w), 4) for w in (0.5, 1, 2))


def test_each_seniority_has_its_own_recovery():
    halves = [
        {"name": "senior", "face": 50, "maturity": 10},
        {"name": "junior", "face": 50, "maturity": 10, "seniority": 2},
    ]
    result = debenture.price(firm("yu", {"debt": halves}))
    senior, junior, whole = result.claims["senior"], result.claims["junior"], bond(years=10)
    assert senior.default_probability == junior.default_probability
    recoveries = senior.expected_recovery + junior.expected_recovery
    assert recoveries / 2 == pytest.approx(whole.expected_recovery, abs=1e-4)
    assert (junior.default_free - junior.default_put) * 2 == pytest.approx(-5.9, abs=0.05)
    assert junior.put_spread_bp is None
    assert any("gives no price" in note for note in result.notes)
    assert senior.spread_bp < 0
    assert any("spread is negative for senior" in note for note in result.notes)


@pytest.mark.slow
def test_a_distressed_names_assets_can_be_solved_from_its_equity():
    changes = {"rates.model": "flat", "debt.bond.coupon": 0, "default.grace_used": 0.5}
    equity = debenture.risk(firm("yu-default", changes)).claims["equity"]
    given = changes | {"equity.value": equity.value, "equity.volatility": equity.volatility}
    result = quietly(debenture.price, firm("yu-default", given))
    assert (result.assets.value, result.assets.volatility) == pytest.approx((80, 0.393), rel=1e-4)
    assert any("1.5 years of grace are left" in note for note in result.notes)


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"default": {"grace_period": 1}}, "default.grace_period", "covenant"),
        ({"default.grace_used": 3}, "default.grace_used", "run out"),
        ({"default.grace_period": -1}, "default.grace_period", "years"),
        ({"default.grace_period": 0}, "assets.value", "grace_period"),
        ({"default.grace_period": "soon"}, "default.grace_period", "in years"),
        ({"default.grace_used": 2}, "assets.value", "lower default.grace_used"),
        ({"leverage.growth": None}, "leverage.growth", "needs"),
    ],
)
def test_bad_input_is_refused(changes, key, words):
    with pytest.raises(debenture.InputError) as refusal:
        debenture.price("yu-default", set=changes)
    assert refusal.value.problems[0].key == key
    assert words in refusal.value.problems[0].remedy


def test_a_grace_that_outlasts_the_debt_is_noted():
    result = debenture.price("yu", set={"rates.model": "flat", "default.grace_period": 30})
    assert any("30 years of grace outlast the debt" in note for note in result.notes)
