"""Calls and puts that see credit, against formulas and the grid in the short rate."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

import debenture
from debenture.engines.engine import Settings
from debenture.engines.exercise.credit_engine import CreditGridEngine
from debenture.engines.exercise.rate_engine import RateGridEngine
from debenture.market.bond_flows import BondFlows
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.resolve import resolve
from tests.helpers import VASICEK, one_bond

GRID = CreditGridEngine()
FACE = {"rule": "face", "rate": 0.4}


def five_years(coupon, **terms):
    ends = np.arange(1, 11) / 2
    terms = {key: np.array(v, float) if isinstance(v, list) else v for key, v in terms.items()}
    return BondFlows(ends - 0.5, ends, ends, 0 * ends + 0.5, 0 * ends + coupon, **terms)


def adjusted(firm, flows, engine=GRID, coupon=0.07):
    query = resolve(firm)
    claim = Bond("debt", 5.0, owed=query.firm.debt, coupon=coupon, frequency=2, from_assets=False)
    query = query.with_claims([claim])
    assert engine.obstacle(query) is None
    return engine.adjustment(query, claim, flows, Settings())


def with_hazard(rates, **intensity):
    default = {"rule": "intensity", "intensity": {"hazard": 0.03, **intensity}}
    debt = [{"face": 50, "maturity": 5}]
    return debenture.Firm(rates=rates, default=default, recovery=FACE, debt=debt)


@pytest.mark.parametrize("side", ["call", "put"])
def test_one_date_under_a_covenant_matches_quadrature(side):
    rate, sigma, start = 0.05, 0.25, math.log(100 / 60)
    drift = rate - sigma**2 / 2

    def survival(x, years):
        spread, image = sigma * math.sqrt(years), math.exp(-2 * drift * x / sigma**2)
        return ndtr((x + drift * years) / spread) - image * ndtr((drift * years - x) / spread)

    def gain(x):
        paid = [math.exp(-rate * t) * survival(x, t) for t in np.arange(1, 7) / 2]
        excess = 0.035 * sum(paid) + paid[-1] - 1
        density = math.exp(-((x - start - 2 * drift) ** 2) / (4 * sigma**2))
        density *= -math.expm1(-start * x / sigma**2) / (sigma * math.sqrt(4 * math.pi))
        return density * (-max(excess, 0) if side == "call" else max(-excess, 0))

    exact = math.exp(-2 * rate) * quad(gain, 0, 4, epsabs=1e-10, limit=200)[0]
    firm = one_bond(60, 5, default={"rule": "covenant"}, recovery={"rule": "face", "rate": 0})
    options = adjusted(
        firm, five_years(0.07, **{f"{side}_dates": [2], f"{side}_prices": [1]})
    ).options
    assert abs(options.value - exact) <= options.error < 1e-4 < abs(exact)


@pytest.mark.slow
@pytest.mark.parametrize("coupon", [0.07, math.nan])
def test_a_hazard_that_barely_moves_gives_the_rate_grid(coupon):
    flows = five_years(coupon, call_dates=[2], call_prices=[1.01], is_any_day=True)
    flows = replace(flows, margin=0.025, floor=0.06)
    mine = adjusted(with_hazard(VASICEK, volatility=1e-5), flows)
    known = adjusted(with_hazard(VASICEK), flows, RateGridEngine())
    for one, other in zip(mine, known, strict=True):
        assert abs(one.value - other.value) <= one.error + other.error
    assert mine.options.error < 3e-4 < -mine.options.value


def test_under_a_flat_rate_a_call_has_value_through_credit_alone():
    flows = five_years(0.06, call_dates=[2], call_prices=[1], is_any_day=True)
    known = adjusted(with_hazard({"rate": 0.045}), flows, RateGridEngine(), 0.06).options
    moving = adjusted(with_hazard({"rate": 0.045}, volatility=0.15), flows, GRID, 0.06).options
    assert abs(known.value) < 1e-9
    assert moving.value + moving.error < -0.003


def test_what_needs_another_dimension_is_named():
    grace = one_bond(60, 5, default={"rule": "covenant", "grace_period": 0.5})
    assert GRID.obstacle(resolve(grace)) == "a grace period"
    both = {"rule": "covenant", "intensity": {"hazard": 0.02, "volatility": 0.1}}
    assert "random hazard" in GRID.obstacle(resolve(one_bond(60, 5, default=both)))


def test_a_wide_make_whole_is_exercised_as_on_the_rate_grid():
    flows, rates = five_years(0.07, make_whole=0.03, make_whole_until=5.0), {"rate": 0.02}
    mine = adjusted(with_hazard(rates, volatility=1e-5), flows).options
    known = adjusted(with_hazard(rates), flows, RateGridEngine()).options
    assert abs(mine.value - known.value) <= mine.error + known.error < 1e-4 < -known.value
