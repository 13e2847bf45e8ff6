"""Many firms' share prices, wide or long, and each firm's sector."""

from typing import Any, NamedTuple

import numpy as np

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.correlations import ALL, sector_key
from debenture.files.tables.equity import adjust, adjuster
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import date_column, dated_rows, history_end, one_row_a_date
from debenture.files.tables.side_files import MAIN, open_together
from debenture.files.tables.table import Table
from debenture.fitting.correlation.returns import PricePanel
from debenture.fitting.equity.splits import with_returns
from debenture.fitting.market import Dates, MarketData, Texts, listed
from debenture.numerics.arrays import Floats

_VALUES = ("adjusted_price", "price", "equity")  # the best for returns first
_SHAPES = "give a column of dates and one for each firm, or a row for each firm and date"


class _Grid(NamedTuple):
    dates: Dates
    firms: Texts
    prices: Floats
    sectors: dict[str, str]  # by firm


def read_price_panel(
    source: Any, sectors: Any, options: TableOptions, years: float | None = None
) -> PricePanel:
    """The last `years` up to --date. With no sectors at all, the firms are in one."""
    sides = {} if sectors is None else {"sector": sectors}
    files = open_together(source, sides, set(sides), options)
    cells, own = files[MAIN]
    table = Table(cells, own, main="price")
    if names.plain(table.heading(0)) == "date":  # a firm's ticker may be DATA
        table.chosen.setdefault("date", "column 1")
    firm = table.find("firm")
    is_long = firm is not None and (table.chosen.get("firm") or table.found(*_VALUES))
    grid = _long(table) if is_long else _wide(table, cells.beside)
    placed = _side_sectors(Table(*files["sector"]), grid.firms, table) if sides else grid.sectors
    if not placed:
        table.readings.append("no sectors, so all firms in one (--sectors gives a table of them)")
        placed = dict.fromkeys(grid.firms.tolist(), ALL)
    spellings: dict[str, str] = {}
    named = [placed.get(each, "") for each in grid.firms.tolist()]
    prices = _positive(table, grid)
    end, remarks = history_end(grid.dates, options)
    table.findings += remarks
    kept = (np.arange(len(prices)) < end) & (np.isfinite(prices).sum(axis=1) > 1)
    if years is not None:
        kept &= (grid.dates[end - 1] - grid.dates).astype(float) <= 365.25 * years
    return PricePanel(
        dates=grid.dates[kept],
        firms=grid.firms,
        sectors=np.array([spellings.setdefault(sector_key(name), name) for name in named]),
        prices=prices[kept],
        **table.account(),
    )


def _dates(table: Table) -> Dates:
    if (dates := dated_rows(table)) is None:
        raise table.refusal(f"has no dates; {_SHAPES}, or name them with --column date=NAME")
    return dates


def _positive(table: Table, grid: _Grid) -> Floats:
    if (grid.prices < 0).sum() > np.isfinite(grid.prices).sum() / 5:
        raise table.refusal("has many negative numbers, as returns do; give the prices")
    if (bad := grid.prices <= 0).any():
        firms = listed(grid.firms[bad.any(axis=0)])
        table.findings.append(f"Prices of 0 or less are taken as missing ({firms}).")
    return np.where(bad, np.nan, grid.prices)


def _long(table: Table) -> _Grid:
    dates, firm = _dates(table), table.require("firm")
    columns = {r: at for r, at in table.found(*_VALUES).items() if not table.blank(at).all()}
    columns = (
        {"price": table.require("price")} if "price" in table.chosen or not columns else columns
    )
    columns |= adjuster(table, columns)
    if (is_nameless := table.text(firm) == "").any():
        table.drop(is_nameless, "no firm")
    numbers = {r: table.numbers(at) for r, at in columns.items() if r != "returns"}
    if "price" in columns and table.vendors.is_signed(columns["price"]):
        numbers["price"] = np.abs(numbers["price"])
    adjust(numbers)
    values = numbers[role := next(role for role in _VALUES if role in numbers)]
    table.readings.append(f"returns from {table.heading(columns.get(role, min(columns.values())))}")
    days, row = np.unique(dates[~is_nameless], return_inverse=True)
    firms, place = np.unique(table.text(firm), return_inverse=True)
    prices, is_given = np.full((len(days), len(firms)), np.nan), np.isfinite(values)
    prices[row[is_given], place[is_given]] = values[is_given]
    if (differs := is_given & (prices[row, place] != values)).any():
        said = f"{firms[place[differs][0]]} on {days[row[differs][0]]}"
        if differs.mean() > 0.2:
            raise table.refusal(f"has several prices of {said}; keep one with --where COLUMN=VALUE")
        table.findings.append(f"Prices that disagree, as those of {said} do, are left out.")
        prices[row[differs], place[differs]] = np.nan
    if (at := columns.get("returns")) is not None:
        returns = np.full_like(prices, np.nan)
        returns[row, place] = table.parsed(at).values * (table.vendors.scale(at) or 1)
        for own, moves in zip(prices.T, returns.T, strict=True):
            if (on := own > 0).sum() > 1:
                own[on] = with_returns(days[on], own[on], moves[on])
    sector = table.find("sector")
    placed = {} if sector is None else _latest(table, firms[place], sector, row)
    return _Grid(days, firms, prices, placed)


def _wide(table: Table, beside: dict[str, list[str]]) -> _Grid:
    """Sectors may be in a second row of headings, or beside firms that are down the side."""
    placed = {}
    if (is_sectors := [names.is_named(c, "sector") for c in table.text(0)[:3]]).count(True) == 1:
        row = table.frame.row(at := is_sectors.index(True))
        placed = dict(enumerate(row))
        table.keep(np.arange(len(table)) != at)
    wanted = names.plain(table.chosen.pop("sector", ""))
    for heading, cells in beside.items():
        if names.plain(heading) == wanted or (not wanted and names.is_named(heading, "sector")):
            placed = placed or dict(enumerate(cells, 1))
    if wanted and not placed:
        raise refuse(
            "--column", wanted, f"is no column of sectors in {table.source}; give --sectors"
        )
    field = table.chosen.pop("price", "")
    dates, dated = _dates(table), date_column(table)
    labels = {at: table.labels[at] for at in table.columns if at != dated and table.labels[at]}
    labels = _of_one_field(table, labels, field)
    levels = [[each[level] for each in labels.values()] for level in (-1, 0)]
    groups, firms = sorted(levels, key=lambda level: len(set(level)))
    if len(firms) < 2:
        raise table.refusal(f"has the prices of one firm at most; {_SHAPES}")
    if twice := [
        name for name, n in zip(*np.unique(firms, return_counts=True), strict=True) if n > 1
    ]:
        raise table.refusal(f"has {listed(twice)} more than once; keep one of each")
    if not placed and 1 < len(set(groups)) < len(firms) and min(map(len, labels.values())) > 1:
        placed = dict(zip(labels, groups, strict=True))
        table.readings.append(f"sectors from the headings, such as {groups[0]}")
    prices = np.column_stack([table.numbers(at) for at in labels])
    rows = one_row_a_date(table, dates, prices)
    sectors = {
        firm: str(placed[at]) for at, firm in zip(labels, firms, strict=True) if placed.get(at)
    }
    return _Grid(dates[rows], np.array(firms), prices[rows], sectors)


def _of_one_field(table: Table, labels: dict[int, list[str]], field: str) -> dict[int, list[str]]:
    """Where each firm has a Close, a Volume and so on, as from yfinance."""
    for role in [""] if field else _VALUES:
        fields = {names.plain(field)} if field else frozenset().union(*names.USUAL[role])
        found = {
            at: [label for label in each if names.plain(label) not in fields]
            for at, each in labels.items()
            if any(names.plain(label) in fields for label in each)
        }
        if found and all(found.values()):
            return found
        if found and len(labels) < 10:
            raise table.refusal(f"has prices, but no column of firms; {_SHAPES}")
    if field:
        raise refuse("--column", field, f"is no column of {table.source}; {_SHAPES}")
    return labels


def _side_sectors(side: Table, firms: Texts, prices: Table) -> dict[str, str]:
    """By whichever of its columns names most of the firms."""
    sector, keys = side.require("sector"), [sector_key(firm) for firm in firms]
    columns = [side.require("firm")] if "firm" in side.chosen else side.columns
    named = (np.array([sector_key(cell) for cell in side.text(at)]) for at in columns)
    best = max(named, key=lambda cells: np.isin(keys, cells).sum())
    dated = side.find("date")
    placed = _latest(
        side, best, sector, np.arange(len(side)) if dated is None else side.dates(dated)
    )
    if not placed.keys() & set(keys):
        raise side.refusal(f"gives a sector to none of {listed(firms)}; spell them alike in both")
    account = MarketData(**side.account())
    prices.findings += [f"{side.source}: {each}" for each in account.remarks()]
    return {firm: placed.get(key, "") for firm, key in zip(firms.tolist(), keys, strict=True)}


def _latest(table: Table, firms: Texts, column: int, order: Any) -> dict[str, str]:
    """Each firm's sector, on the last of its rows that has one."""
    rows = np.argsort(order, kind="stable")
    rows = rows[~table.blank(column)[rows]]
    sectors = [each.removesuffix(".0") for each in table.text(column)[rows].tolist()]
    pairs = list(zip(firms[rows].tolist(), sectors, strict=True))
    placed = dict(pairs)
    if moved := sorted({f for f, s in set(pairs) if sector_key(s) != sector_key(placed[f])}):
        table.findings.append(f"Firms in several sectors are put in their last: {listed(moved)}.")
    return placed
