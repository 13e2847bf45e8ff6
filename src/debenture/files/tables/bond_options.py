"""Calls, puts and changing coupons, from a table of bonds or from a file of their schedules."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.bonds import read_coupons, read_prices
from debenture.files.tables.options import TableOptions, pairs
from debenture.files.tables.side_files import has, open_side
from debenture.files.tables.table import Table
from debenture.fitting.market import listed
from debenture.numerics.arrays import Floats

Extras = dict[str, Any]  # keys of a firm file's bond

# For each, the least that is surely a percentage, and the least that is surely in basis points.
_SIZES = {"make_whole": (0.02, 2), "margin": (0.15, 15), "floor": (0.3, 30), "cap": (0.3, 30)}
OPTION_ROLES = (
    "call_date",
    "call_price",
    "call_on",
    "put_date",
    "put_price",
    "step_date",
    "step_coupon",
    "floating_start",
    *_SIZES,
)
_ISIN = re.compile(r"[a-z]{2}[a-z0-9]{9}\d")


def read_extras(table: Table) -> list[Extras]:
    """What each row says. A date that cannot be read stays as text, for the bond to refuse."""
    extras: list[Extras] = [{} for _ in range(len(table))]
    for kind in ("call", "put"):
        if (dated := table.find(f"{kind}_date")) is None:
            continue
        usual = 100.0 if names.plain(table.heading(dated)) == "parcalldate" else np.nan
        priced = table.find(f"{kind}_price")
        prices = np.full(len(table), usual) if priced is None else read_prices(table, priced)
        for row, day in _days(table, dated).items():
            price = {} if np.isnan(prices[row]) else {"price": float(prices[row])}
            extras[row][f"{kind}s"] = [{"date": day} | price]
    if table.found("step_date", "step_coupon"):
        days = _days(table, table.require("step_date"))
        coupons = read_coupons(table, table.require("step_coupon"), "step_coupon")
        for row in {*days, *np.flatnonzero(np.isfinite(coupons)).tolist()}:
            step = {"date": days.get(row), "coupon": round(float(coupons[row]), 12)}
            extras[row]["steps"] = [{k: x for k, x in step.items() if x is not None and x == x}]
    if (column := table.find("call_on")) is not None:
        cells = table.text(column)
        for row in np.flatnonzero(~table.blank(column)).tolist():
            extras[row]["call_on"] = str(cells[row])
    for role, column in table.found(*_SIZES).items():
        if role == "make_whole" and _only_ticks(table, column):
            continue
        values = _ratios(table, column, role)
        for row in np.flatnonzero(np.isfinite(values)).tolist():
            keys = extras[row] if role == "make_whole" else extras[row].setdefault("floating", {})
            keys[role] = round(float(values[row]), 12)
    if (column := table.find("floating_start")) is not None:
        for row, day in _days(table, column).items():
            extras[row].setdefault("floating", {})["start"] = day
    return extras


def _days(table: Table, column: int) -> dict[int, Any]:
    days, cells = table.dates(column, ahead=True).tolist(), table.text(column).tolist()
    return {row: days[row] or cells[row] for row in np.flatnonzero(~table.blank(column)).tolist()}


def _only_ticks(table: Table, column: int) -> bool:
    values = table.parsed(column).values
    return bool(np.isin(values[np.isfinite(values)], (0, 1)).all())


def _ratios(table: Table, column: int, role: str) -> Floats:
    percent, bp = _SIZES[role]

    def plausible(values: Floats) -> tuple[str, ...]:
        top = np.abs(values).max()
        return ("bp",) if top >= bp else ("percent",) if top >= percent else ("decimal",)

    return table.ratios([column], role, plausible)[:, 0]


def bond_codes(table: Table) -> list[list[str]]:
    """Each row's ISIN and CUSIP, in a form in which the one finds the other."""
    columns = dict.fromkeys(table.found("isin", "cusip", "security").values())
    cells = [np.where(table.blank(at), "", table.text(at)).tolist() for at in columns]
    return [[_code(cell) for cell in row if cell] for row in zip(*cells, strict=True)]


def _code(cell: str) -> str:
    """A spreadsheet drops a CUSIP's leading zeros, and some vendors its check digit."""
    code = names.folded(cell)
    if _ISIN.fullmatch(code):
        return code[2:11] if code[:2] in ("us", "ca") else code
    return code.zfill(9) if code.isdecimal() else code


def join_schedules(source: Any, options: TableOptions, bonds: Table, extras: list[Extras]) -> None:
    """A bond's rows in the file of schedules replace what its own row says of the same keys."""
    cells = open_side(source, "calls", None)
    chosen = {
        role: heading
        for role, heading in pairs(options.column)
        if role in (*OPTION_ROLES, "isin", "cusip", "security") and has(cells, heading)
    }
    for role, headings in {"call_date": ("date",), "call_price": ("price", "strike")}.items():
        if not any(names.is_named(label, role) for labels in cells.labels for label in labels):
            for heading in (heading for heading in headings if has(cells, heading)):
                chosen.setdefault(role, heading)
    units = {role: unit for role, unit in pairs(options.unit) if role in (*_SIZES, "step_coupon")}
    own = replace(options, column=chosen, unit=units, where=(), date=None)
    table = Table(cells, own)
    if not table.found("put_date", "step_date", *_SIZES):
        table.require("call_date")
    for kind in ("call", "put"):
        dated = table.find(f"{kind}_date")
        if dated is not None and names.plain(table.heading(dated)) != "parcalldate":
            table.require(f"{kind}_price")
    for each in (table, bonds):
        if not each.found("isin", "cusip", "security"):
            each.require("isin")
    schedules: dict[str, Extras] = {}
    for codes, said in zip(bond_codes(table), read_extras(table), strict=True):
        known = next((schedules[code] for code in codes if code in schedules), {})
        schedules |= dict.fromkeys(codes, known)
        for key, value in said.items():
            if isinstance(value, list):
                known.setdefault(key, []).extend(value)
            else:
                known[key] = known.get(key, {}) | value if isinstance(value, dict) else value
    found = [
        next((schedules[c] for c in codes if c in schedules), {}) for codes in bond_codes(bonds)
    ]
    if not any(found):
        remedy = f"has none of the bonds in {bonds.source}; check its ISINs or CUSIPs"
        raise refuse("--calls", table.source, remedy)
    for row, schedule in enumerate(found):
        extras[row] |= {k: _in_order(x) if isinstance(x, list) else x for k, x in schedule.items()}
    if len(nameless := table.lines[[not codes for codes in bond_codes(table)]]):
        table.findings.append(f"Lines {listed(nameless)} name no bond, and are not used.")
    lost = [line for line, reason in table.dropped if reason == "more cells than the header"]
    if lost:
        raise table.refusal(f"lines {listed(lost)} have more cells than the header; mend them")
    bonds.findings += [f"{table.source}: {finding}" for finding in table.findings]
    bonds.readings += [*table.readings, f"{sum(map(bool, found)):,} bonds' terms from --calls"]


def _in_order(entries: list[Extras]) -> list[Extras]:
    once = {tuple(map(str, entry.values())): entry for entry in entries}
    return [once[key] for key in sorted(once)]
