"""Default-free values along the paths, discounted to today."""

from debenture.claims.terms import CALL, STANDING
from debenture.numerics.arrays import Record
from debenture.numerics.compiler import kernel
from debenture.numerics.vector_maths import exp, normal_cdf


@kernel
def mark_zero(
    log_zero: float, duration: float, is_random: bool, paths: Record, worth: Record
) -> None:
    rate, accrual = paths.rate, paths.accrual
    if is_random:
        for i in range(paths.count):
            worth[i] = exp(log_zero - duration * rate[i] - accrual[i])
    else:
        value = exp(log_zero)
        for i in range(paths.count):
            worth[i] = value


@kernel
def mark_claim(mark: Record, is_random: bool, paths: Record, stake: Record) -> None:
    """At expiry an option's deviation is next to nothing, and Black's formula gives the payoff."""
    worth, log_zero, duration = stake.worth, mark.log_zero, mark.duration
    mark_zero(log_zero, duration, is_random and stake.kind != STANDING, paths, worth)
    if stake.kind < CALL:
        return
    rate, accrual, log_stock, stock_leg = (
        paths.rate,
        paths.accrual,
        stake.log_stock,
        stake.stock_leg,
    )
    sign, strike, deviation = 1.0 if stake.kind == CALL else -1.0, stake.strike, mark.deviation
    log_strike, scale = stake.log_strike + log_zero, sign / deviation
    for i in range(paths.count):
        moneyness = log_stock[i] - log_strike + duration * rate[i] + accrual[i]
        d = scale * moneyness + 0.5 * sign * deviation
        stock_leg[i] = sign * exp(log_stock[i]) * normal_cdf(d)
        worth[i] = max(
            stock_leg[i] - sign * strike * worth[i] * normal_cdf(d - sign * deviation), 0.0
        )
