"""Yu's curves, which the paper only draws, against their recomputed values under both readings."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import debenture
from benchmarks import published
from benchmarks.published import Row
from benchmarks.timing import report
from debenture.model.edits import edited
from debenture.papers import yu

YU = published.FOLDER / "yu-2003.csv"
_INPUTS = (
    "rates",
    "sigma_v",
    "payout",
    "dividend",
    "growth",
    "window",
    "r0",
    "theta",
    "sigma_r",
    "rho",
    "maturity",
)
_FIELDS = {
    "default_put": "default_put",
    "spread_bp": "put_spread_bp",
    "cashflow_spread_bp": "spread_bp",
    "liquidation_probability": "default_probability",
    "duration": "put_spread_bp",
    "cashflow_duration": "spread_bp",
}


class Comparison(NamedTuple):
    row: Row
    value: float
    error: float

    @property
    def misfit(self) -> float:
        """The difference, over what the two errors and the table's eight digits allow."""
        theirs, grid = float(self.row["recomputed"]), float(self.row["recomputed_se"])
        allowed = 2 * math.hypot(self.error, 1.96 * grid) + 1e-7 * abs(theirs) + 1e-9
        return abs(self.value - theirs) / allowed


def firm_of(row: Row) -> debenture.Firm:
    number = {key: float(row[key] or 0) for key in _INPUTS[1:]}
    changes: dict[str, Any] = {
        "assets.volatility": number["sigma_v"],
        "assets.payout": number["payout"],
        "leverage.growth": number["growth"],
        "default.grace_period": round(number["window"] * 12) / 12,
        "default.at_maturity": row["quantity"] != "liquidation_probability",
        "rates.rate": number["r0"],
    }
    if row["rates"] == "constant":
        changes["rates.model"] = "flat"
    else:
        changes |= {
            "rates.mean": number["theta"],
            "rates.volatility": number["sigma_r"],
            "assets.rate_correlation": number["rho"],
        }
    if row["note"].startswith("consecutive"):
        changes["default.grace_clock"] = "consecutive"
    bond = {"name": "bond", "face": 100, "maturity": number["maturity"], "coupon": 0.08162}
    if row["dividend"]:
        changes |= {"assets.payout": number["dividend"], "assets.payout_frequency": 1}
        bond["coupons_from"] = "assets"
    changes["debt"] = [bond]
    if "half of the debt" in row["note"]:
        own = 1 if row["note"].startswith("senior") else 2
        halves = [
            {"face": 50, "seniority": own},
            {"face": 50, "seniority": 3 - own, "name": "other"},
        ]
        changes["debt"] = [bond | half for half in halves]
    return edited(yu.firm_of(row["rating"], number["maturity"], {}), changes)


@cache
def _bond(firm: debenture.Firm, engine: str, tolerance: float | None) -> Any:
    with (
        warnings.catch_warnings()
    ):  # the shareholders of a defaulted firm pay in more than they get
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        return debenture.price(firm, engine=engine, tolerance=tolerance).claims["bond"]


def priced_rows() -> list[Row]:
    return [row for row in published.read(YU) if row["quantity"] in _FIELDS]


def compare(
    rows: Iterable[Row], engine: str = "auto", tolerance: float | None = None
) -> Iterator[Comparison]:
    for row in rows:
        bond, field = _bond(firm_of(row), engine, tolerance), _FIELDS[row["quantity"]]
        value, error = getattr(bond, field), getattr(bond, f"{field}_error")
        if field == "default_put":
            value, error = (100 * part / bond.face for part in (value, error))
        if row["quantity"].endswith("duration"):
            value, error, *_ = yu.duration(bond, float(row["maturity"]), field)
        yield Comparison(row, value, error)


def main() -> list[bool]:
    print("Yu's curves against their recomputed values, to a tolerance of 0.1 bp")
    figures = defaultdict(list)
    for comparison in compare(priced_rows(), tolerance=0.1):
        figures[comparison.row["figure"]].append(comparison)
    for figure, found in figures.items():
        gaps = [
            abs(c.value - float(c.row["recomputed"])) for c in found if "_bp" in c.row["quantity"]
        ]
        print(
            f"  {figure}: {sum(c.misfit <= 1 for c in found)} of {len(found)} agree"
            + (f"; spreads differ by at most {max(gaps):.2g} bp" if gaps else "")
        )
    misses = [c for found in figures.values() for c in found if c.misfit > 1]
    for row, value, error in misses:
        print(
            f"    {row['figure']}, {row['rating']}, {row['maturity']} years, {row['quantity']}: "
            f"{value:.6g} ± {error:.1g} against {row['recomputed']} ± {row['recomputed_se']}"
        )
    return [report("values that disagree", len(misses), 0, at_most=True)]
