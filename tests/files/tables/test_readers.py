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
from debenture.files.tables.yields import read_yield_curve

DATES = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"]


def told(result, words):
    return any(words in finding for finding in result.findings)


def test_equity_with_all_its_columns(saved):
    history = read_equity_history(
        saved(
            "Date,Close,Adj Close,Market Cap ($m),Long-term debt ($bn),Rate (%),CDS (bp)\n"
            "2024-01-03,11,10.5,1100,2,0.05,12\n2024-01-02,10,9.5,1000,2,,11\n"
        )
    )
    assert_array_equal([history.price, history.for_returns], [[10, 11], [9.5, 10.5]])
    assert_array_equal(history.long_term_debt, [2, 2])
    assert (history.units["equity"].scale, history.units["long_term_debt"].scale) == (1e6, 1e9)
    assert_allclose([history.rate, history.cds], [[np.nan, 0.0005], [0.0011, 0.0012]])
    assert "Adj Close for their returns" in history.notes()[0]


def test_several_firms_need_a_choice(saved):
    panel = {"date": DATES[:2] * 2, "ticker": ["A", "A", "B", "B"], "equity": [1, 2, 3, 4]}
    with pytest.raises(InputError, match=r"2 firms \(A, B\); pick one with --firm"):
        read_equity_history(panel)
    assert read_equity_history(panel, TableOptions(firm="b")).equity.tolist() == [3, 4]
    wide = {"date": DATES[:2], "A": [1, 2], "B": [3, 4]}
    assert read_equity_history(wide, TableOptions(firm="B")).price.tolist() == [3, 4]
    other = saved("Price,Close\nTicker,BA\nDate,\n2024-01-02,5\n")
    with pytest.raises(InputError, match="which has BA"):
        read_equity_history(other, TableOptions(firm="IBM"))


def test_rows_that_disagree_are_left_out_in_any_order():
    dates, prices = [*DATES, DATES[1]], [1, 2, 3, 4, 9]
    for step in (1, -1):
        history = read_equity_history({"date": dates[::step], "price": prices[::step]})
        assert history.price.tolist() == [1, 3, 4]
        assert told(history, "disagree on 2024-01-03")


def test_a_series_is_never_used_before_its_date():
    sheets = {"quarter_end": ["2024-06-30", "2024-03-31"], "assets": [9, 8], "liabilities": [7, 6]}
    debt = read_series(sheets, "debt")
    days = ["2024-03-30", "2024-03-31", "2024-06-29", "2024-06-30"]
    assert_array_equal(debt.as_of(days), [np.nan, 6, 6, 7])
    assert_array_equal(debt.as_of(days, lag_days=45), [np.nan, np.nan, 6, 6])


def test_rates_near_zero_need_a_unit_unless_the_heading_has_one():
    low = [0.02, 0.03, 0.05, 0.04]
    with pytest.raises(InputError, match="--unit rate=decimal or --unit rate=percent"):
        read_series({"date": DATES, "rate": low}, "rate")
    given = read_series({"date": DATES, "rate": low}, "rate", TableOptions(unit="percent"))
    fred = read_series({"observation_date": DATES, "DGS3MO": low}, "rate")
    assert_allclose([given.values, fred.values], [np.array(low) / 100] * 2)


@pytest.mark.parametrize(
    "content",
    [
        "6m,1y,5y,recovery\n40.5,60,150,0.4\n",
        "Spread5y,Spread6m,Spread1y,Recovery\n1.5%,0.405%,0.6%,40%\n",
        "Tenor;Spread;Recovery\n5 years;150;40\n6 Mo;40,5;40\n12M;60;40\n",
        "firm,6m,1y,5y,recovery\nAcme,40.5,60,150,0.4\nSource: a dealer\n",
        "term,par spread,recovery\n0.5,0.00405,0.4\n1,0.006,0.4\n5,0.015,0.4\n",
        "tenor,bid,ask,recovery rate\n6M,40,41,.4\n1Y,58,62,.4\n5Y,145,155,.4\n",
        "date,0.5,1,5,recovery\n2024-01-03,40.5,60,150,0.4\n2024-01-02,1,2,3,0.3\n",
    ],
)
def test_cds_layouts(saved, content):
    quotes = read_cds_quotes(saved(content))
    assert_allclose([quotes.tenors, quotes.spreads], [[0.5, 1, 5], [0.00405, 0.006, 0.015]])
    assert quotes.recovery == 0.4


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1y,5y\n19.7,28.7\n", {}, "--unit spread=percent or --unit spread=bp"),
        ("tenor,spread\n1y,90\n12m,95\n", {}, "different values at 1 years"),
        ("1y,5y\n0,120\n", {}, "must be positive"),
        ("1y,5y,recovery\n80,120,1\n", {}, "the recovery"),
        ("date,1y,5y\n2024-01-05,80,120\n", {"date": "2024-01-06"}, "nearest is 2024-01-05"),
        ("date,1y,5y\n2024-01-05,80,120\n" + ",,90\n" * 3, {}, "out of step"),
    ],
)
def test_cds_refusals(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_cds_quotes(saved(content), TableOptions(**options))


def test_cds_rows_are_picked_by_any_column(saved):
    path = saved("Date,Tier,1y,5y\n2024-01-05,SNRFOR,80,120\n2024-01-05,SUBLT2,9,900\n")
    with pytest.raises(InputError, match="--where"):
        read_cds_quotes(path)
    assert told(read_cds_quotes(path, TableOptions(where="tier=sublt2")), "leaps")
    assert_allclose(
        read_cds_quotes(path, TableOptions(where="Tier=SNRFOR")).spreads, [0.008, 0.012]
    )


def test_a_treasury_curve_near_zero(saved):
    path = saved("Date,1 Mo,1.5 Mo,1 Yr\n01/14/21,0.09,,0.10\n01/13/21,0,,0.12\n")
    curve = read_yield_curve(path, TableOptions(date="2021-01-13"))
    assert_allclose([curve.tenors, curve.yields], [[1 / 12, 1], [0, 0.0012]])


@pytest.mark.parametrize(
    "content",
    [
        "rating,1,2,5\nA,0.06,0.15,0.57\nB,3.76,8.56,8\nTotal,3.82,8.71,8.57\n",
        "From S&P\n,1,2,5\nA,0.0006,0.0015,0.0057\nB,0.0376,0.0856,0.08\n",
        "Rating,Year 5,Year 1,Year 2\nA,0.57%,0.06%,0.15%\nB,8%,3.76%,8.56%\n",
        "1981-2019,1,2,5\nA,0.06,0.15,0.57\nB,3.76,8.56,8\n",
        "years,A,B\n1,0.06,3.76\n2,0.15,8.56\n5,0.57,8\n",
        "rating,years,pd\nA,1,0.06\nA,2,0.15\nA,5,0.57\nB,1,3.76\nB,2,8.56\nB,5,8\n",
    ],
)
def test_default_rate_layouts(saved, content):
    table = read_default_rates(saved(content))
    assert (table.ratings, table.years.tolist()) == (("A", "B"), [1, 2, 5])
    assert_allclose(100 * table.rates, [[0.06, 0.15, 0.57], [3.76, 8.56, 8]])
    assert told(table, "B falls from 8.56% at 2 years")


def test_a_masked_cell_is_missing():
    prices = np.ma.array([10.0, 11.0, 12.0, 13.0], mask=[0, 1, 0, 0])
    history = read_equity_history({"date": DATES, "equity": prices})
    assert history.equity.tolist() == [10, 12, 13]
    assert len(history.dropped) == 1


def test_bonds_are_marked_and_bad_ones_explained(saved):
    path = saved(
        "date,issuer,coupon,maturity,bid,ask,coupon type,redemption,frequency\n"
        "05/03/24,Acme,7,12/01/96,99,101,FIXED,AT MATURITY,Semi-annual\n"
        "05/03/24,Acme,5,06/15/30,97,98,FIXED,CALLABLE,2\n"
        "05/03/24,Acme,5,06/15/31,97,98,FIXED,PUTABLE,2\n"
        "05/03/24,Acme,,06/15/32,97,98,FLOATING,AT MATURITY,4\n"
        "05/03/24,Acme,5,06/15/33,97,98,FIXED,CONVERTIBLE,1\n"
        "05/03/24,Acme,5,06/15/23,97,98,FIXED,AT MATURITY,2\n"
        "05/03/24,Acme,5,06/15/34,98,97,FIXED,AT MATURITY,2\n"
        "05/03/24,Other,5,06/15/34,97,98,FIXED,AT MATURITY,2\n"
    )
    with pytest.raises(InputError, match="--issuer"):
        read_bond_quotes(path)
    bonds = read_bond_quotes(path, TableOptions(issuer="acme"))
    marks = [bonds.callable, bonds.putable, bonds.floating, bonds.other_terms, bonds.plain]
    assert_array_equal(marks, np.eye(5))
    assert (str(bonds.maturities[-1]), bonds.coupons[-1], bonds.mid[-1]) == (
        "2096-12-01",
        0.07,
        100,
    )
    assert bonds.frequencies.tolist() == [2, 2, 4, 1, 2]
    assert bonds.dropped == ((7, "a bond that has matured"), (8, "a bid above the ask"))


def test_tenors_down_with_firms_across_or_no_header(saved):
    wide = read_cds_quotes(saved("Tenor,F,GM\n1y,100,50\n5y,200,80\n"), TableOptions(firm="gm"))
    bare = read_cds_quotes(saved("1y,50\n5y,80\n"), TableOptions(column=["tenor=1", "2"]))
    assert_allclose([wide.spreads, bare.spreads], [[0.005, 0.008]] * 2)


def test_a_year_alone_is_its_last_day():
    debt = read_series({"Year": [2020, 2021], "Total debt": [5, 6]}, "debt")
    assert_array_equal(debt.as_of(["2021-12-30", "2021-12-31"]), [5, 6])


@pytest.mark.parametrize(
    ("heading", "cells", "years"),
    [
        ("Tenor (days)", [73, 365], [0.2, 1]),
        ("Term (weeks)", [26, 52], [0.5, 1]),
        ("Tenor (m)", ["6", "1Y"], [0.5, 1]),
        ("tenor (months)", [6.0, 60.0], [0.5, 5]),
    ],
)
def test_a_heading_gives_the_unit_of_bare_tenors(heading, cells, years):
    assert_allclose(read_cds_quotes({heading: cells, "spread": [50, 80]}).tenors, years)
    assert_allclose(read_yield_curve({heading: cells, "yield": [4, 5]}).tenors, years)
    assert_allclose(read_default_rates({heading: cells, "BB": [1, 2]}).years, years)


def test_tenors_that_are_unread_or_doubtful_are_named():
    assert told(read_cds_quotes({"tenor": [12, 60], "spread": [50, 80]}), "write 60M")
    assert told(read_cds_quotes({"1Y": [50], "3Y*": [60], "5Y": [80]}), "such as 5Y: 3Y*")
    quotes = read_cds_quotes({"tenor": ["1Y", "3X"], "spread": [50, 80]})
    assert quotes.dropped == ((2, "no tenor such as 6M or 5Y"),)
    with pytest.raises(InputError, match="maturity dates need the day of the quotes"):
        read_cds_quotes({"Maturity": ["2029-06-20"], "spread": [50]})


def two_bonds(**columns):
    terms = {"maturity": ["2027-05-15", "2030-05-15"], "coupon": [5, 5], "price": [99, 95]}
    return terms | columns


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Next Call Date", [None, "2029-05-15"]),
        ("Call", ["No", "Yes"]),
        ("Callable", ["Nein", "Ja"]),
        ("Callable", ["#N/A N/A", "Y"]),
        ("Callable", ["Non-callable", "Callable"]),
        ("Put date", ["-", "2026-05-15"]),
        ("Convertible", [False, True]),
        ("Type", ["Fixed, non-callable", "Floating"]),
        ("Description", ["COMPUTER 5 27", "COMPUTER FRN 30"]),
    ],
)
def test_a_bond_is_not_plain_however_the_table_says_so(heading, cells):
    assert read_bond_quotes(two_bonds(**{heading: cells})).plain.tolist() == [True, False]


def test_bond_terms_that_are_guessed_are_reported():
    for cells in (["S/A", "A"], ["6M", "12M"], ["biannual", "yearly"]):
        assert read_bond_quotes(two_bonds(frequency=cells)).frequencies.tolist() == [2, 1]
    assert told(read_bond_quotes(two_bonds(frequency=["2", "jährl."])), "taken as half-yearly")
    assert told(read_bond_quotes(two_bonds(maturity=[2027, 2030])), "only a year")
    assert "no column says" in read_bond_quotes(two_bonds(redemption=[None, None])).notes()[0]


def test_quotes_of_another_kind_are_refused():
    with pytest.raises(InputError, match="give clean prices"):
        read_bond_quotes({"maturity": ["2027-05-15"], "coupon": [5], "Price (dirty)": [99]})
    with pytest.raises(InputError, match="give par spreads"):
        read_cds_quotes({"tenor": [5], "Quote (upfront %)": [6]})
    with pytest.raises(InputError, match="running coupons"):
        read_cds_quotes({"tenor": [1, 5], "spread": [100, 100], "upfront": [-0.5, 0.9]})
    assert read_cds_quotes({"tenor": [5], "spread": [120], "upfront": [0.9]}).spreads == [0.012]


def test_a_crossed_quote_is_told_of():
    quotes = read_cds_quotes({"tenor": [1, 5], "bid": [45, 125], "ask": [55, 115]})
    assert told(quotes, "The bid is above the ask")


def test_a_price_in_pence_is_turned_into_pounds():
    history = read_equity_history({"date": DATES[:2], "Close (GBp)": [5100, 5150]})
    assert history.price.tolist() == [51, 51.5] and "divided by 100" in history.notes()[0]


def test_no_other_column_stands_in_for_a_debt_that_is_in_two_parts():
    sheet = {"date": DATES[:1], "Short term debt": [5], "Long term debt": [50], "Cash": [9]}
    with pytest.raises(InputError, match="--short-term-debt and --long-term-debt"):
        read_series(sheet, "debt")


def test_an_undated_table_is_of_the_day_that_is_given():
    day = TableOptions(date="2024-05-03", column="maturity=Matures")
    bonds = read_bond_quotes({"Matures": ["2027-05-15"], "coupon": [5], "price": [99]}, day)
    quotes = read_cds_quotes({"tenor": [5], "spread": [80]}, TableOptions(date=day.date))
    assert str(bonds.date) == str(quotes.date) == "2024-05-03"
    assert "no dates" in quotes.notes()[0]


def test_a_stand_in_column_is_named():
    assert told(read_series({"date": DATES[:1], "Assets": [9]}, "debt"), "taken from Assets")


def test_choices_may_be_numbers():
    panel = {"date": DATES[:1] * 2, "permno": [7, 8], "open": [1, 2], "close": [3, 4]}
    assert read_equity_history(panel, TableOptions(firm=8, column=3)).price.tolist() == [2]
    assert read_equity_history(panel, TableOptions(where={"permno": 7})).price.tolist() == [3]
