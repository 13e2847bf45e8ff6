"""The share of vendors' yields and durations that `bonds` gives, on the files in ../shared/data."""

import os
from pathlib import Path

import polars as pl

import debenture
from benchmarks.timing import report

DATA = Path(os.environ.get("DEBENTURE_DATA", Path(__file__).parents[2] / "shared" / "data"))
_SHEETS = {
    "bonds/corporate-2024-05-03.csv": None,
    "bonds/treasury-2024-05-03.csv": None,
    "more/bonds/corporate-2024-05-03.csv": None,
    "holdings/bonds-2023-04-14.csv": "holdings/calls-2023-04-14.csv",
    "holdings/bonds-2024-12-13.csv": "holdings/calls-2024-12-13.csv",
}


def main() -> list[bool]:
    met = []
    for name, calls in _SHEETS.items():
        rows = debenture.bonds(DATA / name, rate=0.04, column="bid", calls=calls and DATA / calls)
        met.append(_accounted(name, rows))
        met.append(_share("yields to worst", rows, "yield_to_worst", "bid_yield", 0.98))
    name = "holdings/LQD_holdings.csv"
    calls = DATA / "holdings/calls-2024-12-13.csv"
    rows = debenture.bonds(DATA / name, rate=0.04, date="2025-12-18", calls=calls)
    met.append(_accounted(name, rows))
    rows = rows.filter(pl.col("Sector") != "Banking")
    return [
        *met,
        _share("non-bank yields", rows, "bond_yield", "YTM (%)", 0.975),
        _share("non-bank yields to worst", rows, "yield_to_worst", "Yield to Worst (%)", 0.95),
        _share("non-bank durations", rows, "modified_duration", "Mod. Duration", 0.95),
    ]


def _accounted(name: str, rows: pl.DataFrame) -> bool:
    print(name, dict(sorted(rows["status"].value_counts().rows())))
    silent = rows.filter(pl.col("oas_bp").is_null() & (pl.col("message") == ""))
    return report("rows with neither an OAS nor a reason", silent.height, 0, at_most=True)


def _share(what: str, rows: pl.DataFrame, ours: str, theirs: str, target: float) -> bool:
    scale, gap, said = (100, 0.01, "1 bp") if "yield" in ours else (1, 0.02, "0.02")
    gaps = (rows[ours] * scale - rows[theirs].cast(pl.Float64, strict=False)).drop_nulls().abs()
    close = int((gaps <= gap).sum())
    return report(f"{what} within {said}, {close} of {len(gaps)}", close / len(gaps), target)
