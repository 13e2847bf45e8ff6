"""One step of the short rate, the assets and the stocks."""

from debenture.claims.terms import CALL, OUTSTANDING, SETTLED
from debenture.engines.monte_carlo.layout import Model
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.vector_maths import exp, log


@kernel
def start_paths(model: Model, paths: Record, held: Records, owing: Records) -> None:
    log_assets, rate, accrual, dead = paths.log_assets, paths.rate, paths.accrual, paths.dead
    for i in range(LANES):
        log_assets[i] = model.log_assets
        rate[i] = accrual[i] = dead[i] = 0.0
        paths.variances[0, i] = paths.variances[1, i] = model.volatility * model.volatility
    for index in range(len(held)):
        stake = held[index]
        owing[index].status = OUTSTANDING
        stake.status = OUTSTANDING if stake.owed > 0 else SETTLED
        log_stock, first = stake.log_stock, stake.first_log_stock
        for i in range(LANES):
            log_stock[i] = first


@kernel
def move_rate(date: Record, paths: Record, shock: Floats, area: Floats) -> None:
    rate, accrual, step_accrual = paths.rate, paths.accrual, paths.step_accrual
    on_rate, on_shock, on_area = date.accrual_rate, date.accrual_shock, date.accrual_area
    decay, rate_shock, rate_area = date.rate_decay, date.rate_shock, date.rate_area
    for i in range(LANES):
        step_accrual[i] = on_rate * rate[i] + on_shock * shock[i] + on_area * area[i]
        accrual[i] += step_accrual[i]
        rate[i] = decay * rate[i] + rate_shock * shock[i] + rate_area * area[i]


@kernel
def move_prices(model: Model, date: Record, paths: Record, held: Records, shocks: Floats) -> None:
    """Discounted prices do not feel the rate, so these steps are exact."""
    log_assets, shock = paths.log_assets, shocks[0]
    drift, volatility = model.log_drift * date.step, model.volatility
    for i in range(LANES):
        log_assets[i] += drift + volatility * shock[i]
    for stake in held:
        if stake.kind >= CALL:
            log_stock, shock, volatility = (
                stake.log_stock,
                shocks[stake.stock_factor],
                stake.stock_volatility,
            )
            drift = -0.5 * volatility * volatility * date.step
            for i in range(LANES):
                log_stock[i] += drift + volatility * shock[i]


@kernel
def drain_assets(amount: float, mean_accrual: float, paths: Record) -> None:
    """Take coupons that flow all the time: half a step's before the move, and half after it."""
    log_assets, accrual = paths.log_assets, paths.accrual
    for i in range(LANES):
        log_assets[i] = log(exp(log_assets[i]) - amount * exp(-mean_accrual - accrual[i]))
