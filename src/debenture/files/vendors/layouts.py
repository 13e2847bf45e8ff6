"""What each vendor calls a quantity, and the unit it is in."""

from collections.abc import Mapping
from dataclasses import dataclass, field

THOUSAND, WAN, MILLION = 1e3, 1e4, 1e6


@dataclass(frozen=True)
class Layout:
    """Headings are in the form that `names.plain` gives, with spaces between alternatives.

    `marks` tell the layout, and those joined by + must all be there. `columns` gives each
    quantity's headings, the best first, with the size of their unit. `rows` picks the usual one of
    several statements for a date.

    Beside the readers' quantities there are `returns`, a `price_divisor` or `price_factor` that
    adjusts for splits, and the `splits` that the prices already allow for.
    """

    name: str
    marks: str
    columns: Mapping[str, tuple[str, float] | str]
    currency: str = ""
    rows: Mapping[str, str] = field(default_factory=dict)
    signed_prices: bool = False  # a minus marks the mean of bid and ask


_STANDARD = {"indfmt": "INDL", "datafmt": "STD", "consol": "C"}

# Where a table joins several, the earlier one gives the market value.
LAYOUTS = (
    Layout(
        "CRSP CIZ",
        "dlyprc mthprc dlycap mthcap",
        {
            "price": "dlyprc mthprc dlyclose",
            "equity": ("dlycap mthcap", THOUSAND),
            "shares": ("shrout", THOUSAND),
            "returns": "dlyret mthret dlyretx mthretx",
            "price_divisor": "dlycumfacpr mthcumfacpr",
        },
        "USD",
        signed_prices=True,
    ),
    Layout(
        "CRSP",
        "prc+permno prc+ret prc+cfacpr shrout altprc",
        {
            "price": "prc altprc",
            "shares": ("shrout", THOUSAND),
            "returns": "ret retx",
            "price_divisor": "cfacpr",
        },
        "USD",
        signed_prices=True,
    ),
    Layout(
        "Compustat securities",
        "prccd prccm",
        {
            "price": "prccd prccm",
            "shares": "cshoc cshom",
            "price_divisor": "ajexdi ajexm",
            "equity_currency": "curcdd curcdm",
        },
    ),
    Layout(
        "Compustat quarterly",
        "dlcq dlttq ltq cshoq mkvaltq",
        {
            "price": "prccq",
            "equity": ("mkvaltq", MILLION),
            "shares": ("cshoq", MILLION),
            "debt": ("ltq", MILLION),
            "short_term_debt": ("dlcq", MILLION),
            "long_term_debt": ("dlttq", MILLION),
            "price_divisor": "ajexq",
            "currency": "curcdq",
        },
        rows=_STANDARD,
    ),
    Layout(
        "Compustat yearly",
        "dlc dltt csho mkvalt lt+gvkey lt+datadate",
        {
            "price": "prccf",
            "equity": ("mkvalt", MILLION),
            "shares": ("csho", MILLION),
            "debt": ("lt", MILLION),
            "short_term_debt": ("dlc", MILLION),
            "long_term_debt": ("dltt", MILLION),
            "price_divisor": "ajex",
            "currency": "curcd",
        },
        rows=_STANDARD,
    ),
    Layout(
        "Datastream",
        "dscd wc03255 wc03351 wc03051 wc03251 mv+nosh",
        {
            "price": "up p",
            "adjusted_price": "ri p",
            "equity": ("mvc mv", MILLION),
            "shares": ("nosh", THOUSAND),
            "debt": ("wc03351 wc03255 wc03351a wc03255a", THOUSAND),
            "short_term_debt": ("wc03051 wc03051a", THOUSAND),
            "long_term_debt": ("wc03251 wc03251a", THOUSAND),
        },
    ),
    Layout(
        "yfinance",
        "stocksplits ordinarysharesnumber totalliabilitiesnetminorityinterest",
        {
            "splits": "stocksplits",
            "shares": "ordinarysharesnumber",
            "debt": "totaldebt totalliabilitiesnetminorityinterest",
        },
    ),
    Layout(
        "CSMAR",
        "clsprc mclsprc dsmvtll msmvttl",
        {
            "date": "trddt trdmnt",
            "price": "clsprc mclsprc",
            "adjusted_price": "adjprcwd adjprcnd",
            "equity": ("dsmvtll msmvttl", THOUSAND),
            "returns": "dretwd mretwd dretnd mretnd",
        },
        "CNY",
    ),
    Layout(
        "CSMAR balance sheets",
        "a002000000 a002100000 a002200000",
        {
            "date": "accper",
            "debt": "a002000000",
            "short_term_debt": "a002100000",
            "long_term_debt": "a002200000",
        },
        "CNY",
        rows={"typrep": "A"},
    ),
    Layout(
        "Wind",
        "sinfowindcode svalmv sdqclose",
        {
            "date": "tradedt reportperiod",
            "price": "sdqclose sdqclosetoday",
            "adjusted_price": "sdqadjclose",
            "price_factor": "sdqadjfactor",
            "equity": ("svalmv", WAN),
            "shares": ("totshrtoday", WAN),
            "debt": "totliab",
            "short_term_debt": "totcurliab",
            "long_term_debt": "totnoncurliab",
            "currency": "crncycode",
        },
        rows={"statementtype": "408001000"},
    ),
    Layout(
        "WindPy",
        "mktcapard totliab",
        {
            "equity": "mktcapard",
            "shares": "totalshares",
            "price_factor": "adjfactor",
            "debt": "totliab",
            "short_term_debt": "totcurliab",
            "long_term_debt": "totnoncurliab",
        },
    ),
    Layout(
        "Tushare",
        "tscode+tradedate totalmv+tradedate",
        {
            "equity": ("totalmv", WAN),
            "shares": ("totalshare", WAN),
            "returns": ("chg", 0.01),  # pct_chg
            "price_factor": "adjfactor",
        },
        "CNY",
    ),
    Layout(
        "Tushare balance sheets",
        "totalcurliab totalncl totalliab+tscode totalliab+enddate",
        {
            "date": "enddate",
            "shares": "totalshare",
            "debt": "totalliab",
            "short_term_debt": "totalcurliab",
            "long_term_debt": "totalncl",
        },
        "CNY",
        rows={"reporttype": "1"},
    ),
    Layout(
        "NetEase",
        "股票代码+名称+收盘价",
        {"price": "收盘价", "equity": "总市值", "returns": ("涨跌幅", 0.01)},
        "CNY",
    ),
    Layout(
        "SEC company facts, from the day of filing",
        "cik+filed",
        {
            "date": "filed",
            "shares": "sharesoutstanding",
            "debt": "liabilities",
            "short_term_debt": "shorttermdebt",
            "long_term_debt": "longtermdebt",
        },
    ),
)
