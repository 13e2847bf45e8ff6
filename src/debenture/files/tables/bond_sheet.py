"""A quote sheet or a fund's holdings file: every row, with its terms or the reason it has none."""

import re
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np
import polars as pl

from debenture.errors import Problem, refuse
from debenture.files.tables import names, prices
from debenture.files.tables.bond_options import OPTION_ROLES, join_schedules, read_extras
from debenture.files.tables.bonds import bond_columns, features, matches, tells_calls, text_of
from debenture.files.tables.dates import read_dates
from debenture.files.tables.layout import Cells
from debenture.files.tables.missing_terms import AssumedCall, probably_floats, settle_terms
from debenture.files.tables.options import TableOptions, pairs
from debenture.files.tables.rows import chosen_date, date_column, typed_date
from debenture.files.tables.side_files import has
from debenture.files.tables.sources import read_cells
from debenture.files.tables.table import Table
from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.market import Dates, DroppedRow, Flags, Texts
from debenture.market.bond_columns import business_days
from debenture.market.calendars import CALENDAR_OF_CURRENCY
from debenture.market.dated_bonds import usual_lag
from debenture.model.dated import DAY_COUNTS, one_of
from debenture.numerics.arrays import Floats

_SLIPPED = "more cells than the header"
_AS_OF = re.compile(
    r"(?i)\b(?:as (?:of|at)|(?:pricing|valuation|holdings) date|stand|per)\b\W*(.+)"
)
_NOT_BONDS = re.compile("cash|moneymarket|future|swap|forward|^fx|equity|derivative")
_GOVERNMENT = re.compile("treasur(y|ies)$")
_PREPAID = re.compile("mbs|^abs$|mortgage|passthrough|assetbacked|securiti[sz]ed")
_TURNS = re.compile(r"(?i)\bf(xd?|ix(ed)?)[- /]*(to[- ]*)?(frn|flt|float(ing|er)?)\b")
_FLOATS = re.compile(r"(?i)\b(frn|float(ing|er)?)\b")
_RESETS = re.compile(r"(?i)\bfxd[- ]*(to[- ]*)?fxd\b")
_STEPS = re.compile(r"(?i)\bstep[- ]?(up|down|cpn|coupon)\b")
_PRICE_RANGE, _HIGHEST_COUPON, _LONGEST_LAG = (2.5, 500), 0.5, 30
_FIRST_DAY, _LAST_DAY = np.datetime64("1905-01-01"), np.datetime64("2195-12-31")


class ReadSheet(NamedTuple):
    bonds: BondSheet
    cells: pl.DataFrame  # the user's own, under their headings


def read_bond_sheet(
    source: Any,
    options: TableOptions | None = None,
    *,
    calls: Any = None,
    assume_call: AssumedCall | None = None,
    settle: object = None,
) -> ReadSheet:
    """A table of several dates gives them all, unless --date picks one."""
    options = options or TableOptions()
    if assume_call not in (None, *get_args(AssumedCall)):
        raise refuse("--assume-call", assume_call, "use make-whole or par")
    cells = read_cells(source, options.sheet)
    slipped = _restore_slipped(cells)
    own = {
        role: heading
        for role, heading in pairs(options.column)
        if calls is None or role not in OPTION_ROLES or has(cells, heading)
    }
    table = Table(cells, replace(options, column=own), main="mid")
    _drop_notes(table, cells)
    _keep_issuer(table)
    dates = _dates(table, cells.titles)
    kept, is_slipped = _kept(table), np.isin(table.lines, slipped)
    for column in table.columns:
        table.clear(column, is_slipped)
    written = {role: text_of(table, role) for role in ("maturity", "coupon", "day_count")}
    sheet = _sheet(table, dates)
    kinds, sectors = (text_of(table, role, folded=True) for role in ("asset_class", "sector"))
    is_government = matches(_GOVERNMENT, sectors)
    _fill_conventions(table, sheet, is_government)
    _refuse(sheet, is_slipped, f"The row has {_SLIPPED}; put quotes around a cell with a comma.")
    _refuse(sheet, matches(_NOT_BONDS, kinds), "It is cash or another holding that is no bond.")
    _check_terms(table, sheet, written)
    _fill_settlements(table, sheet, settle)
    if calls is not None:
        join_schedules(calls, options, table, extras := list(sheet.extras))
        sheet.extras[:] = extras
    turns = _mark_by_name(table, sheet, sectors)
    if table.find("coupon_type") is None:
        sheet.may_float[:] = probably_floats(sheet, text_of(table, "sector"))
    told = is_government | sheet.callable | tells_calls(table)
    settle_terms(sheet, told, turns, assume_call)
    return ReadSheet(replace(sheet, **table.account()), kept)


def _restore_slipped(cells: Cells) -> list[int]:
    if cells.slipped is None:
        return []
    frame, lines = cells.slipped
    order = (every := pl.concat([cells.lines, lines])).arg_sort()
    cells.frame, cells.lines = pl.concat([cells.frame, frame])[order], every[order]
    cells.dropped, cells.slipped = [r for r in cells.dropped if r.reason != _SLIPPED], None
    return lines.to_list()


def _drop_notes(table: Table, cells: Cells) -> None:
    """Such as a fund's legal text: a line of words with nothing beside it."""
    filled = table.frame.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    is_note = (filled < 2) & (np.char.count(table.text(0), " ") > 2)
    is_note |= (filled < 2) & (np.cumsum((filled > 1)[::-1])[::-1] == 0) & is_note.any()
    table.dropped[:] = [
        DroppedRow(line, "above the table" if "above" in reason else reason)
        for line, reason in cells.dropped
    ]
    table.drop(is_note, "a note")


def _keep_issuer(table: Table) -> None:
    if wanted := table.options.issuer or table.options.firm:
        columns = list(table.found("issuer", "firm").values()) or [table.require("issuer")]
        table.keep_matching(columns, wanted, "--issuer")


def _kept(table: Table) -> pl.DataFrame:
    headings: list[str] = []
    columns = [at for at in table.columns if table.labels[at] or table.frame[:, at].count()]
    for at in columns:
        heading = " ".join(table.labels[at]) or table.heading(at)
        headings.append(f"{heading} ({at + 1})" if heading in headings else heading)
    return pl.DataFrame(
        table.frame[:, at].alias(h) for at, h in zip(columns, headings, strict=True)
    )


def _dates(table: Table, titles: list[str]) -> Dates:
    """From a column, or --date, or a line such as "Fund Holdings as of Dec 18, 2025"."""
    options = table.options
    if (column := date_column(table)) is not None and not table.blank(column).all():
        dates = table.dates(column)
        if options.date is None or np.isnat(dates).all():
            return dates
        table.keep(is_wanted := dates == chosen_date(table, dates[~np.isnat(dates)]))
        return np.asarray(dates[is_wanted])
    day = None if options.date is None else typed_date(options)
    for found in filter(None, map(_AS_OF.search, titles)):
        key, others = f"{table.source}, {found[0]}", table.sample_cells()
        stated = read_dates(pl.Series([found[1]]), key, options.date_order, others=others)[0]
        if np.isnat(stated):
            continue
        if day is None:
            table.readings.append(f"prices as of {stated}, from the title")
        elif day != stated:
            table.findings.append(f"The table says that it is as of {stated}, but --date is {day}.")
        day = stated if day is None else day
        break
    if day is None:
        remedy = f"{table.source} does not say what day its prices are of; give it, as 2025-03-20"
        raise refuse("--date", None, remedy)
    return np.full(len(table), day)


def _column_named(table: Table, *headings: str) -> int | None:
    return next((at for at in table.columns if names.plain(table.heading(at)) in headings), None)


def _sheet(table: Table, dates: Dates) -> BondSheet:
    terms, count = bond_columns(table), len(table)
    if (own := _column_named(table, "marketcurrency")) is not None:  # a fund's own is beside it
        terms["currencies"] = prices.currencies(table, own)
    if table.find("accrued") is None:
        terms["accrued"] = _held_accrued(table, terms["mid"])
    issuers, firms = text_of(table, "issuer"), text_of(table, "firm")
    return BondSheet(
        **terms | {"day_counts": terms["day_counts"].astype("U40")},
        date=None,
        issuer=table.options.issuer or table.options.firm,
        lines=table.lines,
        dates=dates,
        settlements=dates.copy(),
        calendars=np.array(
            [CALENDAR_OF_CURRENCY.get(code or "USD", "weekends") for code in terms["currencies"]]
        ),
        issuers=np.where(issuers == "", firms, issuers),
        firms=np.where(firms == "", issuers, firms),
        extras=np.array(read_extras(table), dtype=object),
        faults=np.full(count, "", object),
        gaps=np.full(count, "", object),
        asides=np.full(count, "", object),
        may_float=np.zeros(count, bool),
    )


def _held_accrued(table: Table, clean: Floats) -> Floats:
    """What a fund's market values hold beyond the clean prices, if it is like accrued interest."""
    value, par = (_column_named(table, name) for name in ("marketvalue", "parvalue"))
    if value is None or par is None:
        return np.full(len(table), np.nan)
    faces = table.parsed(par).values
    accrued = 100 * table.parsed(value).values / np.where(faces > 0, faces, np.nan) - clean
    is_likely = (accrued > -0.02) & (accrued < 10)
    is_dirty = (is_likely & (accrued > 0.02)).mean() > 0.5
    return np.where(is_likely & is_dirty, accrued, np.nan)


def _fill_conventions(table: Table, sheet: BondSheet, is_government: Flags) -> None:
    """A term that the table lacks is a US corporate bond's, or a Treasury's."""
    check = one_of(DAY_COUNTS).func
    for spelling in set(sheet.day_counts.tolist()):
        try:
            known = check(spelling) if names.folded(spelling) else ""  # type: ignore[call-arg]
        except ValueError:
            continue
        sheet.day_counts[sheet.day_counts == spelling] = known
    is_foreign = ~np.isin(sheet.currencies, ("", "USD", "CAD"))
    is_unstated = np.isnan(sheet.frequencies)
    sheet.asides[is_foreign & is_unstated] = (
        "It is taken to pay twice a year, though many bonds in its currency pay yearly."
    )
    usual = {"two coupons a year": is_unstated, "30/360": (sheet.day_counts == "") & ~is_government}
    if said := [words for words, rows in usual.items() if rows.any()]:
        table.readings.append(f"{' and '.join(said)} where the table does not say")
    sheet.frequencies[is_unstated | (sheet.coupons == 0)] = 2
    sheet.day_counts[:] = np.where(
        sheet.day_counts == "", np.where(is_government, "ACT/ACT", "30/360"), sheet.day_counts
    )


def _refuse(sheet: BondSheet, rows: Flags, remedy: str, key: str = "", values: Any = None) -> None:
    """A row keeps its first fault."""
    for row in np.flatnonzero(rows & (sheet.faults == "")):
        value = None if values is None else values[row].item()
        is_blank = value == "" or value != value
        sheet.faults[row] = str(Problem(key, remedy, None if is_blank else value))


def _check_terms(table: Table, sheet: BondSheet, written: dict[str, Texts]) -> None:
    ends, issues, firsts = sheet.maturities, sheet.accrual_starts, sheet.first_coupons
    words = [written["maturity"], text_of(table, "redemption"), *_descriptions(table)]
    is_perpetual = np.any(
        [matches(re.compile(r"(?i)\bperp|\b9999\b"), each) for each in words], axis=0
    )
    is_perpetual = (is_perpetual & np.isnat(ends)) | (ends > _LAST_DAY)
    _refuse(sheet, is_perpetual, "It is perpetual. To measure it to a call, give that as maturity.")
    lags, (least, most) = sheet.settlement_days, _PRICE_RANGE
    is_odd_first = ~np.isnat(issues) & ((firsts <= issues) | (firsts > ends))
    checks: list[tuple[str, Any, Any, str]] = [
        ("maturity", written["maturity"], np.isnat(ends), "give a date, as 2030-06-15"),
        ("date", None, ~(sheet.dates >= _FIRST_DAY), "give the day of the price, as 2025-03-20"),
        ("maturity", ends, ends <= sheet.dates, "the bond has matured by the day of its price"),
        (
            "coupon",
            written["coupon"],
            ~((sheet.coupons >= 0) & (sheet.coupons <= _HIGHEST_COUPON)),
            f"give a rate from 0 to {_HIGHEST_COUPON:.0%} a year; for a floater, the running one",
        ),
        ("price", None, np.isnan(sheet.mid), "give a clean price, or both a bid and an ask"),
        ("bid", sheet.bid, (sheet.bid > sheet.ask) | (sheet.bid < 0), "must be from 0 to the ask"),
        (
            "price",
            sheet.mid,
            (sheet.mid < least) | (sheet.mid > most),
            f"must be per 100 of face, from {least} to {most}; write 102% of face as 102",
        ),
        (
            "frequency",
            sheet.frequencies,
            ~np.isin(sheet.frequencies, (1, 2, 3, 4, 6, 12)),
            "give the coupons a year: 1, 2, 3, 4, 6 or 12",
        ),
        (
            "day_count",
            written["day_count"],
            ~np.isin(sheet.day_counts, DAY_COUNTS),
            f"must be one of {', '.join(DAY_COUNTS)}",
        ),
        (
            "settlement_days",
            lags,
            np.isfinite(lags) & ~np.isin(lags, range(_LONGEST_LAG + 1)),
            f"must be a whole number from 0 to {_LONGEST_LAG}",
        ),
        ("accrual_start", issues, issues >= ends, "must come before the maturity"),
        ("accrual_start", issues, issues < _FIRST_DAY, f"must be after {_FIRST_DAY}"),
        ("first_coupon", firsts, is_odd_first, "must be after the accrual start, and by maturity"),
    ]
    for key, values, rows, remedy in checks:
        _refuse(sheet, rows, remedy, key, values)
    if (is_year := np.char.str_len(written["maturity"]) == 4).any():
        sheet.asides[is_year] = "Its maturity is only a year, and is taken as that year's last day."


def _fill_settlements(table: Table, sheet: BondSheet, settle: object) -> None:
    """A fund counts accrued interest up to the day of its holdings. A new issue settles later."""
    rows = np.flatnonzero(sheet.faults == "")
    dates, calendars, lags = sheet.dates[rows], sheet.calendars[rows], sheet.settlement_days[rows]
    is_fund = all(
        _column_named(table, *headings) is not None
        for headings in (("marketvalue",), ("weight", "weighting", "ofnetassets"))
    )
    if settle is not None:
        day = read_dates(pl.Series([str(settle)]), "--settle", table.options.date_order)[0]
        wait = (day - dates) / np.timedelta64(1, "D")
        if not ((wait >= 0) & (wait <= _LONGEST_LAG)).all():
            remedy = f"must be a date from the day of the prices to {_LONGEST_LAG} days after it"
            raise refuse("--settle", str(settle), remedy)
        day = business_days(np.full(len(rows), day), calendars)
        lags = np.sum([business_days(dates, calendars, n) < day for n in range(_LONGEST_LAG)], 0)
    elif (is_unstated := np.isnan(lags)).any():
        lags[is_unstated] = [
            0 if is_fund else 2 if calendar == "weekends" else usual_lag(calendar, day)
            for calendar, day in zip(calendars[is_unstated], dates[is_unstated], strict=True)
        ]
        usual = f"settlement T+{int(np.median(lags[is_unstated]))}"
        table.readings.append(f"{usual}{', as funds report' * is_fund} (--settle sets another day)")
    sheet.settlement_days[rows] = lags
    settled = business_days(dates, calendars, lags.astype(int))
    sheet.settlements[rows] = np.fmax(settled, sheet.accrual_starts[rows])
    is_repaid = sheet.maturities <= sheet.settlements
    _refuse(sheet, is_repaid, "the bond is repaid by settlement", "maturity", sheet.maturities)


def _descriptions(table: Table) -> list[Texts]:
    headings = ("name", "security", "securityname", "description", "securitydescription", "bond")
    return [table.text(at) for at in table.columns if names.plain(table.heading(at)) in headings]


def _mark_by_name(table: Table, sheet: BondSheet, sectors: Texts) -> Flags:
    """Marks what a bond's name or sector tells. Gives those that are fixed now, and float later."""
    kinds = text_of(table, "coupon_type")
    turns = matches(_TURNS, kinds) | matches(re.compile("(?i)variable"), kinds)
    floats, has_steps = np.zeros(len(sheet), bool), np.array(["steps" in x for x in sheet.extras])
    if has_steps.any():
        sheet.other_terms[:] = features(table, has_steps)["other_terms"]
    for words in _descriptions(table):
        is_mixed = matches(_TURNS, words)
        turns, floats = turns | is_mixed, floats | (matches(_FLOATS, words) & ~is_mixed)
        sheet.other_terms[matches(_RESETS, words) | (matches(_STEPS, words) & ~has_steps)] = True
    sheet.floating[turns | floats] = True
    sheet.other_terms[matches(_PREPAID, sectors)] = True
    return turns & ~floats
