"""A fitted firm has a curve at every maturity, and says where it came from in every result."""

import json
import math

import numpy as np
import pytest
from scipy.special import ndtr

import debenture
from debenture.analysis.request import Request
from debenture.analysis.risk import risk
from debenture.model.edits import edited
from tests.helpers import agree, quietly, same_value

QUOTES = {"tenor": [1, 3, 5, 10], "spread (bp)": [27, 87, 152, 225]}
BBB = {"rating": ["BBB"] * 6, "years": [1, 2, 3, 5, 7, 10]}
BBB["default rate (%)"] = [0.18, 0.52, 0.91, 1.93, 3.0, 4.56]


def history(seed=0):
    dates = np.busday_offset("2024-01-01", np.arange(253))
    moves = np.random.default_rng(seed).normal(0, 0.03, 253)
    return {"date": dates, "equity": 300 * np.exp(moves.cumsum() - moves.sum())}


def fit(debt=700, **options):
    return quietly(debenture.fit_equity, history(), debt=debt, rate=0.04, **options)


def source_line(result):
    (line,) = [note for note in result.notes if note.startswith("From `fit")]
    return line


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("model", ["merton", "black-cox", "covenant", "leland"])
def test_the_curve_rises_at_every_maturity(model, horizon):
    costs = {"recovery.debt": 0.5} if model == "black-cox" else None
    firm = fit(model=model, horizon=horizon, set=costs, method="snapshot").firm
    points = debenture.credit_curve(firm).points
    assert (np.diff([0, *(point.default_probability for point in points)]) > 0).all()
    assert all(point.spread_bp > 0 and point.cds_bp > 0 for point in points)


def test_mertons_curve_is_his_formula_on_debt_that_earns_the_rate():
    firm = fit().firm
    cover, volatility = firm.assets.value / (700 * math.exp(-0.04)), firm.assets.volatility
    for point in debenture.credit_curve(firm).points:
        deviation = volatility * math.sqrt(point.maturity)
        chance = ndtr(deviation / 2 - math.log(cover) / deviation)
        assert point.default_probability == pytest.approx(chance, rel=1e-9)
        assert point.implied_volatility == pytest.approx(volatility)
    repaid = edited(firm, {"debt.debt.rolls_over": None})
    assert debenture.price(firm).claims == debenture.price(repaid).claims


def test_an_option_that_is_not_owed_sees_the_debt_as_the_curve_does():
    put = {"kind": "put", "strike": 100, "maturity": 3, "quantity": 0}
    firm = edited(fit().firm, {"option": [put | {"underlying": {"price": 100, "volatility": 0.3}}]})
    option = debenture.price(firm).claims["option"]
    (point,) = debenture.credit_curve(firm, [3]).points
    assert agree(
        option.default_probability, option.default_probability_error, point.default_probability
    )
    measured = risk(firm, Request(), ["option.option.quantity"]).claims["option"]
    assert same_value(measured, option)


def test_contracts_and_risk_see_the_debt_as_the_curve_does():
    contracts = [
        {"name": "bond", "kind": "bond", "maturity": 3},
        {"name": "swap", "kind": "cds", "maturity": 7},
        *({"name": tenor, "kind": "cds", "maturity": tenor} for tenor in ("3Y", "5Y")),
    ]
    firm = edited(fit().firm, {"contract": contracts})
    priced, risks = debenture.price(firm), debenture.risk(firm)
    tenors = [priced.contracts[tenor] for tenor in ("3Y", "5Y")]
    three, seven = debenture.credit_curve(firm, [3, 7]).points
    assert priced.contracts["bond"].default_probability == pytest.approx(three.default_probability)
    assert priced.contracts["swap"].cds_bp == pytest.approx(seven.cds_bp)
    assert risks.claims["swap"].value == pytest.approx(seven.cds_bp)
    for swap in tenors:
        (point,) = debenture.credit_curve(firm, [swap.maturity]).points
        assert swap.default_probability == pytest.approx(point.default_probability, rel=0.01)
        assert swap.cds_bp == pytest.approx(point.cds_bp * 360 / 365, rel=0.02)
    many = debenture.price_cds(firm, ["3Y", "5Y"])
    assert many.cds_bp == pytest.approx([swap.cds_bp for swap in tenors])
    for name in ("bond", "3Y", "5Y"):
        near = (firm.assets.value * (1 + step) for step in (-1e-4, 1e-4))
        low, high = (debenture.price(firm, set={"assets.value": v}).contracts[name] for v in near)
        slope = (high.value - low.value) / (2e-4 * firm.assets.value)
        assert risks.sensitivities["assets.value"].claims[name].value == pytest.approx(slope, 1e-4)


def test_a_curve_that_falls_is_warned_of():
    with pytest.warns(debenture.DebentureWarning, match="probability falls after 0.5 years"):
        debenture.credit_curve(fit().firm, set={"assets.value": 600})


def test_the_drifts_error_is_told_where_the_drift_is_used():
    result = fit()
    error = result.estimates["drift"].high - result.estimates["drift"].value
    for ask in (debenture.price, debenture.credit_curve):
        with pytest.warns(debenture.DebentureWarning, match=f"risk_premium.*±{error:.1%}"):
            ask(result.firm, real_world=True)
        assert not ask(result.firm).warnings
        assert not ask(result.firm, real_world=True, set={"assets.risk_premium": 0.04}).warnings


def test_a_fit_states_what_it_assumes():
    said = " ".join(fit(model="leland", method="snapshot").notes)
    for assumed in ("no payout", "tax at 15%", "costs of 30%", "5 years", "coupon of 4%"):
        assert assumed in said
    said = " ".join(fit(model="covenant", set={"assets.payout": 0.02}).notes)
    assert "payout of 2%" in said and "40% of face" in said and "no payout" not in said
    assert "repaid in full" in fit(model="black-cox").notes[-1]


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_every_later_result_repeats_the_caveats(suffix, tmp_path):
    path = tmp_path / f"firm.{suffix}"
    assert fit(output=path).firm == debenture.load(path)
    swept = debenture.sweep(path, {"rates.rate": [0.03]}).runs[0].result
    asked = (debenture.price(path), debenture.credit_curve(path), debenture.risk(path), swept)
    for result in (*asked, debenture.price_cds(path, "5Y")):
        assert "253 prices" in source_line(result) and "no payout" in source_line(result)
        assert "no payout" in json.dumps(result.to_dict())
    assert not [key for key in asked[2].sensitivities if key.startswith("source")]
    page = tmp_path / "page.html"
    report = debenture.report(path, output=page, verify=False)
    assert "no payout" in report._repr_html_()
    assert "no payout" in page.read_text().split("The claims")[0]


def test_the_market_recipes_firm_keeps_its_caveats():
    result = fit(method="market")
    assert "evidence is thin" in source_line(debenture.credit_curve(result.firm, [5]))


def test_a_second_fit_keeps_the_firsts_source_and_replaces_its_own():
    first = fit(model="covenant").firm
    options = {"free": ["recovery.rate"], "starts": 1}
    second = quietly(debenture.fit_cds, QUOTES, model=first, **options).firm
    third = quietly(debenture.fit_cds, QUOTES, model=second, **options).firm
    assert [source.fit for source in third.source] == ["equity", "cds"]
    assert any("off by" in caveat for caveat in third.source[1].caveats)
    assert len(fit(model=third).firm.source) == 1


@pytest.mark.parametrize("rule", ["face", "treasury"])
def test_a_long_limit_that_comes_of_the_recovery_is_left_out(rule):
    firm = debenture.fit_cds(QUOTES, rate=0.045).firm
    curve = debenture.credit_curve(firm, set={"recovery": {"rule": rule, "rate": 0.4}})
    assert curve.long_spread_bp is None and "No long limit" in curve.notes[-1]
    assert "40% of face" in source_line(curve) and "held flat" in source_line(curve)
    lost = debenture.credit_curve(firm, set={"recovery.rate": 0})
    assert lost.long_spread_bp == pytest.approx(1e4 * firm.default.intensity.hazard[-1])


def test_a_miss_of_the_default_rates_is_shown_and_warned_of():
    with pytest.warns(debenture.DebentureWarning, match="gives 2.16%, and the table has 4.56%"):
        result = debenture.fit_defaults(BBB)
    assert "4.56" in result._repr_html_() and "2.16" in result._repr_html_()
    curve = debenture.credit_curve(result.firm, [10], real_world=True)
    assert curve.points[0].default_probability == pytest.approx(0.0216, abs=5e-5)
    assert "the table has 4.56%" in source_line(curve)
