"""Less equity, more debt or more volatility lowers no risk without a remark that says why."""

import numpy as np
import polars as pl
import pytest

import debenture
from tests.helpers import quietly

RISKS = ("default_probability", "cds_bp", "spread_bp")
CASE = {"firm": ["A"], "equity": [1000], "volatility": [0.45], "debt": [2000], "rate": [0.04]}
COSTS = {"recovery.debt": 0.6}
MODELS = {
    "merton": {},
    "payout": {"set": COSTS | {"assets.payout": 0.03}},
    "black-cox": {"model": "black-cox", "set": COSTS | {"default.debt_cover": 0.7}},
    "repaid": {"model": "black-cox"},
    "covenant": {"model": "covenant"},
    "leland": {"model": "leland", "set": {"assets.payout": 0.04}},
}


def drawn(seed, count):
    rng = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "equity": np.full(count, 1000.0),
            "equity_volatility": rng.uniform(0.15, 1.2, count),
            "debt": 1000 * np.exp(rng.uniform(-2, 3, count)),
            "rate": rng.uniform(0.01, 0.08, count),
            "horizon": rng.choice([0.5, 1.0, 5.0, 10.0], count),
        }
    )


def screen(table, **options):
    return quietly(debenture.screen, pl.DataFrame(table), threads=1, **options)


def fell(before, after):
    return after < before - 1e-4 * np.abs(before) - 1e-4


def test_a_crash_holds_the_assets_volatility_unless_it_names_one():
    shocks = {"held": {"equity": "-40%"}, "named": {"equity": "-40%", "volatility": "0%"}}
    (row,) = screen(CASE, horizon=5, scenario=shocks).to_dicts()
    assert row["cds_bp"] == pytest.approx(77.7, abs=0.05)
    assert row["cds_bp_named"] == pytest.approx(73.3, abs=0.05)
    assert row["asset_volatility_held"] == row["asset_volatility"]
    assert row["cds_bp_held"] > 2 * row["cds_bp"]
    assert (
        row["message"].startswith("Under named: The CDS spread falls")
        and "held" not in row["message"]
    )
    shocked = debenture.Firm(
        rates={"rate": 0.04},
        assets={"value": row["asset_value_held"], "volatility": row["asset_volatility"]},
        debt=[{"face": 2000, "maturity": 5}],
    )
    claims = debenture.price(shocked).claims
    assert claims["equity"].value == pytest.approx(600, rel=1e-10)
    assert claims["debt"].spread_bp == pytest.approx(row["spread_bp_held"], rel=1e-9)


@pytest.mark.parametrize("model", ["merton", "payout", "black-cox", "covenant"])
def test_the_engines_hold_the_volatility_as_the_formulas_do(model):
    table = drawn(3, 3).vstack(drawn(4, 1).with_columns(debt=0.0))
    options = MODELS[model] | {"scenario": {"crash": {"equity": -0.5, "rate": -0.005}}}
    quick, slow = screen(table, **options), screen(table, engine="closed-form", **options)
    assert quick["status"].to_list() == slow["status"].to_list() == ["ok"] * 4
    for figure in ("asset_value", "asset_volatility", *RISKS):
        ours, theirs = (rows[f"{figure}_crash"].to_numpy() for rows in (quick, slow))
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("method", ["market", "mle", "snapshot"])
def test_a_panel_holds_the_volatility_that_it_fitted(method):
    dates = np.busday_offset("2024-01-01", np.arange(70))
    equity = 300 * np.exp(np.random.default_rng(0).normal(0, 0.03, 70).cumsum())
    table = {"date": dates, "equity": equity, "debt": np.full(70, 700), "rate": np.full(70, 0.03)}
    rows = screen(table, method=method, scenario={"crash": {"equity": -0.3}})[-5:]
    assert rows["asset_volatility_crash"].to_list() == rows["asset_volatility"].to_list()
    assert (rows["default_probability_crash"] > rows["default_probability"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_no_scenario_of_bad_news_helps_in_silence(model):
    shocks = {
        "crash": {"equity": -0.4},
        "calm": {"equity": -0.4, "volatility": 0},
        "storm": {"volatility": 0.3},
        "both": {"equity": -0.1, "rate": 0.03},
    }
    rows = screen(drawn(1, 4 if model == "leland" else 400), scenario=shocks, **MODELS[model])
    assert (rows["default_probability_crash"] >= rows["default_probability"]).all()
    assert rows["default_probability_crash"].null_count() == rows["cds_bp"].null_count()
    falls = 0
    for name in shocks:
        pairs = [(rows[risk].to_numpy(), rows[f"{risk}_{name}"].to_numpy()) for risk in RISKS]
        is_safer = np.any([fell(*pair) for pair in pairs], axis=0)
        remark = rf"Under {name}: (?:[^:]*\. )?The [\w ]+ falls on bad news, since"
        assert rows.filter(is_safer)["message"].str.contains(remark).all()
        falls += is_safer.sum()
    assert falls


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_sweep_of_bad_news_helps_in_silence(seed):
    row = drawn(seed, 1).row(0, named=True)
    subject = debenture.Firm(
        rates={"rate": row["rate"]},
        equity={"value": 1000, "volatility": row["equity_volatility"]},
        debt=[{"face": row["debt"], "maturity": 5}],
        default={"rule": "covenant", "debt_cover": 0.6} if seed % 2 else {},
    )
    worse = {
        "equity.value": [1000, 500, 100],
        "equity.volatility": [row["equity_volatility"] * scale for scale in (1, 1.2, 1.5)],
        "debt.debt.face": [row["debt"] * scale for scale in (1, 2, 10)],
    }
    runs = quietly(debenture.sweep, subject, worse, combine="alone").runs
    for before, after in ((runs[at], runs[at + 1]) for at in (0, 1, 3, 4, 6, 7)):
        if before.result and after.result:
            old, new = (run.result.claims["debt"] for run in (before, after))
            if fell(old.spread_bp, new.spread_bp):
                assert "falls on bad news, since" in after.message
            elif (
                new.spread_bp > old.spread_bp and new.default_probability > old.default_probability
            ):
                assert "bad news" not in after.message


def test_a_sweep_and_a_setting_say_why_less_equity_is_safer():
    subject = debenture.Firm(
        rates={"rate": 0.04},
        equity={"value": 1000, "volatility": 0.45},
        debt=[{"face": 2000, "maturity": 5}],
    )
    with pytest.warns(debenture.DebentureWarning, match="equity.value=600: Beside.*calmer assets"):
        result = debenture.sweep(
            subject, {"equity.value": [600, 1000]}, what="curve", maturities=[5]
        )
    assert result.complete and not result.runs[1].message
    assert "calmer assets" in debenture.price(subject, set={"equity.value": 600}).notes[-1]
    assert not debenture.price(subject, set={"equity.volatility": 0.5}).notes
