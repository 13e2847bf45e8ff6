import math

import pytest
from pydantic import ValidationError

import debenture
from debenture import Firm, InputError
from tests.helpers import firm

REFUSALS = [
    ({"assets.volatility": 20}, ["assets.volatility = 20", '"20%"']),
    ({"assets.volatility": math.nan}, ["assets.volatility = nan", "finite"]),
    ({"assets.value": math.inf}, ["assets.value = inf", "finite"]),
    ({"assets.value": -1}, ["assets.value = -1", "above 0"]),
    ({"assets.value": True}, ["assets.value = true", "a number"]),
    ({"assets.value": None}, ["assets.value", "[equity]"]),
    ({"rates.rate": 5}, ["rates.rate = 5", "0.05"]),
    ({"rates.rate": "6,5%"}, ['rates.rate = "6,5%"', "a number"]),
    ({"rates.model": "vasichek"}, ['rates.model = "vasichek"', '"vasicek"']),
    ({"rates.volatility": None}, ["rates.volatility", "needs this key"]),
    ({"debt.bond.maturity": 2030}, ["debt.bond.maturity = 2030", "years from today"]),
    ({"debt.bond.coupon": 6}, ["debt.bond.coupon = 6", '"6%"']),
    ({"debt.bond.maturity": None, "debt.bond.coupon": 0.05}, ["debt.bond.coupon", "standing"]),
    ({"debt.bond.face": 1, "debt.bond.present_value": 1}, ["present_value = 1", "one of the two"]),
    ({"debt.bond.seniority": 1.5}, ["debt.bond.seniority = 1.5", "whole number"]),
    ({"debt.bond.name": "call"}, ['option.1.name = "call"', "taken"]),
    ({"debt.bond.name": "equity"}, ['debt.1.name = "equity"', "taken"]),
    (
        {"option.call.underlying.asset_correlation": -0.95},
        ["asset_correlation = -0.95", "rate_correlation = -0.4", "between -0.7874 and 0.9874"],
    ),
    ({"option.call.underlying.volatility": 25}, ["option.call.underlying.volatility = 25"]),
    ({"default.barrier": 50}, ['recovery.split = "barrier"', '"claims"']),
    ({"default.monitoring": "daily"}, ['default.monitoring = "daily"', '"continuous"']),
    ({"default.rule": None}, ["default.debt_cover = 0.85", 'set rule = "covenant"']),
    ({"recovery.rule": "market"}, ['recovery.rule = "market"', "intensity"]),
    ({"recovery.rule": "face"}, ["recovery.rate", "needs this key"]),
    ({"recovery.debt": 90}, ["recovery.debt = 90", "0.9"]),
    ({"assets.volatilty": 0.2}, ["assets.volatilty", 'did you mean "volatility"']),
    ({"debt.loan.face": 1}, ["debt.loan.face", "one of: bond"]),
    ({"date": "07/05/2025"}, ['date = "07/05/2025"', "like 2030-06-15"]),
    ({"assets.value": "1,500"}, ['assets.value = "1,500"', "like 1500.5"]),
    ({"contract": [{"kind": "cds", "maturity": "5 years"}]}, ['"5 years"', 'like "6M" or "5Y"']),
    ({"contract": [{"kind": "cds", "maturity": 5, "coupon": 0.01}]}, ["coupon = 0.01", '"5Y"']),
    ({"default.intensity.counterparties.1.jump": 0}, ["[[default.intensity.counterparties]]"]),
    (["tax_rate=0.3"], ["set = ", "keys to values"]),
    ({"format": 2}, ["format = 2", "upgrade"]),
]


@pytest.mark.parametrize(("changes", "words"), REFUSALS)
def test_bad_input_names_the_key_the_value_and_the_remedy(changes, words):
    with pytest.raises(InputError) as refusal:
        firm("cao-wei", changes)
    for word in words:
        assert word in str(refusal.value)


def test_every_fault_is_listed_at_once():
    with pytest.raises(InputError) as refusal:
        Firm(rate={}, assets={"value": 1, "volatilty": 0.2}, debt={"face": 1})
    assert [problem.key for problem in refusal.value.problems] == [
        "rates",
        "assets.volatilty",
        "debt",
        "rate",
    ]
    assert "[[debt]]" in str(refusal.value)


def test_rates_may_be_typed_with_units():
    assert [debenture.Rates(rate=text).rate for text in ("6%", "25bp", " -0.1 % ", "0.07")] == [
        0.06,
        0.0025,
        -0.001,
        0.07,
    ]


def test_parts_and_tables_make_the_same_firm():
    parts = Firm(
        rates=debenture.Rates(rate=0.05),
        assets=debenture.Assets(value=100, volatility=0.2),
        debt=[debenture.Debt(face=50)],
    )
    assert parts == Firm(
        rates={"rate": "5%"}, assets={"value": 100, "volatility": 0.2}, debt=[{"face": 50}]
    )
    with pytest.raises(ValidationError, match="frozen"):
        parts.assets.value = 1


def test_a_new_key_displaces_those_that_cannot_stand_beside_it():
    changed = firm(
        "cao-wei", {"debt.bond.face": 70, "rates.model": "flat", "default.rule": "maturity"}
    ).to_dict()
    assert changed["debt"] == [{"name": "bond", "face": 70, "maturity": 5}]
    assert changed["rates"] == {"model": "flat", "rate": 0.1}
    assert changed["default"] == {"rule": "maturity", "debt_basis": "present-value"}


def test_assets_and_equity_displace_each_other():
    assert firm("merton", {"equity.value": 40, "equity.volatility": 0.5}).assets.value is None
    assert firm("lehman-2008", {"assets.value": 7e5, "assets.volatility": 0.02}).equity is None
    with pytest.raises(InputError, match=r"assets\.value = 700000: is solved from"):
        firm("lehman-2008", {"assets.value": 7e5})


def test_a_name_may_hold_a_dot():
    renamed = firm("merton", {"debt.junior.name": "5.25% 2031"})
    assert debenture.price(renamed, set={"debt.5.25% 2031.face": 7}).claims["5.25% 2031"].face == 7


def test_a_key_inside_a_table_that_is_being_replaced_is_kept():
    changes = {"default.monitoring": 2, "default": {"rule": "covenant", "barrier": 50}}
    default = firm("perrakis-zhong", changes).default
    assert (default.barrier, default.monitoring) == (50, 2)


def test_a_key_is_kept_inside_a_part_or_a_tuple_that_is_being_set():
    changes = {"rates": debenture.Rates(rate=0.01), "rates.rate": 0.2}
    changed = firm("merton", changes | {"debt": ({"face": 10},), "debt.1.face": 20})
    assert (changed.rates.rate, changed.debt[0].face) == (0.2, 20)


@pytest.mark.parametrize("key", ["default.intensity.hazard", "assets.jumps.mean", "equity.value"])
def test_removing_a_key_adds_no_table(key):
    assert firm("black-cox", {key: None}) == firm("black-cox")
