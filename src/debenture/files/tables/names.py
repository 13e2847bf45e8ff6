"""The usual names of columns, and the units and tenors that headings spell."""

import re
import unicodedata
from functools import lru_cache

# Names are in the form that `plain` gives. A later group counts only if no earlier one is there.
_USUAL = {
    "date": (
        "date dates datum data fecha observationdate tradedate pricedate quotedate asof asofdate "
        "valuationdate dlycaldt mthcaldt datetime timestamp 日付 日期 交易日期 дата",
        "datadate 报告期 报告日期 截止日期 统计截止日期",
        "quarterend yearend periodend periodending fiscaldateending reportdate timeperiod period "
        "day time month quarter",
    ),
    "firm": (
        "firm",
        "ticker symbol tic",
        "company companyname entity referenceentity issuer shortname name permno gvkey",
        "名称 简称 证券简称 股票简称 股票名称 comnam conm",
        "证券代码 股票代码 代码 stkcd tscode sinfowindcode",
    ),
    "equity": (
        "equity marketcap marketcapitalization marketcapitalisation marketvalue marketequity "
        "mktcap mcap equityvalue marketvalueofequity curmktcap marktkapitalisierung "
        "总市值 总市值1",
    ),
    "price": (
        "close closelast closeprice closingprice pxlast schlusskurs schluss zamkniecie cloture "
        "cierre chiusura fechamento slotkoers prccd 終値 收盘 收盘价 price shareprice stockprice",
        "last lastprice currentprice prc dlyprc kurs zuletzt dernier ultimo",
    ),
    "adjusted_price": (
        "adjclose adjustedclose adjustedprice adjprice closeadj adjusted 前复权收盘价 后复权收盘价",
    ),
    "shares": (
        "shares sharesoutstanding commonstocksharesoutstanding "
        "sharecount numberofshares shrout cshoc eqyshout 总股本",
    ),
    "equity_volatility": ("equityvolatility equityvol sigmae", "volatility vol sigma"),
    "debt": (
        "debt",
        "totalliabilities liabilities totaldebt facevalueofdebt defaultpoint 负债合计 总负债",
    ),
    "short_term_debt": (
        "shorttermdebt shortdebt stdebt currentdebt dlc dlcq",
        "currentliabilities totalcurrentliabilities 流动负债合计 流动负债",
    ),
    "long_term_debt": (
        "longtermdebt longdebt ltdebt dltt dlttq",
        "noncurrentliabilities 非流动负债合计 非流动负债",
    ),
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
    "accrual_start": ("accrualstart accrualdate dateddate accfirst", "issuedate startdate"),
    "first_coupon": ("firstcoupon firstcoupondate cpnfirst",),
    "coupon_type": ("coupontype cpntype cpntyp",),
    "redemption": ("redemption maturitytype mtytyp mtytype",),
    "callable": ("callable iscallable",),
    "putable": ("putable puttable isputable",),
    "floating": ("floating floater isfloating",),
    "rank": ("rank seniority paymentrank", "tier"),
    "outstanding": ("outstanding amountoutstanding amtout",),
    "clause": ("docclause clause restructuringclause", "restructuring restructuringtype"),
    "currency": ("currency ccy crncy",),
}
# Those that only a table to score has. They say nothing of where a file's header is.
_SCORED = {
    "year": ("year fiscalyear fyear fy",),
    "liabilities": ("liabilities totalliabilities 负债合计 总负债",),
    "financial_debt": ("financialdebt borrowings totalborrowings", "totaldebt", "debt"),
    "equity_return": ("equityreturn", "return1y 1yreturn"),
    "volatility_3y": ("volatility3y vol3y",),
    "assets": ("assets totalassets 资产总计 总资产", "at atq"),
    "current_assets": ("currentassets totalcurrentassets 流动资产合计", "act actq"),
    "inventory": ("inventory inventories 存货", "invt invtq"),
    "receivables": ("receivables accountsreceivable netreceivables 应收账款", "rect rectq"),
    "current_liabilities": ("currentliabilities totalcurrentliabilities 流动负债合计", "lct lctq"),
    "ebit": ("ebit", "operatingincome operatingprofit"),
    "sales": ("sales netsales revenue revenues totalrevenue 营业收入", "sale revt"),
    "net_income": ("netincome netprofit 净利润", "ni"),
    "sic": ("sic siccode siccd sich",),
    "sector": ("sector gicssector", "industry"),
    "country": ("country domicile countrycode",),
    "usd_per_unit": ("perunit",),
}
# And those that only a table of bonds or of their calls has.
_OF_BONDS = {
    "isin": ("isin isincode idisin",),
    "cusip": ("cusip cusipid cusip9 idcusip",),
    "asset_class": ("assetclass assettype",),
    "call_date": ("calldate nextcalldate nxtcalldt firstcalldate", "parcalldate"),
    "call_price": ("callprice nextcallprice nxtcallpx firstcallprice",),
    "call_on": ("callon",),
    "put_date": ("putdate nextputdate nxtputdt",),
    "put_price": ("putprice nextputprice nxtputpx",),
    "step_date": ("stepdate stepupdate couponstepdate",),
    "step_coupon": ("stepcoupon stepupcoupon stepuprate",),
    "make_whole": ("makewholespread makewholecallspread", "makewhole"),
    "margin": ("margin quotedmargin floatingmargin fltspread floaterspread",),
    "floating_start": ("floatingstart floatstart floatdate",),
    "floor": ("floor couponfloor",),
    "cap": ("cap couponcap",),
}
# And those that only a book of exposures has.
_OF_BOOKS = {
    "default_probability": ("defaultprobability probabilityofdefault defaultprob", "pd"),
    "correlation": ("correlation assetcorrelation", "rho"),
}
USUAL = {
    role: [frozenset(group.split()) for group in groups]
    for role, groups in (_USUAL | _SCORED | _OF_BONDS | _OF_BOOKS).items()
}
KNOWN = frozenset(name for role in _USUAL for group in USUAL[role] for name in group)

_RATIOS = {
    "bp": r"\bbps?\b|basis points?",
    "percent": r"%|\bper ?cent(age)?\b|\bpct\b",
    "decimal": r"\bdecimals?\b|\bfraction\b",
}
_CODES = (
    "usd|eur|gbp|jpy|chf|cad|aud|cny|hkd|inr|sek|nok|dkk|pln|"
    "krw|brl|mxn|zar|sgd|nzd|twd|idr|thb|myr"
)
_MONEY = rf"([$€£¥₹(\[]|\b({_CODES}|rs\.?|rmb)) ?"
_OF = "(?:元|股|美元|港元|港币|人民币)?"
# The longer names come first, since they hold the shorter.
_SCALES = {
    1e12: rf"\b(trillions?|tn|trn|lakh crores?)\b|万亿{_OF}",
    1e9: rf"\b(billions?|bn|mrd|bln|bil)\b|{_MONEY}(b|bn)\b|十亿{_OF}",
    1e8: rf"亿{_OF}",
    1e7: rf"\b(crores?|cr)\b|千万{_OF}",
    1e6: rf"\b(millions?|mn|mm|mio|mln|mil)\b|{_MONEY}(m|mm|mn)\b|\bm({_CODES})\b|百万{_OF}",
    1e5: r"\b(lakhs?|lacs?)\b",
    1e4: rf"万{_OF}",
    1e3: rf"\b(thousands?|tsd)\b|\b000s?\b|{_MONEY}(k|000s?)\b|\b[kt]({_CODES})\b|千{_OF}",
}
_SCALE_NAMES = {
    1.0: "plain units",
    1e3: "thousands",
    1e4: "ten thousands",
    1e5: "lakh",
    1e6: "millions",
    1e7: "crore",
    1e8: "hundred millions",
    1e9: "billions",
    1e12: "trillions",
}
_SPELLINGS = {
    "USD": r"\bus ?\$|\bus dollars?|美元",
    "HKD": r"\bhk\$|港[元币]",
    "CAD": r"\bca?\$",
    "AUD": r"\bau?\$",
    "BRL": r"\br\$",
    "EUR": r"€|\beuros?\b|欧元",
    "GBP": r"£|\b(gbx|pence|pounds|sterling)\b",
    "JPY": r"\byen\b|日元",
    "INR": r"₹|\b(rs|rupees?)\b",
    "CNY": r"\b(rmb|yuan)\b|人民币|元",
    "$": r"\$|\bdollars?\b",
    "¥": "¥",
}
SIGNS = {"$": "USD CAD AUD HKD SGD NZD TWD MXN", "¥": "JPY CNY"}
_CURRENCIES = "|".join([rf"\b({_CODES})\b", *_SPELLINGS.values()])
_RELATIVE = re.compile(
    r"%|\b(per ?cent(age)?|pct|ratio|times|x|log|ln|per share|(share|multiple) of|change|growth)\b"
    r"|/ ?(equity|assets|ebitda|share)"
)
# Words in brackets that leave a quantity what it is.
_HARMLESS = re.compile(
    r"\b(in|of|at|the|per|and|p|a|pa|s|total|gross|book|face|value|market|mid|last|close|closing|"
    r"(un)?adj(usted)?|ann|annual(i[sz]ed)?|years?|yrs?|[ymdw]|"
    r"days?|months?|payments|coupons|times|end|mrq|fy|fq|q|implied|"
    r"historical|reali[sz]ed|equity|local|currency|lcy?|units?|shares?|basic|diluted|common|"
    r"outstanding|reported|consolidated|continuous(ly)?|compounded|risk|free|treasury|t|bill|"
    r"cents|zac|usc|intraday|short|long|term|non|current|st|lt)\b|单位|交易日期|最新|报告期|"
    r"报表类型|股"
)
# Those that do so for one quantity alone, or that its reader heeds.
_HARMLESS_FOR = {
    role: re.compile(rf"\b({words})\b")
    for roles, words in {
        "yield rate": "zero|coupon|spot|par|swaps?|rates?|yields?|discount|factors?|isda|ois|sofr|"
        "ste?r|estr|eonia|saron|sonia|tonar?|corra|aonia|fed|funds|cmt|nominal",
        "spread cds": "par|cds|spreads?|bid|ask|offer|senior|snr|snrfor|unsecured",
        "bid ask mid accrued": "clean|par|nds?|price|points|pts|bid|ask|offer",
        "coupon": "fixed|rate|par",
        "outstanding": "par|nominal|notional",
        "default_rate": "cum|cumulative|average|avg",
        "tenor maturity accrual_start first_coupon": "date|final|dd|yy(yy)?|mmm|yyyymmdd",
    }.items()
    for role in roles.split()
}
_YEARLY = re.compile(r"\b(ann|annual(i[sz]ed)?|per year|p a)\b")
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
    # Wind writes each setting after the name, as in [单位] 亿元.
    bare = re.sub(_BRACKETS, " ", re.sub(r"\[[一-鿿]+\][\s\S]*", "", _words(label)))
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


def scale_name(scale: float) -> str:
    return _SCALE_NAMES[scale]


@lru_cache(4096)
def currency(text: str) -> str | None:
    """Its code, or one of the `SIGNS` that several share."""
    if found := re.search(rf"(?<![a-z])[kmt]?({_CODES})(?:k|mn?|bn?)?(?![a-z])", _words(text)):
        return found[1].upper()
    return next((code for code, form in _SPELLINGS.items() if re.search(form, _words(text))), None)


def is_relative(label: str) -> bool:
    """As `Debt (% of equity)` is. A price may be per share."""
    words = _words(label)
    if is_named(label, "price", "adjusted_price"):
        words = re.sub(r"(per |/ ?)share", "", words)
    return bool(_RELATIVE.search(words))


def unread_words(label: str, role: str) -> str:
    """What a heading's brackets say beside a unit, a currency or a term."""
    inside = " ".join(re.findall(_BRACKETS, _words(label)))
    rest = re.sub(r"[\d\W]+", " ", UNIT_WORD.sub(" ", inside))
    if role == "default_rate" and (yearly := _YEARLY.search(rest)):  # and so not cumulative
        return yearly[0]
    words = _HARMLESS_FOR.get(role, _HARMLESS).sub(" ", _HARMLESS.sub(" ", rest)).split()
    return " ".join(word for word in words if role != "tenor" or word not in _PERIODS)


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
