"""`screen`, `fit equity`, `sweep` and `report` give what `price` does, on drawn inputs."""

import numpy as np
import polars as pl
import pytest

import debenture
from debenture.fitting.equity.firms import named_model
from debenture.model.edits import edited
from tests.helpers import quietly

MODELS = ("merton", "black-cox", "covenant", "leland")


def with_contracts(firm, years):
    terms = [{"name": kind, "kind": kind, "maturity": years} for kind in ("bond", "cds")]
    return edited(firm, {"contract": terms})


def drawn_keys(rng, model):
    keys = {"assets.payout": rng.uniform(0, 0.05)}
    keys["recovery.rate" if model == "covenant" else "recovery.debt"] = rng.uniform(0.3, 0.9)
    if model == "black-cox":
        keys["default.debt_cover"] = rng.uniform(0.5, 1)
    return {key: value for key, value in keys.items() if rng.random() < 0.5}


@pytest.mark.parametrize("seed", range(16))
def test_screen_agrees_with_price(seed):
    rng, model = np.random.default_rng(seed), MODELS[seed % 4]
    equity, volatility = 10 ** rng.uniform(0, 9), rng.uniform(0.3, 0.8)
    debt, rate, years = equity * np.exp(rng.uniform(-1, 2)), *rng.uniform([0.01, 0.3], [0.07, 8])
    keys = drawn_keys(rng, model)
    given = {"equity": equity, "equity_volatility": volatility, "debt": debt, "rate": rate}
    table = pl.DataFrame([given | {"horizon": years}])
    (row,) = quietly(debenture.screen, table, model=model, set=keys).to_dicts()
    keys |= {"equity": {"value": equity, "volatility": volatility}}
    firm = edited(named_model(model, years), keys | {"debt.1.face": debt, "rates.rate": rate})
    if row["status"] == "refused":
        with pytest.raises(debenture.InputError):
            debenture.price(firm)
        return
    priced = quietly(debenture.price, with_contracts(firm, years))
    assert priced.claims["equity"].value == pytest.approx(equity, rel=1e-6)
    figures = vars(priced.contracts["cds"]) | {"spread_bp": priced.contracts["bond"].spread_bp}
    figures |= {"asset_value": priced.assets.value, "asset_volatility": priced.assets.volatility}
    for name in ("asset_value", "asset_volatility", "default_probability", "spread_bp", "cds_bp"):
        assert row[name] == pytest.approx(figures[name], rel=1e-4, abs=1e-9), name
    chance = priced.claims["debt"].default_probability
    assert model == "leland" or row["default_probability"] == pytest.approx(chance, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_fit_equity_agrees_with_price(seed):
    rng = np.random.default_rng(seed)
    method = "market" if seed >= 16 else ("snapshot", "kmv", "mle")[seed % 3]
    model = {"model": MODELS[seed % 4], "set": drawn_keys(rng, MODELS[seed % 4])}
    equity = 300 * np.exp(rng.normal(0, rng.uniform(0.025, 0.04), 130).cumsum())
    table = {"date": np.busday_offset("2024-01-01", np.arange(130)), "equity": equity}
    debt, rate, years = rng.uniform([300, 0.01, 1], [1500, 0.07, 6])
    given = {"debt": debt, "rate": rate, "horizon": years, "method": method}
    fit = quietly(debenture.fit_equity, table, **given, **({} if method == "market" else model))
    priced = quietly(debenture.price, with_contracts(fit.firm, years))
    day = fit.history[-1]
    assert priced.assets.value == pytest.approx(day.asset_value)
    for claim in priced.contracts.values():
        assert claim.default_probability == pytest.approx(day.default_probability, rel=1e-6)
    if method == "market":
        (point,) = debenture.credit_curve(fit.firm, [5]).points
        assert point.cds_bp == pytest.approx(fit.cds_5y_bp, rel=1e-6)
        equity *= np.exp(-fit.firm.default.intensity.hazard * years)  # as the fit's notes say
    assert priced.claims["equity"].value == pytest.approx(equity[-1], rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_sweep_and_report_agree_with_price(seed):
    rng, model = np.random.default_rng(seed), MODELS[seed % 4]
    value, volatility, rate, years = rng.uniform([1.3, 0.1, 0.01, 0.5], [3, 0.4, 0.07, 6])
    keys = {"assets.value": value, "assets.volatility": volatility, "rates.rate": rate}
    keys |= drawn_keys(rng, model) | {"debt.1.rolls_over": seed in (4, 5)}
    firm = edited(named_model(model, years), keys)
    priced = quietly(debenture.price, firm)
    values = [1.2 * firm.assets.value, firm.assets.value]
    richer, same = quietly(debenture.sweep, firm, {"assets.value": values}).runs
    report = quietly(debenture.report, firm, [2], verify=False).firms[0]
    assert same.result.rows() == report.price.rows() == priced.rows()
    assert richer.result == quietly(debenture.price, firm, set={"assets.value": values[0]})
    swept = quietly(
        debenture.sweep, firm, {"assets.value": values[1:]}, what="curve", maturities=[2]
    )
    assert report.curve.points == swept.runs[0].result.points
    bond = quietly(debenture.price, with_contracts(firm, 2)).contracts["bond"]
    assert bond.default_probability == pytest.approx(report.curve.points[0].default_probability)
    assert bond.spread_bp == pytest.approx(report.curve.points[0].spread_bp)
    for name, claim in report.risk.claims.items():
        assert name not in priced.claims or claim.value == pytest.approx(priced.claims[name].value)
