"""Exposures and expected losses, added up in the order of the rows."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.fitting.market import listed
from debenture.numerics.arrays import Floats

TOTAL = "total"
_LOSS, _PD = "expected_loss", "default_probability"
_MOST_GROUPS = 1_000_000
_SUMS = ("rows", "exposure", "rows_left_out", "exposure_left_out")


def loss_columns(headings: Sequence[str]) -> list[str]:
    """Not the user's own of a like name, which stand before the results or have no probability."""
    if _PD in headings:
        results = headings[headings.index(_PD) :]
        headings = [name for name in results if name.replace(_LOSS, _PD, 1) in results]
    return [name for name in headings if name.startswith(_LOSS) and not name.endswith("_input")]


def grouping(by: str | Sequence[str], headings: Sequence[str]) -> list[str]:
    found = []
    for name in [by] if isinstance(by, str) else by:
        alike = [h for h in headings if names.folded(h) == names.folded(name)]
        if not alike:
            raise refuse("by", name, f"is no column of the table, which has {listed(headings, 20)}")
        if name == "*" or (name.startswith("^") and name.endswith("$")):  # patterns, to polars
            raise refuse("by", name, "cannot be grouped by; give the column a plain name")
        found.append(name if name in alike else alike[0])
    return list(dict.fromkeys(found))


def totals(
    blocks: Iterable[tuple[pl.DataFrame, Floats]],
    losses: list[str],
    by: list[str],
    date: str | None,
) -> pl.DataFrame:
    """Each block is screened rows with their exposures. Dates are never added together.

    A row counts only if it has a loss under every scenario, so that the totals can be compared.
    Errors are added as they stand, since the rows share their random numbers.
    """
    by = [name for name in by if name != date]
    keys = [*([date] if date else []), *by]
    places: dict[tuple[str, ...], int] = {}
    sums = np.zeros((0, len(_SUMS) + len(losses)))
    for frame, exposures in blocks:
        figures = frame[losses].cast(pl.Float64).to_numpy()
        counted, sized = np.isfinite(figures).all(axis=1), np.where(exposures > 0, exposures, 0.0)
        terms = np.column_stack(
            [counted, sized * counted, ~counted, sized * ~counted, np.nan_to_num(figures)]
        )
        terms[~counted, len(_SUMS) :] = 0.0
        labels = pl.DataFrame([frame[key].cast(pl.String).fill_null("") for key in keys])
        for is_total in (False, True) if by else (True,):
            shown = keys[: len(keys) - len(by) * is_total]
            rows = np.zeros(frame.height, np.int64)
            for group, members in _groups(labels, shown):
                rows[members] = places.setdefault(group, len(places))
            if len(places) > _MOST_GROUPS:
                raise refuse("by", None, f"makes over {_MOST_GROUPS:,} groups; take another column")
            sums = np.pad(sums, ((0, len(places) - len(sums)), (0, 0)))
            np.add.at(sums, rows, terms)
    dates = {day: at for at, day in enumerate(dict.fromkeys(g[: bool(date)] for g in places))}
    groups = sorted(places, key=lambda g: (dates[g[: bool(date)]], -len(g), g))
    labelled = {
        f"{key}_input" if key in _SUMS else key: [g[at] if at < len(g) else TOTAL for g in groups]
        for at, key in enumerate(keys)
    }
    columns = dict(zip([*_SUMS, *losses], sums[[places[g] for g in groups]].T, strict=True))
    table = pl.DataFrame(labelled | columns).cast({"rows": pl.Int64, "rows_left_out": pl.Int64})
    return table[[*labelled, *_SUMS[:2], *losses, *_SUMS[2:]]]


def _groups(labels: pl.DataFrame, keys: list[str]) -> Iterable[tuple[tuple[str, ...], list[int]]]:
    if not keys:
        return [((), slice(None))]  # type: ignore[list-item]
    numbered = labels[keys].with_row_index("\t")
    grouped = numbered.group_by(keys, maintain_order=True).agg("\t")
    return ((row[:-1], row[-1]) for row in grouped.iter_rows())
