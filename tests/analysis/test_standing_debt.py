"""Standing debt stays in the barrier for as long as anything else is owed."""

import math

import pytest
from scipy.stats import norm

import debenture
from debenture.model.edits import edited
from tests.helpers import agree, disagreements, quietly, same_value

ASSETS, VOLATILITY, FACE = 130, 0.12, 100
PUT = {"name": "put", "kind": "put", "strike": 100, "underlying": {"price": 100, "volatility": 0.3}}


def bank(*bonds, rule="covenant", **parts):
    return debenture.Firm(
        rates={"rate": 0.04},
        assets={"value": ASSETS, "volatility": VOLATILITY},
        debt=[{"name": "deposits", "face": FACE}, *bonds],
        default={"rule": rule},
        recovery={"rule": "face", "rate": 0.4},
        **parts,
    )


def first_passage(years):
    """The barrier earns the short rate, as the assets do."""
    distance, spread = math.log(ASSETS / FACE), VOLATILITY * math.sqrt(years)
    return norm.cdf(spread / 2 - distance / spread) + ASSETS / FACE * norm.cdf(
        -spread / 2 - distance / spread
    )


def bond(years, face=1e-7):
    return {"name": f"{years:g}y", "face": face, "maturity": years}


@pytest.mark.parametrize("engine", ["auto", "finite-difference", "monte-carlo"])
def test_a_bond_beyond_the_horizon_meets_the_barrier(engine):
    claim = debenture.price(bank(bond(8)), engine=engine, tolerance=5).claims["8y"]
    assert claim.default_probability_error < 0.01
    assert agree(claim.default_probability, claim.default_probability_error, first_passage(8), 1e-8)


@pytest.mark.parametrize("quantity", [0, 1e-9])
def test_so_does_an_option(quantity):
    firm = bank(option=[PUT | {"maturity": 3, "quantity": quantity}])
    put = debenture.price(firm, tolerance=5).claims["put"]
    assert put.default_probability_error < 0.01
    assert agree(put.default_probability, put.default_probability_error, first_passage(3), 1e-8)


def test_its_own_value_ends_at_the_horizon_and_later_lenders_bear_the_rest():
    result = debenture.price(bank(bond(8)), verify=True)
    deposits, later = result.claims["deposits"], result.claims["later_debt"]
    assert agree(deposits.value, deposits.error, FACE * (1 - 0.6 * first_passage(1)), 1e-6)
    lost_later = 0.6 * FACE * (first_passage(8) - first_passage(1))
    assert agree(later.value, later.error, -lost_later, 1e-6)
    assert not disagreements(result)
    assert any("later lenders" in note for note in result.notes)


def test_default_probabilities_rise_with_maturity_and_value_is_conserved():
    claims = debenture.price(bank(bond(2, 3), bond(10, 3), bond(40, 3)), tolerance=5).claims
    near, middle, far = (claims[name].default_probability for name in ("2y", "10y", "40y"))
    assert 0.1 < near < middle - 0.1 < far - 0.2
    total, error = (sum(getattr(c, key) for c in claims.values()) for key in ("value", "error"))
    assert agree(total, error, ASSETS, 1e-9)


def test_with_no_covenant_it_falls_due_with_the_last_bond():
    result = debenture.price(bank(bond(8), rule="maturity"))
    spread = VOLATILITY * math.sqrt(8)
    merton = norm.cdf(spread / 2 - math.log(ASSETS / FACE) / spread)
    for name in ("8y", "deposits"):
        claim = result.claims[name]
        assert claim.default_probability_error < 1e-3
        assert agree(claim.default_probability, claim.default_probability_error, merton, 1e-8)


def test_from_the_equity_the_horizon_moves_the_assets_and_a_note_says_so():
    given = {"assets": None, "equity": {"value": 30, "volatility": 0.6}}
    firm = edited(bank(), given | {"default.debt_cover": 0.8})
    near, far = (quietly(debenture.credit_curve, edited(firm, {"horizon": h}), [5]) for h in (1, 8))
    assert abs(far.points[0].default_probability - near.points[0].default_probability) > 0.02
    assert any("`horizon`" in note for note in near.notes)


@pytest.mark.slow
def test_sensitivities_hold_where_the_last_bond_ends_with_the_horizon():
    firm = bank(bond(1, 5))
    risk, priced = debenture.risk(firm, tolerance=5), debenture.price(firm)
    for name in ("deposits", "1y", "equity"):
        assert same_value(risk.claims[name], priced.claims[name])
    longer = debenture.price(edited(firm, {"horizon": 1.05})).claims["deposits"].value
    shorter = debenture.price(edited(firm, {"horizon": 0.95})).claims["deposits"].value
    slope = risk.sensitivities["horizon"].claims["deposits"]
    assert (slope.above if slope.value is None else slope.value) == pytest.approx(
        (longer - shorter) / 0.1, rel=0.1
    )
