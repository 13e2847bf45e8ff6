import json

import numpy as np
import polars as pl
import pytest
from xlsxwriter import Workbook

import debenture
from benchmarks.equity_coverage import call
from benchmarks.equity_panel import DATA
from debenture import DebentureWarning, InputError, fit_equity
from debenture.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::debenture.DebentureWarning")

DATES = np.busday_offset("2023-01-02", np.arange(200))
EQUITY = call(100 * np.exp(np.random.default_rng(0).normal(0, 0.0157, 200).cumsum()), 70, 0.25)[0]
TABLE = {"date": DATES, "equity": EQUITY}
TERMS = {"debt": 70, "rate": 0.03}


@pytest.mark.slow
@pytest.mark.parametrize(
    "choices",
    [
        {"method": "snapshot"},
        {"method": "kmv", "horizon": 3},
        {"model": "covenant", "set": {"default.debt_cover": 0.8}},
        {"model": "black-cox", "method": "snapshot"},
        {"model": "leland", "method": "kmv"},
        {"elasticity": -0.5, "method": "kmv"},
        {"model": debenture.example("merton")},
        {"model": debenture.example("black-cox"), "set": {"debt.bond.coupon": 0}},
    ],
)
def test_the_fitted_firm_gives_back_the_last_day(choices):
    fit = fit_equity(TABLE, **TERMS, **choices)
    assert debenture.price(fit.firm).claims["equity"].value == pytest.approx(EQUITY[-1], rel=1e-6)
    (point,) = debenture.credit_curve(fit.firm, [fit.horizon]).points
    assert (fit.history[-1].default_probability or 0) == pytest.approx(point.default_probability)
    assert (fit.firm.assets.risk_premium is None) == (fit.method == "snapshot")
    assert fit.observations == len(fit.rows()) == 200


def test_the_engines_agree_with_the_compiled_model():
    quick = fit_equity(TABLE, **TERMS)
    slow = fit_equity(TABLE, **TERMS, set={"recovery.debt": 0.5})
    for name, estimate in quick.estimates.items():
        assert vars(slow.estimates[name]) == pytest.approx(vars(estimate), rel=2e-3)
    ours, theirs = (pl.DataFrame(fit.rows()).drop("date", "probabilities") for fit in (quick, slow))
    np.testing.assert_allclose(theirs.to_numpy(), ours.to_numpy(), rtol=5e-3)


def test_prices_and_shares_kmv_s_default_point_and_units_change_nothing():
    prices = {"date": DATES, "close": EQUITY / 4}
    fit = fit_equity(prices, shares=4e9, short_term_debt=5e10, long_term_debt="4e10", rate="3%")
    plain = fit_equity(TABLE, **TERMS).assets
    assert fit.assets.volatility == pytest.approx(plain.volatility)
    assert fit.assets.value == pytest.approx(1e9 * plain.value)


def test_new_shares_and_new_debt_are_no_returns():
    plain = fit_equity(TABLE, **TERMS).assets.volatility
    last = np.arange(200) == 199
    issued = TABLE | {"equity": EQUITY * (1 + last), "price": EQUITY, "debt": 30 + 40 * last}
    assert fit_equity(issued, rate=0.03).assets.volatility == pytest.approx(plain, rel=1e-5)
    assert fit_equity(issued, rate=0.03, returns="equity").assets.volatility > 1.3 * plain


def test_a_debt_is_never_used_before_it_is_published(tmp_path):
    path = tmp_path / "debt.csv"
    path.write_text("quarter_end,liabilities\n2022-12-31,60\n2023-03-31,70\n2023-09-30,99\n")
    with pytest.warns(DebentureWarning, match="21 days have no figures"):
        fit = fit_equity(TABLE, debt=path, rate=0.03, lag=31)
    debts = {day.date: day.debt for day in fit.history}
    assert [debts[f"2023-{day}"] for day in ("01-30", "01-31", "04-28", "05-01", "10-06")] == [
        None, 60, 60, 70, 70
    ]  # fmt: skip


def test_nothing_after_the_date_is_used():
    early = fit_equity({"date": DATES[50:150], "equity": EQUITY[50:150]}, **TERMS)
    assert fit_equity(TABLE, **TERMS, date=str(DATES[149]), window=100).assets == early.assets


def test_different_units_are_noticed():
    with pytest.warns(DebentureWarning, match="different units"):
        fit_equity(TABLE, debt=70e-6, rate=0.03)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"debt": None}, "give --debt"),
        ({"debt": 0}, "no debt"),
        ({"debt": -1}, "negative"),
        ({"debt": "absent.csv"}, "nor a file"),
        ({"debt": 1e15}, "different units"),
        ({"debt": {"date": ["2024-01-31"], "debt": [70]}}, "no value is known by"),
        ({"short_term_debt": 5}, "either"),
        ({"rate": 3}, "write 3%"),
        ({"shares": 3}, "no price"),
        ({"window": 5}, "needs 10"),
        ({"window": "long"}, "number of rows"),
        ({"date": "2020-01-01"}, "before the history"),
        ({"horizon": -1}, "horizon"),
        ({"elasticity": "steep"}, "elasticity"),
        ({"method": "best"}, "snapshot, kmv, mle"),
        ({"model": "lelend"}, "covenant, leland"),
        ({"model": "cao-wei"}, "moves at random"),
        ({"model": "cev", "method": "kmv"}, "use mle"),
        ({"set": {"assets.volatility": 0.2}}, "comes from the data"),
    ],
)
def test_bad_input_is_named(choices, words):
    with pytest.raises(InputError, match=words):
        fit_equity(TABLE, **TERMS | choices)


def test_a_price_that_never_moves_is_refused():
    with pytest.raises(InputError, match="does not vary"):
        fit_equity({"date": DATES, "equity": np.full(200, 30.0)}, **TERMS)


def test_the_command_writes_what_other_commands_read(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame(TABLE).write_csv("equity.csv")
    command = ["fit", "equity", "equity.csv", "--debt", "70", "--rate", "-0.5%"]
    for output in ("fit.json", "firm.toml", "days.csv"):
        assert main([*command, "--output", output]) == 0
    assert "asset volatility %" in capsys.readouterr().out
    assert len(pl.read_csv("days.csv")) == 200
    for firm in ("fit.json", "firm.toml"):
        assert main(["price", firm, "--json", "--real-world"]) == 0
        equity = json.loads(capsys.readouterr().out)["claims"]["equity"]["value"]
        assert equity == pytest.approx(EQUITY[-1])


@pytest.mark.skipif(not DATA.is_dir(), reason="the market data is not here")
def test_lehman_in_june_2008():
    def fit(**choices):
        return fit_equity(DATA / "financials" / "LEH.csv", date="2008-06-30", **choices)

    for choices, assets, volatility in (
        ({"method": "snapshot"}, 614_339, 0.02174),
        ({"method": "snapshot", "horizon": 5}, 486_194, 0.08589),
        ({"method": "snapshot", "model": "covenant"}, 626_912, 0.01771),
        ({"method": "kmv", "returns": "equity"}, 610_242, 0.03683),
        ({"returns": "equity"}, 610_874, 0.03495),
    ):
        found = fit(**choices)
        assert found.observations == 253
        assert found.assets.value == pytest.approx(assets, abs=1)
        assert found.assets.volatility == pytest.approx(volatility, abs=5e-6)
    assert found.estimates["volatility"].standard_error == pytest.approx(0.00225, abs=5e-6)
    with pytest.raises(InputError, match=r"equity volatility under 6\.02"):
        fit(method="snapshot", model="black-cox", horizon=5)


def test_amounts_are_brought_to_one_unit_across_tables():
    billions = {"date": DATES, "Market cap ($bn)": EQUITY}
    fit = fit_equity(billions, debt={"date": DATES[:1], "Debt ($m)": [70_000]}, rate=0.03)
    assert fit.history[-1].debt == pytest.approx(70)
    assert "debt in millions; results in billions" in fit.notes[0]
    parts = {"Short-term debt ($m)": [20] * 200, "Long-term debt ($bn)": [0.1] * 200}
    assert fit_equity(TABLE | parts, rate=0.03).history[-1].debt == pytest.approx(70)


@pytest.mark.parametrize("debt", ["7bn", "$7,000,000,000", "7_000_000_000"])
def test_an_amount_is_typed_as_in_a_table(debt):
    table = TABLE | {"equity": 1e8 * EQUITY}
    assert fit_equity(table, debt=debt, rate=0.03).history[-1].debt == 7e9


@pytest.mark.parametrize("debt", [True, "70%", "7,000", "", "x" * 300, [70], np.ones(200)])
def test_what_is_no_amount_is_refused_by_name(debt):
    with pytest.raises(InputError) as error:
        fit_equity(TABLE, debt=debt, rate=0.03)
    assert error.value.problems[0].key == "debt"


def test_doubtful_inputs_are_warned_of():
    def told(words, table, **given):
        return any(words in warning for warning in fit_equity(table, **TERMS | given).warnings)

    prices = {"date": DATES, "price": EQUITY}
    assert told("is 50% a year", TABLE, rate=0.5)
    assert not told("is 50% a year", TABLE, rate="50%")
    assert told("not the book value", prices | {"equity": 30 + np.arange(200) // 63})
    assert told("issued or split", prices, shares={"date": DATES[[0, 99]], "shares": [1, 4]})
    assert told(
        "99 days have no figures", prices, shares={"date": DATES[[0, 99]], "shares": [0, 1]}
    )
    assert not told("different units", TABLE | {"debt": [7e7] * 200})


def test_one_workbook_may_hold_the_prices_and_the_debt(tmp_path):
    with Workbook(path := tmp_path / "firm.xlsx") as book:
        pl.DataFrame(TABLE).write_excel(book, "Prices")
        pl.DataFrame({"date": DATES[:1], "debt": [70]}).write_excel(book, "Debt")
    assert fit_equity(path, sheet="Prices", debt=path, rate=0.03).history[-1].debt == 70
    with pytest.raises(InputError, match='name the one to use "rate"'):
        fit_equity(TABLE, debt=70, rate=path)


def test_the_output_replaces_no_input(tmp_path):
    (path := tmp_path / "debt.csv").write_text(text := "date,debt\n2022-12-31,70\n")
    with pytest.raises(InputError, match="another input"):
        fit_equity(TABLE, debt=path, rate=0.03, output=path)
    assert path.read_text() == text
