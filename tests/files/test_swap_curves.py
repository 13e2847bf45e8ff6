import csv
import datetime
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from numpy.testing import assert_allclose

import debenture
from debenture import InputError
from debenture.files.yield_curves import with_rates_read
from debenture.model.edits import edited
from debenture.pricing.processes.rates import short_rate
from tests.helpers import one_bond

MARKIT = Path(__file__).parents[3] / "shared/cases/files/24-isda-2009-upfronts"
OIS = {"1W": 5.31, "3M": 5.28, "1Y": 4.9, "18M": 4.6, "2Y": 4.4, "5Y": 3.9, "30Y": 3.4}
DEPOSITS, SWAPS = {"1M": 1.1, "6M": 1.6, "12M": 1.9}, {"2Y": 2.2, "5Y": 2.9, "10Y": 3.4}
YEARS = np.array([0.01, 0.2, 0.9, 1.7, 4, 9.5])
WEEKDAYS, RULE = ql.WeekendsOnly(), ql.ModifiedFollowing


def lines(quotes, before=""):
    return "".join(f"{before}{tenor},{rate}\n" for tenor, rate in quotes.items())


@pytest.fixture
def discounts(tmp_path):
    def read(text, date, curve_type=None):
        (tmp_path / "rates.csv").write_text(text, "utf-8")
        firm = edited(one_bond(70, 5), {"date": date})
        firm = with_rates_read(firm, tmp_path / "rates.csv", curve_type)
        return short_rate(firm.rates, firm.date).discount(YEARS)

    return read


def by_quantlib(date, helpers):
    """From its own helpers for each instrument, which value both legs of a swap."""
    today = ql.DateParser.parseISO(date)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        curve = ql.PiecewiseLogLinearDiscount(today, list(helpers), ql.Actual365Fixed())
        return [curve.discount(float(years)) for years in YEARS]


def overnight_swaps(days, shift=0):
    index = ql.OvernightIndex("on", 0, ql.USDCurrency(), WEEKDAYS, days)
    for tenor, rate in OIS.items():
        yield ql.OISRateHelper(
            2,
            ql.Period(tenor),
            (rate + shift) / 100,
            index,
            endOfMonth=False,
            paymentConvention=RULE,
        )


@pytest.mark.parametrize("date", ["2024-03-15", "2023-08-29", "2024-02-27"])
@pytest.mark.parametrize(
    ("text", "curve_type"),
    [
        ("Tenor,SOFR swap rate (%)\n" + lines(OIS), None),
        ("Tenor,€STR OIS par rate\n" + lines(OIS), None),
        ("Curve,Term,Mid\n" + lines(OIS, "USD-SOFR,"), None),
        ("maturity,rate\n" + lines(OIS), "ois"),
        (f"date,{','.join(OIS)}\nDAY,{','.join(map(str, OIS.values()))}", "ois"),
        (f"date,SOFR {',SOFR '.join(OIS)}\nDAY,{','.join(map(str, OIS.values()))}", None),
    ],
    ids=range(6),
)
def test_overnight_swaps(discounts, date, text, curve_type):
    expected = by_quantlib(date, overnight_swaps(ql.Actual360()))
    assert_allclose(discounts(text.replace("DAY", date), date, curve_type), expected, atol=1e-10)


def test_sonia_counts_365_days_and_rates_may_be_negative(discounts):
    text = "Tenor,SONIA (%)\n" + lines({tenor: rate - 5 for tenor, rate in OIS.items()})
    expected = by_quantlib("2020-11-02", overnight_swaps(ql.Actual365Fixed(), -5))
    assert_allclose(discounts(text, "2020-11-02"), expected, atol=1e-10)


def test_with_no_date_swaps_run_in_years():
    rates = debenture.Rates(curve={"maturities": [1, 2], "ois_rates": ["3.6%", "7.2%"]})
    first = 1 / 1.0365
    expected = [first, (1 - 0.073 * first) / 1.073]
    assert_allclose(short_rate(rates).discount(np.array([1.0, 2.0])), expected)


def test_a_price_is_on_the_swaps_dates_and_leaves_quantlib_s_date():
    curve = {"maturities": list(OIS), "ois_rates": [f"{rate}%" for rate in OIS.values()]}
    firm = edited(one_bond(70, 4, rate={"curve": curve}), {"date": "2024-03-14"})
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = own = ql.Date(3, 1, 2031)
        bond = debenture.price(firm).claims["bond"]
        assert ql.Settings.instance().evaluationDate == own
    expected = by_quantlib("2024-03-14", overnight_swaps(ql.Actual360()))[4]
    assert bond.default_free == pytest.approx(70 * expected, abs=1e-8)


@pytest.mark.parametrize(
    ("currency", "short", "frequency", "fixed"),
    [
        ("USD", ql.Actual360(), ql.Semiannual, ql.Thirty360(ql.Thirty360.BondBasis)),
        ("EUR", ql.Actual360(), ql.Annual, ql.Thirty360(ql.Thirty360.BondBasis)),
        ("GBP", ql.Actual365Fixed(), ql.Semiannual, ql.Actual365Fixed()),
    ],
)
def test_deposits_and_swaps(discounts, currency, short, frequency, fixed):
    def helpers():
        index = ql.IborIndex(
            "x", ql.Period("6M"), 2, ql.USDCurrency(), WEEKDAYS, RULE, False, short
        )
        for tenor, rate in DEPOSITS.items():
            yield ql.DepositRateHelper(
                rate / 100, ql.Period(tenor), 2, WEEKDAYS, RULE, False, short
            )
        for tenor, rate in SWAPS.items():
            terms = (ql.Period(tenor), WEEKDAYS, frequency, RULE, fixed, index)
            yield ql.SwapRateHelper(rate / 100, *terms)

    expected = by_quantlib("2011-04-14", helpers())
    named = lines(SWAPS, f"{currency},Swap,") + lines(DEPOSITS, f"{currency},MM,")
    assert_allclose(discounts("Ccy,Type,Tenor,Rate\n" + named, "2011-04-14"), expected, atol=1e-10)
    bare = f"tenor,{currency} rate (%)\n" + lines(DEPOSITS | SWAPS)
    assert_allclose(discounts(bare, "2011-04-14", "isda"), expected, atol=1e-10)


@pytest.mark.skipif(not MARKIT.is_dir(), reason="Markit's figures are not here")
def test_markit_s_upfronts_within_a_dollar():
    claims = debenture.price(MARKIT / "firm.toml").contracts
    rows = list(csv.DictReader((MARKIT / "upfronts.csv").read_text().splitlines()))
    ours = [claims[row["name"]].quote_upfront * float(row["notional"]) / 100 for row in rows]
    assert len(rows) == 20
    assert_allclose(ours, [float(row["upfront"]) for row in rows], rtol=0, atol=1)


@pytest.mark.parametrize(
    ("text", "date", "curve_type", "words"),
    [
        ("tenor,swap rate\n1,0.04\n", None, None, "--curve-type.*zero, par, ois or isda"),
        ("tenor,rate\n1,0.04\n", None, "libor", "use one of zero, par, ois, isda"),
        ("tenor,rate\n1,0.04\n", None, "isda", "need the day of the trade"),
        ("tenor,discount factor\n1,0.96\n", None, "zero", "has discount factors"),
        ("ccy,tenor,rate\nBRL,1,0.04\n", "2012-01-04", "isda", "in BRL; give those of one of USD"),
        ("a,tenor,rate\nM,1m,1%\nFuture,6m,1%\nS,2y,1%\n", "2012-01-04", None, '3, a = "Future"'),
        ("tenor,ois\n1,1%\n2,99%\n3,99%\n", "2012-01-04", None, "no forward rate"),
        ("tenor,ois\n2d,1%\n3d,1%\n", "2024-01-02", None, "end on the same weekday"),
        ("tenor,ois\n150,1%\n", "2080-01-02", None, "after the year 2199"),
    ],
    ids=range(9),
)
def test_a_bad_curve_is_explained(discounts, text, date, curve_type, words):
    with pytest.raises(InputError, match=words):
        discounts(text, date, curve_type)


def test_a_quote_is_converted_on_a_file_s_curve(tmp_path):
    (path := tmp_path / "rates.csv").write_text("tenor,rate\n" + lines(OIS))
    curve = {"maturities": list(OIS), "ois_rates": [f"{rate}%" for rate in OIS.values()]}
    day = datetime.date(2024, 3, 15)
    read = debenture.convert_cds_quote(day, "5Y", path, spread="300bp", curve_type="ois")
    assert read == debenture.convert_cds_quote(day, "5Y", {"curve": curve}, spread="300bp")
