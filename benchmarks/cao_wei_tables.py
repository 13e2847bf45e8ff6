"""Every recomputed cell of Cao and Wei's exhibits against ours."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import debenture
from benchmarks.published import FOLDER, Row, read
from benchmarks.timing import report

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
        inputs = (
            ("option.call.underlying.price", float(row["S0"])),
            ("option.call.maturity", float(row["Tc"])),
            ("debt.bond.maturity", float(row["Tb"] or 5)),
            ("debt.bond.present_value", 100 * float(row["debt_ratio"] or 0.5)),
            ("default.debt_cover", float(row["alpha1"] or 0.85)),
            ("assets.rate_correlation", float(row["rho_Ar"] or -0.25)),
        )
        yield Cell(row, *_cao_wei_row(inputs, tolerance)[row["quantity"]])


@cache
def _cao_wei_row(
    inputs: tuple[tuple[str, float], ...], tolerance: float
) -> dict[str, tuple[float, float]]:
    changes, base = dict(inputs), debenture.example("cao-wei")
    alone = changes | {"debt": None, "default.option_cover": 0}
    call_alone = debenture.price(
        base, set={k: v for k, v in alone.items() if "debt." not in k}
    ).claims["call"]
    bond_alone = debenture.price(
        base, set={k: v for k, v in changes.items() if "option" not in k} | {"option": None}
    ).claims["bond"]
    # The barrier holds the premium of the call at the money, whatever the row's stock price.
    at_the_money = debenture.price(
        "johnson-stulz",
        set={
            "rates": base.rates,
            "option.call.underlying": base.option[0].underlying,
            "option.call.maturity": changes["option.call.maturity"],
            "option.call.quantity": 0,
        },
    )
    changes["option.call.premium"] = at_the_money.claims["call"].default_free
    bond, call, equity, costs, _ = debenture.price(
        base, set=changes, tolerance=tolerance
    ).claims.values()
    return {
        "bond": (bond.value, bond.error),
        "call": (call.value, call.error),
        "equity": (
            equity.value + costs.value,
            equity.error + costs.error,
        ),  # the paper's includes the costs
        "spread_pct": (bond.spread_bp / 100, bond.spread_bp_error / 100),
        "riskfree_yield_pct": (100 * bond.yield_ - bond.spread_bp / 100, 0.0),
        "spread_bdv_pct": (bond_alone.spread_bp / 100, bond_alone.spread_bp_error / 100),
        "call_df": (call.default_free, 0.0),
        "call_js": (call_alone.value, call_alone.error),
    }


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
