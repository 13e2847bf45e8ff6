"""Any firm as the model: each row makes a firm of the template, and the engines price it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from debenture.analysis.curve import credit_curve
from debenture.analysis.risk.inputs import held_firm
from debenture.analysis.solve.held_volatility import HeldVolatility
from debenture.analysis.solve.resolution import Resolution
from debenture.engines.engine import Settings
from debenture.errors import InputError, refuse
from debenture.fitting.equity.firms import DUE_AT_HORIZON
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.portfolio.remarks import INCOMPLETE, OK, REFUSED, Remarks
from debenture.portfolio.screen.plan import FIGURES, Chunk, Columns, Plan

FIGURES_AND_ERRORS = (*FIGURES, *(f"{name}_error" for name in FIGURES))


class Solved(NamedTuple):
    """A row's firm before any shock, with each solved input as a number."""

    firm: Firm
    volatility_error: float


def takes_a_rate(template: Firm) -> bool:
    return template.rates.curve is None and template.rates.model != "regime-switching"


def check_template(template: Firm, roles: Collection[str]) -> None:
    if "debt" in roles:
        _debt_changes(template, 1.0)


def row_template(plan: Plan, chunk: Chunk, row: int) -> Firm:
    """The template with this row's keys set. A named model's debt is due at the row's horizon."""
    changes = {key: cells[row] for key, cells in chunk.keys.items() if cells[row] is not None}
    changes["horizon"] = horizon = float(chunk.numbers["horizon"][row])
    debts = plan.template.debt
    if plan.named in DUE_AT_HORIZON and debts[0].maturity == plan.horizon:
        changes = {"debt.1.maturity": horizon} | changes
    return edited(plan.template, changes)


def key_column(template: Firm, key: str, chunk: Chunk, remarks: Remarks) -> Floats:
    """Of a key that takes any number from 0 to under 1. The template judges each other cell."""
    table, name = key.split(".")
    usual = float(template[table][name])
    if (cells := chunk.keys.get(key)) is None:
        return np.full(len(chunk.faults), usual)

    @lru_cache(maxsize=1024, typed=True)
    def judged(cell: object) -> float:
        return float(edited(template, {key: cell})[table][name])

    values = np.array([c if type(c) is float else usual if c is None else np.nan for c in cells])
    for row in np.flatnonzero(~((values >= 0) & (values < 1))).tolist():
        try:
            values[row] = usual if cells[row] is None else judged(cells[row])
        except InputError as refusal:
            remarks.add(row, REFUSED, refusal)
    return values


def price_rows(
    plan: Plan,
    chunk: Chunk,
    remarks: Remarks,
    fitted: Mapping[int, Firm],
    solved: dict[int, Solved],
) -> Columns:
    """A row that is already `solved` is shocked from there. The others are added to it."""
    columns = {name: np.full(len(chunk.faults), np.nan) for name in FIGURES_AND_ERRORS}
    for row in np.flatnonzero(remarks.live).tolist():
        given = {role: float(values[row]) for role, values in chunk.numbers.items()}
        try:
            firm = _row_firm(fitted.get(row) or row_template(plan, chunk, row), given)
            request = replace(plan.request, real_world="drift" in given)
            if row in solved and firm.equity:
                resolution = _shocked(firm, solved[row], given.get("debt"), request.settings)
            else:
                resolution = Resolution(firm, request.settings)
            curve = credit_curve(firm, request, [given["horizon"]], resolution)
        except InputError as refusal:
            remarks.add(row, REFUSED, refusal)
            continue
        if plan.scenarios and row not in solved:
            error = curve.assets.volatility_error if curve.assets else 0.0
            solved[row] = Solved(held_firm(firm, resolution.query), error)
        (point,) = curve.points
        figures: dict[str, Any] = dict(vars(point))
        if curve.assets:
            figures |= {f"asset_{name}": value for name, value in vars(curve.assets).items()}
        pd, error = point.default_probability, point.default_probability_error
        said = [*curve.warnings, *(curve.notes if point.cds_bp is None or not pd else ())]
        if min(pd, 1 - pd) > 2 * error:
            ends = -ndtri([pd, pd - error, pd + error])
            figures["distance_to_default"] = ends[0]
            figures["distance_to_default_error"] = np.abs(ends - ends[0]).max()
        else:
            said.append("Default by the horizon is too remote or too sure to give a distance.")
        for name, column in columns.items():
            column[row] = math.nan if figures.get(name) is None else figures[name]
        remarks.add(row, OK if curve.complete else INCOMPLETE, " ".join(said))
    return columns


def _shocked(firm: Firm, before: Solved, owed: float | None, settings: Settings) -> Resolution:
    """The debts keep the coupons that they were sold with, and their faces unless debt is added."""
    held = before.firm
    faces = sum(debt.face or 0.0 for debt in held.debt)
    if owed is not None and not math.isclose(owed, faces):
        if not faces:
            return Resolution(firm, settings)
        held = edited(held, _debt_changes(held, owed))
    shocked = held.model_copy(update={"equity": firm.equity, "rates": firm.rates})
    volatility = Estimate(shocked.assets.volatility or math.nan, slack=before.volatility_error)
    if not any(debt.face for debt in shocked.debt) and not any(o._owed for o in firm._written):
        return Resolution(firm, settings)  # the equity is the assets
    return HeldVolatility(shocked, settings, volatility)


def _row_firm(template: Firm, given: Mapping[str, float]) -> Firm:
    changes: dict[str, Any] = {"contract": None, "source": None}
    if all(debt.maturity for debt in template.debt):  # the row's horizon is then only the curve's
        changes["horizon"] = None
    if "debt" in given:
        changes |= _debt_changes(template, given["debt"])
    if "equity" in given and "asset_value" not in given:
        changes["equity"] = {"value": given["equity"], "volatility": given["equity_volatility"]}
        changes["assets.reference_value"] = None
    if "rate" in given and takes_a_rate(template):
        changes["rates.rate"] = given["rate"]
    if "drift" in given:
        if (rate := given.get("rate", template.rates.rate)) is None:
            raise refuse("drift", given["drift"], "is measured against the rate; add a rate column")
        changes["assets.risk_premium"] = given["drift"] - rate
    return edited(template, changes)


def _debt_changes(template: Firm, debt: float) -> dict[str, float]:
    """The debts keep their proportions, and a numeric barrier and all that is written grow too."""
    if not template.debt:
        raise refuse("model", template.name or None, "has no debt for the table's; add a [[debt]]")
    sizes = [each.face for each in template.debt]
    if None in sizes:
        sizes = [each.present_value for each in template.debt]
    scaled = {f"option.{at}.quantity": o.quantity for at, o in enumerate(template.option, 1)}
    for at, guarantee in enumerate(template.guarantee, 1):
        amounts = {key: guarantee[key] for key in ("face", "senior_debt", "cap", "premium")}
        amounts["borrower.assets"] = guarantee.borrower.assets
        scaled |= {f"guarantee.{at}.{key}": size for key, size in amounts.items() if size}
    if isinstance(template.default.barrier, float):
        scaled["default.barrier"] = template.default.barrier
    if len(sizes) == 1 and not scaled:
        return {"debt.1.face": debt}
    if None in sizes or not (total := sum(size or 0.0 for size in sizes)):
        remedy = "is scaled to the table's debt, so give each of its debts a face"
        raise refuse("model", template.name or None, remedy)
    scaled |= {f"debt.{at}.face": size or 0.0 for at, size in enumerate(sizes, 1)}
    return {key: debt * (size / total) for key, size in scaled.items()}
