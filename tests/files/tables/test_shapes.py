"""Statements, snapshots, notes, workbooks and side files, and the note on how they were read."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import debenture
from debenture.cli import main
from debenture.errors import DebentureWarning, InputError
from debenture.files.tables.default_rates import read_default_rates
from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.equity_sample import read_sample
from debenture.files.tables.options import TableOptions
from debenture.files.tables.series import read_series
from debenture.files.tables.table import Table

DAYS = np.busday_offset("2024-03-01", np.arange(70)).astype(str).tolist()
VALUES = (500 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, 70)))).round(2).tolist()
HISTORY = {"date": DAYS, "equity": VALUES}


def debts(debt, table=HISTORY, **options):
    joined = read_sample(table, {"debt": debt, "rate": 0.03}, "all", 0, TableOptions(**options))
    assert not joined.warnings
    return set(joined.sample.debt)


def workbook(path, sheets, form="0.0%"):
    """A number in a list is formatted."""
    with xlsxwriter.Workbook(path, {"default_date_format": "d mmm yy"}) as book:
        style = book.add_format({"num_format": form})
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows, 2):
                for column, cell in enumerate(cells, 27):
                    sheet.write(row, column, *([*cell, style] if type(cell) is list else [cell]))
    return path


@pytest.mark.parametrize(
    "top",
    [
        ",2023-12-31,2022-12-31",
        "Breakdown,12/31/2023,12/31/2022",
        'Acme balance sheet,"Dec. 31, 2023","Dec. 31, 2022"',
        "Acme\n\nItem,FY2023,FY2022",
        "Year,2023,2022",
        ",Q4 2023,Q4 2022",
        ",Dec 2023,Dec 2022",
        ",31-Dec-23,31-Dec-22",
        ",20231231,20221231",
        "Fiscal year,FY 2024,FY 2023\nPeriod ending,2023-12-31,2022-12-31",
    ],
)
def test_a_statement_is_turned(saved, top):
    items = '\nCurrency,USD,USD\nLiabilities,,\nNet Debt,5,\nTotal Debt,"1,700.5",650\nAssets,9,8\n'
    debt = read_series(saved(top + items), "debt")
    assert debt.dates.astype(str).tolist() == ["2022-12-31", "2023-12-31"]
    assert debt.values.tolist() == [650, 1700.5]
    assert not debt.remarks()


def test_a_statement_of_one_date_or_with_other_columns(saved):
    assert debts(saved(",2023-12-31\nCash,5\nTotal Debt,700\n")) == {700}
    assert debts(saved(",Note,TTM,2023,2022,2021\nTotal Debt,14,720,700,650,600\n")) == {700}
    assert debts(saved("Item,45291,44926,44561\nCash,5,4,3\nTotal Debt,700,650,600\n")) == {700}
    with pytest.raises(InputError, match="line 3 has more figures than there are dates"):
        debts(saved(",2023-12-31,2022-12-31\nCash,5,4\nTotal Debt,1,700,650\n"))


def test_a_statement_in_a_frame_or_a_workbook(tmp_path):
    ends = pd.to_datetime(["2023-12-31", "2022-12-31"])
    assert debts(pd.DataFrame([[5, np.nan], [700, 650]], ["Cash", "Total Debt"], ends)) == {700}
    rows = [["Item", *ends.date], ["Cash", 5, 4], ["Total Debt", 700, 650]]
    assert debts(workbook(tmp_path / "a.xlsx", {"Balance": rows})) == {700}


@pytest.mark.parametrize(
    ("caption", "money", "shares"),
    [
        ("All numbers in thousands", 1e3, 1e3),
        ("USD ($) shares in Thousands, $ in Millions", 1e6, 1e3),
        ("USD ($) $ in Millions", 1e6, None),
        ("(In millions, except per share data)", 1e6, 1e6),
        ("(In thousands, except share and per share data)", 1e3, None),
        ("(In millions, except number of shares, which are in thousands)", 1e6, 1e3),
    ],
)
def test_a_statements_caption_gives_its_units(saved, caption, money, shares):
    path = saved(f'"{caption}"\n,2023-12-31,2022-12-31\nDebt,7,6\nShares outstanding,3,2\n')
    for quantity, written, scale in (("debt", 7, money), ("shares", 3, shares)):
        read = read_series(path, quantity)
        assert read.values[-1] * (read.unit.scale or 1) == written * (scale or 1)


@pytest.mark.parametrize(
    "text",
    [
        "firm,equity,debt\nA,2000,2001\nB,500,300\n",
        "As of,2024-05-03\nRecovery,0.4\ntenor,spread\n1Y,120\n5Y,200\n",
        "As of,2024-05-03\nDate,Level\n2024-05-01,12\n2024-05-02,13\n",
        "who,when\nA,2024-05-03\nB,12\n",
    ],
)
def test_other_tables_are_not_turned(saved, text):
    table = Table(saved(text))
    assert not table.readings
    assert len(table) == 2


def test_undated_figures_hold_throughout():
    snapshot = {"Ticker": ["AA", "BB"], "Sector": ["Steel", "Oil"], "TotalDebt": [700, 900]}
    assert debts(snapshot, firm="BB") == {900}
    assert debts(snapshot, HISTORY | {"ticker": ["AA"] * 70}) == {700}
    with pytest.raises(InputError, match="pick one with --firm"):
        debts(snapshot)
    with pytest.raises(InputError, match="--column date=NAME"):
        debts({"debt": [700, 900]})


def test_a_quoted_note_is_no_open_quote(saved):
    rows = "Date,Close\n2024-03-01,10\n2024-03-04,11\n2024-03-05,12\n"
    note = '"Acme, daily, in dollars\nAs of March 5, 2024: not to be sold, lent, or copied."\n'
    for text in (note + rows, rows + note):
        history = read_equity_history(saved(text))
        assert history.price.tolist() == [10, 11, 12]
        assert not history.remarks()
    with pytest.raises(InputError, match="line 2 opens a quote"):
        read_equity_history(saved(rows.replace("10", '"10') + "2024-03-06,13\n"))


def test_headings_in_angle_brackets_are_no_web_page(saved):
    history = read_equity_history(
        saved("<TICKER>,<DATE>,<CLOSE>\nAA,20240301,10\nAA,20240304,11\n")
    )
    assert history.price.tolist() == [10, 11]


def test_a_column_with_no_horizon_is_named():
    rates = read_default_rates({"Rating": ["B"], "Issuers": [90], "1": [4.1], "2": [8.5]})
    assert "no horizon in Issuers" in rates.readings


def test_a_read_me_is_passed_over(tmp_path):
    path, data = tmp_path / "a.xlsx", [["Ticker", "Debt"], ["AA", 700]]
    about = [["Version", 2], ["Made", datetime.date(2024, 1, 5)]]
    workbook(path, {"READ ME": about, "Sheet2": [["By the treasury"]], "Figures": data})
    assert debts(path) == {700}
    assert "the sheet Figures" in read_series(path, "debt").readings
    bonds = [["maturity", "coupon"], ["2030-01-15", 5]]
    with pytest.raises(InputError, match="pick one with --sheet"):
        Table(workbook(path, {"Notes": bonds, "Figures": data}))


@pytest.mark.parametrize(
    ("unit", "form", "volatilities", "rate"),
    [
        (" (%)", "0.0%", ([0.35], [0.57]), [0.03]),
        (" (%)", 9, ([0.35], 57), [0.03]),
        (" (%)", '0.0"%"', ([35], [57]), [3]),
        ("", 10, ([0.35], [0.57]), [0.03]),
    ],
)
def test_cells_formatted_as_percent(tmp_path, unit, form, volatilities, rate):
    rows = [["firm", "equity", "volatility" + unit, "debt", "rate" + unit]]
    rows += [[name, 600, each, 900, rate] for name, each in zip("AB", volatilities, strict=True)]
    read = debenture.screen(workbook(tmp_path / "a.xlsx", {"Firms": rows}, form))
    plain = debenture.screen({"equity": 600, "volatility": [0.35, 0.57], "debt": 900, "rate": 0.03})
    assert read["distance_to_default"].to_list() == pytest.approx(plain["distance_to_default"])


def test_a_formatted_column_settles_its_unit_and_stays_a_number(tmp_path):
    rows = [["date", "rate"], [DAYS[0], [0.35]], [DAYS[1], [0.4]]]
    path = workbook(tmp_path / "a.xlsx", {"Rates": rows})
    assert read_series(path, "rate").values.tolist() == [0.35, 0.4]
    assert Table(path).text(1).tolist() == ["0.35", "0.4"]


def test_decimals_under_a_heading_in_percent_are_doubted():
    with pytest.warns(DebentureWarning, match="0.35 is 0.35%"):
        debenture.screen({"equity": [600], "volatility (%)": 0.35, "debt": 900, "rate": 0.03})


def test_the_reading_flags_reach_side_files(tmp_path):
    side = {"debt": [700, 800, 900], "obs": ["2023-12-31"] * 3, "key": list("xxy")}
    side["basis"] = ["group", "parent", "group"]
    flags = {"column": ["date=obs", "firm=key"], "where": "basis=group", "firm": "x"}
    for main_dates in ("date", "obs"):
        assert debts(side, {"equity": VALUES, main_dates: DAYS}, **flags) == {700}
    flags["column"].append("date=stamp")
    assert debts(side, {"equity": VALUES, "stamp": DAYS}, **flags) == {700}
    with pytest.raises(InputError, match=r"typo.*is no column"):
        debts(side, where="typo=group")
    sheets = {t: [["date", "debt"], ["2023-12-31", d]] for t, d in (("Old", 600), ("New", 700))}
    assert debts(workbook(tmp_path / "a.xlsx", sheets), sheet="New") == {700}


def test_the_choice_between_two_columns_is_told():
    firms = {"equity": [600], "volatility": 0.3, "Liabilities": 5000, "Debt": 900, "rate": 0.03}
    with pytest.warns(DebentureWarning, match="from Debt, and not from Liabilities.*--column"):
        debenture.screen(firms)
    debenture.screen(firms, column="debt=Debt")
    debenture.screen(firms | {"Liabilities": 900})
    assert debts(700, HISTORY | {"Debt": [900] * 70, "Liabilities": [5000] * 70}) == {700}
    history = read_equity_history({"date": DAYS, "Last": VALUES[::-1], "Close": VALUES})
    assert history.readings == ("price from Close, not Last",)


def test_clean_files_give_one_note_and_no_warning(saved):
    quotes = "Acme CDS\n\ndate,1Y,5Y\n2024-05-02,80,130\n2024-05-03,82,135\nSource: a dealer\n"
    fit = debenture.fit_cds(saved(quotes), rate=0.04)
    (note,) = (note for note in fit.notes if note.startswith("Read as"))
    assert all(words in note for words in ("spread in bp", "2024-05-03", "lines 1, 2, 6"))
    bills = {"DATE": DAYS, "DGS3MO": ["5.31", "."] * 35}
    prices = {"Date": DAYS, "Close": VALUES, "Adj Close": np.multiply(VALUES, 0.9)}
    sheets = {"date": ["2023-12-31"], "Total Debt": [7000]}
    fit = debenture.fit_equity(prices, shares=10, debt=sheets, rate=bills, method="kmv")
    (note,) = (note for note in fit.notes if note.startswith("Read as"))
    assert all(words in note for words in ("Adj Close", "Total Debt", "5.31 is 5.31%"))


def test_a_holiday_is_no_warning():
    assert not read_equity_history(HISTORY | {"rate": ["3%", None] * 35}).remarks()
    debenture.fit_cds({"date": DAYS[:2], "1Y": [None, 80], "5Y": [None, 130]}, rate=0.04)


def test_a_filed_balance_sheet_gives_debt_and_shares(saved):
    path = saved(
        '"Balance sheet - USD ($) shares in Thousands, $ in Millions","Dec. 31, 2023"\n'
        'Cash,$ 120\nTotal liabilities,700\n"Common stock, shares outstanding",900\n'
    )
    given = {"debt": path, "shares": path, "rate": 0.03}
    sample = read_sample({"date": DAYS, "price": VALUES}, given, "all", 0, TableOptions()).sample
    assert sample.debt[-1] / sample.equity[-1] == pytest.approx(700e6 / (900e3 * VALUES[-1]))


def test_another_plausible_reading_is_a_warning(saved):
    with pytest.warns(DebentureWarning, match="read as percent, so that 0.7 is 0.7%"):
        debenture.fit_cds({"1Y": [0.8], "5Y": [0.6]}, rate=0.04)
    lost = read_equity_history(saved("2024-02-29,9\nDate,Close\n2024-03-01,10\n2024-03-04,11\n"))
    assert lost.remarks() == ("Dropped line 1: figures above the table.",)


def test_screen_says_how_it_read_the_table(saved, capsys):
    assert not main(["screen", str(saved("equity,volatility,debt,rate\n600,35,900,3\n"))])
    said = capsys.readouterr().err
    assert "Read as: rate in percent; volatility in percent." in said
    assert "warning" not in said


def test_an_undated_balance_sheet_in_two_columns(saved):
    assert debts(saved("item,value\nCash,50\nTotal liabilities,800\nTotal assets,990")) == {800}
    assert debts({"item": ["Cash", "Total debt"], "value": [50, 800]}) == {800}
    history = {"date": DAYS, "equity (USD millions)": VALUES}
    assert debts(saved("item,value (USD billions)\nCash,0.1\nTotal debt,0.5"), history) == {500}
    assert debts(saved("In billions\nCash,0.1\nTotal debt,0.5"), history) == {500}
    for bracket, fault in (("EUR", "EUR and USD"), ("% of equity", "is a ratio")):
        with pytest.raises(InputError, match=fault):
            debts(saved(f"item,value ({bracket})\nCash,5\nTotal debt,80"), history)
