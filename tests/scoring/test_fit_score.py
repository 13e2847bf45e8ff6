import json
import warnings

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from debenture import DebentureWarning, InputError, fit_score, score
from debenture.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The dollar value:debenture.DebentureWarning")


def history(firms=1500):
    """Each firm keeps its leverage, and so its hazard, from 2010 until it fails or 2016 ends."""
    rng = np.random.default_rng(0)
    leverage = rng.uniform(-2, 2, firms)
    failure = 2010 + rng.geometric(expit(leverage - 3.5))
    rows = [
        (f"F{firm}", year, 100.0, 100 * np.exp(leverage[firm]), int(end) if end <= 2017 else None)
        for firm, end in enumerate(failure)
        for year in range(2010, min(end, 2017))
    ]
    names = ["firm", "year", "equity", "liabilities", "default_year"]
    return pl.DataFrame(rows, names, orient="row", infer_schema_length=None)


def flagged(table):
    failed = (pl.col("default_year") == pl.col("year") + 1).fill_null(False).cast(int)
    return table.with_columns(failed=failed).drop("default_year")


def quietly(table, default, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DebentureWarning)
        return fit_score(table, default, **options)


@pytest.mark.slow
def test_the_command_writes_a_scorecard_that_recovers_the_hazard(tmp_path, capsys):
    history().write_csv(table := tmp_path / "history.csv")
    card = tmp_path / "own.toml"
    words = ["fit", "score", str(table), "--default", "default_year", "--output", str(card)]
    assert main([*words, "--json"]) == 0
    horizons = json.loads(capsys.readouterr().out)["horizons"]
    assert [each["predicted"] / each["observed"] for each in horizons] == pytest.approx(
        [1] * 5, 0.1
    )
    firms = pl.DataFrame({"equity": 1.0, "liabilities": np.exp([0, 1.5])})
    rows = score(firms, scorecard=card, usd_per_unit=1e9)
    hazard = expit(np.array([0, 1.5]) - 3.5)
    np.testing.assert_allclose(rows["pd_1y"], hazard, rtol=0.25)
    np.testing.assert_allclose(rows["pd_5y"], 1 - (1 - hazard) ** 5, rtol=0.25)
    assert main(words) == 0
    assert "cross-validated by firm" in capsys.readouterr().out


@pytest.mark.slow
def test_flags_years_and_dates_give_one_scorecard_and_no_outcome_is_an_input():
    table = history(500)
    dated = table.with_columns(filed=pl.date("default_year", 12, 30)).drop("default_year")
    leaky = table.with_columns(last_year=pl.max("year").over("firm"))
    by_year = quietly(table, "default_year")
    for other in (
        quietly(flagged(table), "failed"),
        quietly(dated, "filed"),
        quietly(leaky, "default_year"),
    ):
        assert (other.scorecard, other.horizons) == (by_year.scorecard, by_year.horizons)


def test_later_defaults_are_unseen_and_the_far_horizons_are_doubted():
    fit = quietly(history(), "default_year", observed_until=2012)
    assert [each.years for each in fit.horizons] == [1, 2]
    assert any("extrapolated" in each for each in fit.warnings)
    cohort = quietly(flagged(history()).filter(year=2010).drop("year"), "failed")
    assert any("repeat the first year's hazard" in each for each in cohort.warnings)


@pytest.mark.slow
def test_a_bad_row_is_left_out_and_moves_no_outcome(tmp_path):
    table = history(500)
    lines = table.write_csv().splitlines()
    lines[3:3] = ["X,2010,1,2,,surplus,cells", "Y,2010,-5,2,2011"]
    (path := tmp_path / "history.csv").write_text("\n".join(lines))
    fit = quietly(path, "default_year")
    assert [each.lines for each in fit.left_out] == [(4,), (5,)] and not fit.complete
    assert fit.horizons == quietly(table, "default_year").horizons


@pytest.mark.parametrize(
    ("table", "default", "words"),
    [
        (history(60), "default_year", "A fit needs 30"),
        (history(60), "year", "one of the inputs"),
        (history(60), "failed", "failed"),
        (history(60).with_columns(ever=pl.col("default_year").is_not_null()), "ever", "stays 1"),
        (flagged(history(60)).rename({"failed": "default_5y"}), "default_5y", "within one year"),
    ],
)
def test_what_cannot_be_fitted_is_refused(table, default, words, tmp_path):
    with pytest.raises(InputError, match=words):
        fit_score(table, default, output=tmp_path / "own.toml")
    assert not list(tmp_path.iterdir())
