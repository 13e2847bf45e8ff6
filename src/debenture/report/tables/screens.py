"""A screened or scored table, its totals and its refusals, for a terminal."""

from collections.abc import Callable
from typing import Any

import polars as pl
from rich.console import Console

from debenture.portfolio.finished import Answered
from debenture.report.printable import printable
from debenture.report.tables.cells import percent, print_whole, table
from debenture.report.tables.digits import supported

_MOST_ROWS, _MOST_REASONS = 40, 10
_SHOWN = {
    "asset_value": "assets",
    "asset_volatility": "vol %",
    "distance_to_default": "distance",
    "default_probability": "PD %",
    "spread_bp": "spread bp",
    "cds_bp": "CDS bp",
}


def print_rows(
    done: Answered,
    figures: Callable[[dict[str, Any]], dict[str, str]],
    count: int,
    console: Console,
) -> None:
    rows = done.rows().head(_MOST_ROWS).collect().to_dicts()
    cells = (
        labels | figures(row) | {"status": row["status"]}
        for labels, row in zip(done.labels(_MOST_ROWS), rows, strict=True)
    )
    print_whole(console, table(cells))
    if count > _MOST_ROWS:
        console.print(f"These are the first {_MOST_ROWS} rows. --output FILE takes them all.")


def screened_figures(row: dict[str, Any]) -> dict[str, str]:
    return {heading: _figure(row, name, heading) for name, heading in _SHOWN.items()}


def scored_figures(row: dict[str, Any]) -> dict[str, str]:
    """Each scenario adds its one-year probability, its rating and its spreads."""

    def cell(name: str, form: str = "", scale: int = 1) -> str:
        return "" if row[name] is None else format(row[name] * scale, form)

    cells = {f"PD {year}y %": cell(f"pd_{year}y", ".3f", 100) for year in (1, 5)}
    low, high = (cell(f"fair_cds_{end}_bp", ",.0f") for end in ("low", "high"))
    cells |= {"rating": cell("implied_rating"), "CDS bp": cell("fair_cds_bp", ",.0f")}
    cells["range"] = low and f"{low}-{high}"
    scenarios = [n.removeprefix("drivers_") for n in row if n.startswith("drivers_")]
    scenarios = [n for n in scenarios if f"pd_1y_{n}" in row and not n.endswith("input")]
    for name in scenarios:
        cells[f"{name} PD 1y %"] = cell(f"pd_1y_{name}", ".3f", 100)
        cells[f"{name} rating"] = cell(f"implied_rating_{name}")
        cells[f"{name} CDS bp"] = cell(f"fair_cds_bp_{name}", ",.0f")
        if not isinstance(row.get(f"cds_{name}", ""), str):
            cells[f"{name} quote"] = cell(f"cds_{name}", ",.0f")
    return cells if scenarios else cells | {"drivers": cell("drivers")}


def _figure(row: dict[str, Any], name: str, heading: str) -> str:
    if row[name] is None:
        return ""
    if (error := row.get(f"{name}_error")) is None:
        return f"{100 * row[name]:.4g}" if "%" in heading else _amount(row[name])
    return (percent if "%" in heading else supported)(row[name], error, with_error=False)


def _amount(number: float) -> str:
    return f"{number:.3g}" if 0 < abs(number) < 1 else f"{number:,.2f}"


def print_totals(totals: pl.DataFrame, console: Console) -> None:
    cells = (
        {
            name.replace("_", " "): _amount(cell) if isinstance(cell, float) else str(cell)
            for name, cell in row.items()
            if not name.endswith("left_out") or totals["rows_left_out"].sum()
        }
        for row in totals.tail(_MOST_ROWS).to_dicts()
    )
    print_whole(console, table(cells))
    if totals.height > _MOST_ROWS:
        console.print(f"These are the last {_MOST_ROWS} totals. --totals FILE takes them all.")


def summary(done: Answered, reasons: pl.DataFrame) -> str:
    counts = dict(reasons.group_by("status", maintain_order=True).agg(pl.sum("rows")).iter_rows())
    statuses = ", ".join(f"{rows:,} {status}" for status, rows in counts.items())
    kind = f" Default probabilities are {done.probabilities}." * bool(done.probabilities)
    lines = [f"Rows: {statuses}.{kind}"]
    faults = reasons.filter(pl.col("reason") != "")
    lines += [f"{rows:>9,} {s}: {why}" for s, why, rows in faults.head(_MOST_REASONS).iter_rows()]
    if others := faults["rows"][_MOST_REASONS:].sum():
        lines.append(f"{others:>9,} for other reasons, which are in their messages")
    return printable("\n".join(lines))
