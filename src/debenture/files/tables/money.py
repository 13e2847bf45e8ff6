"""The unit and currency of an amount, from its cell, its heading or its vendor."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from debenture.files.tables import names
from debenture.files.tables.table import Table, as_it_stands
from debenture.fitting.market import Flags, MoneyUnit
from debenture.numerics.arrays import Floats

DEBT_PARTS = {"short_term_debt": 1.0, "long_term_debt": 0.5}  # KMV's default point
DEBTS = ("debt", *DEBT_PARTS)
AMOUNTS = ("equity", "shares", *DEBTS)
# Of debt to equity, or its inverse: beyond the first a unit is doubted, and then ruled out.
_UNLIKELY, _ABSURD = 1e3, 1e5
_CURRENCY_COLUMNS = {
    "equity": "equitycurrency pricecurrency marketcapcurrency tradingcurrency quotecurrency",
    "debt": "debtcurrency financialcurrency reportingcurrency reportedcurrency",
}


class Amount(NamedTuple):
    name: str
    values: Floats
    unit: MoneyUnit


def sized(cells: pl.Series) -> Flags:
    """The cells that have a unit of their own, as 1.2bn has."""
    if cells.dtype != pl.String:
        return np.zeros(len(cells), bool)
    return cells.str.contains(r"(?i)\d\s*([kmbt万亿千百]|la[ck]|cr)").fill_null(False).to_numpy()


def column_scale(table: Table, column: int) -> float | None:
    heading = table.full_heading(column)
    if scale := names.amount_scale(heading) or table.vendors.scale(column):
        return scale
    is_plain = names.currency(heading) or sized(table.frame[:, column]).any()
    return 1.0 if is_plain else None


def column_unit(table: Table, column: int, role: str) -> MoneyUnit:
    """For a price only the currencies count, and for shares only the scale."""
    scale = column_scale(table, column)
    found = () if role == "shares" else currencies(table, table.frame, column, role).unique()
    by_vendor = scale is not None and scale == table.vendors.scale(column)
    return MoneyUnit(scale, frozenset(filter(None, found)), by_vendor)


def amounts(table: Table, column: int) -> Floats:
    """In the column's unit, even where a cell has another."""
    values = table.numbers(column)
    return np.where(
        sized(table.frame[:, column]), values / (column_scale(table, column) or 1), values
    )


def currency_column(table: Table, role: str) -> int | None:
    side, places = "debt" if role in DEBTS else "equity", table.vendors.places
    named = (places.get(name) for name in _CURRENCY_COLUMNS[side].split())
    general = (places.get(name) for name in sorted(names.USUAL["currency"][0]))
    declared = table.vendors.columns
    found = (*named, *declared(f"{side}_currency"), *general, *declared("currency"))
    return next((at for at in found if at is not None), None)


def cents(table: Table, frame: pl.DataFrame, column: int) -> Flags:
    """The rows whose price is in pence or cents by a column of currencies, and not its heading."""
    beside, heading = currency_column(table, "price"), table.full_heading(column)
    if beside is None or names.currency(heading) or names.is_in_cents(heading):
        return np.zeros(frame.height, bool)
    codes = frame[str(beside)].cast(pl.String).fill_null("")
    return codes.is_in([code for code in codes.unique() if names.is_in_cents(code)]).to_numpy()


def currencies(table: Table, frame: pl.DataFrame, column: int, role: str) -> pl.Series:
    """Of each row of `frame`, which is the table's or a later block of it. Null where unstated."""
    layout, beside = table.vendors.layout(column), currency_column(table, role)
    stated = [pl.lit(names.currency(table.full_heading(column)), pl.String)]
    if frame[str(column)].dtype == pl.String and _has_words(frame[str(column)]):
        stated.insert(0, _named(frame[str(column)].str.extract(r"([^\d\s.,()+-]{1,4})", 1)))
        stated.insert(1, _named(frame[str(column)].str.extract(r"([^\d\s.,()]{1,4})\)?$", 1)))
    usual = pl.lit(layout.currency if layout and layout.currency else None, pl.String)
    stated.append(usual)
    if beside is not None:
        codes = frame[str(beside)].cast(pl.String)
        stated += [_named(codes), pl.lit(codes.str.extract(r"^([A-Z]{3})$"))]
    return frame.with_columns(currency=pl.coalesce(stated))["currency"]


def _has_words(cells: pl.Series) -> bool:
    return bool(cells.str.contains(r"[^0-9 .,()+eE-]").any())


def _named(cells: pl.Series) -> pl.Expr:
    codes = {cell: code for cell in cells.drop_nulls().unique() if (code := names.currency(cell))}
    if not codes:
        return pl.lit(None, pl.String)
    return pl.lit(cells.replace_strict(codes, default=None, return_dtype=pl.String))


def clash(stated: Iterable[str | None]) -> str | None:
    """The currencies in words, if they cannot all be one. A bare $ may be any dollar."""
    found = sorted(set(filter(None, stated)))
    meanings = [set(names.SIGNS.get(each, each).split()) for each in found]
    return " and ".join(found) if found and not set.intersection(*meanings) else None


def check_brackets(table: Table, columns: Mapping[str, int]) -> None:
    """An amount that its heading makes a ratio is refused, unless --column names it."""
    for role, at in columns.items():
        heading, is_money = table.heading(at), role in (*AMOUNTS, "price", "adjusted_price")
        if is_money and role not in table.chosen and names.is_relative(heading):
            remedy = as_it_stands(role, at)
            raise table.refusal(f"{heading} is a ratio, and no amount; give the amount. {remedy}")
        table.doubt_brackets([at], role)


def in_one_unit(
    equity: Amount, debts: Mapping[str, Amount], readings: list[str], doubts: list[str]
) -> dict[str, float]:
    """What to multiply the equity and each debt by.

    A unit that all share stays, and so does that of the equity's heading. An amount with no unit
    is in a heading's unit, but in plain money beside a vendor's, unless its size rules that out.
    """
    every = {"equity": equity, **debts}
    stated = next((each for each in every.values() if each.unit.scale), None)
    if stated is None or stated.unit.scale is None:
        return dict.fromkeys(every, 1.0)

    def scales(bare: float) -> dict[str, float]:
        return {role: each.unit.scale or bare for role, each in every.items()}

    def imbalance(bare: float) -> float:
        size = scales(bare)
        debt = sum(each.values * size[role] for role, each in debts.items())
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(debt / (equity.values * size["equity"]))
        logs = logs[np.isfinite(logs)]
        return float(np.exp(min(abs(np.median(logs)), 99))) if logs.size else 1.0

    stated = next((each for each in every.values() if (each.unit.scale or 1) != 1), stated)
    theirs = stated.unit.scale or 1.0
    is_plain = stated.unit.by_vendor or equity.unit.scale == 1
    bare, other = (1.0, theirs) if is_plain else (theirs, 1.0)
    unstated = " and ".join(each.name for each in every.values() if not each.unit.scale)
    if (off := imbalance(bare)) > max(_UNLIKELY, imbalance(other)):
        bare = other
        if off < _ABSURD:
            doubts.append(
                f"{unstated} has no unit, and by its size is taken to be in "
                f"{names.scale_name(bare)}. If not, write the unit in the heading, or as in 1.2bn."
            )
    size = scales(bare)
    base = 1.0 if equity.unit.by_vendor and len({*size.values()}) > 1 else size["equity"]
    if {*size.values()} != {1.0}:
        readings += [
            f"{each.name} in {names.scale_name(size[role])}"
            for role, each in every.items()
            if size[role] != base
        ]
        readings.append(f"results in {names.scale_name(base)}")
    return {role: each / base for role, each in size.items()}
