"""The SEC's company facts, as a row for each filing. A figure counts from the day it was filed."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from debenture.errors import refuse

# For each quantity, the first sum whose tags were all filed. A tag with ? may be missing.
_SUMS = {
    "Liabilities": (
        "Liabilities",
        "LiabilitiesAndStockholdersEquity "
        "-StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest",
        "LiabilitiesAndStockholdersEquity -StockholdersEquity -MinorityInterest?",
    ),
    "Short-term debt": (
        "DebtCurrent",
        *(
            f"{due} {borrowed}"
            for borrowed in ("ShortTermBorrowings", "CommercialPaper? OtherShortTermBorrowings?")
            for due in ("LongTermDebtCurrent", "LongTermDebtAndCapitalLeaseObligationsCurrent")
        ),
        "ShortTermBorrowings",
        "CommercialPaper OtherShortTermBorrowings?",
        "CurrentBorrowingsAndCurrentPortionOfNoncurrentBorrowings",
        "ShorttermBorrowings CurrentPortionOfLongtermBorrowings?",
    ),
    "Long-term debt": (
        "LongTermDebtNoncurrent",
        "LongTermDebtAndCapitalLeaseObligations",
        "LongTermDebt -LongTermDebtCurrent?",
        "LongtermBorrowings",
    ),
}
_TAGS = {term.strip("-?") for sums in _SUMS.values() for each in sums for term in each.split()}
_COVER_SHARES, _SHEET_SHARES = "EntityCommonStockSharesOutstanding", "CommonStockSharesOutstanding"
_TOTALS = ("Liabilities", "LiabilitiesAndStockholdersEquity")

Filing = dict[str, dict[str, float]]  # by the date of the balance, then by tag


def is_company_facts(source: Any) -> bool:
    return isinstance(source, Mapping) and isinstance(source.get("facts"), Mapping)


def parsed_facts(data: bytes) -> Any:
    """None for any other file."""
    if b"{" not in data[:16]:
        return None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        return None
    return document if is_company_facts(document) else None


def filings(document: Mapping[str, Any], source: str) -> list[tuple[str, list[Any]]]:
    """Named columns. Earlier periods that a filing repeats or amends are left out."""
    try:
        currency, sheets, counts = _by_filing(document["facts"])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise refuse(source, None, "is damaged; download the company facts again") from None
    rows, latest = [], ""
    for filed in sorted(sheets.keys() | counts.keys()):
        sheet = sheets.get(filed, {})
        totalled = [end for end, tags in sheet.items() if tags.keys() & _TOTALS]
        end = max(totalled or sheet, default=latest)
        if end >= latest:
            latest, tags = end, sheet.get(end, {})
            amounts = [_first_sum(sums, tags) for sums in _SUMS.values()]
            rows.append([filed, *amounts, counts.get(filed, tags.get(_SHEET_SHARES))])
    if not rows:
        raise refuse(source, None, "has no liabilities, debt or shares; give them in a table")
    same = {"CIK": document.get("cik"), "Name": document.get("entityName"), "Currency": currency}
    headings = ["Filed", *_SUMS, "Shares outstanding"]
    return [
        *zip(headings, map(list, zip(*rows, strict=True)), strict=True),
        *((heading, [str(value or "")] * len(rows)) for heading, value in same.items()),
    ]


def _by_filing(facts: Mapping[str, Any]) -> tuple[str, dict[str, Filing], dict[str, float]]:
    """The currency that most figures are in, the balances, and the shares on each cover."""
    found = [
        (tag, unit, _day(fact["filed"]), _day(fact["end"]), float(fact["val"]))
        for taxonomy in facts.values()
        for tag in taxonomy.keys() & {*_TAGS, _COVER_SHARES, _SHEET_SHARES}
        for unit, reported in taxonomy[tag]["units"].items()
        for fact in reported
    ]
    units = Counter(unit for tag, unit, *_ in found if tag in _TAGS)
    currency = max(sorted(units), key=units.__getitem__, default="")
    sheets: dict[str, Filing] = defaultdict(lambda: defaultdict(dict))
    covers: dict[str, dict[str, set[float]]] = defaultdict(lambda: defaultdict(set))
    for tag, unit, filed, end, value in found:
        if tag == _COVER_SHARES:
            covers[filed][end].add(value)  # one for each class of shares
        elif unit in (currency, "shares"):
            sheets[filed][end][tag] = value
    return currency, sheets, {filed: sum(ends[max(ends)]) for filed, ends in covers.items()}


def _day(text: str) -> str:
    return date.fromisoformat(text).isoformat()


def _first_sum(sums: tuple[str, ...], tags: Mapping[str, float]) -> float | None:
    for terms in map(str.split, sums):
        if all(term.endswith("?") or term.strip("-") in tags for term in terms):
            return sum(tags.get(t.strip("-?"), 0.0) * (-1 if t[0] == "-" else 1) for t in terms)
    return None
