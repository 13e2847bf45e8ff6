import numpy as np
import polars as pl
import pytest

import debenture
from benchmarks.market_study import panel, recipes
from debenture.fitting.equity.market import (
    FITTED,
    market_estimates,
    market_firm,
    share_volatilities,
)
from debenture.fitting.equity.market_fit import fit_market
from debenture.fitting.equity.sample import Sample

DATES = np.busday_offset("2020-01-01", np.arange(600))
FLOOR_BP = 0.6e4 * FITTED.hazard
needs_data = pytest.mark.skipif(not panel.FOLDER.exists(), reason="needs the market data")
QUADRATURE = 1e-8  # the recipe's fixed rule is coarser than the engine's


def prices_of(volatility, histories=()):
    """They end at 100."""
    shocks = np.random.default_rng(0).normal(size=(*histories, len(DATES)))
    logs = np.cumsum(shocks, axis=-1) * volatility / np.sqrt(261)
    return 100 * np.exp(logs - logs[..., -1:])


@pytest.mark.parametrize(
    ("volatility", "debt", "rate", "days"),
    [
        (0.3, 100, 0.03, 600),
        (0.2, 5, -0.005, 600),
        (0.3, 1e-6, 0.0, 600),
        (0.3, 0, 0.03, 600),
        (2.0, 50_000, 0.02, 600),
        (0.5, 1000, 0.1, 3),
    ],
)
def test_the_firm_has_the_recipes_numbers(volatility, debt, rate, days):
    dates, prices = DATES[-days:], prices_of(volatility)[-days:]
    curve = debenture.credit_curve(market_firm(dates, prices, prices, debt, rate), [1, 5, 10])
    for point in curve.points:
        share = share_volatilities(dates, prices)[-1]
        found = market_estimates(100, share, debt, rate, point.maturity)
        assert point.cds_bp == pytest.approx(found.cds_bp, rel=QUADRATURE)
        assert point.default_probability == pytest.approx(
            found.default_probability, abs=point.default_probability_error + 1e-12
        )
    assert curve.assets.value == pytest.approx(100 + debt)


def test_the_spread_rises_with_debt_and_volatility_from_the_hazards():
    debts, volatilities = np.geomspace(1e-20, 1e4, 200), np.geomspace(0.05, 3, 40)[:, None]
    spreads = market_estimates(1, volatilities, debts, 0.03).cds_bp
    assert spreads[:, 0] == pytest.approx(FLOOR_BP)
    assert np.diff(spreads, axis=0).min() > -1e-9
    assert np.diff(spreads, axis=1).min() > -1e-9
    assert spreads[-1, -1] > 1500


@pytest.mark.parametrize("step", [1, 5])
def test_daily_and_weekly_prices_give_the_true_volatility(step):
    found = share_volatilities(DATES[::step], prices_of(0.45, (400,))[:, ::step])
    assert found[:, -1].mean() == pytest.approx(0.45, rel=0.02)


def test_a_volatility_uses_no_later_price():
    prices = prices_of(0.3)
    whole, early = share_volatilities(DATES, prices), share_volatilities(DATES[:50], prices[:50])
    assert whole[:50] == pytest.approx(early, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"debt": -1.0}, "debt = -1"),
        ({"debt": np.nan}, "debt = nan"),
        ({"debt": 1e8}, "the equity's unit"),
        ({"rate": 3.0}, "rate"),
        ({"dates": DATES[::-1]}, "must rise"),
        ({"equity": np.ones(3)}, "for each date"),
        ({"prices_for_returns": np.ones(600)}, "never moves"),
        ({"prices_for_returns": np.arange(600.0)}, "2020-01-01"),
    ],
)
def test_bad_input_is_named(changes, message):
    prices = prices_of(0.3)
    usual = {"dates": DATES, "equity": prices, "prices_for_returns": prices, "debt": 50, "rate": 0}
    with pytest.raises(debenture.InputError, match=message):
        market_firm(**(usual | changes))


@pytest.fixture(scope="module")
def rows():
    return panel.study_rows()


@pytest.mark.slow
@needs_data
def test_the_constants_are_the_studys(rows):
    assert recipes.fit(rows) == pytest.approx(FITTED, rel=0.01)


@needs_data
@pytest.mark.parametrize(("group", "firm"), [("financials", "LEH"), ("corporates", "MRO")])
def test_a_history_cut_at_the_day_gives_the_studys_spread(rows, group, firm):
    own, history = rows[rows.firm == firm], panel.history_of(group, firm)
    known = history.dates <= own.date[-1]
    series = (each[known] for each in (history.dates, history.equity, history.price))
    (point,) = debenture.credit_curve(market_firm(*series, own.debt[-1], own.rate[-1]), [5]).points
    studied = 1e4 * recipes.market(own, *FITTED)[-1]
    assert point.cds_bp == pytest.approx(studied, rel=QUADRATURE)


@needs_data
def test_the_studys_merton_is_the_librarys(rows):
    own = rows[rows.firm == "LEH"][-3:]
    for at, spread in enumerate(recipes.merton(own)):
        firm = debenture.Firm(
            rates={"rate": own.rate[at]},
            equity={"value": own.equity[at], "volatility": own.deviation_252[at]},
            debt=[{"face": own.debt[at], "maturity": 5}],
        )
        assert debenture.price(firm).claims["debt"].spread_bp == pytest.approx(1e4 * spread)


def table_of(prices):
    return pl.DataFrame({"date": DATES, "equity": prices})


def test_fit_equity_gives_the_recipes_firm_and_says_how_thin_it_is():
    prices = prices_of(0.3)
    fit = debenture.fit_equity(table_of(prices), debt=80, rate=0.03, method="market", horizon=3)
    assert fit.firm.assets == market_firm(DATES, prices, prices, 80, 0.03).assets
    three, five = debenture.credit_curve(fit.firm, [3, 5]).points
    assert fit.cds_5y_bp == pytest.approx(five.cds_bp, abs=five.cds_bp_error)
    assert fit.history[-1].default_probability == pytest.approx(
        three.default_probability, abs=three.default_probability_error
    )
    assert any("evidence is thin" in note for note in fit.notes)


@pytest.mark.slow
def test_the_interval_holds_the_true_shares_volatility():
    def holds(prices):
        known = {"debt": np.full(600, 80.0), "rate": np.zeros(600), "steps": np.full(599, 1 / 261)}
        fit = fit_market(Sample(dates=DATES, equity=prices, prices=prices, **known), 1.0)
        return fit.estimates["volatility"].low < true < fit.estimates["volatility"].high

    true = market_estimates(100, 0.4, 80, 0).asset_volatility
    assert 0.9 <= np.mean([holds(prices) for prices in prices_of(0.4, (200,))]) <= 0.99


@pytest.mark.parametrize("given", [{"model": "leland"}, {"elasticity": -1}, {"set": {"name": "A"}}])
def test_the_market_method_refuses_another_model(given):
    with pytest.raises(debenture.InputError, match="its own model"):
        debenture.fit_equity(table_of(prices_of(0.3)), debt=80, rate=0, method="market", **given)
