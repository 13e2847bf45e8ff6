"""The usual names of columns, and the units and tenors that headings spell."""

import re
import unicodedata
from functools import lru_cache

# Names are in the form that `plain` gives. A later group counts only if no earlier one is there.
_USUAL = {
    "date": (
        "date dates datum data fecha observationdate tradedate pricedate quotedate asof asofdate "
        "valuationdate datadate dlycaldt datetime timestamp 日付 日期 дата",
        "quarterend yearend periodend periodending fiscaldateending reportdate timeperiod period "
        "day time month quarter",
    ),
    "firm": (
        "firm",
        "ticker symbol tic",
        "company companyname entity referenceentity issuer shortname name permno gvkey",
    ),
    "equity": (
        "equity marketcap marketcapitalization marketcapitalisation marketvalue marketequity "
        "mktcap mcap equityvalue marketvalueofequity curmktcap mkvalt marktkapitalisierung",
    ),
    "price": (
        "close closelast closeprice closingprice pxlast schlusskurs schluss zamkniecie cloture "
        "cierre chiusura fechamento slotkoers prccd 終値 收盘 收盘价 price shareprice stockprice",
        "last lastprice currentprice prc dlyprc kurs zuletzt dernier ultimo",
    ),
    "adjusted_price": ("adjclose adjustedclose adjustedprice adjprice closeadj adjusted",),
    "shares": ("shares sharesoutstanding sharecount numberofshares shrout cshoc eqyshout",),
    "equity_volatility": ("equityvolatility equityvol sigmae", "volatility vol sigma"),
    "debt": ("debt", "totalliabilities liabilities totaldebt facevalueofdebt defaultpoint"),
    "short_term_debt": (
        "shorttermdebt shortdebt stdebt currentdebt dlc dlcq",
        "currentliabilities totalcurrentliabilities",
    ),
    "long_term_debt": ("longtermdebt longdebt ltdebt dltt dlttq", "noncurrentliabilities"),
    "rate": ("rate riskfreerate riskfree risklessrate shortrate interestrate rf r",),
    "drift": ("drift assetdrift mu",),
    "exposure": ("exposure", "exposures ead exposureatdefault"),
    "lgd": ("lgd lossgivendefault",),
    "cds": ("cds cdsspread cds5y 5ycds spread5y",),
    "spread": ("spread parspread cds cdsspread", "mid midspread quote premium pxlast last"),
    "yield": ("yield paryield rate parrate swaprate", "mid pxlast last"),
    "tenor": ("tenor tenors term maturity years year horizon",),
    "recovery": ("recovery recoveryrate",),
    "rating": ("rating ratings grade ratingcategory",),
    "default_rate": ("defaultrate cumulativedefaultrate defaultprobability default pd d",),
    "issuer": ("issuer issuername",),
    "security": ("isin", "cusip", "security bond description id"),
    "maturity": (
        "maturity maturitydate redemptiondate falligkeit",
        "terminationdate scheduledterminationdate",
    ),
    "coupon": ("coupon couponrate cpn kupon",),
    "bid": ("bid bidprice pxbid",),
    "ask": ("ask askprice pxask offer offerprice",),
    "mid": ("mid midprice pxmid", "cleanprice price", "last lastprice pxlast close kurs"),
    "accrued": ("accrued accruedinterest",),
    "frequency": ("frequency couponfrequency cpnfreq freq",),
    "day_count": ("daycount daycountconvention dcc basis",),
    "settlement_days": ("settlementdays dayssettle",),
    "accrual_start": ("accrualstart dateddate accfirst", "issuedate startdate"),
    "first_coupon": ("firstcoupon firstcoupondate cpnfirst",),
    "coupon_type": ("coupontype cpntype cpntyp",),
    "redemption": ("redemption maturitytype mtytyp mtytype",),
    "callable": ("callable iscallable",),
    "putable": ("putable puttable isputable",),
    "floating": ("floating floater isfloating",),
    "rank": ("rank seniority paymentrank tier",),
    "outstanding": ("outstanding amountoutstanding amtout",),
    "clause": ("docclause clause restructuring restructuringclause restructuringtype",),
    "currency": ("currency ccy crncy",),
}
USUAL = {role: [frozenset(group.split()) for group in groups] for role, groups in _USUAL.items()}
KNOWN = frozenset(name for groups in USUAL.values() for group in groups for name in group)

_RATIOS = {
    "bp": r"\bbps?\b|basis points?",
    "percent": r"%|\bper ?cent(age)?\b|\bpct\b",
    "decimal": r"\bdecimals?\b|\bfraction\b",
}
_CODES = "usd|eur|gbp|jpy|chf|cad|aud|cny|hkd|inr|sek|nok|dkk|pln"
_MONEY = rf"([$€£¥(\[]|\b({_CODES})) ?"
_SCALES = {
    1e3: rf"\bthousands?\b|\b000s?\b|{_MONEY}(k|000s?)\b|\bk({_CODES})\b",
    1e6: rf"\b(millions?|mn|mm|mio|mln|mil)\b|{_MONEY}(m|mm|mn)\b|\bm({_CODES})\b",
    1e9: rf"\b(billions?|bn|mrd|bln|bil)\b|{_MONEY}(b|bn)\b",
    1e12: r"\b(trillions?|tn|trn)\b",
}
_CURRENCIES = rf"[$€£¥]|\b({_CODES})\b"
_SUBUNITS = re.compile(r"\b(GBp|ZAc|USc|(?i:gbx|pence|cents))\b|\(p\)")
# Words in brackets that make another quantity of the heading, by how that ends.
_QUALIFIERS = {
    "debt|liabilities": r"(short|long)[- ]?term|(non[- ]?)?current|st|lt|net",
    "equity": "book",
    "volatility|vol|sigma": "assets?|daily|weekly|monthly",
}
UNIT_WORD = re.compile("|".join([*_RATIOS.values(), *_SCALES.values(), _CURRENCIES]))
_PER_YEAR = {
    1: "y yr yrs year years j jahr jahre a an ans",
    12: "m mo mos mth mths month months monat monate mois",
    52: "w wk wks week weeks",
    365: "d day days",
}
_PERIODS = {word: count for count, words in _PER_YEAR.items() for word in words.split()}
_TENOR = re.compile(
    r"(?:(?:par|cds|spread|mid|yield|swap|rate|bc|usd?|p|zero|ois|sofr|estr|sonia) ?)*"
    r"(?:(\d+(?:\.\d+)?) ?([a-z]+?)|(y|yr|year) ?(\d+))"
    r"(?: ?(?:par|cds|spread|mid|yield|swap|rate|zero|ois|sofr|estr|sonia))*"
)
_BRACKETS = r"\(.*?\)|\[.*?\]"
_FRED_TENOR = re.compile(r"dgs(\d+)(mo)?")


def _words(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().replace("_", " ")


def _without_units(label: str) -> str:
    bare = re.sub(_BRACKETS, " ", _words(label))
    return re.sub(r"\bin\s*$", "", UNIT_WORD.sub(" ", bare)).strip()


def folded(text: str) -> str:
    """Letters and digits alone, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold()))).lower()


@lru_cache(4096)
def plain(label: str) -> str:
    """A heading without its unit."""
    name, inside = folded(_without_units(label)), " ".join(re.findall(_BRACKETS, _words(label)))
    for ending, words in _QUALIFIERS.items():
        found = re.search(rf"\b({words})\b", inside)
        if found and re.search(f"({ending})$", name) and "annual" not in inside:
            return folded(found[1]) + name
    return name


def is_named(label: str, *roles: str) -> bool:
    return any(plain(label) in group for role in roles for group in USUAL[role])


def spoken(role: str) -> str:
    return "CDS quote" if role == "cds" else role.replace("_", " ")


def ratio_unit(label: str) -> str | None:
    return next((unit for unit, form in _RATIOS.items() if re.search(form, _words(label))), None)


def amount_scale(label: str) -> float | None:
    return next((size for size, form in _SCALES.items() if re.search(form, _words(label))), None)


def is_in_cents(label: str) -> bool:
    """Or in pence, as London quotes its shares."""
    return bool(_SUBUNITS.search(label))


def period(label: str) -> str:
    """What the bare numbers under a heading count, as in `Tenor (months)`. Years by default."""
    words = re.findall(r"[a-z]+", _words(label))
    return next((word for word in words if _PERIODS.get(word, 1) > 1), "y")


@lru_cache(4096)
def tenor(label: str, *, bare: bool = False) -> float | None:
    """The years in `5Y`, `6 Mo`, `Spread10y` or `1Y6M`, and in a number alone if `bare`."""
    text = " ".join(re.sub(r"(?<=[a-z])-|-(?=[a-z])", " ", _without_units(label)).split())
    text = text.replace(",", ".").rstrip(".")
    years = 0.0
    if bare and re.fullmatch(r"\d*\.?\d+(e[-+]?\d+)?", text):
        years = float(text)
    elif found := re.fullmatch(r"(\d+)y(\d+)m", text):
        years = int(found[1]) + int(found[2]) / 12
    elif found := _FRED_TENOR.fullmatch(text):
        years = int(found[1]) / (12 if found[2] else 1)
    elif (found := _TENOR.fullmatch(text)) and (count := _PERIODS.get(found[2] or found[3])):
        years = float(found[1] or found[4]) / count
    return years if 0 < years <= 150 else None
