"""Debt that is steered towards its target."""

from debenture.engines.monte_carlo.layout import Model
from debenture.numerics.arrays import Record
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.vector_maths import exp, exprel


@kernel
def steer_debt(model: Model, date: Record, at_end: bool, paths: Record) -> None:
    """Called at both ends of a step. It is exact for a target that moves in a straight line."""
    log_debt = paths.log_debt
    log_assets = paths.log_assets
    rate = paths.rate
    accrual = paths.accrual
    pull, sensitivity = model.debt_reversion * date.step, model.debt_sensitivity
    average = exprel(-pull)
    keep = 1.0 if at_end else exp(-pull)
    weight = 1.0 - average if at_end else average - keep
    known = date.mean_accrual - sensitivity * date.mean_rate
    if not at_end:
        known = date.mean_accrual - date.mean_step_accrual - sensitivity * date.last_mean_rate
    known -= model.debt_offset
    # CEV assets that end a step at zero have not spent half of it there.
    deepest = 3.0 if at_end and model.elasticity != 0.0 else 1e300
    for i in range(LANES):
        target = known + log_assets[i] + accrual[i] - sensitivity * rate[i]
        target = max(target, log_debt[i] / (1.0 - weight) - deepest)
        log_debt[i] = keep * log_debt[i] + weight * target


@kernel
def scale_debt(model: Model, paths: Record) -> None:
    """All the debt over what today's has become: standing debt has grown at the short rate."""
    scale, log_debt, cash = paths.debt_scale, paths.log_debt, paths.cash
    for i in range(LANES):
        scale[i] = exp(log_debt[i]) * cash[i] / (model.dated_debt * cash[i] + model.standing_debt)


@kernel
def scale_debt_at_hit(model: Model, date: Record, paths: Record, failing: Record) -> None:
    """The debt moves smoothly, so like cash it is carried back from the end of the step.

    It is carried at the speed that it has halfway from the hit to the end. CEV assets can fall
    far in that time, so with them it is carried forward from the start.
    """
    scale = failing.debt_scale
    lanes = failing.lanes
    rest_of_step = failing.rest_of_step
    gap = failing.gaps[1]
    cash = failing.cash
    log_debt = failing.log_debt
    log_assets = failing.log_assets
    rate = failing.rate
    accrual = failing.accrual
    if model.elasticity != 0.0:
        debts, midways = paths.debts[1 - paths.side], paths.midways[1 - paths.side]
        shift = model.log_assets - date.mean_accrual
        for i in range(failing.count):
            log_debt[i], log_assets[i] = debts[lanes[i]], midways[lanes[i]] + shift - accrual[i]
            gap[i] = 0.0
    else:
        for i in range(failing.count):
            log_debt[i], log_assets[i] = paths.log_debt[lanes[i]], paths.log_assets[lanes[i]]
    whole = 1.0 if model.elasticity != 0.0 else 0.0
    pull, sensitivity = model.debt_reversion * date.step, model.debt_sensitivity
    known = date.mean_accrual - sensitivity * date.mean_rate - model.debt_offset
    for i in range(failing.count):
        rise = gap[i] - failing.depth[i]
        target = known + log_assets[i] - 0.5 * rise + accrual[i] - sensitivity * rate[i]
        debt = exp(log_debt[i] - pull * (rest_of_step[i] - whole) * (target - log_debt[i]))
        scale[i] = debt * cash[i] / (model.dated_debt * cash[i] + model.standing_debt)
