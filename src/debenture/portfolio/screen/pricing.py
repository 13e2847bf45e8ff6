"""A chunk of rows to its results. A row's digits depend on that row and the plan alone."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from debenture.analysis.remarks.bad_news import why_safer
from debenture.model.firm import Firm
from debenture.portfolio.remarks import INCOMPLETE, OK, REFUSED, Remarks
from debenture.portfolio.screen.formulas import KEYS, figures_by
from debenture.portfolio.screen.market import targets, under
from debenture.portfolio.screen.panel import fit_windows
from debenture.portfolio.screen.plan import Chunk, Columns, Plan
from debenture.portfolio.screen.templates import Solved, key_column, price_rows

_STAKES = ("exposure", "recovery")  # without which a row still has its other figures
_MOST_DEBT = 10_000
_LOPSIDED = f"The debt is over {_MOST_DEBT:,} times the equity; check that the two are in one unit."
_REPAID = (
    "The debt is repaid in full at default, so the CDS is 0 and the spread may be negative. For a "
    "loss, lower recovery.debt or default.debt_cover."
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
        chunk.numbers.update(targets(chunk.numbers, remarks))
    if "equity" in chunk.numbers and "debt" in chunk.numbers:
        remarks.add_all(chunk.numbers["debt"] / _MOST_DEBT > chunk.numbers["equity"], OK, _LOPSIDED)
    solved: dict[int, Solved] = {}
    before = _priced(plan, chunk, remarks, firms, solved)
    remarks.add_all((before["cds_bp"] == 0) & (before["default_probability"] > 1e-9), OK, _REPAID)
    columns, unshocked = dict(before), remarks.messages.copy()
    for scenario in plan.scenarios:
        own = Remarks(np.where(remarks.live, "", "refused").astype(object))
        if scenario.adds_money:
            scenario.check_payouts(chunk.numbers["equity"], chunk.numbers["debt"], own)
        shocked = chunk._replace(
            numbers=scenario.applied(chunk.numbers, before["asset_volatility"])
        )
        if plan.method == "market":
            shocked = shocked._replace(numbers=under(scenario, shocked.numbers))
        own.check({role: shocked.numbers[role] for role in scenario.roles})
        after = _priced(plan, shocked, own, firms, solved if scenario.volatility is None else {})
        columns |= {f"{name}_{scenario.name}": values for name, values in after.items()}
        if scenario.is_adverse:
            reasons = why_safer(before, after, rate_moved=bool(scenario.rate))
            for reason in set(reasons[reasons != ""]):
                own.add_all(reasons == reason, OK, reason)
        for row in np.flatnonzero(remarks.live & (own.messages != "")).tolist():
            if own.statuses[row] or own.messages[row] not in unshocked[row]:
                status = min(own.statuses[row], INCOMPLETE)
                remarks.add(row, status, f"Under {scenario.name}: {own.messages[row]}")
    return pl.DataFrame(columns, nan_to_null=True).hstack(remarks.columns())


def _priced(
    plan: Plan, chunk: Chunk, remarks: Remarks, firms: Mapping[int, Firm], solved: dict[int, Solved]
) -> Columns:
    numbers = chunk.numbers
    if plan.formula:
        columns = _by_formula(plan.formula, numbers, remarks)
    else:
        columns = price_rows(plan, chunk, remarks, firms, solved)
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
