"""Huang and Yildirim's Tables 4 and 5 against a recomputation by their own scheme."""

import math
from collections import Counter

from benchmarks.published import FOLDER, Row, read
from benchmarks.timing import report
from debenture.papers.huang_yildirim import table_row
from debenture.papers.paper import Z95, Number

TABLES = FOLDER / "huang-yildirim-2007.csv"


def _matches(row: Row, ours: Number) -> bool:
    """Within three joint standard errors and the rounding, as the recomputation was judged."""
    joint = math.hypot(ours.error / Z95, float(row["recomputed_se"]))
    return abs(ours.value - float(row["recomputed"])) <= 3 * joint + 0.005


def main() -> list[bool]:
    print("Huang and Yildirim (2007), Tables 4 and 5 without the misprinted calls")
    rows = [row for row in read(TABLES) if row["quantity"] != "riskless_call"]
    cells = [(row, table_row(row, 10.0)[row["quantity"]]) for row in rows]
    apart = [(row, ours) for row, ours in cells if not _matches(row, ours)]
    places = Counter(f"table {row['table']} {row['quantity']}" for row, _ in apart)
    print(f"  {len(cells) - len(apart)} of {len(cells)} match; not {dict(places)}")
    ratios = [
        ours.sampling / Z95 / float(row["published_se"]) for row, ours in cells if ours.sampling
    ]
    print(
        f"  our estimate of the paper's error is {min(ratios):.2f} to {max(ratios):.2f} of theirs"
    )
    # The recomputation takes Euler steps under regimes, and Table 5's barrier has the wrong call.
    others = sum(row["model"] != "RS" and row["table"] == "4" for row, _ in apart)
    return [report("other cells that differ", others, 0, at_most=True)]
