import numpy as np
import pytest

from debenture.scoring.history import from_history


def yearly(years, **columns):
    dates = np.array([f"{year}-12-31" for year in years], "datetime64[D]")
    columns = {name: np.array(values, float) for name, values in columns.items()}
    return from_history(np.zeros(len(years), int), dates, columns)


def test_lags_go_by_the_year_and_not_by_the_position():
    found = yearly([2013, 2010, 2011, 2014], equity=[50, 100, 200, 25])
    nan = np.nan
    np.testing.assert_allclose(np.exp(found["equity_return"]), [nan, nan, 2, 0.5])
    np.testing.assert_allclose(np.exp(found["drawdown"]), [0.25, nan, 1, 0.125])
    assert found["equity_volatility"][2] == pytest.approx(np.hypot(np.log(2), 0.5) / 2**0.5, 1e-3)


def test_what_is_given_stays():
    found = yearly([2010, 2011], equity=[1, 2], equity_volatility=[0.2, 0.3], equity_return=[1, 2])
    assert found["equity_volatility"].tolist() == [0.2, 0.3]
    assert found["equity_return"].tolist() == [1, 2]


def test_daily_prices_give_the_last_year_and_no_row_uses_a_later_one():
    dates = np.tile(np.datetime64("2020-01-01") + np.arange(800), 2)
    changes = np.random.default_rng(0).normal(0, 0.02, 1600)
    firms, price = np.repeat([0, 1], 800), np.exp(changes.cumsum())
    split = np.where(dates > np.datetime64("2022-01-01"), 0.5, 1)
    whole = from_history(firms, dates, {"equity": 7 * price, "price": price * split})
    last = changes[-365:]
    assert whole["equity_volatility"][-1] == pytest.approx(np.sqrt(365.25 * np.mean(last**2)))
    assert whole["equity_return"][-1] == pytest.approx(last.sum())
    early = dates < np.datetime64("2021-06-01")
    part = from_history(
        firms[early], dates[early], {n: whole[n][early] for n in ("equity", "price")}
    )
    for name, values in part.items():
        np.testing.assert_array_equal(values, whole[name][early])


def test_no_sound_row():
    assert np.isnan(yearly([2010], equity=[-1])["drawdown"]).all()
