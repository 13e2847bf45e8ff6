"""The grid's error holds where the assets barely move: over days, or at a very low volatility."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

import debenture
from tests.helpers import agree, one_bond, quietly

DAY = 1 / 365


def both(firm):
    """The grid's bond, and the formula's."""
    engines = ("finite-difference", "closed-form")
    return [quietly(debenture.price, firm, engine=engine).claims["bond"] for engine in engines]


def test_a_face_due_tomorrow_far_above_the_barrier():
    rates = {"model": "vasicek", "rate": 0.04, "mean": 0.05, "reversion": 0.2, "volatility": 0.015}
    covenant = {"rule": "covenant", "debt_cover": 0.8}
    firm = one_bond(65, DAY, rate=rates, assets={"value": 66}, default=covenant)
    bond = quietly(debenture.price, firm, engine="finite-difference").claims["bond"]
    # The barrier is 18 deviations away, so Merton's formula holds.
    merton = debenture.price(firm, set={"default": None}).claims["bond"].default_probability
    assert merton == pytest.approx(0.12129, abs=1e-5)
    assert abs(bond.default_probability - merton) <= bond.default_probability_error < 1e-4


@pytest.mark.slow
def test_an_uncertain_barrier_under_assets_that_barely_move():
    covenant = {"rule": "covenant", "debt_cover": 0.8, "barrier_uncertainty": 0.3}
    firm = one_bond(65, 5, rate=0.04, volatility=0.01, default=covenant)
    # In five years the assets have left for good, so the chance is that of ever touching.
    power, today = 2 * 0.04 / 0.01**2 - 1, (math.log(100 / 52) + 0.3**2 / 2) / 0.3

    def touched(fall):
        return math.exp(-power * fall - (today - fall / 0.3) ** 2 / 2)

    exact = quad(touched, 0, 0.05)[0] / (0.3 * math.sqrt(2 * math.pi) * ndtr(today))
    for bond in both(firm):
        assert abs(bond.default_probability - exact) <= bond.default_probability_error + 1e-12
        assert bond.default_probability_error < exact / 20


def edge_firm(seed):
    """In turn short, calm, and calm under an uncertain barrier. Default is within reach."""
    rng = np.random.default_rng(seed)
    maturity, volatility = math.exp(rng.uniform(-3, 1.5)), math.exp(rng.uniform(-5, -3.5))
    if seed % 3 == 0:
        maturity, volatility = DAY * rng.uniform(1, 10), rng.uniform(0.1, 0.4)
    rate, payout = rng.uniform(0, 0.08), rng.choice([0, rng.uniform(0, 0.1)])
    fall = (payout - rate) * maturity + rng.uniform(-1, 3) * volatility * math.sqrt(maturity)
    face = 100 * math.exp(-fall)
    covenant = {"rule": "covenant", "debt_cover": rng.uniform(0.5, 1) * min(99 / face, 1)}
    if seed % 3 == 2:
        face, covenant = 70, {"rule": "covenant", "barrier_uncertainty": rng.uniform(0.1, 0.5)}
    parts = {"assets": {"payout": payout}, "default": covenant, "recovery": {"debt": 0.6}}
    return one_bond(face, maturity, rate=rate, volatility=volatility, **parts)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
def test_drawn_firms_at_the_edges(seed):
    grid, exact = both(edge_firm(seed))
    assert agree(grid.value, grid.error, exact.value, exact.error)
    chances = [(bond.default_probability, bond.default_probability_error) for bond in (grid, exact)]
    assert agree(*chances[0], *chances[1])
    assert grid.default_probability_error < 0.1 * exact.default_probability
