"""Datastream's time series, which have a column for each firm and data type."""

import re
from dataclasses import replace

import polars as pl

from debenture.files.tables.layout import Cells
from debenture.files.tables.numbers import MISSING

_CODE = re.compile(r"(?P<code>[^()~ ]+)(?:\((?P<type>\w+)(?:#\w)?\))?(?P<currency>~\S+)?")
_TYPES = {
    "MARKET VALUE": "MV",
    "MARKET VAL BY CO.": "MVC",
    "TOT RETURN IND": "RI",
    "UNADJUSTED PRICE": "UP",
    "NUMBER OF SHARES": "NOSH",
    "TOTAL LIABILITIES": "WC03351",
    "TOTAL DEBT": "WC03255",
    "LONG TERM DEBT": "WC03251",
}
_CURRENCIES = {
    "U$": "USD",
    "E": "EUR",
    "£": "GBP",
    "Y": "JPY",
    "SF": "CHF",
    "C$": "CAD",
    "A$": "AUD",
    "K$": "HKD",
    "CH": "CNY",
    "IR": "INR",
    "SK": "SEK",
    "NK": "NOK",
    "DK": "DKK",
}
_PRICES, _VALUES = {"P", "UP"}, {"MV", "MVC"}
_CAPTIONS = ("name", "code", "currency")


def by_firm_and_date(cells: Cells) -> Cells:
    """A row for each firm and date, if these are Datastream's series."""
    if cells.frame.width < 2 or len(series := _series(cells)) == 0:
        return cells
    first = cells.frame[:, 0].cast(pl.String).str.to_lowercase()
    if first.str.contains(r"\d[-/. ]|[-/. ]\d|^\d{4,5}$|^\d{8}$").sum() < len(first) / 2 - 1:
        return cells
    is_dated = ~first.is_in(_CAPTIONS).fill_null(False)
    body, lines = cells.frame.filter(is_dated).cast(pl.String), cells.lines.filter(is_dated)
    firms: dict[str, dict[str, pl.Series | pl.Expr]] = {}
    for at, (code, name, kind, currency) in series.items():
        columns = firms.setdefault(code, {"DSCD": pl.lit(code), "Name": pl.lit(name)})
        columns[kind] = body[:, at]
        if currency:
            side = "Debt" if kind.startswith("WC") else "Equity"
            measures = _VALUES if _VALUES & columns.keys() else _PRICES  # what gives the equity
            if kind in measures or f"{side} currency" not in columns:
                columns[f"{side} currency"] = pl.lit(_currency(currency, kind))
    kinds = {kind for _, _, kind, _ in series.values()}
    long = pl.concat(
        [body.select(line=lines, Date=body[:, 0], **columns) for columns in firms.values()],
        how="diagonal",
    ).filter(pl.any_horizontal(~pl.col(*kinds).str.contains(MISSING)))
    if not kinds & _VALUES:
        if "P" in kinds and "NOSH" in kinds and "UP" not in kinds:
            cells.findings.append("P is adjusted for splits, and NOSH is not. Export MV instead.")
        if any(
            kind in _PRICES and _currency(sign, kind) == "GBP" for *_, kind, sign in series.values()
        ):
            cells.findings.append(
                "The prices are read as pounds. If they are pence, as London's are, write GBp in "
                "the CURRENCY row, or export MV as well."
            )
    frame = long.drop("line")
    labels = [[heading] for heading in frame.columns]
    frame.columns = [str(at) for at in range(frame.width)]
    return replace(cells, frame=frame, labels=labels, lines=long["line"], slipped=None)


def _currency(sign: str, kind: str) -> str:
    """London's own prices are in pence, under the sign £. A ~ marks a converted series."""
    if sign == "£" and kind in _PRICES:
        return "GBp"
    return _CURRENCIES.get(sign := sign.removeprefix("~"), sign)


def _series(cells: Cells) -> dict[int, tuple[str, str, str, str]]:
    """Each column's code, firm, data type and currency."""
    depth = len(cells.labels[0])
    rows = [[[*each, *[""] * depth][down] for each in cells.labels] for down in range(depth)]
    rows += [[str(cell or "") for cell in row] for row in cells.frame.head(2).rows()]
    captioned = {row[0].lower(): row for row in rows if row[0].lower() in _CAPTIONS}
    blank = [""] * cells.frame.width
    titles, codes, currencies = (captioned.get(caption, blank) for caption in _CAPTIONS)
    has_codes = codes is not blank and (titles is not blank or _are_typed(codes[1:]))
    series = {}
    for at in range(1, cells.frame.width):
        firm, _, title = (
            titles[at].rpartition(" - ") if " - " in titles[at] else (titles[at], "", "")
        )
        if has_codes and not titles[at].startswith("#") and (found := _CODE.fullmatch(codes[at])):
            kind, currency = (found["type"] or "P").upper(), found["currency"] or currencies[at]
            series[at] = (found["code"], firm or found["code"], kind, currency)
        elif title in _TYPES:
            series[at] = (firm, firm, _TYPES[title], currencies[at])
    return series


def _are_typed(codes: list[str]) -> bool:
    """As `U:IBM(MV)` is, and unlike the headings of a table of firms that starts with Code."""
    return all(re.fullmatch(r"\S+\([A-Z][A-Z\d#]*\)(~\S+)?", code) for code in codes if code)
