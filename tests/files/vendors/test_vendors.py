"""Each vendor's table must give the distance to default of the same firm in the plain layout."""

import json
import warnings

import numpy as np
import polars as pl
import pytest

import debenture
from debenture.errors import DebentureWarning, InputError
from debenture.files.tables.bonds import read_bond_quotes
from debenture.files.tables.series import read_series

DAYS = np.busday_offset("2022-03-01", np.arange(80))
DATES, COMPACT = DAYS.astype(str), np.char.replace(DAYS.astype(str), "-", "")
PRICE = np.round(30 * np.exp(np.cumsum(np.random.default_rng(3).normal(0, 0.02, 80))), 2)
RETURNS = np.r_[np.nan, PRICE[1:] / PRICE[:-1] - 1]
SHARES, SHORT, LONG = 50e6, 400e6, 1600e6
EQUITY, DEBT = PRICE * SHARES, SHORT + LONG / 2
SPLIT = np.where(np.arange(80) < 45, 3.0, 1.0)
SIGN = np.where(np.arange(80) % 7 == 2, -1, 1)
PLAIN = {"date": DATES, "price": PRICE, "equity": EQUITY}
CRSP = {"PERMNO": 70001, "date": DATES, "PRC": PRICE * SPLIT * SIGN, "SHROUT": 50e3 / SPLIT}
CRSP |= {"VOL": 300, "TICKER": np.where(np.arange(80) < 30, "OLD", "NEW")}
CODED_RETURNS = ["C", *map(str, RETURNS[1:9]), "-99.0", *map(str, RETURNS[10:])]

HISTORIES = {
    "CRSP": CRSP | {"CFACPR": SPLIT},
    "CRSP;": CRSP | {"RET": CODED_RETURNS},
    "CRSP CIZ": {"PERMNO": 70001, "DlyCalDt": DATES, "DlyPrc": PRICE * SPLIT}
    | {"DlyCap": EQUITY / 1e3, "DlyRet": RETURNS},
    "Compustat securities": {"gvkey": "001234", "datadate": COMPACT, "prccd": PRICE * SPLIT}
    | {"cshoc": SHARES / SPLIT, "ajexdi": SPLIT},
    "CSMAR": {"Stkcd": "000321", "Trddt": DATES, "Clsprc": PRICE * SPLIT, "Adjprcwd": PRICE * 7}
    | {"Dsmvosd": EQUITY / 2e3, "Dsmvtll": EQUITY / 1e3},
    "Wind": {"S_INFO_WINDCODE": "000321.SZ", "TRADE_DT": COMPACT, "S_VAL_MV": EQUITY / 1e4}
    | {"S_DQ_MV": EQUITY / 2e4, "S_DQ_CLOSE_TODAY": PRICE},
    "WindPy": {"date": DATES, "CLOSE": PRICE, "MKT_CAP_ARD": EQUITY},
    "Tushare": {"ts_code": "000321.SZ", "trade_date": COMPACT, "close": PRICE * SPLIT}
    | {"pct_chg": 100 * RETURNS, "vol": 81234.56, "total_share": 5e3 / SPLIT},
    "NetEase": {"日期": DATES, "股票代码": "'600321", "名称": "青川机械", "收盘价": PRICE * SPLIT}
    | {"涨跌幅": 100 * RETURNS, "总市值": EQUITY, "流通市值": EQUITY / 2},
}


def frame(columns):
    lengths = [len(each) for each in columns.values() if not np.isscalar(each)]
    count = max(lengths, default=1)
    return pl.DataFrame({k: [v] * count if np.isscalar(v) else v for k, v in columns.items()})


@pytest.fixture
def saved(tmp_path):
    def save(table, name="table.csv", encoding="utf-8"):
        text = table if isinstance(table, str) else frame(table).write_csv()
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


def fit(table, **options):
    table = frame(table) if isinstance(table, dict) else table
    options = {k: frame(v) if isinstance(v, dict) else v for k, v in options.items()}
    return debenture.fit_equity(table, rate=0.03, **options)


def distance(table, **options):
    return fit(table, **options).history[-1].distance_to_default


def screened(table):
    return debenture.screen(frame(table) if isinstance(table, dict) else table)


@pytest.fixture(scope="module")
def right():
    return pytest.approx(distance(PLAIN, debt=DEBT), abs=1e-6)


@pytest.fixture(scope="module")
def right_in_a_panel():
    rows = screened(PLAIN | {"debt": DEBT, "rate": 0.03})
    return pytest.approx(rows["distance_to_default"][-1], abs=1e-6)


@pytest.mark.parametrize("vendor", HISTORIES)
def test_a_vendors_history(vendor, saved, right, right_in_a_panel):
    encoding = "gbk" if vendor == "NetEase" else "utf-8"
    result = fit(saved(HISTORIES[vendor], encoding=encoding), debt=DEBT)
    assert result.history[-1].distance_to_default == right
    assert f"the layout of {vendor}" in result.notes[0]
    rows = screened(saved(HISTORIES[vendor] | {"debt": DEBT, "rate": 0.03}, encoding=encoding))
    assert rows["distance_to_default"][-1] == right_in_a_panel


def test_monthly_crsp():
    months = (np.datetime64("2012-02") + np.arange(80)).astype("datetime64[D]") - 1
    expected = distance(PLAIN | {"date": months}, debt=DEBT, window="all")
    ciz = {"PERMNO": 1, "MthCalDt": months, "MthPrc": PRICE * SPLIT, "MthCap": EQUITY / 1e3}
    for table in (ciz | {"MthRet": RETURNS}, CRSP | {"date": months, "RET": RETURNS}):
        assert distance(table, debt=DEBT, window="all") == pytest.approx(expected)


def test_returns_of_other_periods_are_not_used(right):
    table = CRSP | {"PRC": PRICE, "SHROUT": 50e3, "RET": RETURNS[::-1] / 4}
    assert distance(table, debt=DEBT) == right


@pytest.mark.parametrize("firm", ["70001", "OLD", "NEW"])
def test_any_of_a_firms_names_picks_its_whole_history(firm, right):
    own = frame(HISTORIES["CRSP"])
    other = own.with_columns(PERMNO=pl.col("PERMNO") + 1, TICKER=pl.lit("XYZ"))
    result = fit(pl.concat([own, other]), debt=DEBT, firm=firm)
    assert (result.history[-1].distance_to_default, result.firm.name) == (right, "NEW")


def test_another_class_of_shares_is_told():
    own = frame(HISTORIES["CRSP"] | {"PERMCO": 5})
    both = pl.concat([own, own.with_columns(pl.col("PERMNO") + 1)])
    with pytest.warns(DebentureWarning, match="PERMNO 70002"):
        fit(both, debt=DEBT, firm="70001")


COMPUSTAT = {
    "gvkey": ["70001", "001234", "001234"],  # another firm's gvkey is this one's PERMNO
    "LPERMNO": [70555.0, 70001.0, 70001.0],
    "datadate": "2021-12-31",
    "indfmt": ["INDL", "INDL", "FS"],
}


@pytest.mark.parametrize("q", ["", "q"])
def test_compustat_is_linked_by_permno_and_in_millions(q, right):
    sheets = COMPUSTAT | {f"dlc{q}": [9, 400, 1], f"dltt{q}": [9, 1600, 1], f"lt{q}": [9, 1200, 1]}
    assert distance(HISTORIES["CRSP"], short_term_debt=sheets, long_term_debt=sheets) == right
    assert distance(HISTORIES["CRSP"], debt=sheets) == right


def test_a_permno_is_never_sought_among_gvkeys():
    sheets = {"gvkey": ["70001", "001234"], "datadate": "2021-12-31", "ltq": [9, 1200]}
    with pytest.raises(InputError, match="no id that links"):
        fit(frame(HISTORIES["CRSP"]).drop("TICKER"), debt=sheets)


def test_crsp_joined_to_compustat(right, right_in_a_panel):
    joined = HISTORIES["CRSP"] | {"gvkey": "001234", "datadate": "2021-12-31", "rate": 0.03}
    joined |= {"dlc": 400, "dltt": 1600, "lt": 2900, "mkvalt": 1400, "curcd": "USD"}
    assert distance(joined) == right
    assert screened(joined)["distance_to_default"][-1] == right_in_a_panel


def test_a_market_value_that_was_worked_out_in_compustats_millions(right):
    table = PLAIN | {"equity": EQUITY / 1e6, "dlc": 400, "dltt": 1600}
    assert distance(table) == right


def test_a_debt_that_can_only_be_in_crsps_thousands_is_taken_so(right):
    with pytest.warns(DebentureWarning, match="taken to be in thousands"):
        assert distance(HISTORIES["CRSP"], debt=DEBT / 1e3) == right


def test_returns_run_on_from_one_file_of_a_panel_to_the_next(saved, right_in_a_panel):
    whole = frame(HISTORIES["CRSP;"] | {"debt": DEBT, "rate": 0.03})
    files = [saved(part.write_csv(), f"{at}.csv") for at, part in enumerate(whole.iter_slices(60))]
    assert screened(files)["distance_to_default"][-1] == right_in_a_panel


def test_vol_is_a_volatility_where_it_looks_like_one():
    row = {"permno": 1, "prc": 30.0, "shrout": 50e3, "debt": DEBT, "rate": 0.03}
    found = (screened(row | {name: 0.4})["distance_to_default"][0] for name in ("vol", "sigma"))
    assert next(found) == next(found) > 0


@pytest.mark.parametrize(
    "sheets",
    [
        {"Stkcd": 321, "Accper": "2021-12-31", "Typrep": ["A", "B"], "A002000000": [DEBT, 1e8]},
        {"ts_code": "000321.SZ", "end_date": 20211231, "report_type": [1, 6]}
        | {"total_liab": [DEBT, 1e8]},
        {"S_INFO_WINDCODE": "000321.SZ", "REPORT_PERIOD": 20211231, "TOT_LIAB": [1e8, DEBT]}
        | {"STATEMENT_TYPE": [408006000, 408001000]},
        {"证券代码": ["000321.SZ", "000322.SZ"], "报告期": "2021-12-31", "负债合计(亿元)": [12, 1]},
    ],
)
def test_chinese_balance_sheets(sheets, right):
    assert distance(HISTORIES["CSMAR"], debt=sheets) == right


def test_csmars_three_rows_of_headings(saved, right):
    top, body = frame(HISTORIES["CSMAR"]).write_csv().split("\n", 1)
    words = "证券代码,交易日期,日收盘价,可比价格,日个股流通市值,日个股总市值"
    units = "没有单位,没有单位,元/股,元/股,千元,千元"
    assert distance(saved(f"{top}\n{words}\n{units}\n{body}"), debt=DEBT) == right


def datastream(currency="U$"):
    rows = [f"{day},77,{value / 1e6},NA,1200000" for day, value in zip(DATES, EQUITY, strict=True)]
    return "\n".join(
        [
            "Name,TARN - MARKET VALUE,WOLD - MARKET VALUE,#ERROR,WOLD - TOTAL LIABILITIES",
            "Code,U:TRN(MV),912345(MV),,912345(WC03351)",
            f"CURRENCY,U$,U$,,{currency}",
            *rows,
        ]
    )


def test_datastream(saved, right):
    assert distance(saved(datastream()), firm="WOLD") == right
    assert distance(saved(datastream()), firm="912345", debt=DEBT) == right
    with pytest.raises(InputError, match="EUR and USD"):
        fit(saved(datastream("E")), firm="WOLD")


def london(code, currency, prices):
    head = f"Code,{code},WLD(NOSH),WLD(WC03351)\nCURRENCY,{currency},£,£\n"
    rows = (f"{day},{price},50000,1200000" for day, price in zip(DATES, prices, strict=True))
    return head + "\n".join(rows)


@pytest.mark.parametrize("sign", ["£", "GBp"])
def test_datastreams_london_prices_are_pence(saved, right, right_in_a_panel, sign):
    path = saved(london("WLD(UP)", sign, 100 * PRICE))
    assert distance(path) == right
    assert debenture.screen(path, rate=0.03)["distance_to_default"][-1] == right_in_a_panel


def test_datastreams_prices_converted_to_sterling_are_doubted(saved, right):
    with pytest.warns(DebentureWarning, match="read as pounds"):
        assert distance(saved(london("WLD(UP)~£", "£", PRICE))) == right


YAHOO = {"Date": DATES, "Close": PRICE, "Adj Close": PRICE}
YAHOO |= {"Stock Splits": np.where(np.arange(80) == 45, 4.0, 0.0)}


@pytest.mark.parametrize("first", [SHARES / 4, SHARES])
def test_a_later_count_shows_whether_shares_were_restated_for_a_split(first, right):
    shares = {"date": ["2021-12-31", "2022-05-31"], "shares": [first, SHARES]}
    assert distance(YAHOO, shares=shares, debt=DEBT) == right


def test_a_count_from_before_a_split_is_multiplied(right):
    shares = {"date": "2021-12-31", "shares": SHARES / 4}
    with pytest.warns(DebentureWarning, match="split of 4 for 1 on 2022-05-03"):
        assert distance(YAHOO, shares=shares, debt=DEBT) == right


def facts(unit="USD", **tags):
    def reported(rows):
        return [dict(zip(("end", "filed", "val"), row, strict=True)) for row in rows]

    filed = {day for rows in tags.values() for _, day, _ in rows}
    cover = {"units": {"shares": reported([(day, day, SHARES) for day in filed])}}
    gaap = {tag: {"units": {unit: reported(rows)}} for tag, rows in tags.items()}
    dei = {"EntityCommonStockSharesOutstanding": cover}
    return {"cik": 4321, "entityName": "Wold Inc.", "facts": {"dei": dei, "us-gaap": gaap}}


LIABILITIES = [
    ("2020-12-31", "2022-02-15", 9e8),  # the year before, for comparison
    ("2021-12-31", "2022-02-15", DEBT),
    ("2021-09-30", "2022-04-01", 5e8),  # an amendment of an earlier quarter
    ("2022-03-31", "2022-07-10", 7e9),  # filed after the last price
]


def test_the_secs_figures_count_from_when_they_were_filed(saved, right):
    path = saved(json.dumps(facts(Liabilities=LIABILITIES)), "CIK4321.json")
    debt = read_series(path, "debt")
    assert debt.dates.astype(str).tolist() == ["2022-02-15", "2022-07-10"]
    assert distance({"date": DATES, "price": PRICE}, debt=path, shares=path) == right


def test_the_secs_totals_are_made_from_their_parts():
    parts = {"LiabilitiesAndStockholdersEquity": 100, "StockholdersEquity": 30}
    parts |= {"MinorityInterest": 5, "LongTermDebt": 40, "LongTermDebtCurrent": 8}
    parts |= {"CommercialPaper": 3}
    document = facts(**{tag: [("2021-12-31", "2022-02-15", v)] for tag, v in parts.items()})
    roles = ("debt", "short_term_debt", "long_term_debt")
    assert [read_series(document, role).values[0] for role in roles] == [65, 11, 32]


def test_damaged_company_facts_are_refused():
    with pytest.raises(InputError, match="is damaged"):
        read_series({"facts": {"us-gaap": {"Liabilities": {"units": {"USD": [{}]}}}}}, "debt")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Debt (Rs crore)", 120),
        ("Debt in lakhs", 12_000),
        ("Debt ('000)", 1.2e6),
        ("Debt (INR)", 1.2e9),
        ("负债合计(万元)", 120_000),
        ("负债合计\n[报告期] 最新一期\n[单位] 亿元", 12),
        ("Debt", "₹120 Cr"),
        ("Debt", "12亿"),
        ("Debt (thousands)", "1.2bn"),
        ("Debt", 1200),
        ("Debt", 1.2e9),
    ],
)
def test_money_is_converted(heading, cell, right, right_in_a_panel):
    table = {"date": DATES, "Market cap (millions)": EQUITY / 1e6, heading: cell, "rate": 0.03}
    assert distance(table) == right
    assert screened(table)["distance_to_default"][-1] == right_in_a_panel


def test_typed_amounts_beside_millions(right):
    assert distance({"date": DATES, "Equity (m)": EQUITY / 1e6}, debt="1.2bn") == right
    sheets = {"date": "2021-12-31", "Debt (millions)": 1200}
    for shares in (SHARES, SHARES / 1e6):
        assert distance({"date": DATES, "price": PRICE}, shares=shares, debt=sheets) == right


def test_two_currencies_are_refused(saved):
    for table, debt in [
        ({"date": DATES, "Equity (EUR)": EQUITY}, "$1.2bn"),
        (HISTORIES["CRSP"], COMPUSTAT | {"lt": 1200, "curcd": "CAD"}),
        (HISTORIES["CRSP"], saved(json.dumps(facts("EUR", Liabilities=LIABILITIES)))),
        (PLAIN | {"Currency": "GBP"}, {"date": "2021-12-31", "Debt (USD m)": 1200}),
    ]:
        with pytest.raises(InputError, match="convert them to one currency"):
            fit(table, debt=debt)
    with pytest.raises(InputError, match="EUR and USD"):
        screened({"Equity (EUR)": 5, "Debt (US$)": 4, "volatility": 0.3, "rate": 0.03})


@pytest.mark.parametrize(
    "columns",
    [
        {"equity": ["$50", "€50", "50 CAD"], "debt": ["40 USD", "$40", "$40"]},
        {"equity": 50, "debt": 40, "currency": "USD", "financialCurrency": ["USD", "EUR", None]},
    ],
)
def test_a_row_in_two_currencies_is_refused(columns):
    with warnings.catch_warnings(action="ignore", category=DebentureWarning):
        rows = screened(columns | {"volatility": 0.3, "rate": 0.03})
    assert rows["status"].to_list() == ["ok", "refused", "ok"]
    assert "EUR" in rows["message"][1]


def test_a_bracket_is_never_ignored():
    row = {"equity": 50, "volatility": 0.3, "rate": 0.03}
    for heading in ("Debt (% of equity)", "Debt (per share)", "Debt (log)"):
        with pytest.raises(InputError, match="is a ratio"):
            screened(row | {heading: 40})
        with pytest.raises(InputError, match="is a ratio"):
            fit(PLAIN, debt={"date": "2021-12-31", heading: 40})
    with pytest.warns(DebentureWarning, match='"secured only" in Debt'):
        screened(row | {"Debt (secured only)": 40})
    assert screened(row | {"Debt (total, book value)": 40})["status"][0] == "ok"


def test_a_coupon_frequency_in_months():
    bonds = {"maturity": ["2030-01-15"] * 3, "coupon": [4, 5, 6], "price": [97, 99, 101]}
    quotes = read_bond_quotes(bonds | {"Coupon frequency (months)": [12, 6, 3]})
    assert quotes.frequencies.tolist() == [1, 2, 4]


def test_each_ticker_of_a_wide_download_has_its_own_splits(right):
    wide = {("Date", ""): DATES, ("Close", "AAA"): PRICE / 2, ("Close", "BBB"): PRICE}
    wide |= {("Stock Splits", "AAA"): YAHOO["Stock Splits"], ("Stock Splits", "BBB"): 0 * PRICE}
    shares = {"date": ["2021-12-31"], "shares": [SHARES]}
    result = debenture.fit_equity(wide, firm="BBB", shares=shares, debt=DEBT, rate=0.03)
    assert result.history[-1].distance_to_default == right


def test_a_column_of_currencies_may_say_pence(right, right_in_a_panel):
    table = {"date": DATES, "price": 100 * PRICE, "currency": "GBp", "shares": SHARES}
    table |= {"debt": DEBT, "rate": 0.03}
    assert distance(table) == right
    assert screened(table)["distance_to_default"][-1] == right_in_a_panel


def test_a_note_below_the_table_does_not_cut_a_history_at_a_change_of_ticker(saved, right):
    text = frame({"date": DATES} | HISTORIES["CRSP"]).write_csv() + "Source: a database\n"
    assert distance(saved(text), debt=DEBT, firm="OLD") == right


def test_datastreams_request_above_its_series_in_a_panel(saved, right_in_a_panel):
    path = saved("Start,2022-03-01\nEnd,2022-06-20\nFrequency,D\n" + datastream())
    rows = debenture.screen(path, rate=0.03).filter(firm="912345")
    assert rows["distance_to_default"][-1] == right_in_a_panel


def test_a_filing_date_that_is_not_the_secs_is_refused():
    with pytest.raises(InputError, match="is damaged"):
        read_series(facts(Liabilities=[("31.12.2021", "15.02.2022", 5)]), "debt")


def test_no_id_or_other_item_stands_in_for_a_debt_that_a_vendors_file_lacks():
    with pytest.raises(InputError, match="no column is named as the short term debt"):
        fit(HISTORIES["CRSP"], short_term_debt=COMPUSTAT | {"lt": 1200}, long_term_debt=0)
