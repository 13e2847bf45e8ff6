"""The two schemes share the kernels' order of events. This follows the manual in plain NumPy."""

import numpy as np
import pytest

import debenture
from tests.helpers import agree

RATE, VOLATILITY, PATHS = 0.04, 0.3, 1_000_000


def by_hand(coupons_from_assets, payoff_from_assets):
    rng = np.random.default_rng(0)
    assets, stock, alive = np.full(PATHS, 100.0), np.full(PATHS, 50.0), np.ones(PATHS, bool)
    names = ("loan", "later_debt", "bond", "put", "equity", "default_costs")
    values = {name: np.zeros(PATHS) for name in names}

    def default(failed, time, payoff=0.0, bond=45):
        """The put and the standing loan are senior to the bond. Debts keep 80% of their share."""
        failed, discount = failed & alive, np.exp(-RATE * time)
        loan = 20 / discount
        senior = loan + payoff + 1e-300
        put = np.minimum(assets * payoff / senior, payoff)
        loan_share = np.minimum(assets - put, loan / 0.8)
        bond_share = np.minimum(assets - put - loan_share, bond / 0.8)
        shares = {
            "put": put,
            "loan" if time <= 1 else "later_debt": 0.8 * loan_share,
            "bond": 0.8 * bond_share,
            "default_costs": 0.2 * (loan_share + bond_share),
            "equity": assets - put - loan_share - bond_share,
        }
        for name, share in shares.items():
            values[name] += failed * discount * share
        alive[failed] = False

    def pay(name, amount, time, from_assets):
        values[name] += alive * amount * np.exp(-RATE * time)
        if from_assets:
            assets[:] = np.where(alive, assets - amount, assets)
        else:
            values["equity"] -= alive * amount * np.exp(-RATE * time)

    for time in (0.5, 1.0, 1.5, 2.0):
        shock = rng.standard_normal(PATHS) * 0.5**0.5
        assets *= np.exp((RATE - VOLATILITY**2 / 2) / 2 + VOLATILITY * shock)
        barrier = 0.9 * (45 + 20 * np.exp(RATE * time))
        if time == 0.5:
            stock *= np.exp(
                (RATE - 0.08) / 2
                + 0.4 * (0.6 * shock + 0.8 * rng.standard_normal(PATHS) * 0.5**0.5)
            )
            payoff = np.maximum(55 - stock, 0)
            default(assets - payoff < barrier, time, payoff)
            pay("put", payoff, time, payoff_from_assets)
        if time in (1.0, 2.0):
            default(assets < barrier, time)
        if coupons_from_assets:
            default(assets < 2.25, time)
        pay("bond", 2.25, time, coupons_from_assets)
        if time == 1.0:  # the horizon, when later lenders take over the loan
            values["loan"] += alive * 20
            values["later_debt"] -= alive * 20
    default(assets < 45, 2.0)
    pay("bond", 45, 2.0, True)
    default(assets < 20 * np.exp(2 * RATE), 2.0, bond=0)
    pay("later_debt", 20 * np.exp(2 * RATE), 2.0, True)
    values["equity"] += alive * assets * np.exp(-2 * RATE)
    return {name: (value.mean(), 1.96 * value.std() / PATHS**0.5) for name, value in values.items()}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["assets", "equity"])
def test_a_firm_with_every_kind_of_payment(source):
    stock = {"price": 50, "volatility": 0.4, "asset_correlation": 0.6}
    drawn = debenture.Firm(
        rates={"rate": RATE},
        assets={"value": 100, "volatility": VOLATILITY},
        debt=[
            {"name": "loan", "face": 20},
            {
                "name": "bond",
                "face": 45,
                "maturity": 2,
                "coupon": 0.1,
                "seniority": 2,
                "coupons_from": source,
            },
        ],
        option=[
            {
                "name": "put",
                "kind": "put",
                "strike": 55,
                "maturity": 0.5,
                "underlying": stock,
                "payoff_from": source,
            }
        ],
        default={"rule": "covenant", "debt_cover": 0.9, "monitoring": 1},
        recovery={"debt": 0.8},
    )
    ours = debenture.price(drawn).claims
    for name, (value, error) in by_hand(source == "assets", source == "assets").items():
        assert agree(ours[name].value, ours[name].error, value, error), name
