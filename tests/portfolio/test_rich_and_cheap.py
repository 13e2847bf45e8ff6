import numpy as np
import pytest

import debenture

DAY, YEARS, COUPONS = "2025-03-20", [2, 3, 5, 7, 10, 15, 20, 30], [2, 8, 3, 7, 2.5, 9, 3, 6]


def sheet(hazard=0.02, **columns):
    """Priced by the engines, on a firm with 40% recovery."""
    ends = [f"{2025 + years}-06-15" for years in YEARS]
    contracts = [
        {"name": f"b{end}", "kind": "bond", "maturity": end, "coupon": coupon / 100}
        for end, coupon in zip(ends, COUPONS, strict=True)
    ]
    firm = debenture.Firm(
        date=DAY,
        rates={"rate": 0.04},
        default={"rule": "intensity", "intensity": {"hazard": hazard}},
        recovery={"rule": "face", "rate": 0.4},
        contract=contracts,
    )
    prices = [bond.clean_price for bond in debenture.price(firm).contracts.values()]
    table = {"issuer": ["ACME"] * 8, "coupon (%)": COUPONS, "maturity": ends, "price": prices}
    return table | {"callable": ["no"] * 8, "isin": [f"US00000000{n}0" for n in range(8)]} | columns


def measured(table, **options):
    return debenture.bonds(table, rate=0.04, date=DAY, **options)


def moved(table, row, by):
    return table | {"price": [x + by * (at == row) for at, x in enumerate(table["price"])]}


@pytest.mark.parametrize("hazard", [0.02, 0.3])
def test_premium_and_discount_bonds_lie_on_one_curve(hazard):
    table = sheet(hazard)
    rows = measured(table, recovery=0.4)
    assert np.ptp(rows["z_spread_bp"]) > 30
    assert rows["fair_price"] == pytest.approx(table["price"], abs=0.03)
    assert measured(table)["fair_price"] == pytest.approx(table["price"], abs=0.5)


@pytest.mark.parametrize("row", [0, 3, 7])
def test_a_bonds_price_does_not_move_its_fair_price(row):
    calls = {"call_date": ["2026-06-15" if n == 3 else None for n in range(8)]}
    table = sheet(**calls, call_price=[103 if n == 3 else None for n in range(8)])
    table["price"][3] = 102.5
    before, after = measured(table), measured(moved(table, row, -2))
    assert after["fair_price"][row] == pytest.approx(before["fair_price"][row], abs=1e-9)
    assert after["cheap_bp"][row] > before["cheap_bp"][row] + 10


def test_a_callable_bond_at_its_fair_price_is_neither_rich_nor_cheap():
    calls = {"call_date": ["2026-06-15" if n == 3 else None for n in range(8)]}
    table = sheet(**calls, call_price=[103 if n == 3 else None for n in range(8)])
    plain, table["price"][3] = table["price"][3], 100
    table["price"][3] = fair = measured(table)["fair_price"][3]
    assert fair < plain - 3
    assert measured(table)["cheap_bp"][3] == pytest.approx(0, abs=0.1)


def test_a_stale_quote_does_not_bend_the_curve():
    table = sheet()
    rows = measured(moved(table, 4, -8), recovery=0.4)
    assert rows["fair_price"] == pytest.approx(table["price"], abs=0.03)
    assert "far from its issuer's curve" in rows["message"][4]


def test_ranks_are_not_mixed():
    senior, junior = sheet(rank=["Senior"] * 8), sheet(0.05, rank=["Subordinated"] * 8)
    table = {key: senior[key] + junior[key][:5] for key in senior}
    assert measured(table, recovery=0.4)["fair_price"] == pytest.approx(table["price"], abs=0.03)


def test_the_basis_is_the_cds_less_the_bond(tmp_path):
    cds = {"firm": ["Other", "Acme"], "1y": [500, 100], "10y": [500, 190]}
    rows = measured(sheet(), cds=cds, plot=tmp_path / "spreads.html")
    assert rows["basis_bp"][2] == pytest.approx(142.4 - rows["oas_bp"][2], abs=0.05)
    assert np.isnan(rows["basis_bp"][5:]).all()
    assert "ACME" in (tmp_path / "spreads.html").read_text(encoding="utf-8")
