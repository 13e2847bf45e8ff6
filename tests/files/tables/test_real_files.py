"""Vendors' files, which are not ours to ship. These tests skip without them."""

import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from debenture.errors import InputError
from debenture.files.tables.bonds import read_bond_quotes
from debenture.files.tables.cds import read_cds_quotes
from debenture.files.tables.default_rates import read_default_rates
from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.options import TableOptions
from debenture.files.tables.series import read_series
from debenture.files.tables.table import Table
from debenture.files.tables.yields import read_yield_curve

DATA = Path(__file__).parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the market data is not here")


def each(*patterns):
    paths = sorted(path for pattern in patterns for path in DATA.glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=[path.name for path in paths])


def plain_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    ("name", "rows", "last", "price"),
    [
        ("yahoo-old-jcp", 129, "2019-12-17", 1.06),
        ("yahoo-new-boeing", 522, "2024-12-30", 176.55),
        ("yahoo-history-ford", 3817, "2025-03-06", 9.61),
        ("nasdaq-apple", 2518, "2020-02-28", 273.36),
        ("nasdaq-old-walmart", 65, "2018-08-23", 95.18),
        ("investing-tesla", 1323, "2026-04-10", 348.95),
        ("stooq-ibm", 1053, "2024-03-08", 195.95),
        ("stooq-polish-hpq", 504, "2016-12-30", 14.8395),
        ("german-deutsche-bank", 5149, "2020-01-09", 7.716),
    ],
)
def test_vendors_prices(name, rows, last, price):
    history = read_equity_history(DATA / "raw" / f"{name}.csv")
    assert (len(history.dates), str(history.dates[-1])) == (rows, last)
    assert history.price[-1] == pytest.approx(price)
    assert any("unadjusted" in finding for finding in history.findings) == ("hpq" in name)


@pytest.mark.slow
@each("financials/[A-Z]*.csv", "corporates/[A-Z]*.csv")
def test_panels(path):
    history, rows = read_equity_history(path), plain_rows(path)
    for key, unit in {"equity": 1, "debt": 1, "price": 1, "rate": 1, "cds": 1e4}.items():
        assert_allclose(getattr(history, key) * unit, [float(row[key] or "nan") for row in rows])
    assert not any("different units" in finding for finding in history.findings)


@each("*/balance-sheets.csv")
def test_balance_sheets(path):
    rows = plain_rows(path)
    firm = rows[0]["firm"]
    debt = read_series(path, "debt", TableOptions(firm=firm))
    assert_array_equal(debt.values, [float(r["liabilities"]) for r in rows if r["firm"] == firm])


@pytest.mark.slow
@each("cds/*.csv", "cds/curves/*.csv")
def test_cds_curves(path):
    row = plain_rows(path)[-1]
    quotes = read_cds_quotes(path, TableOptions(firm=row["firm"]))
    assert_allclose(
        1e4 * quotes.spreads, [float(v) for k, v in row.items() if k[0].isdigit() and v]
    )
    assert (str(quotes.date), quotes.recovery) == (row["date"], float(row["recovery"]))


def test_markit_agrees_with_the_clean_file_and_the_damaged_one_is_refused():
    raw = read_cds_quotes(DATA / "raw/markit-cds-jcp.csv")
    clean = read_cds_quotes(DATA / "cds/curves/JCP.csv")
    assert_allclose([raw.tenors, raw.spreads], [clean.tenors, clean.spreads])
    with pytest.raises(InputError, match="34 rows have numbers but no date"):
        read_cds_quotes(DATA / "raw/damaged-citi-cds.csv")


def test_wide_and_undated_files():
    ford = read_series(DATA / "raw/bloomberg-cds-wide.csv", "cds", TableOptions(firm="F"))
    assert ford.values[-1] == pytest.approx(0.0264242)
    table = Table(DATA / "raw/yahoo-fundamentals.csv")
    assert table.numbers(table.require("equity"))[0] == 679878983680


@each("rates/[st]*.csv")
def test_yield_curves_agree_with_fred(path):
    curve = read_yield_curve(path)
    fred = read_series(DATA / "rates/fred-DGS1.csv", "rate").as_of(curve.date)
    swap_spread = 1e-3 if "sofr" in path.name else 0
    assert_allclose(curve.yields[curve.tenors == 1], fred, atol=swap_spread)


def test_two_digit_years_agree_with_freds_old_layout():
    path = DATA / "rates/treasury-par-yields-1990-2024.csv"
    bills = read_series(path, "rate", TableOptions(column="3m"))
    fred = read_series(DATA / "rates/fred-DGS3MO.csv", "rate")
    nineties = bills.dates < np.datetime64("2000-01-01")
    assert nineties.sum() > 2400
    assert_array_equal(bills.values[nineties], fred.as_of(bills.dates[nineties]))


def test_default_rates_agree_with_the_transitions():
    rates, transitions = map(read_default_rates, sorted(DATA.glob("defaults/*.csv")))
    assert_array_equal(rates.rates, transitions.rates)
    assert sum("falls" in finding for finding in rates.findings) == 2


def test_bonds():
    path = DATA / "bonds/corporate-2024-05-03.csv"
    firms = [
        read_bond_quotes(path, TableOptions(issuer=f)) for f in ("VZ", "DIS", "IBM", "AAPL", "F")
    ]
    assert [bonds.plain.sum() for bonds in firms] == [21, 17, 13, 4, 1]
    assert sum(bonds.callable.sum() for bonds in firms) == 286
    assert read_bond_quotes(DATA / "bonds/treasury-2024-05-03.csv").plain.sum() == 339
