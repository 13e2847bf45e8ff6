"""Bond and CDS quotes as dealers and their systems write them."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import debenture
from debenture import InputError
from debenture.files.tables.bonds import read_bond_quotes
from debenture.files.tables.cds import read_cds_quotes
from debenture.files.tables.options import TableOptions

BONDS = {"date": ["2025-02-03"] * 2, "maturity": ["2028-04-15", "2031-10-15"], "coupon": [5, 6.5]}
CDS = {"date": ["2025-02-03"] * 3, "spread (bp)": [40, 95, 150]}
TENORS, ENDS = ["1Y", "3Y", "5Y"], ["2025-12-20", "2027-12-20", "2029-12-20"]


def quietly(fit, table, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        return fit(table, rate=0.03, **options)


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        ("101-08", 101.25),
        ("101-8", 101.25),
        ("101-08+", 101.265625),
        ("101-082", 101.2578125),
        ("101'082", 101.2578125),
        ("101:08", 101.25),
        ("101-08 3/4", 101.2734375),
        ("101\u201308¾", 101.2734375),
        ("101 3/8", 101.375),
        ("101-3/8", 101.375),
        ("101 9/32", 101.28125),
        ("101½", 101.5),
    ],
)
def test_a_price_in_32nds_or_fractions(cell, price):
    assert read_bond_quotes(BONDS | {"price": [cell, "98.5"]}).mid.tolist() == [price, 98.5]


@pytest.mark.parametrize("cell", ["101-32", "101-088", "101 9/8", "101-0825"])
def test_what_is_no_count_of_32nds_is_reported(cell):
    quotes = read_bond_quotes(BONDS | {"price": [cell, "98-16"]})
    assert quotes.mid.tolist() == [98.5]
    assert any(cell in finding for finding in quotes.findings)


def test_a_point_stands_for_the_dash_only_under_a_heading_that_says_so():
    assert read_bond_quotes(BONDS | {"price (32nds)": [99.2, 98.08]}).mid.tolist() == [
        99.625,
        98.25,
    ]
    assert read_bond_quotes(BONDS | {"price": [99.2, 98.08]}).mid.tolist() == [99.2, 98.08]


def test_fractional_coupons_beside_decimal_commas(tmp_path):
    rows = ["4 5/8;99-00;99-08", "0,25;90,5;91", "1/8;85;85 1/2", "2⅜%;95-16;95-17"]
    lines = (f"2025-02-03;{2027 + at}-05-15;{row}" for at, row in enumerate(rows))
    (path := tmp_path / "bonds.csv").write_text(
        "\n".join(["Date;Maturity;Coupon;Bid;Ask", *lines]), encoding="utf-8"
    )
    quotes = read_bond_quotes(path)
    assert_allclose(100 * quotes.coupons, [4.625, 0.25, 0.125, 2.375])
    assert quotes.mid.tolist() == [99.125, 90.75, 85.25, 95.515625]


@pytest.mark.parametrize(("mid", "kept"), [(None, [99]), (48.5, [99]), (96.75, [99, 96.75])])
def test_a_bond_with_no_bid_needs_a_price_of_its_own(mid, kept):
    quotes = read_bond_quotes(BONDS | {"bid": [98, 0], "ask": [100, 97], "mid": [99.0, mid]})
    assert quotes.mid.tolist() == kept


@pytest.mark.parametrize("mids", [{}, {"mid (bp)": [40, 50, 150]}])
def test_a_cds_bid_of_0_does_not_halve_the_spread(mids):
    sides = {"bid (bp)": [38, 0, 145], "ask (bp)": [42, 100, 155]}
    quotes = read_cds_quotes({"tenor": TENORS} | sides | mids)
    assert_allclose([quotes.tenors, quotes.spreads], [[1, 5], [0.004, 0.015]])
    assert any("0 is no quote" in finding for finding in quotes.findings)


@pytest.mark.parametrize(
    "columns",
    [
        {"Maturity": ENDS},
        {"Maturity date": ["20-Dec-25", "20-Dec-27", "20-Dec-29"]},
        {"Scheduled termination date": ["12/22/2025", "12/20/2027", "12/20/2029"]},
        {"Maturity": [20251220, 20271220, 20291220]},
        {"Maturity": [46011, 46741, 47472]},
        {"Tenor": TENORS, "Maturity": ENDS},
    ],
)
def test_cds_by_maturity_date_are_those_of_the_tenors(columns):
    fit, twin = (
        quietly(debenture.fit_cds, CDS | each, standard=True)
        for each in (columns, {"tenor": TENORS})
    )
    assert [str(contract.maturity) for contract in fit.firm.contract] == ENDS
    assert fit.firm.default.intensity == twin.firm.default.intensity


def test_maturity_dates_count_from_the_chosen_day():
    history = {
        "date": ["2025-12-19"] * 2 + ["2025-06-20"] * 2,
        "maturity": ["2025-12-20", "2027-12-20"] * 2,
        "spread (bp)": [10, 60, 30, 70],
    }
    assert_allclose(365 * read_cds_quotes(history).tenors, [731])
    earlier = read_cds_quotes(history, TableOptions(date="2025-06-20"))
    assert_allclose(365 * earlier.tenors, [183, 913])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"maturity": ENDS, "spread (bp)": [40, 95, 150]}, "give --date"),
        (CDS | {"maturity": [*ENDS[:2], "2029-11-15"]}, "quote to 2029-11-15"),
        (CDS | {"maturity": [2026, 2028, 2030]}, "is not a tenor"),
    ],
)
def test_maturities_that_name_no_contract_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        quietly(debenture.fit_cds, table, standard=True)


@pytest.mark.parametrize("tenors", [TENORS, ["1Y", "5Y", "5Y"]])
@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [("Tier", "SNRFOR", "SUBLT2"), ("Ccy", "EUR", "USD"), ("DocClause", "MM14", "XR14")],
)
def test_two_kinds_of_cds_are_not_one_curve(tenors, heading, one, other):
    table = CDS | {"tenor": tenors, heading: [one, one.lower(), other]}
    with pytest.raises(InputError, match=f'--where "{heading}={one}"'):
        read_cds_quotes(table)
    picked = read_cds_quotes(table, TableOptions(where=f"{heading}={one}"))
    assert_allclose(picked.spreads, [0.004, 0.0095])


@pytest.mark.parametrize(
    "kinds",
    [
        {"currency": ["USD", "EUR"]},
        {"rank": ["Sr Unsecured", "Subordinated"]},
        {"seniority": ["Senior Secured", "Senior Unsecured"]},
    ],
)
def test_two_kinds_of_plain_bond_are_not_one_curve(kinds):
    table = BONDS | {"price": [99, 101]} | kinds
    with pytest.raises(InputError, match="not one curve"):
        read_bond_quotes(table)
    assert read_bond_quotes(table | {"callable": ["N", "Y"]}).plain.sum() == 1


@pytest.mark.parametrize(
    ("currency", "settled"), [("USD", "2025-02-04"), ("EUR", "2025-02-05"), ("SEK", "2025-02-05")]
)
def test_a_bond_settles_by_its_currency(currency, settled):
    fit = quietly(debenture.fit_bonds, BONDS | {"price": [99, 101], "ccy": [currency] * 2})
    days = [bond.settlement_date for bond in debenture.price(fit.firm).contracts.values()]
    assert days == [settled] * 2
    assert np.any(["pay yearly" in each for each in fit.warnings]) == (currency != "USD")


def test_yen_contracts_take_tokyos_holidays():
    fit = quietly(debenture.fit_cds, CDS | {"tenor": TENORS, "ccy": ["JPY"] * 3}, standard=True)
    assert {contract.calendar for contract in fit.firm.contract} == {"Japan"}
    assert_allclose([point.residual_bp for point in fit.points], 0, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("date,2024-12-20,{}\n2024-11-01,9,30,80,140\n2025-02-03,,40,95,150", None),
        ("ticker,date,{}\nACME,2025-02-03,40,95,150", None),
        ("firm,{}\nACME,40,95,150", "2025-02-03"),
        ("ticker,20-Dec-25,12/20/2027,20291220\nACME,40,95,150", "2025-02-03"),
        ("date,2025-12-20 (bp),2027-12-20 (bp),2029-12-20 (bp)\n2025-02-03,40,95,150", None),
    ],
)
def test_maturity_dates_may_head_the_columns(saved, text, date):
    quotes = read_cds_quotes(saved(text.format(",".join(ENDS))), TableOptions(date=date))
    assert quotes.maturities.astype(str).tolist() == ENDS
    assert_allclose(quotes.tenors, read_cds_quotes(CDS | {"maturity": ENDS}).tenors)
    assert_allclose(quotes.spreads, [0.004, 0.0095, 0.015])
    assert not quotes.findings


def test_maturities_across_need_an_earlier_day():
    table = {"firm": ["ACME"]} | {end: [50] for end in ENDS}
    with pytest.raises(InputError, match="give --date"):
        read_cds_quotes(table)
    with pytest.raises(InputError, match="no heading is a maturity after 2030-01-03"):
        read_cds_quotes(table, TableOptions(date="2030-01-02"))
    assert "2025-12-20" in read_cds_quotes(table, TableOptions(date="2026-01-05")).findings[0]
