"""One issuer's bonds on one date: their terms and their prices."""

import re
from typing import Any

import numpy as np

from debenture.files.tables import money, names, prices, units
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import chosen_date, one_firms_rows
from debenture.files.tables.table import Table
from debenture.fitting.market import JUNIOR, SECURED, BondQuotes, Flags, Texts, listed
from debenture.numerics.arrays import Floats

_PRICES = ("bid", "ask", "mid")
_NUMBERS = ("accrued", "outstanding", "settlement_days")
_TEXTS = {"names": "security", "day_counts": "day_count", "ranks": "rank"}
_DATES = {"accrual_starts": "accrual_start", "first_coupons": "first_coupon"}
_FREQUENCIES = {
    1: "a|annual.*|yearly",
    2: "s|sa|semi.*|half.*|biannual.*",
    4: "q|quarter.*",
    12: "m|month.*",
}
_NO = re.compile(r"n|f|false|0+|no|non.*|not.*|bullet|nein|ne[ej]|nao|nie|fal(sch|so)|faux")
# The words for a feature, in the heading of a column that ticks it and in a bond's description.
_WORDS = {
    "callable": "call(able)?|make.?whole",
    "putable": "put|putt?able",
    "floating": "float(ing|er)?|frn",
    "other_terms": "convertible|exchangeable|sinkable|sinking.?fund",
}
_DESCRIBES = re.compile(r".*(type|description|features)|security|bond")
_BULLET = r"(|atmaturity|normal|bullet|non?(call|put)[a-z]*)$"


def read_bond_quotes(source: Any, options: TableOptions | None = None) -> BondQuotes:
    """A bare --column names the price."""
    table = Table(source, options, main="mid")
    issuer, dates = one_firms_rows(table, "--issuer")
    date = None
    if dates is not None:
        date = chosen_date(table, dates)
        table.keep(dates == date)
    first = table.frame.to_struct().is_first_distinct().to_numpy()
    terms = bond_columns(table)
    bid, ask = terms["bid"], terms["ask"]
    usable = table.drop_each(
        (np.isnat(terms["maturities"]), "no maturity date"),
        (terms["maturities"] <= (date or np.datetime64("NaT", "D")), "a bond that has matured"),
        (~(terms["coupons"] >= 0) & ~terms["floating"], "no coupon"),
        (~(terms["mid"] > 0) | (bid < 0), "no positive price, nor both bid and ask"),
        (bid > ask, "a bid above the ask"),
        (~first, "a repeat of an earlier row"),
    )
    order = np.lexsort([terms[key][usable] for key in ("names", "coupons", "maturities")])
    terms = {key: values[usable][order] for key, values in terms.items()}
    _remark(table, terms)
    return BondQuotes(date=date, issuer=issuer, **terms, **table.account())


def bond_columns(table: Table) -> dict[str, Any]:
    """The columns of `BondQuotes`, for every row."""
    terms: dict[str, Any] = _terms(table) | features(table)
    _check_headings(table)
    bid, ask, mid = (terms[role] for role in _PRICES)
    if np.isnan(mid).all() and np.isnan(bid + ask).all():
        table.require("mid")
    is_missing = np.isnan(mid) | (mid == 0) | prices.is_half_the_ask(mid, bid, ask)
    prices.report_no_bid(table, is_missing & ((bid == 0) | (ask == 0)))
    terms["bid"], terms["ask"] = bid, ask = np.where(np.array([bid, ask]) == 0, np.nan, [bid, ask])
    terms["mid"] = np.where(is_missing, (bid + ask) / 2, mid)
    return terms


def tells_calls(table: Table) -> Flags:
    """The bonds of which a column says whether they are callable."""
    has_ticks = not all(table.blank(at).all() for at in _ticking_columns(table, "callable"))
    return np.asarray((text_of(table, "redemption") != "") | has_ticks)


def text_of(table: Table, role: str, *, folded: bool = False) -> Texts:
    if (column := table.find(role)) is None:
        return np.full(len(table), "")
    cells = table.keys(column) if folded else table.text(column)
    return cells if role in ("firm", "issuer") else np.where(table.blank(column), "", cells)


def _terms(table: Table) -> dict[str, Any]:
    terms: dict[str, Any] = {key: text_of(table, role) for key, role in _TEXTS.items()}
    terms["currencies"] = prices.currencies(table)
    columns = {role: table.find(role) for role in (*_PRICES, *_NUMBERS)}
    for role, at in columns.items():
        read = read_prices if role in _PRICES else Table.numbers
        terms[role] = np.full(len(table), np.nan) if at is None else read(table, at)
    for key, role in _DATES.items():
        at = table.find(role)
        terms[key] = np.full(len(table), "NaT", "datetime64[D]") if at is None else table.dates(at)
    terms["maturities"] = table.dates(table.require("maturity"), ahead=True)
    terms["coupons"] = read_coupons(table, table.require("coupon"))
    terms["frequencies"] = _frequencies(table)
    return terms


def read_prices(table: Table, column: int) -> Floats:
    fractions = prices.take_fractions(table, column, in_32nds=True)
    return np.where(np.isnan(fractions), table.numbers(column), fractions)


def read_coupons(table: Table, column: int, role: str = "coupon") -> Floats:
    """A fraction is in percent, and so are the numbers beside it."""
    fractions = prices.take_fractions(table, column)
    plausible = units.of_coupons if np.isnan(fractions).all() else lambda _: ("percent",)
    others = table.ratios([column], role, plausible)[:, 0]
    return np.where(np.isnan(fractions), others, fractions / 100)


def _frequencies(table: Table) -> Floats:
    if (column := table.find("frequency")) is None:
        return np.full(len(table), np.nan)
    counts = np.array([_frequency(cell) for cell in table.text(column).tolist()], dtype=float)
    written, period = table.parsed(column).values, names.period(table.full_heading(column))
    if period != "y":  # the months between coupons
        years = written * (names.tenor(f"1{period}") or 1)
        written = np.round(1 / np.where(years > 0, years, np.inf))
    counts = np.where(np.isnan(counts), written, counts)
    if (unread := np.isnan(counts) & ~table.blank(column)).any():
        table.findings.append(
            f'Frequencies like "{table.text(column)[unread][0]}" are taken as half-yearly (lines: '
            f"{listed(table.lines[unread])}). Give the coupons a year, as 1, 2 or 4."
        )
    return counts


def _frequency(cell: str) -> float | None:
    """The coupons a year in a word, or in a period such as 6M."""
    if years := names.tenor(cell):
        return round(1 / years, 9)
    word = names.folded(cell)
    return next((count for count, form in _FREQUENCIES.items() if re.fullmatch(form, word)), None)


def _ticking_columns(table: Table, feature: str) -> list[int]:
    """Those headed like `Callable` or `Next call date`, which are filled for such a bond."""
    if feature in table.chosen:
        return [table.require(feature)]
    form = re.compile(f"(is|next|nxt|first)?({_WORDS[feature]})(date|dt|type|price|flag)?")
    return [at for at in table.columns if form.fullmatch(names.plain(table.heading(at)))]


def _marked(table: Table, feature: str) -> Flags:
    """The bonds that a column ticks, or whose description has the feature's word."""
    marked = np.zeros(len(table), dtype=bool)
    for at in _ticking_columns(table, feature):
        marked |= ~table.blank(at) & [not _NO.fullmatch(word) for word in table.keys(at)]
    word = re.compile(rf"(?<!no[nt].)(?<!no.)\b({_WORDS[feature]})\b", re.IGNORECASE)
    for at in table.columns:
        if _DESCRIBES.fullmatch(names.plain(table.heading(at))):
            marked |= [bool(word.search(cell)) for cell in table.text(at)]
    return marked


def matches(form: re.Pattern[str], cells: Texts) -> Flags:
    written = cells.tolist()
    found = set(filter(form.search, set(written)))
    return np.array([each in found for each in written]) if found else np.zeros(len(cells), bool)


def features(table: Table, has_steps: Flags | bool = False) -> dict[str, Flags]:
    def has(role: str, pattern: str) -> Flags:
        return matches(re.compile(f"^{pattern}"), text_of(table, role, folded=True))

    bullet = has("redemption", _BULLET)
    calls = has("redemption", ".*(call|makewhole)") & ~bullet
    puts = has("redemption", ".*put") & ~bullet
    floats = has("coupon_type", ".*(float|frn|variable)")
    fixed = has("coupon_type", "(|fix|fixed|fixedrate|zero|zerocoupon)$")
    fixed |= has("coupon_type", ".*step") & has_steps
    return {
        "callable": calls | _marked(table, "callable"),
        "putable": puts | _marked(table, "putable"),
        "floating": floats | _marked(table, "floating"),
        "other_terms": ~(bullet | calls | puts) | ~(fixed | floats) | _marked(table, "other_terms"),
    }


def _check_headings(table: Table) -> None:
    roles = (*_PRICES, *_NUMBERS, *_DATES.values(), "maturity", "frequency")
    money.check_brackets(table, table.found(*roles))
    for at in table.found("mid", "bid", "ask").values():
        if re.search(r"(?i)dirty|\bfull\b", table.full_heading(at)):
            remedy = "includes accrued interest; give clean prices"
            raise table.refusal(f"{table.headings([at])} {remedy}")


def _remark(table: Table, terms: dict[str, Any]) -> None:
    if not tells_calls(table).any() and not terms["callable"].any():
        table.readings.append("no bond as callable, since no column says which are")
    if (is_year := np.char.str_len(text_of(table, "maturity")) == 4).any():
        table.findings.append(
            f"A maturity that is only a year is taken as its last day (lines: "
            f"{listed(table.lines[is_year])}). Give the date."
        )
    if not 3 < (usual := np.median(terms["mid"])) < 300:
        raise table.refusal(f"the prices are near {usual:.4g}; give them per 100 of face")
    is_plain = ~np.any([terms[feature] for feature in _WORDS], axis=0)
    currencies, ranks = terms["currencies"][is_plain], terms["ranks"][is_plain]
    prices.require_one_kind(table, "currency", currencies, "currencies")
    spellings = {names.folded(rank): rank for rank in ranks.tolist() if names.folded(rank)}
    if len({(bool(JUNIOR.search(s)), bool(SECURED.search(s))) for s in spellings}) > 1:
        prices.require_one_kind(table, "rank", ranks, "ranks")
    if len(spellings) > 1:
        table.findings.append(
            f"The bonds are of several ranks ({listed(sorted(spellings.values()))}). Pick one "
            "with --where."
        )
    foreign = set(currencies.tolist()) - {"", "USD", "CAD"}
    if foreign and np.isnan(terms["frequencies"][is_plain]).any():
        table.findings.append(
            f"Coupons of no stated frequency are taken as half-yearly, though many "
            f"{foreign.pop()} bonds pay yearly. Give each bond's frequency and day count."
        )
