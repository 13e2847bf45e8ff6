"""Results in the kind of table that the user gave."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import polars as pl

from debenture.files.tables.sources import named_columns

_WHOLE = r"^(0|-?[1-9]\d{0,14})$"
_DECIMAL = r"^-?((0|[1-9]\d{0,14})([eE][-+]\d+)?|(0|[1-9]\d{0,14})?\.\d+([eE][-+]?\d+)?)$"


def renamed(headings: Collection[Any], results: Collection[str]) -> dict[str, str]:
    """A column of the user's that has a result's name is kept under another."""
    changes = {}
    for heading in (heading for heading in headings if heading in results):
        changes[heading] = f"{heading}_input"
        while changes[heading] in headings:
            changes[heading] += "_input"
    return changes


def with_numbers(table: pl.LazyFrame, texts: Collection[str]) -> pl.LazyFrame:
    """Those of the `texts` that hold only plain numbers become numbers. 001234 is not plain."""
    places = [at for at, name in enumerate(table.collect_schema()) if name in texts]
    kinds = [(at, kind) for at in places for kind in (pl.Float64, pl.Int64)]
    if not kinds:
        return table
    fits = table.select(
        pl.nth(at).str.contains(_WHOLE if kind == pl.Int64 else _DECIMAL).min().alias(str(n))
        for n, (at, kind) in enumerate(kinds)
    )
    answers = fits.collect(engine="streaming").row(0)
    casts = {at: kind for (at, kind), fit in zip(kinds, answers, strict=True) if fit}
    return table.with_columns(pl.nth(at).cast(kind) for at, kind in casts.items())


def beside(source: Any, results: pl.DataFrame, firm: int | None) -> Any:
    """The user's own table, untouched, with the results after its columns."""
    source = source.collect() if isinstance(source, pl.LazyFrame) else source
    columns = named_columns(source)
    headings = [key for key, _ in columns]
    names = {} if firm is None or "firm" in headings else {"firm": columns[firm][1]}
    changes = renamed(headings, results.columns)
    if isinstance(source, pl.DataFrame):
        return source.rename(changes).with_columns(**names).hstack(results)
    added = {key: getattr(cells, "array", cells) for key, cells in names.items()} | _arrays(results)
    if hasattr(source, "assign"):
        return source.rename(columns=changes).assign(**added)
    return _from_arrays(source, {changes.get(key, key): c for key, c in columns} | added)


def in_kind_of(source: Any, table: pl.DataFrame) -> Any:
    if hasattr(source, "assign"):
        return type(source)(_arrays(table))
    return (
        _from_arrays(source, _arrays(table)) if isinstance(source, Mapping | np.ndarray) else table
    )


def _from_arrays(source: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(source, Mapping):
        return arrays
    return np.rec.fromarrays(list(arrays.values()), names=list(arrays)).view(type(source))  # type: ignore[call-overload]


def _arrays(table: pl.DataFrame) -> dict[str, Any]:
    return {cells.name: _array(cells) for cells in table}


def _array(cells: pl.Series) -> Any:
    if cells.dtype != pl.String or cells.has_nulls():
        return cells.to_numpy(writable=True)
    words = cells.unique()  # rows that say the same share one string
    return words.to_numpy()[cells.cast(pl.Enum(words)).to_physical().to_numpy()]
