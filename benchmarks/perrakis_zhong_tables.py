"""Perrakis and Zhong's Tables 1, 4 and 5 against their recomputed values."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from benchmarks.published import FOLDER, Row, read
from benchmarks.timing import report
from debenture.papers.paper import Numbers
from debenture.papers.perrakis_zhong import PAPER, PAYOUT, jump_row

TABLES = FOLDER / "cev-leland.csv"
_COMPUTE = {table.name.lower().removeprefix("table "): table.compute for table in PAPER.tables}


class Cell(NamedTuple):
    row: Row
    value: float

    @property
    def gap(self) -> float:
        """From the recomputation, as a share of it, or of 1 where it is smaller."""
        recomputed = float(self.row["recomputed"])
        return abs(self.value - recomputed) / max(abs(recomputed), 1)


def cells(rows: Iterable[Row]) -> Iterator[Cell]:
    for row in rows:
        if row["recomputed"]:
            held = row | {"coupon_held": row["coupon"], "boundary_held": row["boundary"]}
            compute = _at_equal_odds if "binomial" in row["model"] else _COMPUTE[row["table"]]
            yield Cell(row, compute(held)[row["quantity"]].value)


def _at_equal_odds(row: Row) -> Numbers:
    """The recomputation's binomial jump is its mean plus or minus its deviation."""
    mean, deviation = float(row["jump_mean"]), float(row["jump_sd"])
    reading = {
        "assets.jumps.sizes": [mean - deviation, mean + deviation],
        "assets.jumps.probabilities": [0.5, 0.5],
        "assets.payout": PAYOUT,
    }
    return jump_row(row, reading)


def main() -> list[bool]:
    print("Perrakis and Zhong, Tables 1, 4 and 5, and section 5.1")
    found = list(cells(read(TABLES)))
    results = []
    for table in dict.fromkeys(cell.row["table"] for cell in found):
        worst = max(cell.gap for cell in found if cell.row["table"] == table)
        results.append(report(f"{table}: largest gap", worst, 1e-5, at_most=True))
    return results
