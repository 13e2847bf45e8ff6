"""A chunk of rows to its scores, as they stand and under each scenario."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.portfolio.remarks import INCOMPLETE, OK, REMARK, Remarks
from debenture.portfolio.scenarios import Scenario
from debenture.scoring.default_model import DefaultModel
from debenture.scoring.features import Columns
from debenture.scoring.rating import RATINGS
from debenture.scoring.remarks import REMARKS
from debenture.scoring.scores import score_columns
from debenture.scoring.what_if import relevered, repriced

_NEEDED = ("equity", "liabilities")
_NO_MODEL = "The scorecard has no model for this row's inputs; give those that it was fitted to."
_LOPSIDED = f"{REMARK}the liabilities are over 10,000 times the equity: check their units."
_OVERDRAWN = f"{REMARK}the financial debt exceeds the total liabilities: check both."
_NO_VOLATILITY = "The row has no volatility to shock."


class Plan(NamedTuple):
    scorecard: DefaultModel | None
    scenarios: tuple[Scenario, ...]
    moves_quotes: bool


class Chunk(NamedTuple):
    numbers: Columns
    faults: NDArray[np.object_]
    lapses: NDArray[np.object_]


def score_chunk(plan: Plan, chunk: Chunk) -> pl.DataFrame:
    numbers, remarks = chunk.numbers, Remarks(chunk.faults)
    remarks.check({role: numbers[role] for role in _NEEDED})
    for row in np.flatnonzero(chunk.lapses != "").tolist():
        remarks.add(row, INCOMPLETE, chunk.lapses[row])
    before, flags = _scored(plan, numbers, remarks)
    columns, told = list(before), {"": flags}
    for scenario in plan.scenarios:
        own = Remarks(np.where(remarks.live, "", "refused").astype(object))
        scenario.check_payouts(numbers["equity"], numbers["liabilities"], own)
        changed = relevered(numbers, scenario.add_debt, scenario.add_equity)
        changed = repriced(changed, scenario.equity, scenario.volatility)
        if scenario.volatility:
            lacks = np.isnan(numbers.get("equity_volatility", np.nan))
            own.add_all(own.live & lacks, INCOMPLETE, _NO_VOLATILITY)
        after, new_flags = _scored(plan, changed, own)
        after = after.drop("scorecard")
        if plan.moves_quotes:
            quotes = pl.Series(numbers.get("cds", np.full(len(flags), np.nan)), nan_to_null=True)
            after = after.with_columns(cds=quotes * after["fair_cds_bp"] / before["fair_cds_bp"])
        columns += [cells.alias(f"{cells.name}_{scenario.name}") for cells in after]
        for row in np.flatnonzero(remarks.live & (own.messages != "")).tolist():
            remarks.add(row, INCOMPLETE, f"Under {scenario.name}: {own.messages[row]}")
        told[f"under {scenario.name}, "] = new_flags & ~flags
    remarks.add_all(numbers["liabilities"] / 10_000 > numbers["equity"], OK, _LOPSIDED)
    borrowed = numbers.get("financial_debt", np.nan)
    remarks.add_all(borrowed / 1.01 > numbers["liabilities"], OK, _OVERDRAWN)
    for prefix, own_flags in told.items():
        _tell(own_flags, remarks, prefix)
    return pl.DataFrame([*columns, *remarks.columns()])


def _scored(
    plan: Plan, numbers: Columns, remarks: Remarks
) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The figures, blank in a refused row, and the flags of each row's remarks."""
    live = remarks.live
    if not live.all():
        numbers = numbers | {role: np.where(live, numbers[role], 1.0) for role in _NEEDED}
    scores = score_columns(numbers, plan.scorecard)
    remarks.add_all(np.isnan(scores.pd[:, 0]), INCOMPLETE, _NO_MODEL)
    figures = pl.DataFrame(
        {f"pd_{year}y": np.ascontiguousarray(pds) for year, pds in enumerate(scores.pd.T, 1)}
        | {
            "implied_rating": pl.Series(RATINGS).gather(np.rint(scores.notch).astype(int) - 1),
            "implied_notch": scores.notch,
            "fair_cds_bp": scores.fair_cds_bp,
            "fair_cds_low_bp": scores.fair_cds_low_bp,
            "fair_cds_high_bp": scores.fair_cds_high_bp,
            "drivers": pl.Series(scores.drivers.labels).gather(scores.drivers.codes),
            "scorecard": pl.Series(scores.scorecard.labels).gather(scores.scorecard.codes),
        },
        nan_to_null=True,
    )
    if not live.all():
        figures = figures.select(pl.when(pl.Series(live)).then(pl.all()))
    return figures, np.where(live, scores.remarks, 0)


def _tell(flags: NDArray[np.int64], remarks: Remarks, prefix: str) -> None:
    for bit, remark in enumerate(REMARKS):
        remarks.add_all(flags & (1 << bit) > 0, OK, f"{REMARK}{prefix}{remark}.")
