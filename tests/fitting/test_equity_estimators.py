import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr
from scipy.stats import norm

from benchmarks import equity_panel
from benchmarks.equity_coverage import (
    RATE,
    VOLATILITY,
    Case,
    call,
    equity_of,
    model_of,
    study,
    surviving_assets,
)
from debenture.fitting.equity.estimators import duan
from debenture.fitting.equity.likelihood import AssetPath
from debenture.fitting.equity.models import Implied
from debenture.fitting.equity.sample import years_between
from debenture.formulas.merton import implied_assets, solve_snapshots


@pytest.mark.parametrize("unit", [1e-6, 1, 1e12])
def test_the_two_equations_give_back_firms_from_safe_to_sunk(unit):
    random = np.random.default_rng(0)
    volatility = np.exp(random.uniform(math.log(0.002), math.log(2), 20_000))
    distance = random.uniform(-3, 30, 20_000)
    debt = np.exp(RATE - volatility * (distance + volatility / 2))
    equity, slope = call(1.0, debt, volatility)
    risk = volatility * slope / equity
    solved = solve_snapshots(unit * equity, risk, unit * debt, RATE, 1)
    assert_allclose(solved.assets, unit, rtol=1e-8)
    assert_allclose(solved.volatility, volatility, rtol=1e-8)
    assert_allclose(ndtr(-solved.distance_to_default), ndtr(-distance), rtol=1e-6)


def test_each_bad_row_is_nan_and_spares_the_rest():
    rows = np.tile([30, 0.5, 70, 0.03, 1], (8, 1))
    rows[range(1, 6), range(5)] = np.nan, 30, -1, 3, 0
    rows[6, 0], rows[7, 2] = 1e-12, 0
    solved = solve_snapshots(*rows.T)
    assert np.isfinite(solved.assets).tolist() == [True, *[False] * 6, True]
    assert (solved.assets[7], solved.distance_to_default[7]) == (30, math.inf)


@pytest.mark.parametrize("volatility", [1e-4, 0.03, 3])
def test_the_inverse_survives_leaps_between_rows(volatility):
    assets = np.exp(volatility * np.random.default_rng(0).uniform(-5, 8, 500) - RATE)
    equity, slopes = call(assets, 1.0, volatility)
    assert_allclose(implied_assets(equity, math.exp(-RATE), volatility), (assets, slopes), 1e-8)


@pytest.mark.parametrize(
    "case",
    [Case("black-cox", 80), Case("covenant", 80), Case("leland", 90), Case("cev", 70, 252, -1.0)],
)
def test_a_table_inverts_the_textbook_formula(case):
    assets = np.linspace(82, 170, 40)
    implied = model_of(case).implied(equity_of(case, assets), VOLATILITY, case.elasticity)
    assert_allclose(implied.assets, assets, rtol=1e-6)
    slopes = (equity_of(case, assets + 1e-3) - equity_of(case, assets - 1e-3)) / 2e-3
    assert_allclose(implied.deltas, slopes, rtol=1e-4)


def test_the_likelihood_is_that_of_survivors():
    """For two steps, against the method of images, normalised by quadrature."""
    logs, steps = np.array([0.1, 0.05, 0.12]), np.array([0.2, 0.3])
    path = AssetPath(Implied(np.exp(logs), np.ones(3), 1.0), steps, 1.0, 0.3, 0.0)

    def log_likelihood(drift):
        def density(start, end, years):
            rise, spread = drift - 0.045, 0.3 * math.sqrt(years)
            image = math.exp(-2 * rise * start / 0.09) * norm.pdf(end, rise * years - start, spread)
            return norm.pdf(end, start + rise * years, spread) - image

        ends = np.linspace(0, 3, 30_001)
        joint = density(0.1, 0.05, 0.2) * density(0.05, 0.12, 0.3)
        return math.log(joint / np.trapezoid(density(0.1, ends, 0.5), ends)) - logs[1:].sum()

    drift = path.drift()[0]
    assert path.log_likelihood() == pytest.approx(log_likelihood(drift), abs=1e-6)
    assert log_likelihood(drift) > max(log_likelihood(drift - 0.01), log_likelihood(drift + 0.01))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["snapshot", "kmv", "mle"])
def test_the_intervals_hold_the_truth(method):
    shares, volatility, refused = study(Case("merton", 90), method, 400)
    assert not refused
    assert all(0.9 <= share <= 0.99 for share in shares.values())
    if method != "snapshot":
        assert volatility == pytest.approx(VOLATILITY, rel=0.02)


@pytest.mark.parametrize(
    "case",
    [Case("black-cox", 80, 1000), Case("leland", 90, 1000), Case("covenant", 60, 2500, -1.0)],
)
def test_the_likelihood_recovers_other_models(case):
    steps = np.full(case.days - 1, 1 / 252)
    equity = equity_of(case, surviving_assets(case, steps, np.random.default_rng(0)))
    found = duan(model_of(case), equity, steps, None if case.elasticity else 0.0)
    errors = np.sqrt(np.diag(found.covariance))
    assert abs(math.log(found.volatility / VOLATILITY)) < 3 * errors[0] < 0.3
    assert abs(found.elasticity - case.elasticity) < 3 * errors[-1] < 1


def test_time_runs_by_trading_days_or_else_by_dates():
    days = np.busday_offset("2024-01-01", np.delete(np.arange(60), [10, 20, 21, 22]))
    assert sorted(252 * years_between(days))[-2:] == pytest.approx([1, 4])
    assert_allclose(years_between(days[0] + 7 * np.arange(9)), 7 / 365.25)
    assert_allclose(years_between(days[0] + np.arange(30)), 1 / 365.25)


@pytest.mark.slow
@pytest.mark.skipif(not equity_panel.DATA.is_dir(), reason="the market data is not here")
def test_every_year_of_every_real_firm_is_fitted():
    assert equity_panel.failures() == (280, [])
