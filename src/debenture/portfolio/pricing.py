"""A chunk of rows to its results. A row's digits depend on that row and the plan alone."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from debenture.model.firm import Firm
from debenture.portfolio.formulas import KEYS, figures_by
from debenture.portfolio.panel import fit_windows
from debenture.portfolio.plan import Chunk, Columns, Plan
from debenture.portfolio.remarks import INCOMPLETE, OK, REFUSED, Remarks
from debenture.portfolio.templates import key_column, price_rows

_STAKES = ("exposure", "recovery")  # without which a row still has its other figures
_MOST_DEBT = 10_000
_LOPSIDED = f"The debt is over {_MOST_DEBT:,} times the equity; check that the two are in one unit."
_REPAID = (
    "The debt is repaid in full at default, so the CDS is 0 and the spread may be negative. For a "
    "loss, lower recovery.debt or default.debt_cover."
)
_SAFER = (
    "The probability falls, since calmer assets fit the shocked equity. Shock its volatility more."
)
_UNSOLVED = (
    "equity: is so small beside the debt that no assets can be solved; check that the two are in "
    "one unit"
)


def price_chunk(plan: Plan, chunk: Chunk) -> pl.DataFrame:
    remarks = Remarks(chunk.faults)
    stakes = {role: x for role, x in chunk.numbers.items() if role in _STAKES}
    remarks.check({role: x for role, x in chunk.numbers.items() if role not in stakes})
    if stakes:
        stakes["exposure"] = np.where(remarks.check(stakes, INCOMPLETE), stakes["exposure"], np.nan)
    numbers = {
        role: np.full(len(chunk.faults), value) for role, value in plan.usual_numbers.items()
    }
    if plan.formula:
        keys = KEYS.get(plan.named or "", ())
        numbers |= {key: key_column(plan.template, key, chunk, remarks) for key in keys}
    chunk = chunk._replace(numbers=numbers | chunk.numbers | stakes)
    firms: dict[int, Firm] = {}
    if plan.method:
        fitted, firms = fit_windows(plan, chunk, remarks)
        chunk.numbers.update(fitted)
        if "asset_value" not in fitted:
            remarks.check(fitted)
    if "equity" in chunk.numbers and "debt" in chunk.numbers:
        remarks.add_all(chunk.numbers["debt"] / _MOST_DEBT > chunk.numbers["equity"], OK, _LOPSIDED)
    columns = _priced(plan, chunk, remarks, firms)
    chances = columns["default_probability"]
    remarks.add_all((columns["cds_bp"] == 0) & (chances > 1e-9), OK, _REPAID)
    for scenario in plan.scenarios:
        own = Remarks(np.where(remarks.live, "", "refused").astype(object))
        shocked = chunk._replace(numbers=scenario.applied(chunk.numbers))
        own.check({role: shocked.numbers[role] for role in scenario.roles})
        for name, values in _priced(plan, shocked, own, firms).items():
            columns[f"{name}_{scenario.name}"] = values
        if scenario.is_adverse:
            highest = columns[f"default_probability_{scenario.name}"] * 1.01 + 1e-9
            errors = (f"default_probability_error{end}" for end in ("", f"_{scenario.name}"))
            own.add_all(highest + sum(columns.get(e, 0.0) for e in errors) < chances, OK, _SAFER)
        for row in np.flatnonzero(remarks.live & (own.messages != "")).tolist():
            if own.statuses[row] or own.messages[row] not in remarks.messages[row]:
                status = min(own.statuses[row], INCOMPLETE)
                remarks.add(row, status, f"Under {scenario.name}: {own.messages[row]}")
    return pl.DataFrame(columns, nan_to_null=True).hstack(remarks.columns())


def _priced(plan: Plan, chunk: Chunk, remarks: Remarks, firms: Mapping[int, Firm]) -> Columns:
    numbers = chunk.numbers
    if plan.formula:
        columns = _by_formula(plan.formula, numbers, remarks)
    else:
        columns = price_rows(plan, chunk, remarks, firms)
    if "exposure" in numbers:
        at_stake = numbers["exposure"] * (1 - numbers["recovery"])
        columns["expected_loss"] = at_stake * columns["default_probability"]
        if not plan.formula:
            columns["expected_loss_error"] = at_stake * columns["default_probability_error"]
    return columns


def _by_formula(formula: str, numbers: Columns, remarks: Remarks) -> Columns:
    with np.errstate(all="ignore"):
        columns = figures_by(formula, numbers, remarks)
    distance, is_worthless = columns["distance_to_default"], columns["spread_bp"] == np.inf
    finite = [np.isfinite(x) | is_worthless for x in columns.values() if x is not distance]
    remarks.add_all(~np.all(finite, axis=0), REFUSED, _UNSOLVED)
    remarks.add_all(distance == np.inf, OK, "With no debt there is no distance to default.")
    remarks.add_all(distance == -np.inf, OK, "Default is too sure to give a distance.")
    remarks.add_all(is_worthless, OK, "A bond pays nothing, and so has no finite spread.")
    live = remarks.live
    # Adding 0 turns −0.0 into 0.0.
    return {name: np.where(live & np.isfinite(x), x + 0.0, np.nan) for name, x in columns.items()}
