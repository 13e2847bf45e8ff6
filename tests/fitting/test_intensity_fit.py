"""`fit intensity`, on histories whose simulation and spreads share no code with it."""

import json
import warnings

import numpy as np
import polars as pl
import pytest

import debenture
from benchmarks.intensity_coverage import KEYS, RATE, Truth, histories, likelihood_fit
from debenture.cli import main
from debenture.fitting.intensity import moments
from debenture.fitting.intensity.fit import fit_history
from debenture.fitting.signal import signal_path

SHARP = Truth(1.0, 0.05, 0.03, -0.06, -0.01)


def frame(history):
    quotes = pl.DataFrame({"date": history.dates, "cds (bp)": 1e4 * history.spreads})
    prices = pl.DataFrame({"date": history.days, "price": history.prices})
    return prices.join(quotes, on="date", how="left").sort("date")


def fit(table, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        return debenture.fit_intensity(table, **{"rate": RATE} | keywords)


def estimates(result):
    return {each.key: each for each in result.parameters}


@pytest.fixture(scope="module")
def table():
    return frame(next(histories(SHARP, 6, 14, 1)))


@pytest.mark.parametrize("priced", [pytest.param(1.0, marks=pytest.mark.slow), 0.25])
def test_a_long_history_gives_its_parameters_back(priced):
    truth = SHARP._replace(priced=priced)
    found = estimates(fit_history(next(histories(truth, 60, 30, 1)), 0.4, share=priced))
    for key, true in zip(KEYS, truth, strict=False):
        assert abs(found[key].value - true) < 3 * found[key].standard_error < abs(true), key
    assert found["reversion"].risk_neutral == priced * found["reversion"].value


@pytest.mark.slow
def test_a_likelihood_agrees():
    history = next(histories(SHARP, 12, 14, 1))
    found, other = estimates(fit_history(history, 0.4)), likelihood_fit(history, SHARP)
    for key in KEYS:
        assert abs(found[key].value - getattr(other, key)) < found[key].standard_error, key


def test_the_signal_of_a_steady_rise():
    years = np.array([0, 0.1, 0.5, 3])
    assert signal_path(years, 0.2 * years, 2.0) == pytest.approx(0.1 * -np.expm1(-2 * years))


def test_the_decay_is_found_only_where_the_signal_matters():
    history = next(histories(SHARP._replace(decay=4, signal_loading=-0.3), 20, 7, 1))
    low, high = fit_history(history, 0.4, None, 0.0).decay_range
    assert 1 < low <= 4 <= high < 16
    idle = fit_history(next(histories(Truth(signal_loading=0), 4, 30, 1)), 0.4, None, 0.0)
    assert idle.decay == 1
    assert any("decay is not identified" in each for each in idle.warnings)


@pytest.mark.slow
def test_the_firm_gives_the_last_quote_back(table, tmp_path, capsys):
    table.write_csv(source := tmp_path / "history.csv")
    firm, plot = str(tmp_path / "firm.toml"), tmp_path / "fit.html"
    flags = ["--rate", "3%", "--recovery", "0.3", "--output", firm, "--plot", str(plot), "--json"]
    assert main(["fit", "intensity", str(source), *flags]) == 0
    last, quote = json.loads(capsys.readouterr().out)["history"][-1], table["cds (bp)"].drop_nulls()
    curve = debenture.credit_curve(firm, [5])
    assert curve.points[0].cds_bp == pytest.approx(quote[-1], rel=1e-7)
    assert debenture.load(firm).default.intensity.hazard == pytest.approx(last["hazard"])
    assert any("From `fit intensity`" in note for note in curve.notes)
    assert "The equity signal" in plot.read_text("utf-8")


def test_side_files_stale_quotes_and_later_rows_change_nothing(table):
    quotes, day = table.select("date", "cds (bp)").drop_nulls(), table["date"][-400]
    plain = fit(table.filter(pl.col("date") <= day))
    beside = fit(table.drop("cds (bp)"), cds_quote=quotes, date=str(day))
    stale = fit(table.fill_null(strategy="forward"), date=plain.history[-1].date)
    assert beside.parameters == plain.parameters == stale.parameters
    assert "signal_loading" in plain._repr_html_()


def test_a_hazard_that_does_not_revert_has_no_level():
    history = next(histories(Truth(0.0, 0.1, 0.05, 0.0), 5, 30, 1))
    result = fit_history(history, 0.4)
    assert estimates(result)["level"].value is None
    assert any("may not revert" in each for each in result.warnings)


def test_a_premium_is_assumed_only_where_hazards_would_be_negative(table):
    assert fit(table).priced_share == 1
    cycle = pl.col("cds (bp)") * np.exp(np.sin(np.arange(len(table)) / 60))
    swinging = table.with_columns(cycle.alias("cds (bp)"))
    result = fit(swinging)
    assert result.priced_share < 1
    assert np.mean([day.hazard < 0 for day in result.history]) <= 0.2
    assert any("With no risk premium" in each for each in result.warnings)


def test_noisy_quotes_are_warned_of():
    result = fit_history(next(histories(Truth(), 6, 7, 1, noise=0.03)), 0.4, share=0.0)
    assert any("noisy quotes" in each for each in result.warnings)
    result = fit_history(next(histories(SHARP, 6, 30, 1, noise=0.03)), 0.4, share=0.0)
    assert any("more like noise" in each for each in result.warnings)


def test_a_search_that_fails_is_refused(table, monkeypatch):
    monkeypatch.setattr(moments, "root", lambda _, start, **__: type("Stuck", (), {"x": start}))
    with pytest.raises(debenture.InputError, match="does not converge"):
        fit(table)


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda t: t.head(900), {}, "too short"),
        (lambda t: t.with_columns(pl.lit(80.0).alias("cds (bp)")), {}, "CDS quote.*never moves"),
        (lambda t: t.with_columns(price=pl.lit(8.0)), {}, "share price.*never moves"),
        (lambda t: t.drop("cds (bp)"), {}, "no CDS quotes"),
        (lambda t: t, {"rate": None}, "--rate"),
        (lambda t: t, {"decay": "fast"}, "--decay"),
        (lambda t: t, {"priced_share": 2}, "--priced-share"),
        (lambda t: t, {"cds_quote": 85}, "--cds-quote"),
    ],
)
def test_refusals(table, change, keywords, message):
    with pytest.raises(debenture.InputError, match=message):
        fit(change(table), **keywords)
