"""Jumps that hit the assets and an option's stock together."""

import math

import numpy as np
import pytest

import debenture
from tests.helpers import agree, disagreements, one_bond, same_value

CRASH = {"intensity": 0.5, "mean": -0.3, "volatility": 0.2}
LAWS = {
    "lognormal": {"mean": -0.25, "volatility": 0.15},
    "discrete": {"sizes": [-0.4, 0.1], "probabilities": [0.7, 0.3]},
    "double-exponential": {"up_probability": 0.3, "up_mean": 0.1, "down_mean": 0.3},
}


def writer(shared, law="lognormal", intensity=0.4, face=0, quantity=2, **parts):
    jumps = {"intensity": intensity, "law": law, "shared": shared, **LAWS[law]}
    put = {"name": "put", "kind": "put", "strike": 100, "maturity": 1, "quantity": quantity}
    put["underlying"] = {"price": 100, "volatility": 0.2, "jumps": jumps}
    parts = {"recovery": {"debt": 0.6, "option": 0.6}} | parts
    return one_bond(face, 2, assets={"jumps": CRASH}, option=[put], **parts)


def sizes(law, rng, count):
    if law == "lognormal":
        return rng.normal(-0.25, 0.15, count), math.exp(-0.25 + 0.15**2 / 2)
    if law == "discrete":
        mean = 0.7 * math.exp(-0.4) + 0.3 * math.exp(0.1)
        return rng.choice([-0.4, 0.1], count, p=[0.7, 0.3]), mean
    scales = np.where(rng.random(count) < 0.3, 0.1, -0.3)
    return scales * rng.exponential(size=count), 0.3 / 0.9 + 0.7 / 1.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "shared"), [("lognormal", 1), ("discrete", 0.5), ("double-exponential", 0.8)]
)
def test_against_three_poisson_counts_at_expiry(law, shared):
    rng, paths = np.random.default_rng(0), 1_000_000
    both = rng.poisson(0.4 * shared, paths)
    on_assets = both + rng.poisson(0.5 - 0.4 * shared, paths)
    on_stock = both + rng.poisson(0.4 * (1 - shared), paths)
    log_assets = rng.normal(-0.3 * on_assets, np.sqrt(0.25**2 + 0.2**2 * on_assets))
    assets = 100 * np.exp(log_assets - 0.25**2 / 2 - 0.5 * math.expm1(-0.3 + 0.2**2 / 2))
    drawn, mean = sizes(law, rng, on_stock.sum())
    log_stock = np.bincount(np.repeat(np.arange(paths), on_stock), drawn, paths)
    stock = 100 * np.exp(log_stock + rng.normal(-0.02, 0.2, paths) - 0.4 * (mean - 1))
    due = 2 * np.maximum(100 * math.exp(-0.05) - stock, 0)
    lost = np.where(assets < due, due - 0.6 * assets, 0)

    put = debenture.price(writer(shared, law), tolerance=1).claims["put"]
    assert put.cva_error < 0.02
    assert agree(put.cva, put.cva_error, lost.mean(), 2 * lost.std() / 1000)


@pytest.mark.slow
def test_the_close_out_follows_the_jump_and_the_stock_keeps_its_law():
    parts = {"face": 70, "quantity": 0, "default": {"rule": "covenant"}}
    results = [debenture.price(writer(s, **parts), tolerance=3, verify=True) for s in (0, 0.5, 1)]
    apart, half, whole = (result.claims["put"] for result in results)
    assert not any(map(disagreements, results))
    assert apart.default_free == whole.default_free
    assert apart.cva + 10 * half.cva_error < half.cva < whole.cva - 10 * half.cva_error
    assert same_value(results[0].claims["bond"], results[2].claims["bond"])


@pytest.mark.slow
def test_they_add_to_the_volatility_of_the_equity():
    """A firm that cannot default has the assets less the forward for its equity."""
    stock = {"price": 1, "volatility": 0.2, "jumps": {"intensity": 0.4, "shared": 1, "mean": -0.25}}
    stock["jumps"]["volatility"] = 0.15
    deal = {"kind": "forward", "strike": 1, "maturity": 0.1, "quantity": 10, "underlying": stock}
    firm = one_bond(0, 1, assets={"jumps": CRASH}, option=[deal])

    def moments(mean, deviation):
        first = math.exp(mean + deviation**2 / 2)
        return first - 1, math.exp(2 * mean + 2 * deviation**2) - 2 * first + 1

    (fall, square), (its_fall, its_square) = moments(-0.3, 0.2), moments(-0.25, 0.15)
    apart = 100**2 * (0.25**2 + 0.5 * square) + 10**2 * (0.2**2 + 0.4 * its_square)
    equity = debenture.risk(firm, tolerance=20).claims["equity"]
    value = 100 + 10 * math.expm1(-0.005)
    right = math.sqrt(apart - 2 * 0.4 * 100 * 10 * fall * its_fall) / value
    assert equity.volatility_error < 0.002 < math.sqrt(apart) / value - right
    assert agree(equity.volatility, equity.volatility_error, right)


def test_no_more_can_be_shared_than_the_assets_have():
    with pytest.raises(debenture.InputError, match=r"jumps.shared.*give at most 0.25"):
        writer(0.5, intensity=2)
    with pytest.raises(debenture.InputError, match=r"assets.jumps.shared.*underlying"):
        one_bond(50, 1, assets={"jumps": CRASH | {"shared": 0.5}})
