"""Correlations by pair of sectors, from simulated share prices."""

import json

import numpy as np
import pandas as pd
import pytest

from debenture import DebentureWarning, InputError, fit_correlation
from debenture.cli import main
from debenture.files.tables.correlations import read_correlations
from debenture.fitting.correlation.estimate import fit_correlations
from debenture.fitting.correlation.returns import PricePanel

NAMES = ["banks", "energy", "retail"]
TRUTH = np.array([[0.45, 0.15, 0.2], [0.15, 0.35, 0.1], [0.2, 0.1, 0.2]])


def simulated(days, each=4, seed=0):
    random, codes = np.random.default_rng(seed), np.repeat([0, 1, 2], each)
    shared = random.multivariate_normal(np.zeros(3), TRUTH, days)[:, codes]
    own = np.sqrt(1 - TRUTH[codes, codes]) * random.normal(size=shared.shape)
    moves = (shared + own) * random.uniform(0.01, 0.03, len(codes))
    firms = [f"F{at:02}" for at in range(len(codes))]
    dates = pd.date_range("2010-01-04", periods=days * 7 // 5 + 7, name="date")
    prices = pd.DataFrame(
        50 * np.exp(moves.cumsum(axis=0)), dates[dates.day_of_week < 5][:days], firms
    )
    return prices, dict(zip(firms, np.array(NAMES)[codes].tolist(), strict=True))


PRICES, SECTORS = simulated(300)
LONG = PRICES.reset_index().melt("date", var_name="ticker", value_name="close")


@pytest.fixture(scope="module")
def fit():
    return fit_correlation(PRICES, SECTORS)


def test_it_is_the_mean_of_the_pairs_correlations(fit):
    pairs = np.log(PRICES).diff(5).corr().mask(np.eye(12, dtype=bool)).to_numpy()
    assert fit.correlations == pytest.approx(
        np.nanmean(pairs.reshape(3, 4, 3, 4), axis=(1, 3)), abs=5e-5
    )
    assert fit.mean_correlation == pytest.approx(np.nanmean(pairs))
    assert (fit.frequency, fit.periods, fit.end) == ("weekly", 59, str(PRICES.index[-1].date()))


def across():
    table = PRICES.T.rename(columns=lambda day: str(day.date()))
    table.insert(0, "Sector", table.index.map(SECTORS))
    return table.rename_axis("firm")


@pytest.mark.parametrize(
    ("table", "sectors"),
    [
        (LONG.assign(sector=LONG.ticker.map(SECTORS)).sample(frac=1, random_state=0), None),
        (LONG.assign(adj_close=LONG.close, close=1.0), pd.Series(SECTORS, name="sector")),
        (across(), None),
        (PRICES.rename(columns={"F00": "DATA"}), SECTORS | {"DATA": "banks"}),
        (pd.concat({"Close": PRICES, "Volume": PRICES**0}, axis=1), SECTORS),
        (
            PRICES.set_axis(pd.MultiIndex.from_tuples((s, f) for f, s in SECTORS.items()), axis=1),
            None,
        ),
    ],
)
def test_every_layout_gives_the_same(table, sectors, fit):
    assert fit_correlation(table, sectors).correlations == pytest.approx(fit.correlations)


def test_the_truth_is_found_through_gaps_splits_padding_and_firms_that_come_and_go():
    prices, sectors = simulated(2500, each=12)
    random, values = np.random.default_rng(1), prices.to_numpy().copy()
    for at, own in enumerate(values.T):
        own[random.integers(2500) :] /= (2, 1.5, 0.1, 7)[at % 4]
        if at % 3 == 0:
            own[: random.integers(1500)] = np.nan
        if at % 3 == 1:
            last = random.integers(1000, 2400)
            own[last:] = own[last]
    values[random.random(values.shape) < 0.03] = np.nan
    with pytest.warns(DebentureWarning) as caught:
        fit = fit_correlation(
            pd.DataFrame(values, prices.index, prices.columns), sectors, frequency="daily"
        )
    assert ["stands still" in str(caught[0].message), "splits" in str(caught[1].message)] == [1, 1]
    errors = np.array(fit.standard_errors)
    assert errors.max() < 0.015
    assert (np.abs(fit.correlations - TRUTH) < 3 * errors).all()


def test_a_vendors_returns_undo_a_split(fit):
    crsp = LONG.rename(columns={"ticker": "PERMNO", "close": "PRC"})
    crsp["RET"] = crsp.groupby("PERMNO").PRC.pct_change()
    crsp.loc[100:299, "PRC"] /= -1.25  # CRSP's sign marks a midpoint
    assert fit_correlation(crsp, SECTORS).correlations == pytest.approx(fit.correlations)


def test_a_sectors_crash_is_no_split():
    crashed = PRICES.copy()
    crashed.iloc[150:, 4:8] /= 2
    assert fit_correlation(crashed, SECTORS).correlations[1, 1] > 0.7


@pytest.mark.slow
def test_the_standard_errors_are_those_seen_over_many_histories():
    fits = []
    for seed in range(200):
        prices, sectors = simulated(750, seed=seed)
        firms, placed = np.array(list(sectors.items())).T
        dates = prices.index.to_numpy().astype("datetime64[D]")
        panel = PricePanel(dates=dates, firms=firms, sectors=placed, prices=prices.to_numpy())
        fits.append(fit_correlations(panel))
    misses = np.array([fit.correlations - TRUTH for fit in fits])
    assert np.abs(misses.mean(axis=0)).max() < 0.01
    assert 0.9 < np.mean(np.abs(misses) < 1.96 * np.array([f.standard_errors for f in fits])) < 0.98


def test_a_sector_of_one_firm_and_a_firm_of_none():
    with pytest.warns(DebentureWarning) as caught:
        fit = fit_correlation(
            PRICES, {f: s for f, s in SECTORS.items() if f != "F11"} | {"F00": "a"}
        )
    assert "no sector are left out: F11" in str(caught[0].message)
    assert "compared within a." in str(caught[1].message)
    assert fit.standard_errors[0][0] is None
    assert fit.firms_left_out == ("F11",)
    own, pairs = np.diag(fit.correlations), np.log(PRICES).diff(5).corr()
    assert own[0] > own[1:].mean()
    assert fit.correlations[0, 1] == pytest.approx(pairs.iloc[0, 1:4].mean(), abs=5e-4)


def test_a_fit_with_no_sectors_serves_any_book():
    read = read_correlations(fit := fit_correlation(PRICES), NAMES)
    assert read.own == pytest.approx([fit.mean_correlation] * 3, abs=1e-4)
    assert (read.factors == 1).all()


def test_the_window_and_the_frequency():
    fit = fit_correlation(PRICES, window="6m", date="2010-12-31")
    assert (fit.frequency, fit.start, fit.end) == ("daily", "2010-07-02", "2010-12-31")
    assert fit_correlation(PRICES.iloc[::5]).frequency == "weekly"


@pytest.mark.parametrize(
    ("table", "keywords", "said"),
    [
        (PRICES.pct_change(), {}, "as returns do"),
        (PRICES[["F00"]], {}, "one firm at most"),
        (PRICES[:8], {}, "there are 8 dates"),
        (PRICES[::5], {"frequency": "daily"}, "only weekly"),
        (PRICES, {"sectors": {"X": "banks"}}, "none of F00"),
        (PRICES, {"sectors": {firm: firm for firm in SECTORS}}, "broader sectors"),
        (pd.concat([LONG, LONG.assign(close=1.0)]), {}, "several prices of F00"),
    ],
)
def test_refusals(table, keywords, said):
    with pytest.raises(InputError, match=said):
        fit_correlation(table, **keywords)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_the_command_writes_what_loss_reads(suffix, fit, tmp_path, capsys):
    across().to_csv(source := tmp_path / "prices.csv")
    output = tmp_path / f"fit.{suffix}"
    assert main(["fit", "correlation", str(source), "--output", str(output), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["correlations"] == fit.correlations.tolist()
    assert read_correlations(output, NAMES).own == pytest.approx(np.diag(fit.correlations))


def test_a_notebook_shows_it(fit):
    assert f"{fit.correlations[1, 1]:.3f}" in fit._repr_html_()
    assert np.array(fit.plot().data[0].z) == pytest.approx(fit.correlations)
