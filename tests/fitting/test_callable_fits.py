import math

import pytest
from scipy.optimize import brentq

import debenture

DAY, ENDS = "2025-03-20", ["2028-06-15", "2032-06-15", "2035-06-15"]
CALLS = {"isin": ["US0000000020"], "call_date": ["2027-06-15"], "call_price": [101]}


def sheet(prices):
    codes, flags = [f"US00000000{n}0" for n in (1, 2, 3)], ["no", "yes", "no"]
    return {
        "isin": codes,
        "coupon": ["7%"] * 3,
        "maturity": ENDS,
        "price": prices,
        "callable": flags,
    }


@pytest.mark.slow
def test_a_callable_bond_gives_back_its_firms_hazard():
    contracts = [
        {"name": f"b{end}", "kind": "bond", "maturity": end, "coupon": 0.07} for end in ENDS
    ]
    contracts[1]["calls"] = [{"date": "2027-06-15", "price": 101}]
    firm = debenture.Firm(
        date=DAY,
        rates={"model": "vasicek", "curve": [[1, 0.04]], "volatility": 0.01, "reversion": 0.03},
        default={"rule": "intensity", "intensity": {"hazard": 0.03}},
        recovery={"rule": "face", "rate": 0.4},
        contract=contracts,
    )
    prices = [bond.clean_price for bond in debenture.price(firm).contracts.values()]
    assert prices[1] < prices[0]  # without its call, it would be the dearer
    fit = debenture.fit_bonds(sheet(prices), rate=0.04, date=DAY, calls=CALLS)
    assert fit.observations == 3
    assert fit.firm.contract[1].calls
    assert fit.parameters[0].value == pytest.approx(0.03, abs=2e-5)
    assert fit.rms_error_bp < 0.1


def test_a_callable_bond_is_left_out_until_the_user_assumes_its_terms():
    table = sheet([103, 106, 108])
    with pytest.warns(debenture.DebentureWarning, match="--assume-call"):
        assert debenture.fit_bonds(table, rate=0.04, date=DAY).left_out == {"callable": 1}
    fit = debenture.fit_bonds(table, rate=0.04, date=DAY, assume_call="make-whole")
    assert (fit.observations, fit.left_out) == (3, {})
    assert any("never to be called" in note for note in fit.notes)


@pytest.mark.slow
def test_a_floater_at_par_gives_the_hazard_of_its_margin():
    running = f"{200 * math.expm1(0.04 * 184 / 365) + 1.2:.5f}%"  # as fixed today, for 184 days
    table = {
        "settlement_days": [0],
        "coupon": [running],
        "maturity": ["2030-03-20"],
        "price": [100],
        "margin": ["120bp"],
    }
    fit = debenture.fit_bonds(
        table | {"coupon_type": ["FLOATING"], "callable": ["no"]}, rate=0.04, date=DAY
    )

    def over_par(hazard):
        """After one half-year, at whose end the bond is at par again."""
        left = math.exp(-(0.04 + hazard) / 2)
        return left * (math.exp(0.02) + 0.006) + 0.4 * hazard / (0.04 + hazard) * (1 - left) - 1

    assert fit.parameters[0].value == pytest.approx(brentq(over_par, 0, 1), rel=0.003)
    assert fit.rms_error_bp < 0.1


@pytest.mark.slow
def test_steps_count_in_a_table_that_marks_no_bond():
    table = sheet([103, 112, 108]) | {"step_date": ["", "2028-06-15", ""]}
    table["step_coupon"] = ["", "9%", ""]
    del table["callable"]
    fit = debenture.fit_bonds(table, rate=0.04, date=DAY)
    assert [len(bond.steps) for bond in fit.firm.contract] == [0, 1, 0]


def test_a_bond_above_a_call_that_is_open_is_left_out():
    calls = CALLS | {"call_date": ["2024-06-15"]}
    with pytest.warns(debenture.DebentureWarning, match="1 at or above a call price"):
        fit = debenture.fit_bonds(sheet([103, 101.2, 108]), rate=0.04, date=DAY, calls=calls)
    assert fit.observations == 2
