"""Tables whose figures would come out wrong if they were taken at face value."""

import numpy as np
import polars as pl
import pytest

from debenture import DebentureWarning, backtest, cli, fit_equity, score

FIRM = {"equity": 8000.0, "liabilities": 9000.0, "equity_volatility": 0.3}
YEARLY = {"firm": "A", "equity": [9000.0, 7000, 3000], "liabilities": 9000.0}
DATES = np.busday_offset("2022-01-03", np.arange(300))
PRICE = 80 * np.exp(np.random.default_rng(1).normal(0, 0.012, 300).cumsum())
LATE = np.arange(300) > 200


def scored(table, **options):
    return score(pl.DataFrame(table), **{"usd_per_unit": 1e6} | options)


def assert_alike(table, other):
    found, wanted = (scored(each).select("pd_1y", "fair_cds_bp") for each in (table, other))
    np.testing.assert_allclose(found, wanted)


def daily(**columns):
    return {"date": DATES, "liabilities": 9000.0, **columns}


@pytest.mark.parametrize("ratio", [1.1, 1.25, 4 / 3, 2, 0.1])
def test_a_split_in_daily_prices(ratio):
    split = np.where(LATE, ratio, 1)
    assert_alike(daily(price=PRICE / split, shares=100 * split), daily(equity=100 * PRICE))


@pytest.mark.parametrize("shares", [196, 300, 11])
def test_a_split_between_years(shares):
    counts = np.array([100, 100, shares])
    table = YEARLY | {"year": [2010, 2011, 2012]}
    assert_alike(table | {"price": table["equity"] / counts}, table)


@pytest.mark.parametrize(
    "columns",
    [
        {"price": PRICE / np.where(LATE, 4, 1), "shares": 100},
        {"equity": PRICE * np.where(LATE, 170, 100)},
    ],
)
def test_a_jump_that_may_be_no_return(columns):
    with pytest.warns(DebentureWarning, match=f"the first for A on {DATES[201]}"):
        scored(daily(firm="A", **columns))


@pytest.mark.parametrize(
    "years",
    [
        ["FY10", "FY11", "FY 12"],
        ["2009/10", "2010/11", "2011/12"],
        ["2009-2010", "2010-2011", "2011-2012"],
        ["2010A", "2011A", "2012A"],
    ],
)
def test_fiscal_years(years):
    assert_alike(YEARLY | {"year": years}, YEARLY | {"year": [2010, 2011, 2012]})


def test_months_are_not_fiscal_years():
    table = YEARLY | {"date": ["2009-11", "2010-11", "2011-11"]}
    assert_alike(table, YEARLY | {"date": ["2009-11-30", "2010-11-30", "2011-11-30"]})


def test_names_that_differ_in_case():
    with pytest.warns(DebentureWarning, match="Acme and ACME"):
        scored(YEARLY | {"firm": ["Acme", "Acme", "ACME"], "year": [2010, 2011, 2012]})


def test_small_returns_in_percent():
    returns = np.array([-30, 12, 4, -2])
    assert_alike(FIRM | {"equity_return": returns}, FIRM | {"equity_return": returns / 100})
    with pytest.warns(DebentureWarning, match="equity_return=percent"):
        scored(FIRM | {"equity_return": -4})


@pytest.mark.parametrize("returns", [["-100%", "20%"], np.expm1(np.linspace(-2, 1.2, 30))])
def test_simple_returns(returns):
    with pytest.warns(DebentureWarning, match="looks like simple returns"):
        scored(FIRM | {"equity_return": returns})


@pytest.mark.parametrize("parts", [("dlc", "dltt"), ("short-term debt", "long-term debt")])
def test_financial_debt_from_its_parts(parts):
    table = FIRM | dict(zip(parts, ([3000, None], 5000), strict=True))
    assert_alike(table, FIRM | {"financial_debt": [8000, None]})


def test_financial_debt_over_the_liabilities():
    assert "exceeds" in scored(FIRM | {"financial_debt": 20_000})["message"][0]


def test_a_currency_at_par_with_the_dollar():
    table = {"equity (JPY m)": 800_000, "liabilities (JPY m)": 900_000}
    scored(table, usd_per_unit=6700)
    with pytest.warns(DebentureWarning, match="JPY.*exchange rate"):
        scored(table)


def test_a_tiny_firm_is_not_investment_grade():
    table = {"equity": [5, 100], "liabilities": 0, "equity_volatility": 0.9}
    assert scored(table)["implied_rating"].to_list() == ["B", "BB+"]


@pytest.mark.parametrize("kind", [{"sector": "Banks"}, {"sic": 6021}, {"sector": "Steel"}])
def test_a_fit_has_the_fair_spread_of_score(kind):
    table = daily(equity=10 * PRICE, **kind)
    fit = fit_equity(pl.DataFrame(table), rate=0.04, method="market", usd_per_unit=1e6)
    assert fit.fair_cds_bp == pytest.approx(scored(table)["fair_cds_bp"][-1])


def test_a_matched_volatility_has_no_interval(tmp_path, capsys):
    pl.DataFrame(daily(equity=100 * PRICE)).write_csv(path := tmp_path / "values.csv")
    cli.main(["fit", "equity", str(path), "--rate=4%", "--method=market", "--cds-quote=85"])
    shown = capsys.readouterr().out
    assert "set to match the quote" in shown and "95% interval" not in shown


def test_a_backtest_of_five_years_against_a_flag_of_one():
    firms, years = np.divmod(np.arange(800), 8)
    table = {
        "firm": firms,
        "year": [f"FY{10 + year}" for year in years],
        "pd_5y": 0.3 - firms / 400,
    }
    flags = {"one": (firms < 20) & (years == 7), "five": (firms < 20) & (years >= 3)}
    table = pl.DataFrame(table | flags)
    assert backtest(table, "pd_5y", "five").models[0].years[0].year == 2010
    with pytest.warns(DebentureWarning, match="shorter horizon"):
        backtest(table, "pd_5y", "one")


def test_a_fit_takes_its_own_firms_sector():
    kinds = {"A": "Banks", "B": "Steel"}
    firms = [daily(equity=10 * PRICE, firm=firm, sector=kind) for firm, kind in kinds.items()]
    given = {"rate": 0.04, "method": "market", "usd_per_unit": 1e6, "firm": "B"}
    fit = fit_equity(pl.concat(map(pl.DataFrame, firms)), **given)
    assert fit.fair_cds_bp == pytest.approx(scored(firms[1])["fair_cds_bp"][-1])
