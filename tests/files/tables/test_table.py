import datetime
import io
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal

from debenture.errors import DebentureWarning, InputError
from debenture.files.tables import sources
from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.options import TableOptions
from debenture.files.tables.table import Table

DATES = np.busday_offset("2024-01-02", np.arange(20))
DAYS = DATES.tolist()
PRICES = 1200.25 + 1.5 * np.arange(20)


def text(header="Date,Close", row="{d},{p}", end="\n"):
    rows = [row.format(d=d, p=p) for d, p in zip(DAYS, PRICES, strict=True)]
    return end.join([header, *rows, ""])


def assert_clean(source, **options):
    history = read_equity_history(source, TableOptions(**options))
    assert_array_equal(history.dates, DATES)
    assert_array_equal(history.price, PRICES)
    return history


MESSY = {
    "tabs": text("DATE\tclose", "{d}\t{p}"),
    "spaces": text("Date   Close", "{d}   {p}"),
    "bars": text("Date|PX_LAST", "{d}|{p}"),
    "old Mac": text(end="\r"),
    "doubled returns": text(end="\r\r\n"),
    "German": text("Datum;Schlusskurs", "{d:%d_%m_%Y};{p:_}").replace(".", ",").replace("_", "."),
    "French": text("Date;Clôture", "{d:%d/%m/%Y};{p:_} €").replace(".", ",").replace("_", "\u202f"),
    "Swiss": text("Datum;Kurs", "{d};CHF {p:_}").replace("_", "'"),
    "Polish": text("Data,Zamknięcie"),
    "dollars": text("Date, Close/Last", '{d:%m/%d/%Y}, "${p:,}"'),
    "short years": text(row="{d:%m/%d/%y},{p}"),
    "short years, day first": text(row="{d:%d-%m-%y},{p}"),
    "short years, year first": text(row="{d:%y/%m/%d},{p}"),
    "month names": text(row='"{d:%a, %B %d, %Y}",{p}'),
    "Markit dates": text(row="{d:%d-%b-%y},{p}"),
    "SAS dates": text(row="{d:%d%b%Y},{p}"),
    "Chinese dates": text("日期,收盘价", "{d.year}年{d.month}月{d.day}日,{p}"),
    "compact dates": text(row="{d:%Y%m%d},{p}"),
    "offsets": text(row="{d}T23:30:00-05:00,{p}"),
    "times": text(row="{d:%m/%d/%Y} 4:00 PM,{p}"),
    "titles and notes": "Acme, daily\nExported,2024-03-01\n\n" + text() + "\nSource: a vendor\n",
    "stated separator": "sep=;\n" + text("Date;Close", "{d};{p}"),
    "three headers": text("Price,Close,Open\nTicker,BA,BA\nDate,,", "{d},{p},1"),
    "units row": text("Date,Close\n,USD"),
    "unnamed index": text(",Close (USD)"),
    "newest first": "Date,Close\n" + "\n".join(text().split("\n")[:0:-1]),
}


@pytest.mark.parametrize("name", MESSY)
def test_a_messy_file_reads_as_the_clean_one(saved, name):
    assert_clean(saved(MESSY[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode(saved, encoding):
    assert_clean(saved(MESSY["French"], encoding))


def test_a_code_page(saved):
    with pytest.warns(DebentureWarning):
        assert_clean(saved(text("Date;Clôture", "{d};{p}"), "cp1252"))


def test_every_line_is_used_or_explained(saved):
    lines = ("Acme\n\n" + text() + "Source: a vendor\n").split("\n")
    lines[5:5] = ["2024-03-01,n/a", "2024-03-04,1,234.5", ",", lines[3], "2024-03-05,about 9"]
    history = assert_clean(saved("\n".join(lines)))
    assert history.dropped == (
        (1, "above the table"),
        (2, "blank"),
        (6, "no positive number under Close"),
        (7, "more cells than the header"),
        (8, "blank"),
        (9, "a repeat of an earlier row"),
        (10, "no positive number under Close"),
        (29, "a note"),
    )
    assert "Dropped line 7: more cells than the header." in history.remarks()
    assert "nothing to use on lines 1, 2, 8, 9, 29" in history.readings
    assert any('"about 9"' in finding for finding in history.findings)


def test_no_header(saved):
    assert_clean(saved(text().split("\n", 1)[1]), column="2")


def test_frames_and_arrays():
    assert_clean({"date": DAYS, "close": PRICES.tolist()})
    assert_clean({"date": DATES.astype("datetime64[ns]"), "close": PRICES})
    assert_clean({"date": 45293 + (DATES - DATES[0]).astype(float), "close": PRICES})
    assert_clean({"date": DATES.astype("datetime64[s]").astype(int), "close": PRICES})
    assert_clean(pl.LazyFrame({"Date": DAYS, "Close": PRICES}))
    assert_clean(np.rec.fromarrays([DATES, PRICES], names="date,price"))


def test_pandas():
    pd = pytest.importorskip("pandas")
    index = pd.DatetimeIndex(DATES).tz_localize("Asia/Tokyo")
    assert_clean(pd.Series(PRICES, index=index, name="Close"))
    assert_clean(pd.DataFrame({"Date": DATES, "Close": pd.array(PRICES, dtype="Float64")}))
    wide = pd.DataFrame({("Close", "A"): PRICES * 2, ("Close", "B"): PRICES}, index=index)
    assert_clean(wide, firm="B")


def test_parquet_and_standard_input(saved, monkeypatch):
    buffer = io.BytesIO()
    pl.DataFrame({"Date": DAYS, "Close": PRICES}).write_parquet(buffer)
    assert_clean(saved(buffer.getvalue()))
    for data in (buffer.getvalue(), text().encode()):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert_clean("-")


def test_a_workbook_keeps_digits_zeros_and_row_numbers(tmp_path):
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "d mmm yy"}) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Source", "A vendor"])
        book.add_worksheet("Yields").write_column(0, 0, [1, 2])
        sheet = book.add_worksheet("Prices")
        sheet.write(2, 1, "Acme")
        sheet.write_row(4, 1, ["Date", "Close", "Firm", "Small"])
        for row, cells in enumerate(zip(DAYS, PRICES, strict=True), 5):
            sheet.write_row(row, 1, [*cells, "001234", 1.23456789e-7])
    with pytest.raises(InputError, match="Notes, Yields, Prices; pick one with --sheet"):
        Table(path)
    history = assert_clean(path, sheet="prices")
    assert history.firm == "001234"
    assert (3, "above the table") in history.dropped
    table = Table(path, TableOptions(sheet=3, column={"rate": "Small"}))
    assert table.numbers(table.require("rate"))[0] == 1.23456789e-7


def test_number_spellings():
    spellings = {
        "(1,234.5)": -1234.5,
        "$(12)": -12,
        "−3.5": -3.5,
        "12-": -12,
        "51.34M": 51_340_000,
        "US$ 1.2 bn": 1.2e9,
        "3K": 3000,
        "1.5e-3": 0.0015,
        "12,34,567.5": 1234567.5,
        "#N/A N/A": np.nan,
        ".": np.nan,
    }
    unreadable = ["1,2,3", "12 apples", "inf", "(5", "1 2", "1.2.3"]
    read = Table({"x": [*spellings, *unreadable]}).parsed(0)
    assert_array_equal(read.values, [*spellings.values(), *[np.nan] * len(unreadable)])
    assert read.unreadable.tolist() == [False] * len(spellings) + [True] * len(unreadable)


def test_signs_of_unit_need_no_guess():
    table = Table({"x": ["1.5%", "25 bp", "(0.5%)", None]})
    assert_allclose(table.ratios([0], "rate", None)[:, 0], [0.015, 0.0025, -0.005, np.nan])


def test_date_spellings():
    spellings = {
        "3. März 2024": "2024-03-03",
        "1er août 2023": "2023-08-01",
        "March 3rd, 2024": "2024-03-03",
        "2024Q1": "2024-03-31",
        "Feb 2024": "2024-02-29",
        "2023-11": "2023-11-30",
        "2024-02-30": "NaT",
        "16:00": "NaT",
        "2204-01-03": "NaT",
    }
    assert Table({"d": list(spellings)}).dates(0).astype(str).tolist() == [*spellings.values()]


def test_an_unclear_date_order_is_asked_for():
    cells = {"date": ["01/02/2024", "01/03/2024"]}
    with pytest.raises(InputError, match="--date-order day-first or --date-order month-first"):
        Table(cells).dates(0)
    assert str(Table(cells, TableOptions(date_order="day-first")).dates(0)[1]) == "2024-03-01"
    assert str(Table(cells | {"maturity": ["01/25/2030", ""]}).dates(0)[1]) == "2024-01-03"
    with pytest.raises(InputError, match="write all alike"):
        Table({"date": ["13/01/2024", "01/14/2024"]}).dates(0)


def test_even_spacing_settles_the_date_order():
    months = [datetime.date(year, month, 1) for year in (2022, 2023) for month in range(1, 13)]
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert Table({"date": [f"{d:{form}}" for d in months]}).dates(0).tolist() == months


def test_an_unclear_decimal_mark_is_asked_for(saved):
    path = saved("date;close\n2024-01-02;1,234\n2024-01-03;1,250\n")
    with pytest.raises(InputError, match="--decimal point or --decimal comma"):
        Table(path).numbers(1)
    assert Table(path, TableOptions(decimal="comma")).numbers(1)[0] == 1.234
    assert Table(path, TableOptions(decimal="point")).numbers(1)[0] == 1234
    assert Table(saved("date;debt;close\n2024-01-02;1.234;7,5\n")).numbers(1)[0] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Date,Close\n", "no rows"),
        ("<html><body>Sign in</body></html>", "web page"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (b"PAR1 cut short", "damaged Parquet"),
        (text().replace("1203.25", '"1203.25'), "line 4 opens a quote"),
        (text(row="{d},{p:,}"), "more cells than the header"),
        (text("Date,Close,Price", "{d},{p},1"), "--column price=NAME"),
        ("date;close\n2024-01-02;5.5\n2024-01-03;5,6\n2024-01-04;5,625\n", "--decimal comma"),
        (text("Date,Volume"), "no share price"),
        (text(row="soon,{p}"), "is not a date"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_equity_history(saved(content))


def test_limits_paths_and_options(saved, monkeypatch, tmp_path):
    with pytest.raises(InputError, match="check the path"):
        Table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="--unit"):
        TableOptions(unit="pips")
    with pytest.raises(InputError, match="which has Date, Close"):
        assert_clean(saved(text()), column="Open")
    monkeypatch.setattr(sources, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="over 100 bytes"):
        Table(saved(text()))


def test_the_options_load_no_table_library():
    code = "import sys, debenture.files.tables.options; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
