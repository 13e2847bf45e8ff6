"""A hazard beside rolled-over debt, where a surprise can come at any time and any level."""

import math

import numpy as np
import pytest

import debenture
from debenture.engines.transform.fixed_barrier.balance import Issuer
from debenture.model.edits import edited
from debenture.pricing.resolve import resolve
from tests.helpers import agree, quietly

RATE, PAYOUT, VOLATILITY, TAX, HAZARD = 0.05, 0.01, 0.4, 0.25, 0.005
FACE, COUPON, SPEED, RECOVERY, BARRIER = 40, 0.065, 0.1, 0.4, 35
FIRM = debenture.Firm(
    tax_rate=TAX,
    rates={"rate": RATE},
    assets={"value": 100, "volatility": VOLATILITY, "payout": PAYOUT},
    debt=[{"name": "bond", "face": FACE, "coupon": COUPON, "maturity": 1 / SPEED}],
    leverage={"policy": "rolled"},
    default={"rule": "covenant", "barrier": BARRIER, "intensity": {"hazard": HAZARD}},
    recovery={"rule": "face", "rate": RECOVERY},
)
CHOSEN = {
    "default": {"rule": "endogenous", "intensity": {"hazard": 0.04}},
    "recovery": {"debt": 0.6},
    "assets.volatility": 0.25,
    "assets.payout": 0.03,
}


def equity(changes, **options):
    return quietly(debenture.price, FIRM, set=changes, **options).claims["equity"]


def exact_equity():
    def touch(rate):
        drift = (RATE - PAYOUT) / VOLATILITY**2 - 0.5
        return (BARRIER / 100) ** (drift + math.sqrt(drift**2 + 2 * rate / VOLATILITY**2))

    def flow(a_year, rate):
        recovered = RECOVERY * FACE
        return (a_year + HAZARD * recovered) / rate * (1 - touch(rate)) + recovered * touch(rate)

    payout = PAYOUT / (PAYOUT + HAZARD) * (100 - BARRIER * touch(RATE + HAZARD))
    debt = flow((COUPON + SPEED) * FACE, RATE + HAZARD + SPEED)
    return payout + flow(TAX * COUPON * FACE, RATE + HAZARD) - debt


@pytest.mark.parametrize("engine", ["finite-difference", "monte-carlo"])
def test_a_surprise_destroys_assets_too_high_for_any_sample(engine):
    found = equity({}, engine=engine)
    assert agree(found.value, found.error, exact_equity()) and found.error < 0.1


def test_under_a_moving_hazard_the_error_holds_what_the_sample_missed():
    found = equity({"default.intensity": {"hazard": [HAZARD, HAZARD + 1e-9], "times": [3]}})
    assert abs(found.value - exact_equity()) <= found.error


@pytest.mark.parametrize("tax_shield", ["always", "covered"])
def test_bonds_that_are_sold_later_recover_their_market_value_too(tax_shield):
    changes = {
        "default": {"rule": "intensity", "intensity": {"hazard": HAZARD}},
        "recovery.rule": "market",
        "leverage.tax_shield": tax_shield,
        "tax_rate": 0,
    }
    debt = FACE * (COUPON + SPEED) / (RATE + (1 - RECOVERY) * HAZARD + SPEED)
    exact = 100 * PAYOUT / (PAYOUT + HAZARD) + HAZARD * RECOVERY * debt / (RATE + HAZARD) - debt
    found = equity(changes)
    assert agree(found.value, found.error, exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"leverage.retirement": "straight-line", "assets.elasticity": -0.5},
        {"recovery": {"debt": 0.6, "split": "barrier"}},
        {"recovery": {"rule": "face", "rate": RECOVERY}},
        {"assets.jumps": {"intensity": 0.3, "mean": -0.1, "volatility": 0.2}},
        {"default.monitoring": 1, "leverage.retirement": "straight-line"},
    ],
)
def test_the_shareholders_choose_on_the_equity_that_the_engines_find(changes):
    subject = edited(edited(FIRM, CHOSEN), changes)
    barrier = quietly(debenture.price, subject, tolerance=50).barrier
    balance = next(Issuer(resolve(subject)).balances(np.array([barrier]), 1))
    chosen = balance.equity(np.array([[FACE]]), np.array([[COUPON]]))[0, 0]
    covenant = {"default.rule": "covenant", "default.barrier": barrier}
    found = quietly(debenture.price, subject, set=covenant, tolerance=2).claims["equity"]
    assert agree(found.value, found.error, chosen)
