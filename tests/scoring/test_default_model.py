import numpy as np
import pytest
from scipy.special import expit

from debenture import InputError
from debenture.files.scorecard_files import load_scorecard
from debenture.scoring.default_model import MODELS
from debenture.scoring.hazard import YEARS, Fates, fit_hazard
from debenture.scoring.scorecard import read_scorecard, scorecard_text, shipped_scorecard

SMALL = """format = 1
order = ["plain"]
[knots]
leverage = [-2, 2]
[models.plain.near]
constant = -4
leverage = [-1, 1]
[models.plain.far]
constant = -3
leverage = [0, 0]
"""


def drawn(rows=4000):
    """Firms of every kind, each with some of its inputs missing."""
    rng = np.random.default_rng(0)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), rows))

    equity = between(0.1, 1e6)
    assets = equity * between(0.05, 100)
    parts = ("current_assets", "current_liabilities", "long_term_debt", "financial_debt", "sales")
    optional = {name: assets * between(0.01, 1) for name in (*parts, "inventory", "receivables")}
    optional |= {name: assets * rng.normal(0, 0.2, rows) for name in ("net_income", "ebit")}
    optional |= {
        "assets": assets,
        "usd_per_unit": np.full(rows, 1e6),
        "equity_volatility": between(0.05, 3),
        "equity_return": rng.normal(0, 1, rows),
        "is_financial": 1.0 * (rng.random(rows) < 0.1),
    }
    some = {n: np.where(rng.random(rows) < 0.2, np.nan, each) for n, each in optional.items()}
    return some | {"equity": equity, "liabilities": assets * between(0.01, 2)}


def scored(model=None, **inputs):
    found = (model or shipped_scorecard())({n: np.array([x], float) for n, x in inputs.items()})
    return found.pd[0], *(each.labels[each.codes[0]] for each in found[1:])


def listed(equity, liabilities, volatility, change, **more):
    market = {"equity_volatility": volatility, "equity_return": change, "usd_per_unit": 1e6}
    return scored(equity=equity, liabilities=liabilities, **market, **more)


@pytest.mark.parametrize(
    ("name", "way"),
    [
        *((n, 1) for n in ("liabilities", "equity_volatility", "long_term_debt", "financial_debt")),
        ("current_liabilities", 1),
        *((n, -1) for n in ("equity", "usd_per_unit", "equity_return", "net_income", "ebit")),
        *((n, -1) for n in ("sales", "current_assets")),
    ],
)
def test_each_raw_input_moves_every_horizon_one_way(name, way):
    columns, model = drawn(), shipped_scorecard()
    before = model(columns).pd
    for step in (0.01, 3):
        raised = columns[name] + step * np.abs(columns[name])
        change = way * (model(columns | {name: raised}).pd - before)
        assert change.min() > -1e-14
        assert change.max() > 0


def test_every_model_is_reached_and_rises_with_the_horizon():
    found = shipped_scorecard()(drawn())
    assert set(found.scorecard.labels[1:]) == set(MODELS)
    assert (found.pd > 0).all() and (found.pd < 1).all() and (np.diff(found.pd) > 0).all()


def test_the_unit_of_money_changes_nothing():
    columns, ratios = drawn(), ("equity_volatility", "equity_return", "is_financial")
    thousands = {n: each if n in ratios else 1000 * each for n, each in columns.items()}
    thousands["usd_per_unit"] = columns["usd_per_unit"] / 1000
    np.testing.assert_allclose(shipped_scorecard()(thousands).pd, shipped_scorecard()(columns).pd)


def test_firms_that_an_analyst_knows():
    giant, failing = listed(3e6, 3e5, 0.25, 0.2), listed(300, 7500, 0.9, -1)
    assert giant[0][0] < 0.0003 and giant[0][4] < 0.005
    assert failing[0][0] > 0.1 and failing[1].startswith("high leverage")
    assert listed(4e5, 3.4e6, 0.24, 0.1, is_financial=1)[0][0] < 0.002
    broker = listed(14e3, 613e3, 0.85, -1.3, is_financial=1)
    assert broker[0][0] > 0.03 and broker[1].endswith("despite high market value")
    assert listed(300, 0, 0.5, 0)[0][0] < 0.002


def test_a_blank_is_no_zero():
    blank = listed(100, 300, 0.5, 0, assets=400, net_income=np.nan)
    assert blank[2] == "market + size"
    np.testing.assert_array_equal(blank[0], listed(100, 300, 0.5, 0)[0])


def test_a_scorecard_by_hand():
    pd, drivers, name = scored(read_scorecard(SMALL, "own.toml"), equity=1, liabilities=np.e)
    hazards = expit(-3.5 / YEARS**2 - 3 * (1 - 1 / YEARS**2))
    np.testing.assert_allclose(pd, 1 - np.cumprod(1 - hazards))
    assert (drivers, name) == ("high leverage", "own.toml: plain")


def test_the_fit_recovers_a_hazard_through_censoring():
    rng, rows = np.random.default_rng(1), 20_000
    leverage, noise = rng.uniform(-2, 2, (2, rows))
    hazards = expit(-3 + leverage[:, None] / YEARS**2)
    fails = rng.random((rows, 5)) < hazards
    wait = np.where(fails.any(axis=1), fails.argmax(axis=1) + 1, np.nan)
    features = {"leverage": leverage, "size": noise}
    knots = dict.fromkeys(features, np.linspace(-2, 2, 5))
    found = fit_hazard(features, knots, Fates.of(wait, rng.integers(1, 6, rows)))(features)
    assert np.abs(found / (1 - np.cumprod(1 - hazards, axis=1)) - 1).mean() < 0.05


def test_a_scorecard_survives_its_file(tmp_path):
    (path := tmp_path / "copy.toml").write_text(scorecard_text(shipped_scorecard()), "utf-16")
    np.testing.assert_array_equal(load_scorecard(path)(drawn()).pd, shipped_scorecard()(drawn()).pd)
    with pytest.raises(InputError, match="cannot be read"):
        load_scorecard(tmp_path / "none.toml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "reads format 1"),
        ("format = 1", "", "is no scorecard"),
        ("format = 1", "format = 1\nwieght = 1", "wieght: no such key"),
        ("format = 1", "format = 1\nfinancial_weight = 0", "above 0"),
        ("[-2, 2]", "[2, -2]", "rising order"),
        ("[-2, 2]", "[-2, ", "damaged"),
        ("leverage = [-2", "luck = [-2", "no such feature"),
        ("[-1, 1]", "[1, -1]", "must never fall"),
        ("[-1, 1]", "[-1, 0, 1]", "its 2 knots"),
        ("[-1, 1]", "[-1, nan]", "finite numbers"),
        ("constant = -4", 'constant = "x"', "finite numbers"),
        ('["plain"]', '["plain", "rich"]', "cut short"),
        ("leverage = [0, 0]", "", "same features"),
        ("plain.far", "plain.later", "`near` and `far`"),
    ],
)
def test_a_damaged_scorecard_is_refused_by_name(old, new, words):
    with pytest.raises(InputError, match=words) as caught:
        read_scorecard(SMALL.replace(old, new), "own.toml")
    assert "own.toml" in str(caught.value)
