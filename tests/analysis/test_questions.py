import math
from dataclasses import replace

import pytest
from scipy.special import ndtr

import debenture
from debenture import InputError
from debenture.engines.closed_form import ClosedForm
from tests.helpers import agree, firm, one_bond, quietly


def test_lehmans_curve_stands_beside_the_quote():
    points = {point.maturity: point for point in debenture.credit_curve("lehman-2008").points}
    assert (round(points[5].cds_bp), points[5].quote_bp, points[1].quote_bp) == (1130, 278, None)
    plain = replace(points[5], implied_volatility=None, implied_volatility_error=None)
    assert debenture.price("lehman-2008").contracts["cds-5y"] == plain


def test_standing_debt_without_a_covenant_falls_due_at_each_point():
    changes = {"default.rule": "maturity", "assets.value": 7e5, "assets.volatility": 0.1}
    curve = debenture.credit_curve("lehman-2008", [4, 1], set=changes)
    for point, years in zip(curve.points, (1, 4), strict=True):
        deviation = 0.1 * math.sqrt(years)
        assert point.default_probability == pytest.approx(
            ndtr(math.log(613_156 / 7e5) / deviation + deviation / 2)
        )
        assert point.cds_bp is None
    assert "no survival curve" in curve.notes[0]


def test_nothing_defaults_after_the_last_maturity():
    curve = debenture.credit_curve("merton", [3, 5, 8])
    before, at, after = curve.points
    assert before.default_probability == before.spread_bp == before.cds_bp == 0
    assert at.default_probability == after.default_probability > 0.1
    assert at.spread_bp == pytest.approx(debenture.price("merton").claims["senior"].spread_bp)
    assert "nothing after 5 years" in curve.notes[0]


@pytest.mark.parametrize("engine", ["closed-form", "monte-carlo"])
def test_real_world_changes_only_the_probabilities(engine):
    (neutral,), (real,) = (
        debenture.credit_curve("merton", [5], real_world=w, engine=engine).points
        for w in (False, True)
    )
    expected = ndtr((math.log(0.7) - 5 * (0.09 - 0.25**2 / 2)) / (0.25 * math.sqrt(5)))
    assert agree(real.default_probability, real.default_probability_error, expected)
    assert (real.spread_bp, real.cds_bp) == (neutral.spread_bp, neutral.cds_bp)
    with pytest.raises(InputError, match=r"assets\.risk_premium"):
        debenture.price("cao-wei", real_world=True)


def test_a_bond_contract_is_priced_like_the_debt_that_it_copies():
    contract = {"name": "copy", "kind": "bond", "maturity": 9.8, "coupon": 0.06, "quote": 91}
    result = debenture.price("black-cox", set={"contract": [contract], "debt.bond.maturity": 9.8})
    copy = result.contracts["copy"]
    assert copy.value == pytest.approx(result.claims["bond"].value / 0.6)
    assert (copy.value - copy.clean_price, copy.quote) == (pytest.approx(6 * 0.2), 91)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"debt.bond.present_value": 55},
        {"debt.bond.coupons_from": "assets"},
        {"equity.value": 45, "equity.volatility": 0.5},
    ],
)
def test_a_par_coupon_sells_the_bond_at_its_face(changes):
    bond = quietly(debenture.price, "black-cox", set=changes | {"debt.bond.coupon": "par"}).claims[
        "bond"
    ]
    assert 0.06 < bond.coupon < 0.12
    assert agree(bond.value, bond.error, bond.face)


def test_a_debt_too_large_for_any_par_coupon():
    changes = {"debt.bond.coupon": "par", "debt.bond.face": 110, "debt.bond.coupons_from": "assets"}
    with pytest.raises(InputError, match="no coupon sells this debt at par"):
        debenture.price("black-cox", set=changes)


def test_the_tax_shield_is_the_tax_on_the_coupons_paid():
    plain, taxed = (
        debenture.price("black-cox", set={"tax_rate": rate}).claims for rate in (0, 0.3)
    )
    coupons = (
        plain["bond"].value
        - debenture.price("black-cox", set={"debt.bond.coupon": 0}).claims["bond"].value
    )
    assert taxed["tax_shield"].value == pytest.approx(0.3 * coupons)
    assert taxed["equity"].value == pytest.approx(plain["equity"].value + 0.3 * coupons)


def test_a_firm_under_its_barrier_is_refused():
    with pytest.raises(InputError, match=r"assets.value = 50: .* barrier of 52.03"):
        debenture.price("cao-wei", set={"assets.value": 50})


@pytest.mark.parametrize(
    "rates",
    [
        {"rate": 0.9},
        {"rate": -0.9},
        {"model": "vasicek", "rate": 0, "reversion": 0, "volatility": 0.015},
    ],
)
def test_absurd_discount_factors_are_refused(rates):
    with pytest.raises(InputError, match="rates: they value 1 paid in 300 years"):
        debenture.price(one_bond(50, 300, rate=rates))


def test_a_cds_of_zero_is_explained():
    curve = debenture.credit_curve(
        "black-cox", [5], set={"debt.bond.seniority": 2, "default.debt_basis": "face"}
    )
    assert curve.points[0].cds_bp == 0
    assert "repaid in full" in curve.notes[0]


def test_negative_equity_is_warned_of():
    with pytest.warns(debenture.DebentureWarning, match="equity is negative"):
        debenture.price("black-cox", set={"debt.bond.coupon": 0.4})


def test_a_worthless_bond_has_no_spread():
    drawn = one_bond(1e6, 1, volatility=0.05, recovery={"debt": 0})
    with pytest.warns(debenture.DebentureWarning, match="no finite value"):
        bond = debenture.price(drawn).claims["bond"]
    assert (bond.value, bond.spread_bp, bond.yield_) == (0, None, None)


def test_a_firm_with_no_debt():
    for engine in ("closed-form", "monte-carlo"):
        claims = debenture.price(one_bond(0, 1), engine=engine).claims
        assert (claims["equity"].value, claims["bond"].value, claims["bond"].spread_bp) == (
            100,
            0,
            0,
        )


def test_verify_catches_a_wrong_engine(monkeypatch):
    value = ClosedForm.value
    monkeypatch.setattr(
        ClosedForm,
        "value",
        lambda self, query, settings: value(self, query.with_assets(volatility=0.252), settings),
    )
    result = debenture.price("merton", verify=True)
    assert not result.verification.agrees
    assert not result.complete


@pytest.mark.parametrize(
    "options",
    [{"engine": "fast"}, {"tolerance": 0}, {"tolerance": math.nan}, {"seed": -1}, {"threads": 0}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} = "):
        debenture.price("merton", **options)


@pytest.mark.parametrize(
    ("combine", "settings"),
    [
        ("grid", [(0.2, 40), (0.2, 60), (0.3, 40), (0.3, 60)]),
        ("step", [(0.2, 40), (0.3, 60)]),
        ("alone", [(0.2,), (0.3,), (40,), (60,)]),
    ],
)
def test_a_sweep_is_the_price_at_each_setting(combine, settings):
    runs = debenture.sweep(
        "merton", {"assets.volatility": [0.2, 0.3], "debt.senior.face": [40, 60]}, combine=combine
    ).runs
    assert [tuple(run.inputs.values()) for run in runs] == settings
    assert [run.result for run in runs] == [
        debenture.price(firm("merton", run.inputs)) for run in runs
    ]


def test_a_sweep_resolves_derived_inputs_again():
    runs = debenture.sweep("briys-de-varenne", {"debt.bond.maturity": [1, 9]}).runs
    assert [run.result.claims["bond"].default_free for run in runs] == pytest.approx([50, 50])


def test_a_refused_setting_keeps_its_row():
    with pytest.warns(debenture.DebentureWarning, match="At assets.value=20: .*barrier"):
        result = debenture.sweep(
            "black-cox", {"assets.value": [100, 20, 90]}, what="curve", maturities=[5]
        )
    assert [row["status"] for row in result.rows()] == ["ok", "refused", "ok"]
    assert not result.complete


def test_a_switch_in_quotes_is_not_taken_as_true():
    with pytest.raises(InputError, match=r'^real_world = "false"'):
        debenture.price("black-cox", real_world="false")
