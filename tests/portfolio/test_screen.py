"""Screening from Python: the figures, the kinds of table, bad rows, panels and losses."""

import warnings

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import debenture
from debenture import DebentureWarning, InputError, screen
from debenture.portfolio.screen import screening
from debenture.portfolio.screen.formulas import KEYS
from debenture.portfolio.screen.plan import FIGURES
from tests.helpers import quietly

FIRMS = {
    "firm": ["safe", "usual", "shaky"],
    "equity": [90.0, 50.0, 4.0],
    "equity_volatility": [0.3, 0.6, 1.2],
    "debt": [40.0, 100.0, 100.0],
    "rate": [0.03, 0.0, -0.005],
}
CRASH = {"crash": {"equity": "-30%", "volatility": 0.5, "rate": "-100bp"}}


def firms(**more):
    return pl.DataFrame(FIRMS | more)


def panel(days=70):
    random = np.random.default_rng(5)
    dates = np.busday_offset("2024-01-01", np.arange(days))
    frames = []
    for name, debt in (("A", 80.0), ("B", 300.0)):
        price = 20 * np.exp(np.cumsum(0.025 * random.standard_normal(days)))
        shares = np.where(np.arange(days) < 40, 3.0, 5.0)
        columns = {"date": dates, "firm": name, "equity": price * shares, "price": price}
        frames.append(pl.DataFrame(columns | {"debt": debt + np.arange(days) // 30, "rate": 0.035}))
    return pl.concat(frames).sample(fraction=1.0, shuffle=True, seed=1)


def assert_agree(quick, slow, rounding=1e-9):
    assert quick["status"].equals(slow["status"])
    for name in FIGURES:
        gap = (quick[name] - slow[name]).abs()
        allowed = 2 * slow[f"{name}_error"] + rounding * quick[name].abs()
        assert (gap <= allowed).sum() == slow[name].count() > 0, name


@pytest.mark.parametrize("model", ["merton", "covenant"])
@pytest.mark.parametrize("more", [{}, {"drift": [0.08, 0.1, -0.2], "horizon": [9.0, 2.0, 0.5]}])
def test_whole_columns_agree_with_the_engines(model, more):
    quick = screen(firms(**more), model=model, horizon=3)
    slow = screen(firms(**more, tax_rate=[0.0] * 3), model=model, horizon=3, threads=1)
    assert quick.columns == [*FIRMS, *more, *FIGURES, "status", "message"]
    assert not slow["distance_to_default"].null_count()
    assert_agree(quick, slow)


@pytest.mark.slow
@pytest.mark.parametrize("model", list(KEYS))
def test_whole_columns_with_keys_agree_with_the_engines(model):
    random, count = np.random.default_rng(0), 12
    ranges = {
        "equity": (5, 150),
        "equity_volatility": (0.3, 1.5),
        "rate": (-0.02, 0.08),
        "horizon": (0.2, 10),
        "drift": (-0.05, 0.15),
        "assets.payout": (0, 0.08),
        "recovery.debt": (0.3, 1),
        "recovery.rate": (0, 1),
        "default.debt_cover": (0.3, 1.3),
    }
    wanted = (name for name in ranges if "." not in name or name in KEYS[model])
    table = pl.DataFrame({name: random.uniform(*ranges[name], count) for name in wanted})
    table = table.with_columns(debt=100, rate=pl.col("rate") * (np.arange(count) > 1))
    quick = screen(table, model=model)
    assert quick.columns == [*table.columns, *FIGURES, "status", "message"]
    assert_agree(quick, screen(table.with_columns(tax_rate=0), model=model, threads=1), 1e-6)


def test_whole_columns_tell_of_two_solutions_and_of_none_as_the_engines_do():
    cells = [
        (3.0, 0.4, 0.05, 1.0, 1.0, "no assets fit"),
        (11.0, 2.1, 0.05, 1.0, 1.0, "about 104.8 with a volatility of 0.113"),
        (8.0, 2.74, 0.05, 1.0, 1.0, "also fits"),  # two that lie close together
        (10.0, 0.5, 0.05, 1.2, 1.0, "no asset value gives it"),
        (10.0, 0.5, 0.05, -1.0, 1.0, "default.debt_cover = -1"),
        (10.66, 0.44, -0.02, 1.22, 0.13, ""),  # the barrier costs more than its level
        (50.0, 0.5, 0.05, 0.0, 0.5, ""),
    ]
    names = ["equity", "vol", "rate", "default.debt_cover", "recovery.debt", "reason"]
    table = pl.DataFrame(cells, names, orient="row").with_columns(debt=100, horizon=3)
    quick = screen(table, model="black-cox")
    slow = screen(table.with_columns(tax_rate=0), model="black-cox", threads=1)
    assert_agree(quick, slow, 1e-6)
    for reason, *messages in zip(table["reason"], quick["message"], slow["message"], strict=True):
        assert all(reason in message for message in messages)


def test_a_key_that_is_set_is_a_column_of_that_value():
    table = firms(debt=[0, 100, 100])
    rows = screen(table, set={"assets.payout": "2%"}, scenario=CRASH)
    column = screen(table.with_columns(**{"assets.payout": 0.02}), scenario=CRASH)
    assert_frame_equal(rows, column.drop("assets.payout"), check_exact=True)
    assert rows["asset_value"][0] == 90 and rows["message"][0].startswith("With no debt")
    assert (rows["default_probability"] != screen(table)["default_probability"]).sum() == 2


def test_a_bond_that_pays_nothing_has_no_spread():
    table = {"equity": [0.16], "vol": 0.3, "debt": 100, "rate": 0, "horizon": 10}
    rows = screen(table, model="black-cox", set={"assets.payout": 0.05, "recovery.debt": 0})
    assert rows["status"][0] == "ok" and "no finite spread" in rows["message"][0]
    assert np.isnan(rows["spread_bp"][0]) and rows["default_probability"][0] == 1


@pytest.mark.parametrize(("debt", "volatility"), [(10, 0.15), (60, 0.3), (140, 0.5), (99, 0.01)])
def test_merton_keeps_its_digits_in_the_tails(debt, volatility):
    with mpmath.workdps(120):
        owed, risk, normal = debt * mpmath.exp(-0.03), mpmath.mpf(volatility), mpmath.ncdf
        distance = mpmath.log(100 / owed) / risk - risk / 2
        equity = 100 * normal(distance + risk) - owed * normal(distance)
        bond = (100 - equity) / owed
        cds = 1e4 * (1 - bond) * 0.03 / mpmath.expm1(0.03)
        exact = [100, risk, distance, normal(-distance), -1e4 * mpmath.log(bond), cds]
        shown = float(100 * risk * normal(distance + risk) / equity)
    rows = screen({"equity": [float(equity)], "vol": [shown], "debt": [debt], "rate": 0.03})
    assert [rows[name][0] for name in FIGURES] == pytest.approx(list(map(float, exact)), 1e-8, 0)


def test_each_kind_of_table_comes_back_as_it_was_given():
    expected = screen(firms())["cds_bp"].to_list()
    frame = pd.DataFrame(FIRMS).rename(columns={"firm": "Ticker", "equity": "Market Cap"})
    frame = frame.assign(status="mine").set_index(pd.Index([7, 7, 2]))
    rows = screen(frame)
    assert rows.index.equals(frame.index) and list(rows["cds_bp"]) == expected
    assert list(rows["firm"]) == list(rows["Ticker"]) == FIRMS["firm"]
    assert set(rows["status_input"]) == {"mine"} and "cds_bp" not in frame
    arrays = {name: np.array(cells) for name, cells in FIRMS.items()}
    assert screen(arrays)["cds_bp"].tolist() == expected
    records = np.asarray(np.rec.fromarrays(list(arrays.values()), names=list(arrays)))
    assert type(screen(records)) is np.ndarray and screen(records)["cds_bp"].tolist() == expected


def test_bad_rows_keep_their_place_and_say_why():
    cells = [
        ("50", "0.4", "100", "ok", ""),
        ("-1", "0.4", "100", "refused", "equity = -1: must be above 0"),
        ("abc", "0.4", "100", "refused", 'equity = "abc": is not a number'),
        ("50", None, "100", "refused", "equity_volatility: is missing"),
        ("50", "40", "100", "refused", "equity_volatility = 40: must be a decimal"),
        ("50", "40%", "0", "ok", "With no debt"),
        ("1e-20", "0.4", "100", "refused", "equity: is so small beside the debt"),
        ("50", "40%", "0.1k", "ok", ""),
    ]
    names = ["equity", "equity_volatility", "debt", "expected", "start"]
    rows = screen(pl.DataFrame(cells, names, orient="row").with_columns(rate=0.03))
    assert rows["status"].equals(rows["expected"], check_names=False)
    assert rows["message"].str.starts_with(rows["start"]).all()
    assert rows["cds_bp"].is_null().equals(rows["status"] == "refused")
    assert rows["cds_bp"][0] == rows["cds_bp"][-1] and rows["default_probability"][5] == 0


def test_units_come_from_headings_or_from_most_of_the_column():
    expected = screen(firms())["cds_bp"].to_numpy()
    table = firms(equity_volatility=[30, 60, 120], debt=[0.04, 0.1, 0.1], rate=[300, 0, -50])
    table = table.rename({"equity": "Equity ($m)", "debt": "Debt ($bn)", "rate": "Rate (bp)"})
    assert screen(table)["cds_bp"].to_numpy() == pytest.approx(expected, rel=1e-9, abs=0)
    with pytest.raises(InputError, match="--unit rate="):
        screen(firms(rate=[0.2751, 0.3, 0.2812]))


@pytest.mark.parametrize(
    ("heading", "cells", "reason", "unit"),
    [
        ("rate", [0.03, 0.01, 0.5], "a percent among decimals", "rate=decimal"),
        ("vol", [30.0, 60, 0.4], "a decimal among percents", "equity_volatility=percent"),
    ],
)
def test_a_cell_in_another_unit_than_its_column_is_refused(heading, cells, reason, unit):
    replaced = {"vol": "equity_volatility"}.get(heading, heading)
    table = firms(**{replaced: cells}).rename({replaced: heading})
    rows = quietly(screen, table)
    assert rows["status"].to_list() == ["ok", "ok", "refused"] and reason in rows["message"][2]
    assert (screen(table, unit=unit)["status"] == "ok").all()


@pytest.mark.parametrize(
    "columns",
    [
        {"Market Cap (USD B)": [0.09, 0.05, 0.004], "Debt ($m)": ["40", "100", "0.1bn"]},
        {"equity": [90, 50, 4], "Debt (short-term, $m)": 20, "LT debt ($bn)": [0.04, 0.16, 0.16]},
        {"Price (GBp)": [900, 500, 40], "Shares (m)": 10, "Debt (£m)": [40, 100, 100]},
        {"Equity (book)": 7, "Market Cap": [90, 50, 4], "debt": [40, 100, 100]},
    ],
)
def test_what_a_heading_says_in_brackets_is_heeded(columns):
    others = {name: FIRMS[name] for name in ("equity_volatility", "rate")}
    rows = quietly(screen, pl.DataFrame(others | columns))
    assert rows["cds_bp"].to_list() == pytest.approx(screen(firms())["cds_bp"].to_list(), 1e-8, 0)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (firms(equity_volatility=[30, 60, 120], rate=0.1), "0.1 is 10%"),
        (firms(rate=-0.1), "-0.1 is -10%"),
        (firms(equity=2e4)[:1].rename({"debt": "Debt ($m)"}), "different units"),
    ],
)
def test_a_unit_that_may_be_wrong_is_warned_of(table, doubt):
    with pytest.warns(DebentureWarning) as said:
        screen(table)
    assert any(doubt in str(warning.message) for warning in said)


def test_a_horizon_may_be_a_tenor():
    typed, years = (screen(firms(horizon=h)) for h in (["6M", "2y", "3"], [0.5, 2.0, 3.0]))
    assert typed["cds_bp"].equals(years["cds_bp"])


@pytest.mark.parametrize(
    ("heading", "cells", "unit"),
    [
        ("assets.payout", [0.8, 2.0, 0.5], "assets.payout=percent"),
        ("assets.payout (%)", [0.8, 2.0, 0.5], ()),
        ("Assets.Payout", [0.008, 0.02, 0.005], ()),
    ],
)
def test_a_key_has_a_unit_and_any_case_as_other_columns_do(heading, cells, unit):
    expected = screen(firms(**{"assets.payout": [0.008, 0.02, 0.005]}))["cds_bp"].to_list()
    rows = screen(firms(**{heading: cells}), unit=unit)
    assert rows["cds_bp"].to_list() == pytest.approx(expected, 1e-9, 0)


def test_a_key_is_in_percent_if_most_of_it_must_be():
    table = firms(exposure=1.0, **{"assets.payout": [0.8, 2.0, 3.0]})
    with pytest.warns(DebentureWarning, match="assets.payout is read as percent"):
        rows = screen(table)
    assert rows["cds_bp"][0] == screen(firms(), set={"assets.payout": 0.008})["cds_bp"][0]
    assert debenture.loss_totals(rows)["rows"].to_list() == [3]


def test_a_barrier_s_surprises_are_explained():
    bank = {"equity": [25], "vol": 0.6, "debt": 500, "rate": 0.04}
    rows = screen(bank, model="black-cox", scenario={"crash": {"equity": "-20%", "vol": 0}})
    assert rows["cds_bp"][0] == 0 and rows["message"][0].startswith("The debt is repaid in full")
    assert rows["default_probability_crash"][0] < rows["default_probability"][0]
    assert "Under crash: The default probability falls" in rows["message"][0]


def test_several_tables_are_aligned():
    first = firms(exposure=10.0, sector="a", lgd=0.6, horizon=1.0)
    rows = screen([first, firms(exposure=10.0, Sector="a")])
    assert rows["expected_loss"][:3].equals(rows["expected_loss"][3:])
    assert debenture.loss_totals(rows, by="sector")["rows"].to_list() == [6, 6]
    with pytest.raises(InputError, match="exposures in another unit"):
        screen([firms(**{f"Exposure (${unit})": 1.0}) for unit in ("m", "bn")])


def test_a_debt_out_of_all_proportion_is_remarked_on():
    assert "in one unit" in screen(firms(debt=[40, 100, 10**8]))["message"][2]


@pytest.mark.parametrize("heading", ["Horizon", "Horizon (years)"])
def test_the_horizon_is_found_as_other_columns_are(heading):
    assert screen(firms(**{heading: 5}))["cds_bp"].equals(screen(firms(), horizon=5)["cds_bp"])


@pytest.mark.parametrize("heading", ["Horizon (months)", "maturity", "Asset.Payout", "Debt.Ratio"])
def test_a_column_that_seems_meant_for_the_model_is_not_ignored_in_silence(heading):
    with pytest.warns(DebentureWarning, match="kept, but not used"):
        screen(firms(**{heading: 0.5}))


def test_a_heading_that_is_a_pattern_cannot_group():
    with pytest.raises(InputError, match="plain name"):
        debenture.loss_totals(screen(firms(exposure=1.0, **{"*": "x"})), by="*")


def test_a_recovery_with_no_exposure_is_not_ignored_in_silence():
    with pytest.warns(DebentureWarning, match="only for expected losses"):
        screen(firms(), recovery=0.25)


def test_lone_values_fill_their_columns_and_masked_cells_are_missing():
    debt = np.ma.array(FIRMS["debt"], mask=[0, 1, 0])
    rows = screen(FIRMS | {"debt": debt, "rate": np.array(0.03), "note": None})
    assert rows["status"].tolist() == ["ok", "refused", "ok"]


@pytest.mark.parametrize("engine", ["auto", "closed-form"], ids=["columns", "rows"])
def test_a_column_named_as_a_key_sets_it_for_its_row(engine):
    table = firms(**{"assets.payout": ["2%", None, "-0.7"]})
    rows = screen(table, model="black-cox", horizon=2, threads=1, engine=engine)
    firm = debenture.Firm(
        rates={"rate": 0.03},
        assets={"payout": 0.02},
        equity={"value": 90, "volatility": 0.3},
        debt=[{"face": 40, "maturity": 2}],
        default={"rule": "covenant"},
    )
    (point,) = debenture.credit_curve(firm, [2]).points
    assert rows["default_probability"][0] == pytest.approx(
        point.default_probability,
        rel=0,
        abs=2 * point.default_probability_error * (engine == "auto"),
    )
    assert rows["status"].to_list() == ["ok", "ok", "refused"]
    assert rows["message"][2].startswith("assets.payout = -0.7")


def test_a_template_is_scaled_to_each_row_in_any_unit():
    table = pl.DataFrame({"equity": [60.0, 6e7], "vol": 0.5, "debt": [70.0, 7e7], "rate": 0.04})
    template = debenture.example("merton")
    rows = screen(table, model=template, horizon=5)
    changes = {"equity.value": 60, "equity.volatility": 0.5, "rates.rate": 0.04}
    (point,) = debenture.credit_curve(template, [5], set=changes).points
    assert rows["spread_bp"].to_list() == pytest.approx([point.spread_bp] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "model"),
    [("snapshot", "merton"), ("kmv", "merton"), ("mle", "merton"), ("kmv", "black-cox")],
)
def test_a_panel_row_is_the_fit_to_its_own_past(method, model):
    table, day = panel(), np.datetime64("2024-03-20").item()
    if model != "merton":  # the other days then only give their prices
        table = table.with_columns(rate=pl.when(date=day).then("rate"))
    nothing = {"calm": {"equity": 0}}
    rows = screen(table, method=method, model=model, window=30, threads=1, scenario=nothing)
    assert_frame_equal(rows[table.columns], table)
    row = rows.filter(firm="B", date=day).row(0, named=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DebentureWarning)
        fit = debenture.fit_equity(
            table, firm="B", date=str(day), method=method, model=model, window=30
        )
    assert row["asset_volatility"] == pytest.approx(fit.assets.volatility, rel=1e-9)
    chance = pytest.approx(fit.history[-1].default_probability, rel=1e-4, abs=0)
    assert row["default_probability"] == chance and row["default_probability_calm"] == chance


def test_the_market_method_gives_what_its_firm_gives():
    table = panel().filter(firm="B").sort("date")
    row = screen(table, method="market", horizon=5).row(-1, named=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DebentureWarning)
        firm = debenture.fit_equity(table, method="market").firm
    (point,) = debenture.credit_curve(firm, [5]).points
    for name in FIGURES[3:]:
        assert row[name] == pytest.approx(
            getattr(point, name), 1e-9, 2 * getattr(point, f"{name}_error")
        )


def test_a_panel_explains_its_refusals():
    table = panel(14).filter(firm="A").sort("date")
    odd = [table[13], table[12].with_columns(price=1.0), table[0].with_columns(date=None)]
    rows = screen(pl.concat([table, *odd], how="vertical_relaxed"), method="kmv")
    assert rows["status"].to_list() == [
        *["refused"] * 9, "ok", "ok", "ok", "refused", "ok", "ok", "refused", "refused"
    ]  # fmt: skip
    assert rows["message"][8].startswith("window: holds 9 of the 10")
    assert rows["message"][12].startswith("Another row") and "date" in rows["message"][16]
    assert rows["cds_bp"][13] == rows["cds_bp"][14]


def test_a_panel_warns_of_a_split():
    table = panel(30).sort("date")
    halved = pl.when(pl.int_range(pl.len()) >= 40, firm="B").then(0.5).otherwise(1.0)
    with pytest.warns(DebentureWarning, match="^B: .* unadjusted split"):
        screen(table.with_columns(pl.col("price") * halved), method="snapshot")


def test_a_scenario_is_the_shocked_table_and_losses_add_up():
    table = firms(exposure=[100.0, 200.0, 300.0], sector=["b", "a", "b"], lgd=[0.5, 0.6, 1.0])
    table = pl.concat([table, table[1].with_columns(debt=-1.0), table[2].with_columns(
        equity_volatility=4.0
    )])  # fmt: skip
    rows = screen(table, scenario=CRASH)
    shocked = table[:3].with_columns(
        pl.col("equity") * 0.7, pl.col("equity_volatility") * 1.5, pl.col("rate") - 0.01
    )
    chances = screen(shocked)["default_probability"].to_numpy()
    assert rows["default_probability_crash"][:3].to_numpy() == pytest.approx(chances, 1e-9, 0)
    assert rows["status"][3:].to_list() == ["refused", "incomplete"]
    assert rows["message"][4].startswith("Under crash: equity_volatility = 6")
    losses = chances * [50, 120, 300]
    totals = debenture.loss_totals(rows, by="Sector")
    assert totals["sector"].to_list() == ["a", "b", "total"]
    expected = [losses[1], losses[0] + losses[2], losses.sum()]
    assert totals["expected_loss_crash"].to_list() == pytest.approx(expected)
    assert totals["exposure", "exposure_left_out"].rows() == [(200, 200), (400, 300), (600, 500)]


def test_a_row_with_no_exposure_keeps_its_other_figures():
    rows = screen(firms(exposure=[10.0, None, -1.0]), scenario=CRASH)
    assert rows["status"].to_list() == ["ok", "incomplete", "incomplete"]
    assert rows["expected_loss_crash"].null_count() == 2 and not rows["cds_bp"].null_count()
    assert rows["message"][1] == "exposure: is missing; fill in the cell"


def test_the_users_own_losses_stay_out_of_the_totals():
    table = firms(exposure=1.0, expected_loss_2023=[None, 1.0, 2.0], expected_loss_band="low")
    totals = debenture.loss_totals(screen(table).with_columns(expected_loss_share=None), by=None)
    assert totals.equals(debenture.loss_totals(screen(firms(exposure=1.0))))


def test_a_panel_has_totals_for_each_date():
    columns = panel(12).sort("date").with_columns(exposure=10.0).to_dict(as_series=False)
    rows = screen(pd.DataFrame(columns), method="kmv")
    totals = debenture.loss_totals(rows)
    assert list(totals["exposure"]) == [0] * 9 + [20] * 3
    assert totals["expected_loss"].iloc[-1] == pytest.approx(rows["expected_loss"][-2:].sum())


@pytest.mark.parametrize(
    "options", [{}, {"model": "covenant"}, {"model": "black-cox"}, {"method": "mle"}]
)
def test_the_digits_ignore_chunks_and_workers(options, monkeypatch):
    table = panel(30)
    if "method" not in options:
        table = table.with_columns(volatility=pl.col("price") / 40)
    whole = screen(table, threads=1, scenario=CRASH, **options)
    monkeypatch.setattr(screening, "CHUNK_ROWS", dict.fromkeys(screening.CHUNK_ROWS, 7))
    assert_frame_equal(screen(table, threads=2, scenario=CRASH, **options), whole, check_exact=True)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (firms().drop("debt"), {}, "--column debt=NAME"),
        (firms().drop("equity_volatility"), {}, "--column equity_volatility=NAME"),
        (firms(market_cap=[1, 2, 3]), {}, "could each be the equity"),
        (firms().rename({"equity_volatility": "Vol (daily)"}), {}, "equity_volatility=NAME"),
        (firms().rename({"debt": "Debt (long term)"}), {}, "--column debt=NAME"),
        (firms(), {"method": "kmv"}, "--column date=NAME"),
        (firms(), {"method": "guess"}, "use one of snapshot"),
        (firms(), {"horizon": -1}, "horizon = -1"),
        (firms(), {"model": "cev"}, "needs an elasticity"),
        (firms(), {"set": {"assets.value": 3}}, "comes from the table's equity"),
        (firms(**{"assets.elasticty": [0, 0, 0]}), {}, 'did you mean "elasticity"'),
        (firms(), {"scenario": {"up": {"rate": 2}}}, "is added to the rate"),
        (firms(), {"scenario": {"up": {"debt": 1}}}, "scenario.up.debt"),
        (firms(), {"cluster": "big"}, "give local, or a scheduler's address"),
        (firms(), {"set": {"horizon": 5}}, "use --horizon"),
        (firms(), {"model": "lehman-2008", "set": {"equity.volatility": 1}}, "comes from the"),
        (firms(), {"window": "6m"}, "is for a panel"),
        (pd.DataFrame(FIRMS).to_dict(), {}, "firm: has no order"),
        (dict(pd.DataFrame(FIRMS)) | {"debt": pd.Series([1, 2, 3])[::-1]}, {}, "another index"),
        (panel(), {"window": 5}, "at least 10 observations"),
        (panel(), {"method": "market", "model": "leland"}, "a model of its own"),
        (panel(), {"model": "cao-wei"}, "a rate that moves at random"),
    ],
)
def test_what_spoils_every_row_is_refused_at_once(table, options, message):
    with pytest.raises(InputError, match=message):
        screen(table, **options)
