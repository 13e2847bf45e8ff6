"""The best amount of debt, and debt capacity."""

import json
import math

import pytest

import debenture
from debenture.cli import main
from tests.helpers import disagreements, firm, quietly

LOGNORMAL = {"assets.elasticity": 0}
COVENANT = LOGNORMAL | {"default.rule": "covenant"}


def best(changes=None, **options):
    return quietly(debenture.optimize, firm("perrakis-zhong", changes), **options)


def firm_value(changes, **faces):
    changes = changes | {f"debt.{name}.face": face for name, face in faces.items()}
    claims = quietly(debenture.price, firm("perrakis-zhong", changes)).claims
    return 100 + claims["tax_shield"].value - claims["default_costs"].value


def test_lelands_formulas_for_perpetual_debt():
    rate, variance, tax, costs = 0.08, 0.04, 0.35, 0.5
    power = 2 * rate / variance
    unit = ((1 - tax) * power / (rate * (1 + power))) ** power / (1 + power)
    to_peak = (1 + power + costs * (1 - tax) * power / tax) * unit
    to_limit = (1 + power - (1 - costs) * (1 - tax) * power) * unit
    coupon = 100 * ((1 + power) * to_peak) ** (-1 / power)
    capacity = 100 * power * to_limit ** (-1 / power) * (1 + power) ** (-1 - 1 / power) / rate

    result = best(LOGNORMAL | {"assets.payout": 0, "debt.bond.maturity": None})
    bond = result.claims["bond"]
    assert abs(bond.face * bond.coupon - coupon) <= bond.face_error + 100 * bond.coupon_error < 1e-5
    assert result.firm_value == pytest.approx(
        100 + tax / rate * coupon * power / (1 + power), 1e-11
    )
    assert abs(result.debt_capacity - capacity) <= result.debt_capacity_error < 1e-5


@pytest.mark.parametrize(
    ("elasticity", "capacity"), [(-1, 98.34), (-0.5, 92.54), (0, 86.74), (0.5, 81.02), (1, 76.07)]
)
def test_debt_capacity_is_the_most_that_sells_at_par(elasticity, capacity):
    changes = {"assets.elasticity": elasticity}
    found = best(changes).debt_capacity
    assert found == pytest.approx(capacity, abs=0.005)
    assert firm_value(changes, bond=found - 0.01) > 0
    with pytest.raises(debenture.InputError, match="capacity"):
        firm_value(changes, bond=found + 0.01)


def test_straight_line_debt():
    result = best({"debt.bond.maturity": 10, "leverage.retirement": "straight-line"})
    bond = result.claims["bond"]
    found = (bond.face * bond.coupon, bond.face, result.barrier, bond.value, result.firm_value)
    assert found == pytest.approx((9.56952, 87.7413, 49.3373, 87.7620, 123.62059), abs=6e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"assets.elasticity": 2},
        {"leverage.tax_shield": "covered"},
        LOGNORMAL | {"default.monitoring": 2},
        LOGNORMAL | {"assets.jumps": {"intensity": 0.1, "mean": -0.05, "volatility": 0.2}},
        COVENANT,
        COVENANT | {"leverage.policy": "fixed"},
    ],
)
def test_more_debt_or_less_makes_the_firm_worth_less(changes):
    result = best(changes)
    face = result.claims["bond"].face
    less, same, more = (firm_value(changes, bond=face * scale) for scale in (0.99, 1, 1.01))
    assert same == pytest.approx(result.firm_value, abs=1e-5)
    assert max(less, more) < same
    assert abs(more - less) < 0.1 * (2 * same - more - less)
    assert result.leverage == pytest.approx(result.claims["bond"].value / same)


def test_the_peak_before_a_pole_is_taken_and_there_is_no_capacity():
    result = best(LOGNORMAL | {"debt.bond.maturity": 1})
    assert (result.firm_value, result.barrier) == pytest.approx((107.06, 35.67), abs=0.005)
    assert result.debt_capacity is None
    assert any("no debt capacity" in note for note in result.notes)


def test_with_no_interior_optimum_the_barrier_is_at_zero():
    with pytest.warns(debenture.DebentureWarning, match="no interior optimum"):
        result = debenture.optimize("perrakis-zhong", set={"assets.elasticity": -2})
    assert result.barrier == 0
    assert result.claims["default_costs"].value == pytest.approx(0, abs=1e-9)
    just_less = firm_value({"assets.elasticity": -2}, bond=result.claims["bond"].face - 1e-4)
    assert 0 < result.firm_value - just_less < 1e-4


def test_where_value_keeps_rising_there_is_no_optimum(capsys):
    changes = COVENANT | {"default.barrier": 30}
    result = best(changes)
    assert (result.firm_value, result.leverage, result.barrier, result.claims) == (None,) * 3 + (
        {},
    )
    assert "no optimum" in result.warnings[0]
    assert result.rows()[0]["debt_capacity"] > 100
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    assert main(["optimize", "perrakis-zhong", *flags]) == 0
    assert "no optimum" in capsys.readouterr().err


@pytest.mark.parametrize("changes", [{}, COVENANT, {"debt.bond.maturity": None}])
def test_with_no_tax_no_debt_is_best(changes):
    result = best(changes | {"tax_rate": 0})
    assert (result.leverage, result.firm_value) == (0, pytest.approx(100))
    assert result.claims["bond"].spread_bp == pytest.approx(0, abs=1e-6)
    assert "saves no tax" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("changes", [LOGNORMAL, COVENANT | {"default.debt_cover": 0.8}])
def test_a_peak_under_the_unlevered_value_is_no_optimum(changes):
    surprise = {"default.intensity.hazard": 0.02, "recovery": {"rule": "face", "rate": 0.2}}
    result = best(changes | surprise, tolerance=20)
    assert (result.leverage, result.firm_value) == (0, pytest.approx(100))
    assert "the hazard rate" in result.warnings[0]


def test_debts_keep_their_proportions():
    debts = [
        {"name": "senior", "face": 10, "maturity": 3, "coupon": 0.05},
        {"name": "junior", "face": 30, "maturity": 8, "coupon": 0.05, "seniority": 2},
    ]
    result = best({"debt": debts})
    senior, junior = result.claims["senior"], result.claims["junior"]
    assert junior.face == pytest.approx(3 * senior.face)
    assert (senior.value, junior.value) == pytest.approx((senior.face, junior.face))
    assert senior.coupon < junior.coupon
    assert any("coupons are not used" in note for note in result.notes)


def test_assets_behind_the_equity_are_held():
    changes = LOGNORMAL | {"equity.value": 50, "equity.volatility": 0.4}
    assets = debenture.price("perrakis-zhong", set=changes).assets
    given = LOGNORMAL | {"assets.value": assets.value, "assets.volatility": assets.volatility}
    assert best(changes).firm_value == pytest.approx(best(given).firm_value)


def test_the_optimum_is_verified():
    assert disagreements(best(COVENANT | {"leverage.policy": "fixed"}, verify=True)) == []


def test_value_and_leverage_rise_with_the_maturity(capsys):
    assert main(["optimize", "perrakis-zhong", "--maturities", "1,5,10,perpetual", "--json"]) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [run["inputs"]["maturity"] for run in runs] == [1, 5, 10, "perpetual"]
    for key in ("firm_value", "leverage"):
        values = [run["result"][key] for run in runs]
        assert values == sorted(set(values))
    (run,) = debenture.optimize("perrakis-zhong", [math.inf]).runs
    assert run.result.firm_value == runs[-1]["result"]["firm_value"]


@pytest.mark.parametrize(
    ("name", "maturities", "key"),
    [
        ("johnson-stulz", None, "debt"),
        ("merton", ["perpetual"], "maturities"),
        ("perrakis-zhong", [-1], "maturities"),
        ("perrakis-zhong", [], "maturities"),
        ("perrakis-zhong", 5, "maturities"),
    ],
)
def test_bad_input_is_refused(name, maturities, key):
    with pytest.raises(debenture.InputError) as refusal:
        debenture.optimize(name, maturities)
    assert refusal.value.problems[0].key == key
