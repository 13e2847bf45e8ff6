"""Perrakis and Zhong's Tables 1, 4 and 5, reached through inputs alone.

Tables 4 and 5 were not made as the text says. `_half_yearly` holds what was used instead.
"""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from scipy.optimize import bisect

import debenture
from benchmarks.published import FOLDER, Row, read
from benchmarks.timing import report

FIRM = debenture.example("perrakis-zhong")
TABLES = FOLDER / "cev-leland.csv"
_INPUTS = ("coupon", "face", "boundary", "jump_intensity", "jump_mean", "jump_sd")
_BUMP = 0.002  # in the assets

Figures = dict[str, float]


def _changes(elasticity: float, maturity: float) -> dict[str, Any]:
    return {
        "assets.elasticity": elasticity,
        "assets.reference_value": 100,
        "debt.bond.maturity": maturity if maturity < math.inf else None,
    }


def _held(coupon: float, face: float, barrier: float) -> dict[str, Any]:
    return {
        "debt.bond.face": face,
        "debt.bond.coupon": coupon / face,
        "default.rule": "covenant",
        "default.barrier": barrier,
    }


def _balance_sheet(result: debenture.PriceResult) -> Figures:
    bond, equity = result.claims["bond"], result.claims["equity"].value
    return {
        "firm_value": bond.value + equity,
        "equity_value": equity,
        "debt_value": bond.value,
        "spread_bp": bond.spread_bp,
    }


def optimum(elasticity: float, maturity: float) -> Figures:
    """A row of Table 1."""
    changes = _changes(elasticity, maturity)
    best = debenture.optimize(FIRM, set=changes)
    coupon, face = best.claims["bond"].coupon * best.claims["bond"].face, best.claims["bond"].face
    changes |= _held(coupon, face, best.barrier)
    down, up = (
        debenture.price(FIRM, set=changes | {"assets.value": 100 + bump}).claims
        for bump in (-_BUMP, _BUMP)
    )

    def volatility(name: str) -> float:
        return 0.2 * 100 * (up[name].value - down[name].value) / 2 / _BUMP / best.claims[name].value

    return _balance_sheet(best) | {
        "coupon": coupon,
        "boundary": best.barrier,
        "leverage_pct": 100 * best.leverage,
        "equity_vol_pct": 100 * volatility("equity"),
        "debt_vol_pct": 100 * volatility("bond"),
    }


def _half_yearly(elasticity: float, maturity: float, *inputs: float) -> Figures:
    *terms, intensity, mean, deviation = inputs
    law = {"law": "discrete", "sizes": [mean - deviation, mean + deviation]}
    law = (
        law | {"probabilities": [0.5, 0.5]}
        if elasticity
        else {"mean": mean, "volatility": deviation}
    )
    jumps = law | {"intensity": intensity, "compensated": False, "moves_volatility": False}
    changes = {"default.monitoring": 2, "recovery.basis": "barrier", "assets.jumps": jumps}
    figures = _balance_sheet(
        debenture.price(FIRM, set=_changes(elasticity, maturity) | _held(*terms) | changes)
    )
    return figures | {"leverage": figures["debt_value"] / figures["firm_value"]}


def _leaving_zero(elasticity: float, maturity: float) -> Figures:
    def side(leverage: float) -> int:
        changes = _changes(elasticity, maturity) | {"debt.bond.market_leverage": leverage}
        return 1 if debenture.price(FIRM, set=changes).barrier else -1

    return {"leverage_pct_where_boundary_leaves_zero": 100 * bisect(side, 0.2, 0.5, xtol=1e-8)}


@cache
def _figures(table: str, *inputs: float) -> Figures:
    with warnings.catch_warnings():
        warnings.simplefilter("error", debenture.DebentureWarning)
        if table in ("4", "5"):
            return _half_yearly(*inputs)
        return (optimum if table == "1" else _leaving_zero)(*inputs[:2])


class Cell(NamedTuple):
    row: Row
    value: float

    @property
    def gap(self) -> float:
        """From the recomputation, as a share of it, or of 1 where it is smaller."""
        recomputed = float(self.row["recomputed"])
        return abs(self.value - recomputed) / max(abs(recomputed), 1)

    @property
    def matches_paper(self) -> bool:
        """Within a unit of the last printed digit, since the paper often truncates."""
        printed = Decimal(self.row["published"])
        return abs(self.value - float(printed)) <= 10.0 ** printed.as_tuple().exponent


def cells(rows: Iterable[Row]) -> Iterator[Cell]:
    for row in rows:
        if row["recomputed"]:
            inputs = (float(row[key] or 0) for key in ("beta", "avg_maturity", *_INPUTS))
            yield Cell(row, _figures(row["table"], *inputs)[row["quantity"]])


def main() -> list[bool]:
    print("Perrakis and Zhong, Tables 1, 4 and 5, and section 5.1")
    found = list(cells(read(TABLES)))
    for cell in found:
        if not cell.matches_paper:
            place = " ".join(filter(None, list(cell.row.values())[:13]))
            print(f"  {place}: paper {cell.row['published']}, ours {cell.value:.6g}")
    counts = Counter(cell.row["table"] for cell in found)
    results = []
    for table, count in counts.items():
        own = [cell for cell in found if cell.row["table"] == table]
        print(f"  {table}: {sum(c.matches_paper for c in own)} of {count} cells match the paper")
        worst = max(cell.gap for cell in own)
        results.append(report("largest gap from the recomputation", worst, 1e-5, at_most=True))
    return results
