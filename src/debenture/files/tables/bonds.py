"""One issuer's bonds on one date: their terms and their prices."""

import re
from typing import Any

import numpy as np

from debenture.files.tables import units
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import chosen_date, one_firms_rows
from debenture.files.tables.table import Table
from debenture.fitting.market import BondQuotes, Flags, Texts, listed
from debenture.numerics.arrays import Floats

_NUMBERS = ("bid", "ask", "mid", "accrued", "outstanding", "settlement_days")
_TEXTS = {"names": "security", "day_counts": "day_count", "ranks": "rank", "currencies": "currency"}
_DATES = {"accrual_starts": "accrual_start", "first_coupons": "first_coupon"}
_FREQUENCIES = {"annual": 1, "semi": 2, "half": 2, "quarter": 4, "month": 12}
_NO = ("", "n", "no", "false", "0", "00", "na", "none")
_BULLET = r"(|atmaturity|normal|bullet|non?(call|put)[a-z]*)$"


def read_bond_quotes(source: Any, options: TableOptions | None = None) -> BondQuotes:
    """A bare --column names the price."""
    table = Table(source, options, main="mid")
    issuer, dates = one_firms_rows(table, "--issuer")
    date = None
    if dates is not None:
        date = chosen_date(table, dates)
        table.keep(dates == date)
    terms: dict[str, Any] = _terms(table) | _features(table)
    bid, ask = terms["bid"], terms["ask"]
    terms["mid"] = np.where(np.isnan(terms["mid"]), (bid + ask) / 2, terms["mid"])
    if np.isnan(terms["mid"]).all():
        table.require("mid")
    first = table.frame.to_struct().is_first_distinct().to_numpy()
    usable = np.ones(len(table), dtype=bool)
    for bad, reason in (
        (np.isnat(terms["maturities"]), "no maturity date"),
        (terms["maturities"] <= (date or np.datetime64("NaT", "D")), "a bond that has matured"),
        (~(terms["coupons"] >= 0) & ~terms["floating"], "no coupon"),
        (~(terms["mid"] > 0) | (bid <= 0), "no positive price, nor both bid and ask"),
        (bid > ask, "a bid above the ask"),
        (~first, "a repeat of an earlier row"),
    ):
        table.drop(bad[usable], reason)
        usable &= ~bad
    order = np.lexsort([terms[key][usable] for key in ("names", "coupons", "maturities")])
    terms = {key: values[usable][order] for key, values in terms.items()}
    _remark(table, terms)
    return BondQuotes(date=date, issuer=issuer, **terms, **table.account())


def _text(table: Table, role: str, *, folded: bool = False) -> Texts:
    if (column := table.find(role)) is None:
        return np.full(len(table), "")
    return table.keys(column) if folded else table.text(column)


def _terms(table: Table) -> dict[str, Any]:
    terms: dict[str, Any] = {key: _text(table, role) for key, role in _TEXTS.items()}
    for role in _NUMBERS:
        at = table.find(role)
        terms[role] = np.full(len(table), np.nan) if at is None else table.numbers(at)
    for key, role in _DATES.items():
        at = table.find(role)
        terms[key] = np.full(len(table), "NaT", "datetime64[D]") if at is None else table.dates(at)
    terms["maturities"] = table.dates(table.require("maturity"), ahead=True)
    terms["coupons"] = table.ratios([table.require("coupon")], "coupon", units.of_coupons)[:, 0]
    terms["frequencies"] = _frequencies(table)
    return terms


def _frequencies(table: Table) -> Floats:
    if (column := table.find("frequency")) is None:
        return np.full(len(table), np.nan)
    worded = [
        next((count for stem, count in _FREQUENCIES.items() if word.startswith(stem)), np.nan)
        for word in table.keys(column)
    ]
    return np.where(np.isnan(worded), table.parsed(column).values, worded)


def _features(table: Table) -> dict[str, Flags]:
    def has(role: str, pattern: str) -> Flags:
        return np.array([bool(re.match(pattern, word)) for word in _text(table, role, folded=True)])

    def ticked(role: str) -> Flags:
        return ~np.isin(_text(table, role, folded=True), _NO)

    bullet = has("redemption", _BULLET)
    calls, puts = (
        has("redemption", ".*(call|makewhole)") & ~bullet,
        has("redemption", ".*put") & ~bullet,
    )
    floats = has("coupon_type", ".*(float|frn|variable)")
    fixed = has("coupon_type", "(|fix|fixed|fixedrate|zero|zerocoupon)$")
    return {
        "callable": calls | ticked("callable"),
        "putable": puts | ticked("putable"),
        "floating": floats | ticked("floating"),
        "other_terms": ~(bullet | calls | puts) | ~(fixed | floats),
    }


def _remark(table: Table, terms: dict[str, Any]) -> None:
    if table.find("redemption") is None and table.find("callable") is None:
        table.findings.append("No column says which bonds are callable, so none is taken to be.")
    if not 3 < (usual := np.median(terms["mid"])) < 300:
        raise table.refusal(f"the prices are near {usual:.4g}; give them per 100 of face")
    for key in ("currencies", "ranks"):
        if len(kinds := np.unique(terms[key][terms[key] != ""])) > 1:
            table.findings.append(
                f"The bonds are of several {key} ({listed(kinds)}). Pick one with --where."
            )
