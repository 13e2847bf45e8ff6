import numpy as np
import polars as pl
import pytest

import debenture
from debenture.fitting.equity.market_curve import matched, spread_bp
from debenture.model.edits import edited
from debenture.scoring.history import from_history
from debenture.scoring.spread import fair_spread

DATES = np.busday_offset("2022-01-03", np.arange(300))
EQUITY = 9000 * np.exp(np.random.default_rng(3).normal(0, 0.02, 300).cumsum())
TABLE = pl.DataFrame({"date": DATES, "equity": EQUITY})


def fit(table=TABLE, **given):
    return debenture.fit_equity(table, **{"debt": 8000, "rate": 0.04, "method": "market"} | given)


def spreads(firm, maturities=(1, 5, 10)):
    return [point.cds_bp for point in debenture.credit_curve(firm, maturities).points]


@pytest.mark.parametrize("quote", [5, 85, 1000, 12000])
def test_the_firm_has_the_quote_and_the_equity(quote):
    found = fit(TABLE[-30:], cds_quote=quote)
    one, five = debenture.credit_curve(found.firm, [1, 5]).points
    assert five.cds_bp == pytest.approx(quote, rel=1e-5)
    assert one.default_probability == pytest.approx(found.history[-1].default_probability)
    equity = debenture.price(found.firm).claims["equity"]
    assert equity.value == pytest.approx(EQUITY[-1], abs=equity.error + 1e-4)


def test_tight_curves_rise_and_distressed_ones_fall():
    levels = np.geomspace(1, 30_000, 60)
    firms = matched(levels, 1, 0.4, 1, 0.03).covenant
    one, ten = (spread_bp(firms, 0.03, years) / levels for years in (1, 10))
    assert (one[levels < 100] < 0.35).all() and (ten[levels < 100] > 1.3).all()
    assert (one[levels > 2500] > 1).all() and (ten[levels > 2500] < 1.001).all()
    for years in (0.5, 1, 3, 10):
        logs = firms.log_default_probability(years)
        assert (np.diff(logs[logs < -1e-9]) > 0).all()


def test_a_firm_is_found_over_the_whole_range():
    low, high = np.log([[1, 0.05, 1e-4, 0.1], [30_000, 3, 1e4, 30]])
    rng = np.random.default_rng(0)
    quotes, volatility, debt, horizon = np.exp(rng.uniform(low, high, (400, 4))).T
    rate = rng.uniform(-0.02, 0.3, 400)
    firms = matched(quotes, 1, volatility, debt, rate, horizon).covenant
    assert spread_bp(firms, rate) == pytest.approx(quotes, rel=1e-8)


@pytest.mark.parametrize("quote", [20, 100, 600])
def test_a_fall_in_the_share_widens_the_spread_as_in_the_market(quote):
    firm = fit(TABLE[-30:], cds_quote=quote).firm
    poorer = edited(firm, {"assets.value": 8000 + 0.8 * (firm.assets.value - 8000)})
    assert 1.08 < spreads(poorer, [5])[0] / quote < 1.3


def test_with_the_unit_the_firm_has_the_fair_spread():
    found = fit(usd_per_unit=1e6, financial_debt=3000, financial=False)
    given = {"liabilities": 8000, "usd_per_unit": 1e6, "financial_debt": 3000, "is_financial": 0}
    columns = {name: np.full(300, float(x)) for name, x in given.items()} | {"equity": EQUITY}
    fair, low, high = fair_spread(from_history(np.zeros(300, int), DATES, columns))
    assert spreads(found.firm)[1] == pytest.approx(fair[-1], rel=1e-5)
    assert [day.cds_5y_bp for day in found.history] == pytest.approx(fair)
    assert (found.fair_cds_low_bp, found.fair_cds_high_bp) == pytest.approx((low[-1], high[-1]))
    assert any("typically out" in note for note in found.notes)


def test_a_heading_gives_the_unit_only_with_dollars():
    in_dollars = TABLE.rename({"equity": "equity ($m)"})
    assert fit(in_dollars).cds_5y_bp == fit(usd_per_unit=1e6).cds_5y_bp
    for heading in ("equity (millions)", "equity (EUR m)", "equity"):
        found = fit(TABLE.rename({"equity": heading}))
        assert found.matches == "recipe" and "--usd-per-unit" in " ".join(found.notes)
    with pytest.warns(debenture.DebentureWarning, match="its unit is 1,000,000 dollars"):
        fit(in_dollars, usd_per_unit=2e6)


def test_the_tables_own_financial_debt_is_used():
    own = fit(TABLE.with_columns(financial_debt=7500), usd_per_unit=1e6).cds_5y_bp
    assert own == fit(usd_per_unit=1e6, financial_debt=7500).cds_5y_bp
    assert own > fit(usd_per_unit=1e6, financial_debt=1500).cds_5y_bp
    blank = TABLE.with_columns(financial_debt=pl.lit(None, pl.Float64))
    assert fit(blank, usd_per_unit=1e6).cds_5y_bp == fit(usd_per_unit=1e6).cds_5y_bp


def test_no_day_uses_a_later_price_or_quote():
    whole, early = fit(usd_per_unit=1e6, cds_quote="4%"), fit(TABLE[:200], usd_per_unit=1e6)
    assert [day.matches for day in whole.history[-2:]] == ["fair spread", "quote"]
    assert whole.cds_5y_bp == pytest.approx(400)
    for ours, theirs in zip(whole.history, early.history, strict=False):
        assert ours.default_probability == pytest.approx(theirs.default_probability, rel=1e-9)


def test_quotes_come_from_a_column_or_a_file_of_curves():
    quotes = np.linspace(50, 250, 300)
    curves = pl.DataFrame({"date": DATES, "1y (bp)": quotes / 4, "5y (bp)": quotes})
    table = TABLE.with_columns(pl.Series("mid (bp)", quotes))
    for found in (fit(table, cds_quote="mid (bp)"), fit(cds_quote=curves)):
        assert [day.cds_5y_bp for day in found.history] == pytest.approx(quotes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cds_quote": 0.0085}, "cds_quote.*basis points"),
        ({"cds_quote": 80_000}, "cds_quote.*30,000"),
        ({"cds_quote": "wide"}, "wide"),
        ({"cds_quote": 85, "method": "mle"}, "--method market"),
        ({"usd_per_unit": 0}, "usd_per_unit"),
        ({"financial": True}, "--usd-per-unit"),
        ({"usd_per_unit": 1e6, "financial_debt": 9000}, "exceeds the debt"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(debenture.InputError, match=message):
        fit(**given)


@pytest.mark.parametrize("given", [{}, {"cds_quote": 60}])
def test_another_debt_is_warned_of(given, tmp_path):
    fit(**given, output=tmp_path / "firm.toml")
    with pytest.warns(debenture.DebentureWarning, match="add_debt"):
        debenture.credit_curve(tmp_path / "firm.toml", [5], set={"debt.1.face": 11000})
    with pytest.warns(debenture.DebentureWarning, match="add_debt"):
        debenture.sweep(tmp_path / "firm.toml", {"debt.1.face": [8000, 11000]})


def screened(table, **given):
    panel = table.with_columns(debt=8000, rate=0.04)
    return debenture.screen(panel, method="market", threads=1, **given)


def test_screen_gives_the_fits_history():
    quotes = pl.Series("mid", [None] * 40 + [120.0] * 19 + [90_000.0])
    table, given = TABLE[:60].with_columns(quotes), {"usd_per_unit": 1e6, "horizon": 2}
    rows = screened(table, cds_quote="mid", **given)
    days = fit(table[:59], cds_quote="mid", unit={"cds": "bp"}, **given).history
    for name in ("asset_value", "default_probability"):
        assert rows[name][10:59].to_list() == pytest.approx([vars(d)[name] for d in days[10:]])
    assert "fair spread is used" in rows["message"][39] and "30,000" in rows["message"][59]


def test_screens_scenarios_move_the_matched_firm():
    shocks = {"fall": {"equity": -0.2}, "storm": {"volatility": 0.5}, "calm": {"equity": 0}}
    shocks["buyback"] = {"add_debt": 3000, "add_equity": -3000}
    table = TABLE[:60].with_columns(cds=100)
    row = screened(table, cds_quote="cds", horizon=5, scenario=shocks).row(-1, named=True)
    assert [row["cds_bp"], row["cds_bp_calm"]] == pytest.approx([100, 100])
    assert 108 < row["cds_bp_fall"] < 130
    with pytest.warns(debenture.DebentureWarning, match="size is left out"):
        scored = debenture.score(table.with_columns(debt=8000), scenario=shocks).row(-1, named=True)
    for name in ("storm", "buyback"):
        assert 120 < row[f"cds_bp_{name}"] == pytest.approx(scored[f"cds_{name}"])
