"""Wong and Hodges' curves, which the paper only draws, against their recomputed values."""

import math
from collections.abc import Iterable, Iterator

import debenture
from benchmarks import published
from benchmarks.published import Row
from benchmarks.timing import report
from debenture.papers.wong_hodges import firm_of, floor_row, short_slope, spread_bp

WONG_HODGES = published.FOLDER / "wong-hodges-2001.csv"


def gaps() -> Iterator[tuple[Row, float]]:
    """In price for 1 of face; for a limit or a slope, as a decimal."""
    for row in published.read(WONG_HODGES):
        quantity, maturity = row["quantity"], float(row["maturity"] or 0)
        if not row["recomputed"] or float(row["recomputed_se"]):
            continue
        firm, theirs = firm_of(row), float(row["recomputed"])
        years = maturity if 0 < maturity < math.inf else 1
        if quantity in ("spread_bp", "contagion_spread_bp"):
            ours = spread_bp(firm, maturity)
            if quantity == "contagion_spread_bp":
                ours -= spread_bp(firm_of(row, contagion=False), maturity)
            yield row, abs(ours - theirs) / 1e4 * years
        elif quantity == "short_slope_bp_per_year":
            yield row, abs(short_slope(firm) - theirs) / 1e4
        elif quantity in ("price", "riskless_price", "forward_survival"):
            changes = {"debt.bond.maturity": maturity, "debt.bond.face": 1}
            if quantity == "forward_survival":
                changes["recovery.rate"] = 0
            bond = debenture.price(firm, set=changes).claims["bond"]
            ours = bond.default_free if quantity == "riskless_price" else bond.value
            yield row, abs(ours / (bond.default_free if "recovery.rate" in changes else 1) - theirs)


def floor_gaps(rows: Iterable[Row], tolerance: float) -> Iterator[tuple[Row, float, float]]:
    """Footnote 5: what a floor at zero adds to the spread, and its error, in basis points."""
    for row in rows:
        if row["quantity"] == "floored_minus_affine_bp":
            yield row, *floor_row(row, tolerance)[row["quantity"]][:2]


def main() -> list[bool]:
    found = list(gaps())
    print(f"Wong and Hodges' curves: {len(found)} values against their recomputation")
    exact = report("largest gap in price", max(gap for _, gap in found), 1e-8, at_most=True)
    floors = list(floor_gaps(published.read(WONG_HODGES), tolerance=0.2))
    print(f"Their footnote 5: {len(floors)} spreads with the hazard floored, by simulation")
    misses = (
        abs(gap - float(row["recomputed"])) / math.hypot(error, 1.96 * float(row["recomputed_se"]))
        for row, gap, error in floors
    )
    drawn = max(gap for row, gap, _ in floors if float(row["sigma_s"]) == 0.2)
    return [
        exact,
        report("largest miss, over the joint 95% error", max(misses), 2, at_most=True),
        report("most that the floor adds at the paper's inputs, bp", drawn, 10, at_most=True),
    ]
