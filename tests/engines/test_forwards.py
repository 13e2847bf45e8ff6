"""A forward that the firm has written, whose holder is long."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import debenture
from debenture.model.edits import edited
from tests.helpers import NO_FELLER, REGIMES, VASICEK, agree, disagreements, one_bond, quietly

STOCK = {"price": 100, "volatility": 0.3, "dividend": 0.01, "asset_correlation": -0.4}
JUMPS = {"intensity": 0.4, "mean": -0.1, "volatility": 0.15}


def forward(strike=105, **keys):
    given = {"name": "deal", "kind": "forward", "strike": strike, "maturity": 2}
    return given | {"underlying": STOCK} | keys


@pytest.mark.parametrize("strike", [80, 105, 140])
def test_under_a_hazard_the_cva_is_the_loss_on_the_expected_exposure(strike):
    rate, hazard, recovery = 0.05, 0.06, 0.4
    stock, cash = 100 * math.exp(-0.01 * 2), strike * math.exp(-rate * 2)

    def loss_at(time):
        spread = 0.3 * math.sqrt(time)
        d = math.log(stock / cash) / spread + spread / 2
        exposure = stock * norm.cdf(d) - cash * norm.cdf(d - spread)
        return (1 - recovery) * hazard * math.exp(-hazard * time) * exposure

    firm = debenture.Firm(
        rates={"rate": rate},
        option=[forward(strike, underlying=STOCK | {"asset_correlation": 0})],
        default={"rule": "intensity", "intensity": {"hazard": hazard}},
        recovery={"rule": "face", "rate": recovery},
    )
    deal = debenture.price(firm).claims["deal"]
    assert deal.default_free == pytest.approx(stock - cash, abs=1e-12)
    assert deal.value == pytest.approx(deal.default_free - deal.cva, abs=1e-12)
    assert deal.cva_error < 0.01
    assert agree(deal.cva, deal.cva_error, quad(loss_at, 0, 2)[0])


def test_what_the_holder_owes_joins_the_assets():
    """Against draws of the two prices at the one date on which everything is due."""
    firm = one_bond(90, 2, option=[forward(quantity=0.5)], recovery={"debt": 0.8, "option": 0.8})
    claims = debenture.price(firm, tolerance=1).claims

    first, second = np.random.default_rng(0).standard_normal((2, 1_000_000)) * math.sqrt(2)
    assets = 100 * np.exp(0.25 * first - 0.25**2)
    stock = 100 * np.exp(0.3 * (-0.4 * first + math.sqrt(0.84) * second) - 0.3**2 - 0.02)
    face, due = 90 * math.exp(-0.1), 0.5 * (stock - 105 * math.exp(-0.1))
    fails_forward = assets < due
    left = np.where(fails_forward, 0.8 * assets * face / (face + np.abs(due)), assets - due)
    bond = np.where(fails_forward, left, np.where(left < face, 0.8 * left, face))
    assert claims["bond"].error < 0.02
    assert agree(claims["bond"].value, claims["bond"].error, bond.mean(), 2 * bond.std() / 1000)


def test_one_that_can_never_be_out_of_the_money_is_a_call():
    parts = {"default": {"rule": "covenant"}, "recovery": {"option": 0.6}}
    values = [
        debenture.price(one_bond(50, 3, option=[deal], **parts), tolerance=5).claims["deal"]
        for deal in (forward(1, quantity=0.2), forward(1, quantity=0.2, kind="call"))
    ]
    assert values[0].cva > 10 * values[0].cva_error
    assert agree(values[0].cva, values[0].cva_error, values[1].cva, values[1].cva_error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "parts"),
    [
        ({}, {}),
        ({"strike": 150, "payoff_from": "equity"}, {"rate": VASICEK}),
        ({"underlying": STOCK | {"jumps": JUMPS}}, {"rate": NO_FELLER}),
        ({"strike": 300}, {"assets": {"jumps": JUMPS}, "default": {}}),
        ({}, {"rate": REGIMES, "recovery": {"rule": "face", "rate": 0.4}}),
        ({}, {"recovery": {"split": "barrier", "debt": 0.7, "option": 0.5}}),
    ],
)
def test_two_schemes_agree_and_value_is_conserved(keys, parts):
    parts = {"default": {"rule": "covenant", "debt_cover": 0.9}, "recovery": {"debt": 0.6}} | parts
    firm = one_bond(70, 3, option=[forward(quantity=0.4, **keys)], **parts)
    result = quietly(debenture.price, firm, tolerance=2, verify=True)
    claims = result.claims.values()
    assert not disagreements(result)
    assert 0 <= result.claims["deal"].cva_error < 0.1
    assert agree(sum(c.value for c in claims), sum(c.error for c in claims), 100, 1e-7)


def test_an_options_cva_is_its_default_free_value_less_its_value():
    call = debenture.price("cao-wei", tolerance=5).claims["call"]
    assert call.cva > 0
    assert call.cva == pytest.approx(call.default_free - call.value, abs=1e-12)


@pytest.mark.slow
def test_a_firm_that_is_owed_more_than_it_owes_is_solved_from_its_equity_and_warned_of():
    given = {"assets": None, "equity": {"value": 300, "volatility": 0.15}}
    firm = one_bond(60, 2, option=[forward(400)], default={"rule": "covenant", "debt_cover": 0.5})
    with pytest.warns(debenture.DebentureWarning, match="does not count that as an asset"):
        equity = debenture.price(edited(firm, given), tolerance=50).claims["equity"]
    assert equity.error < 3
    assert agree(equity.value, equity.error, 300)
