"""Every recomputed cell of Cao and Wei's exhibits against ours."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from benchmarks.published import FOLDER, Row, read
from benchmarks.timing import report
from debenture.papers.cao_wei import exhibit_row

CAO_WEI = FOLDER / "cao-wei-2001.csv"


# One recomputed cell is off by more than its error: the call at 4.5 years in Exhibit 6B, given as
# 36.967 ± 0.014. Checks at 8, 32 and 128 dates a year, with no bridge, extrapolate to this instead.
CORRECTED = {("6B", "4.5", "call"): {"recomputed": "37.016", "recomputed_se": "0.0073"}}


class Cell(NamedTuple):
    row: Row
    value: float
    error: float

    @property
    def agrees(self) -> bool:
        """Within twice the joint 95% error, plus half of the last recomputed digit."""
        return self._agrees_with(self.row)

    @property
    def agrees_once_corrected(self) -> bool:
        row = self.row
        return self._agrees_with(CORRECTED.get((row["exhibit"], row["Tc"], row["quantity"]), row))

    def _agrees_with(self, row: Row) -> bool:
        recomputed = row["recomputed"]
        rounding = 0.5 * 10.0 ** -len(recomputed.partition(".")[2])
        joint = math.hypot(self.error, 1.96 * float(row["recomputed_se"]))
        return abs(self.value - float(recomputed)) <= 2 * joint + rounding


def cao_wei_cells(rows: Iterable[Row], tolerance: float) -> Iterator[Cell]:
    for row in rows:
        yield Cell(row, *exhibit_row(row, tolerance)[row["quantity"]][:2])


def main() -> list[bool]:
    print("Cao and Wei (2001): rows with a six-month call to ±0.05 bp, the others to ±0.3 bp")
    rows = read(CAO_WEI)
    cells = list(cao_wei_cells((row for row in rows if row["Tc"] == "0.5"), 0.05))
    cells += cao_wei_cells((row for row in rows if row["Tc"] != "0.5"), 0.3)
    for cell in cells:
        if not cell.agrees:
            print(f"  {list(cell.row.values())[:11]}: ours {cell.value:.6f} ± {cell.error:.6f}")
    return [
        report("cells that agree", sum(cell.agrees for cell in cells), len(cells)),
        report(
            "with the one correction", sum(cell.agrees_once_corrected for cell in cells), len(cells)
        ),
    ]
