"""The backtest as a user runs it."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx
from scipy import special, stats

import debenture
from debenture import DebentureWarning, InputError
from debenture.cli import main
from debenture.files.tables import streams
from tests.helpers import quietly


def history(firms=1500, years=8, seed=0):
    """True probabilities of a firm whose hazard never changes. It stays listed after default."""
    rng = np.random.default_rng(seed)
    chance = special.expit(rng.normal(-3.8, 1, firms))
    failed = 2010 + rng.geometric(chance)
    by_firm = {
        "firm": [f"f{at}" for at in range(firms)],
        "pd": chance,
        "pd_3y": 1 - (1 - chance) ** 3,
        "noisy": special.expit(special.logit(chance) + rng.normal(0, 1.5, firms)),
        "failed": np.where(failed <= 2010 + years, failed, np.nan),
    }
    rows = pl.DataFrame(by_firm, nan_to_null=True)
    return rows.join(pl.DataFrame({"year": 2010 + np.arange(years)}), how="cross")


HISTORY = history()
FLAGGED = (
    HISTORY.filter(pl.col("failed").fill_null(9999) > pl.col("year"))
    .with_columns(flag=(pl.col("failed") == pl.col("year") + 1).fill_null(False))
    .select("firm", "year", "pd", "flag")
)


def test_the_figures_by_hand():
    result = debenture.backtest(HISTORY, ["pd", "noisy"], "failed")
    model, chances, flags = result.models[0], FLAGGED["pd"].to_numpy(), FLAGGED["flag"].to_numpy()
    wins = stats.mannwhitneyu(chances[flags], chances[~flags]).statistic
    assert model.accuracy_ratio == approx(2 * wins / flags.sum() / (~flags).sum() - 1)
    assert model.brier == approx(np.mean((chances - flags) ** 2))
    for parts in ([model], model.deciles, model.years):
        assert sum(part.predicted for part in parts) == approx(chances.sum())
        assert sum(part.observed for part in parts) == flags.sum()
    assert model.years[2].observed == (HISTORY["failed"] == 2013).sum() / 8
    assert result.observations + result.left_out[0].rows == HISTORY.height
    gap = result.models[1].difference
    assert gap.value == approx(result.models[1].accuracy_ratio - model.accuracy_ratio)
    assert gap.high < 0
    assert gap.p_value < 0.001
    assert result.complete


def test_a_flag_a_date_and_a_year_agree_in_any_order_of_rows():
    dated = HISTORY.select(
        "firm", "pd", date=pl.date("year", 12, 31), failed=pl.date("failed", 12, 29)
    ).sample(fraction=1, shuffle=True, seed=0)
    frame = pd.DataFrame(dated.to_dict(as_series=False))
    first, *others = (
        debenture.backtest(table, "pd", default, **options).rows()
        for table, default, options in (
            (HISTORY, "failed", {}),
            (FLAGGED, "flag", {}),
            (frame, "failed", {"observed_until": 2018}),
        )
    )
    for rows in others:
        assert rows == [approx(row) for row in first]


def test_a_long_horizon_is_censored_and_tested_without_overlap():
    result = debenture.backtest(HISTORY, "pd_3y", "failed")
    (model,), alive = result.models, FLAGGED["year"]
    assert (result.horizon, result.observed_until) == (3, "2018-12-31")
    assert model.rows == (alive <= 2015).sum()
    assert model.tested_rows == alive.is_in([2010, 2013]).sum()
    assert model.tested_observed == (HISTORY["failed"] <= 2016).sum() / 8
    assert all(year.tested_rows == year.rows for year in model.years)
    with pytest.warns(DebentureWarning, match="seems to be for 3 years"):
        debenture.backtest(HISTORY, "pd_3y", "failed", horizon="6y")


@pytest.mark.parametrize(
    ("heading", "cells", "unit"),
    [
        ("pd", 100 * pl.col("pd"), ()),
        ("PD (%)", 100 * pl.col("pd"), ()),
        ("pd", pl.format("{}%", 100 * pl.col("pd")), ()),
        ("pd", 1e4 * pl.col("pd"), "bp"),
        ("mine", 1e4 * pl.col("pd"), "mine=bp"),
    ],
)
def test_units(heading, cells, unit):
    table = FLAGGED.select("flag", cells.alias(heading))
    (model,) = debenture.backtest(table, heading, "flag", unit=unit).models
    assert model.predicted == approx(FLAGGED["pd"].sum())


@pytest.mark.parametrize("block", [4_000_000, 20_000])
def test_bad_rows_are_counted_and_named_in_a_small_file_or_a_large(
    block, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(streams, "_BLOCK_BYTES", block)
    lines = FLAGGED.write_csv().splitlines()
    lines[5000:5000] = ["", "a,2010,1.5,0", "b,2010,,1", "c,2010,0.1,2", "d,2010,x,0", "e,1,2,3,4"]
    (path := tmp_path / "rows.csv").write_text("\n".join(lines))
    assert main(["backtest", str(path), "--probability", "pd", "--default", "flag", "--json"]) == 1
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert [(each["lines"], each["kind"], each["defaults"]) for each in result["left_out"]] == [
        ([5006], "bad", 0),
        ([5003], "missing", 1),
        ([5004], "bad", 0),
        ([5002, 5005], "bad", 0),
    ]
    assert result["observations"] == FLAGGED.height
    assert result["models"][0].keys() >= {"column", "accuracy_ratio", "brier", "deciles"}
    assert "5002, 5005" in err


def test_a_large_frame_is_read_whole():
    (model,) = debenture.backtest(
        pl.concat([FLAGGED.select("pd", "flag")] * 3), "pd", "flag"
    ).models
    assert model.rows == 3 * FLAGGED.height > 20_000


def test_a_segment_takes_its_defaults_from_the_other_rows():
    last = HISTORY.with_columns(failed=pl.when(pl.col("year") == 2017).then("failed"))
    part = debenture.backtest(last, "pd", "failed", where="year=2012")
    assert part.defaults == (HISTORY["failed"] == 2013).sum() / 8


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FLAGGED.with_columns(pd=1 - pl.col("pd")), "probability of survival"),
        (FLAGGED.with_columns(pl.col("flag").any().over("firm")), "firms that ever default"),
        (FLAGGED.drop("firm"), "No column names the firms"),
        (pl.concat([FLAGGED, FLAGGED[:3]]), r"repeat another's firm and date \(3\)"),
        (FLAGGED.with_columns(flag=0, pd=pl.col("pd") / 100), "No row defaulted"),
    ],
)
def test_warnings(table, message):
    with pytest.warns(DebentureWarning, match=message):
        debenture.backtest(table, "pd", "flag")


@pytest.mark.parametrize(
    ("probability", "options", "message"),
    [
        ("absent", {}, "is no column"),
        ("firm", {}, "has no numbers"),
        ("year", {}, "turn scores into probabilities"),
        ("failed", {}, "is the default column"),
        ("pd", {"horizon": 0}, "horizon"),
        ("pd", {"horizon": 20}, "no row is left.*--observed-until"),
        ("pd", {"column": "price=pd"}, "firm=NAME or date=NAME"),
        ("pd", {"output": "page.doc"}, "extension"),
    ],
)
def test_refusals(probability, options, message):
    with pytest.raises(InputError, match=message):
        debenture.backtest(HISTORY, probability, "failed", **options)


@pytest.mark.parametrize("flags", [[0, 0, 0], [1, 1, 1], [1, 0, 0], [1]])
@pytest.mark.parametrize("chance", [0.0, 1e-320, 0.3, 1.0])
def test_a_degenerate_table_has_no_nan(flags, chance):
    table = {"a": [chance] * len(flags), "b": [0.5, 0.2, 0.1][: len(flags)], "flag": flags}
    result = quietly(debenture.backtest, table, "a,b", "flag")
    json.dumps(result.to_dict(), allow_nan=False)
    assert "nan" not in result._repr_html_()


def test_the_table_and_the_figure(tmp_path):
    result = debenture.backtest(HISTORY, "pd,noisy", "failed", output=tmp_path / "out.csv")
    rows = pl.read_csv(tmp_path / "out.csv")
    assert rows["group"].to_list() == (["all"] + ["decile"] * 10 + ["year"] * 8) * 2
    assert rows["accuracy_ratio"][0] == approx(result.models[0].accuracy_ratio)
    (seen,) = (trace for trace in result.plot().data if trace.name == "observed")
    assert seen.y == approx([100 * year.observed_rate for year in result.models[0].years])


@pytest.mark.slow
def test_what_screen_writes_goes_straight_in(tmp_path):
    firms = {"equity": [50, 5, 90], "debt": [50] * 3, "equity_volatility": [0.4] * 3}
    firms |= {"horizon": [2] * 3, "failed": [0, 1, 0]}
    debenture.screen(firms, rate=0.03, output=tmp_path / "rows.csv")
    result = quietly(debenture.backtest, tmp_path / "rows.csv", "default_probability", "failed")
    assert (result.horizon, result.models[0].accuracy_ratio) == (2, 1)
