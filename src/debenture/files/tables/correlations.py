"""A table of asset correlations by pair of sectors: square, triangular, or a row for each pair."""

import csv
import io
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from debenture.analysis.results import Result
from debenture.errors import InputError, refuse
from debenture.files.tables import names
from debenture.files.tables.options import TableOptions
from debenture.files.tables.side_files import open_side
from debenture.files.tables.table import Table
from debenture.fitting.correlation import matrices
from debenture.fitting.market import MarketData, listed
from debenture.numerics.arrays import Floats

ALL = "all"  # the only sector of a table that serves any book
_HEADINGS = ("correlation", "assetcorrelation", "corr", "rho", "value")
_ROUNDING = 5e-4  # a matrix this near to a valid one is that one, typed to three decimals
_TYPICAL = 0.2
_FORMS = (
    "give the same sectors down the first column and across the header, or a row for each pair "
    "under sector, other and correlation"
)


@dataclass(frozen=True, kw_only=True)
class SectorCorrelations(MarketData):
    """For the sectors that were asked for, in their order."""

    own: Floats  # the asset correlation of two firms in the sector: its loading squared
    factors: Floats


def read_correlations(
    source: Any, sectors: Sequence[str], options: TableOptions | None = None
) -> SectorCorrelations:
    """Sectors match whatever their case and punctuation. The whole table must be valid."""
    cells = open_side(_as_table(source), "correlations", None)
    cells.source = "--correlations" if cells.source == "the table" else cells.source
    table = Table(cells, TableOptions(decimal=options.decimal if options else None))
    if slipped := [line for line, why in table.dropped if why == "more cells than the header"]:
        raise table.refusal(f"lines {listed(slipped)} have more cells than the header; mend them")
    table.findings[:] = [each for each in table.findings if "fewer cells" not in each]
    known, matrix = _matrix(table)
    places = {sector_key(name): at for at, name in enumerate(known)}
    if list(places) == [ALL]:
        sectors = [ALL] * len(sectors)
    if missing := [name or "(blank)" for name in sectors if sector_key(name) not in places]:
        raise table.refusal(
            f"lacks the book's sectors {listed(missing, 20)}; it has {listed(known, 20)}. Add "
            "them, or spell them alike in both"
        )
    matrix = _checked(table, known, matrix)
    wanted = [places[sector_key(name)] for name in sectors]
    matrix = matrix[np.ix_(wanted, wanted)]
    return SectorCorrelations(
        own=np.diag(matrix).copy(), factors=matrices.factors_of(matrix), **table.account()
    )


def sector_key(name: object) -> str:
    """A frame may hold the code 10 as 10.0."""
    return names.folded(str(name).removesuffix(".0"))


def _as_table(source: Any) -> Any:
    """The result of `fit correlation`, or its JSON, becomes columns."""
    if isinstance(source, Result):
        name, read = "--correlations", source.to_dict
    elif isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        name, read = os.fspath(source), lambda: json.loads(Path(source).read_bytes())
    else:
        return source
    try:
        fit = read()
        sectors = [each["sector"] for each in fit["sectors"]]
        return {"": sectors} | dict(zip(sectors, fit["correlations"], strict=True))
    except OSError as error:
        raise refuse(name, None, f"cannot be read ({error.strerror}); check the path") from None
    except (ValueError, KeyError, TypeError):
        raise refuse(
            name, None, "is no result of `fit correlation`; give one, or a table"
        ) from None


def _matrix(table: Table) -> tuple[list[str], Floats]:
    """As it is written, with NaN where nothing is."""
    used = [at for at in table.columns if table.labels[at] or not table.blank(at).all()]
    used = _square_columns(table, used)
    if len(used) > 1 and table.parsed(used[0]).unreadable.any():
        filled = sum(~table.blank(at) for at in used[1:])
        across = [sector_key(table.heading(at)) for at in used]
        is_sector = np.isin([sector_key(cell) for cell in table.text(used[0])], across)
        table.drop((filled == 0) & ~is_sector, "a note")
    entries = _entries(table, used)
    known: dict[str, str] = {}
    for name in [*(entry[0] for entry in entries), *(entry[1] for entry in entries)]:
        known.setdefault(sector_key(name), name)
    places = {key: at for at, key in enumerate(known)}
    matrix, is_bare = np.full((len(known),) * 2, np.nan), np.zeros((len(known),) * 2, bool)
    for first, second, value, divisor in entries:
        pair = places[sector_key(first)], places[sector_key(second)]
        value /= 1 if np.isnan(divisor) else divisor
        if abs(matrix[pair] - value) > 0:
            both = f"as {matrix[pair]:g} and {value:g}"
            raise table.refusal(f"gives {first} with {second} twice, {both}; keep one")
        if not np.isnan(value):
            matrix[pair], is_bare[pair] = value, np.isnan(divisor)
    if (own := np.diag(matrix)[np.diag(is_bare) & (np.diag(matrix) != 0)]).size and own.min() > 1.5:
        matrix[is_bare] /= 100
        table.readings.append("correlations in percent")
    return list(known.values()), np.where(np.isnan(matrix), matrix.T, matrix)


def _square_columns(table: Table, used: list[int]) -> list[int]:
    """Of a square table, the sectors' names first, and without any column of remarks."""
    across = {sector_key(table.heading(at)) for at in used}
    words = [at for at in used if not table.holds_numbers(at)]
    for column in words:
        if across & (down := set(map(sector_key, table.text(column)))):
            others = (at for at in used if at not in words or sector_key(table.heading(at)) in down)
            return [column, *(at for at in others if at != column)]
    return used


def _entries(table: Table, used: list[int]) -> list[tuple[str, str, float, float]]:
    """Two sectors, the number for them, and the divisor that its sign of unit implies."""
    headings, down = [table.heading(at) for at in used], table.text(used[0]).tolist()
    across, rows = set(map(sector_key, headings[1:])), set(map(sector_key, down))
    valued = [at for at in used if names.plain(table.heading(at)) in _HEADINGS]
    if across & rows:
        if odd := [n for n in (*down, *headings[1:]) if sector_key(n) not in across & rows]:
            said = listed([name or "(blank)" for name in odd])
            raise table.refusal(f"has {said} as a row or a column, but not both; {_FORMS}")
        seconds = {at: [table.heading(at)] * len(table) for at in used[1:]}
    elif len(used) == len(table) and not valued and all(map(table.holds_numbers, used)):
        down, seconds = headings, {at: [table.heading(at)] * len(table) for at in used}
    elif len(used) == 3 or (valued and len(used) > 3):
        column = valued[0] if valued else used[2]
        first, second = [at for at in used if at != column][:2]
        for at in (first, second):
            if table.blank(at).any():
                raise table.cell_refusal(at, table.blank(at), "name the sector")
        down, seconds = table.text(first).tolist(), {column: table.text(second).tolist()}
        if not set(map(sector_key, down)) & set(map(sector_key, seconds[column])):
            raise table.refusal(f"pairs no sector with itself; {_FORMS}")
    else:
        raise table.refusal(f"is no table of correlations; {_FORMS}")
    entries: list[tuple[str, str, float, float]] = []
    for at, others in seconds.items():
        if (read := table.parsed(at)).unreadable.any():
            raise table.cell_refusal(at, read.unreadable, "write a correlation, as 0.2 or 20%")
        entries += zip(down, others, read.values.tolist(), read.divisors.tolist(), strict=True)
    return entries


def _checked(table: Table, sectors: list[str], matrix: Floats) -> Floats:
    def pairs(which: Any) -> list[tuple[str, int, int]]:
        return [(f"{sectors[i]} with {sectors[j]}", i, j) for i, j in np.argwhere(which)]

    if absent := pairs(np.triu(np.isnan(matrix))):
        raise table.refusal(f"has no correlation for {listed([p[0] for p in absent])}; add it")
    if wild := pairs(np.abs(matrix) > 1):
        said, i, j = wild[0]
        remedy = "must be from -1 to 1; a percentage needs its sign"
        raise refuse(f"{table.source}, {said}", float(matrix[i, j]), remedy)
    own = np.diag(matrix)
    if (own > 1 - 1e-9).all():
        fault = (
            "has 1s on its diagonal, as correlations of sector indices or factors do. Give those "
            "between two firms, which are far lower, with each sector's own on the diagonal; `fit "
            "correlation` estimates them"
        )
        offer = f"With {_TYPICAL} within each sector, yours imply the table below"
        raise _offering(table, fault, sectors, _TYPICAL * matrix, offer)
    if (odd := np.flatnonzero((own < 0) | (own > 1 - 1e-9))).size:
        remedy = "is the correlation of two firms in the sector, and must be from 0 to under 1"
        raise refuse(f"{table.source}, {sectors[odd[0]]} with itself", float(own[odd[0]]), remedy)
    near, most = matrices.nearest(matrix), np.sqrt(np.outer(own, own))
    if (moved := np.abs(near - matrix).max()) <= _ROUNDING:
        if moved > 1e-9:
            table.readings.append(f"the nearest valid correlations, within {moved:.1g} of those")
        return near
    if uneven := pairs(np.triu(np.abs(matrix - matrix.T) > _ROUNDING)):
        told = [f"{s} is both {matrix[i, j]:g} and {matrix[j, i]:g}" for s, i, j in uneven]
        fault = f"is not symmetric: {listed(told, 3)}"
    elif high := pairs(np.triu(np.abs(matrix) > most + _ROUNDING)):
        told = [f"{s} is {matrix[i, j]:g} (at most {most[i, j]:.4g} in size)" for s, i, j in high]
        fault = (
            "has a correlation between sectors beyond the geometric mean of their own: "
            f"{listed(told, 3)}"
        )
    else:
        said = pairs(np.abs(near - matrix) == moved)[0][0]
        fault = (
            "is not positive semi-definite, so no firms could have all these correlations at "
            f"once; {said} is furthest out"
        )
    offer = f"The nearest valid table with this diagonal moves none by more than {moved:.2g}"
    raise _offering(table, fault, sectors, matrix, offer)


def _offering(
    table: Table, fault: str, sectors: list[str], matrix: Floats, offer: str
) -> InputError:
    text, near = io.StringIO(), matrices.nearest_rounded(matrix)
    rows = ([name, *(f"{x:g}" for x in row)] for name, row in zip(sectors, near, strict=True))
    csv.writer(text, lineterminator="\n").writerows([["sector", *sectors], *rows])
    return table.refusal(
        f"{fault}. {offer}. To use it, save these lines as a .csv file:\n{text.getvalue().rstrip()}"
    )
