"""One step of the assets and the stocks."""

import math

from debenture.engines.monte_carlo.layout import Model, RateModel
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.vector_maths import exp, log
from debenture.pricing.default.terms import OUTSTANDING, SETTLED


@kernel
def start_paths(
    model: Model, rate_model: RateModel, paths: Record, held: Records, owing: Records
) -> None:
    log_assets, rate, accrual, dead = paths.log_assets, paths.rate, paths.accrual, paths.dead
    log_debt = log(model.dated_debt + model.standing_debt)
    for i in range(LANES):
        log_assets[i], paths.grace[i] = model.log_assets, model.grace_left
        rate[i] = accrual[i] = dead[i] = paths.factor[i] = paths.unfelt[i] = 0.0
        paths.month_shocks[0, i] = paths.month_shocks[1, i] = 0.0
        paths.log_debt[i], paths.regime[i] = log_debt, rate_model.regime
        paths.variances[0, i] = paths.variances[1, i] = model.volatility * model.volatility
    for index in range(len(held)):
        stake = held[index]
        owing[index].status = OUTSTANDING
        stake.status = OUTSTANDING if stake.owed > 0 else SETTLED
        log_stock, first = stake.log_stock, stake.first_log_stock
        for i in range(LANES):
            log_stock[i] = first


@kernel
def move_prices(model: Model, date: Record, paths: Record, held: Records, shocks: Floats) -> None:
    """Discounted prices do not feel the rate, so these lognormal steps are exact."""
    log_assets, shock = paths.log_assets, shocks[0]
    drift, volatility = model.log_drift * date.step, model.volatility
    if model.elasticity == 0.0:
        for i in range(LANES):
            log_assets[i] += drift + volatility * shock[i]
    for stake in held:
        if stake.is_derivative:
            log_stock = stake.log_stock
            shock = shocks[stake.stock_factor]
            volatility = stake.stock_volatility
            drift = (stake.jump_drift - 0.5 * volatility * volatility) * date.step
            for i in range(LANES):
                log_stock[i] += drift + volatility * shock[i]


@kernel
def drain_assets(model: Model, date: Record, at_end: bool, paths: Record) -> None:
    """Take coupons that flow all the time: half a step's before the move, and half after it.

    What the assets cannot meet is left in `scratch`.
    """
    log_assets, accrual, amount = paths.log_assets, paths.accrual, 0.5 * date.drain * date.step
    mean_accrual = date.mean_accrual - (0.0 if at_end else date.mean_step_accrual)
    amount *= math.exp(model.debt_growth * (date.time - (0.0 if at_end else date.step)))
    for i in range(LANES):
        left = exp(log_assets[i]) - amount * exp(-mean_accrual - accrual[i])
        log_assets[i], paths.scratch[i] = log(left), max(-left, 0.0)
