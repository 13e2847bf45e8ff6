import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from debenture import DebentureWarning, InputError, cli, score, screen
from debenture.files.tables import score_tables, streams
from debenture.portfolio.parts import Parts
from debenture.portfolio.score import scoring
from debenture.scoring.scorecard import scorecard_text, shipped_scorecard
from debenture.scoring.scores import score_columns

FIRM = {"equity": 8000.0, "liabilities": 9000.0, "equity_volatility": 0.3}
FIGURES = ["pd_1y", "pd_5y", "implied_notch", "fair_cds_bp"]
BUYBACK = {"buyback": {"add_debt": 4000, "add_equity": -4000}}


def figures(table, **options):
    return score(pl.DataFrame(table), **options).select(FIGURES).to_numpy()


def expected(**columns):
    found = score_columns({name: np.array([x], float) for name, x in columns.items()})
    return [[*found.pd[0, [0, 4]], found.notch[0], found.fair_cds_bp[0]]]


def panel():
    equity = 5000 * np.exp(np.random.default_rng(0).normal(0, 0.3, 240))
    firms, years = np.divmod(np.arange(240), 12)
    return pl.DataFrame({"firm": firms, "year": 2000 + years, "equity": equity, "debt": 4000.0})


def test_the_columns_follow_the_users_own():
    rows = score(pd.DataFrame([{"name": "A", **FIRM, "pd_1y": 7}]), usd_per_unit=1e6)
    assert list(rows) == [
        *("name", *FIRM, "pd_1y_input", "firm", "pd_1y", "pd_2y", "pd_3y", "pd_4y", "pd_5y"),
        *("implied_rating", "implied_notch", "fair_cds_bp", "fair_cds_low_bp", "fair_cds_high_bp"),
        *("drivers", "scorecard", "status", "message"),
    ]
    np.testing.assert_allclose(rows[FIGURES], expected(**FIRM, usd_per_unit=1e6))


@pytest.mark.parametrize(
    "table",
    [
        {"Market cap ($m)": 8000, "Total liabilities": 9000, "Borrowings": 5000, "vol": "30%"},
        {"equity ($bn)": 8, "liabilities ($m)": 9000, "total debt": 5000, "vol_1y": 0.3},
        {"equity ($m)": 8000, "liabilities": 9000, "debt ($bn)": 5, "equity_vol": 30},
        {"price ($)": 80, "shares (m)": 100, "debt ($m)": 9000, "borrowings": 5000, "vol": 0.3},
        {"equity": "$8bn", "liabilities": "$9bn", "borrowings": "$5bn", "vol": 0.3},
        {**FIRM, "financial_debt": 5000, "usd_per_unit": 1e6},
        {"equity (m)": 8000, "liabilities": 9000, "debt": 5000, "vol": 0.3, "currency": "USD"},
    ],
)
def test_names_and_units_of_money(table):
    wanted = expected(**FIRM, financial_debt=5000, usd_per_unit=1e6)
    np.testing.assert_allclose(figures(table), wanted)


@pytest.mark.parametrize(
    ("unit", "currency"), [("", None), (" (EUR m)", None), (" (C$m)", None), (" ($m)", "CAD")]
)
def test_other_money_is_not_taken_for_dollars(unit, currency):
    table = {f"equity{unit}": 8000, f"liabilities{unit}": 9000, "vol": 0.3, "currency": currency}
    with pytest.warns(DebentureWarning, match="size is left out"):
        rows = score(pl.DataFrame(table))
    np.testing.assert_allclose(rows[FIGURES], expected(**FIRM))
    assert ("not a US firm" in rows["message"][0]) == bool(unit)


def test_one_unit_cannot_suit_two_currencies():
    with pytest.raises(InputError, match="JPY and USD"):
        figures({"equity": [1, 2], "debt": [1, 2], "currency": ["USD", "JPY"]}, usd_per_unit=1e6)


@pytest.mark.parametrize(
    ("column", "flag"),
    [
        ({"sic": 6021}, 1),
        ({"sic": 6798}, 0),
        ({"sector": "Banks"}, 1),
        ({"sector": "Non-financial"}, 0),
        ({"sector": 40}, np.nan),
    ],
)
def test_a_bank_is_known_by_its_code_or_sector(column, flag):
    wanted = expected(**FIRM, usd_per_unit=1e6, is_financial=flag)
    np.testing.assert_allclose(figures(FIRM | column, usd_per_unit=1e6), wanted)


def test_a_bad_row_keeps_its_place_and_every_bad_cell_is_named():
    table = {
        "equity": ["8000", "-1", "8000", "8000", "x"],
        "liabilities": [9000, 9000, None, 9000, 9000],
        "vol": ["0.3", "0.3", "x", "-0.3", "0.3"],
        "assets": [None, None, None, "lots", None],
    }
    rows = score(pl.DataFrame(table), usd_per_unit=1e6)
    assert rows["status"].to_list() == ["ok", "refused", "refused", "incomplete", "refused"]
    assert rows["message"][2].startswith("liabilities: is missing")
    assert '"lots"' in rows["message"][3] and '"-0.3"' in rows["message"][3]
    assert rows["implied_rating"].is_null().to_list() == [False, True, True, False, True]
    lean = expected(equity=8000, liabilities=9000, usd_per_unit=1e6)
    np.testing.assert_allclose(rows[3][FIGURES], lean)


def test_an_amount_in_another_unit_is_pointed_out():
    table = FIRM | {"liabilities": [9e3, 9e9], "borrowings": 5e9}
    first, second = score(pl.DataFrame(table), usd_per_unit=1e6).to_dicts()
    assert first["status"] == "incomplete" and "check its unit" in first["message"]
    assert first["fair_cds_bp"] == pytest.approx(expected(**FIRM, usd_per_unit=1e6)[0][3])
    assert "10,000 times" in second["message"]


def test_a_panel_in_any_order_uses_no_later_row(monkeypatch):
    whole = score(panel(), usd_per_unit=1e6)
    first, second = whole["equity"][:2]
    change = np.log(second / first)
    risk = np.sqrt((change**2 * 365.25 / 365 + 0.25) / 2)
    known = {"equity_volatility": risk, "equity_return": change, "drawdown": min(change, 0)}
    wanted = expected(equity=second, liabilities=4000, usd_per_unit=1e6, **known)
    np.testing.assert_allclose(whole[1][FIGURES], wanted)
    monkeypatch.setattr(score_tables, "_BATCH", 25)
    early = panel().filter(pl.col("year") < 2006).sample(fraction=1, shuffle=True, seed=0)
    part = score(early, usd_per_unit=1e6).sort("firm", "year")
    assert_frame_equal(part, whole.filter(pl.col("year") < 2006), check_exact=True)


def test_rows_of_unnamed_firms_are_not_one_history():
    with pytest.warns(DebentureWarning, match="no column names the firms"):
        rows = score(panel().drop("firm"), usd_per_unit=1e6)
    assert rows["scorecard"].n_unique() == 1


def test_a_streamed_panel_resumes_only_with_the_same_unit(tmp_path, monkeypatch):
    path, output, add = tmp_path / "panel.csv", tmp_path / "out.csv", Parts.add
    panel().write_csv(path)
    whole = score(path, usd_per_unit=1e6)
    monkeypatch.setattr(streams, "_BLOCK_BYTES", 2000)
    monkeypatch.setattr(scoring, "CHUNK_ROWS", 40)

    def stopping(parts, start, frame):
        if start > 100:
            raise KeyboardInterrupt
        add(parts, start, frame)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="goes on"):
        patch.setattr(Parts, "add", stopping)
        score(path, usd_per_unit=1e6, output=output)
    with pytest.raises(InputError, match="options changed"):
        score(path, usd_per_unit=1e3, output=output)
    assert_frame_equal(score(path, usd_per_unit=1e6, output=output), whole, check_exact=True)


def test_scenarios_lever_the_shares_and_move_the_quote():
    table = {**FIRM, "equity": [8000.0, 3000.0], "equity_return": 0.1, "cds": 50.0}
    shocks = BUYBACK | {"crash": {"equity": "-50%"}}
    rows = score(pl.DataFrame(table), usd_per_unit=1e6, scenario=shocks)
    for name, debt, risk, gain in (
        ("buyback", 13_000, 0.6, 0.1),
        ("crash", 9000, 0.3 * 8 / 17 * 13 / 4, 0.1 - np.log(2)),
    ):
        after = {"liabilities": debt, "equity_volatility": risk, "equity_return": gain}
        wanted = expected(equity=4000, usd_per_unit=1e6, **after)
        np.testing.assert_allclose(rows[0][[f"{each}_{name}" for each in FIGURES]], wanted)
        assert rows[f"cds_{name}"][0] == pytest.approx(50 * wanted[0][3] / rows["fair_cds_bp"][0])
    assert rows["status"][1] == "incomplete" and "pays out all" in rows["message"][1]
    with pytest.raises(InputError, match="no scorecard uses"):
        figures(FIRM, usd_per_unit=1e6, scenario={"cut": {"rate": -0.01}})


@pytest.mark.parametrize("options", [{}, {"engine": "closed-form"}])
def test_a_buyback_on_a_screen_leaves_the_assets_as_they_were(options):
    row = screen(pl.DataFrame(FIRM | {"rate": 0.0}), scenario=BUYBACK, **options).row(0, named=True)
    for name in ("asset_value", "asset_volatility"):
        assert row[f"{name}_buyback"] == pytest.approx(row[name], rel=0.002)
    assert row["distance_to_default_buyback"] == pytest.approx(1.83, abs=0.08)


def test_the_command_with_a_scorecard(tmp_path, capsys):
    table, card, plot = (tmp_path / name for name in ("panel.csv", "own.toml", "plot.html"))
    panel().write_csv(table)
    card.write_text(scorecard_text(shipped_scorecard()))
    flags = ["--usd-per-unit", "1e6", "--scorecard", card, "--json", "--plot", plot]
    assert cli.main(["score", *map(str, [table, *flags])]) == 0
    whole = json.loads(capsys.readouterr().out)
    assert whole["probabilities"] == "real-world" and len(whole["rows"]) == 240
    assert whole["rows"][5]["scorecard"].startswith("own.toml")
    assert "Implied ratings in 240 rows" in plot.read_text()
