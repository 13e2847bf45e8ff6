"""One step of the short rate, under each model."""

import math

import numpy as np

from debenture.engines.monte_carlo.layout import RateModel
from debenture.numerics.arrays import Floats, Record
from debenture.numerics.compiler import kernel, lane_function
from debenture.numerics.random import LANES, draw
from debenture.numerics.vector_maths import log, normal_cdf, uniform_from_bits


@kernel
def move_vasicek(
    model: RateModel, exact: bool, date: Record, paths: Record, shock: Floats, area: Floats
) -> None:
    """Exactly, or else by the trapezoid rule."""
    rate, accrual, step_accrual = paths.rate, paths.accrual, paths.step_accrual
    speed, volatility = model.reversion, model.volatility
    on_rate = date.accrual_rate if exact else date.step / (1.0 + 0.5 * speed * date.step)
    on_shock = volatility * (date.accrual_shock if exact else 0.5 * on_rate)
    on_area = volatility * date.accrual_area if exact else 0.0
    for i in range(LANES):
        step_accrual[i] = on_rate * rate[i] + on_shock * shock[i] + on_area * area[i]
        accrual[i] += step_accrual[i]
        rate[i] += volatility * shock[i] - speed * step_accrual[i]


@lane_function
def quadratic_exponential(variance: float, normal: float) -> float:
    """A draw with a mean of 1 and this variance, which is never negative."""
    share = 1.0 - math.sqrt(1.0 - 0.5 * min(variance, 1.5))
    root = math.sqrt(1.0 - share) + math.sqrt(share) * normal
    above_zero = 2.0 / (variance + 1.0)
    beyond = max(log(above_zero / normal_cdf(-normal)), 0.0) / above_zero
    return root * root if variance <= 1.5 else beyond


@kernel
def move_cir(
    model: RateModel, plain: bool, date: Record, paths: Record, shock: Floats, area: Floats
) -> None:
    """Andersen's (2008) quadratic-exponential step, which needs no Feller condition.

    It matches the true mean and variance, and stays at or above zero. The plain scheme takes
    Euler's step, with the variance cut off at zero.
    """
    rate = paths.rate
    accrual = paths.accrual
    step_accrual = paths.step_accrual
    innovation = paths.scratch
    step = date.step
    speed = model.reversion
    volatility = model.volatility
    start = date.last_mean_rate
    decay = math.exp(-speed * step)
    span = -math.expm1(-speed * step) / speed if speed > 0.0 else step
    if plain:
        for i in range(LANES):
            level = max(start + rate[i], 0.0)
            step_accrual[i] = span * (level - start)
            accrual[i] += step_accrual[i]
            rate[i] += volatility * math.sqrt(level) * shock[i] - speed * step_accrual[i]
        return

    settled, to_normal = model.mean * speed * span, 1.0 / math.sqrt(step)
    for i in range(LANES):
        now, z = max(start + rate[i], 0.0) * decay, shock[i] * to_normal
        mean = max(now + settled, 1e-30)
        ratio = volatility * volatility * span * (now + 0.5 * settled) / (mean * mean)
        innovation[i] = mean * (quadratic_exponential(ratio, z) - 1.0)
    on_area = volatility * step / math.sqrt(12.0)
    for i in range(LANES):
        wander = on_area * math.sqrt(max(start + rate[i], 0.0)) * area[i]
        step_accrual[i] = span * rate[i] + 0.5 * step * innovation[i] + wander
        accrual[i] += step_accrual[i]
        rate[i] = decay * rate[i] + innovation[i]


@kernel
def hold_rate(step: float, paths: Record, shock: Floats, other: Floats) -> None:
    """Within a month the regime-switching rate stands still, while its shocks build up."""
    rate = paths.rate
    accrual = paths.accrual
    step_accrual = paths.step_accrual
    month = paths.month_shocks
    for i in range(LANES):
        step_accrual[i] = step * rate[i]
        accrual[i] += step_accrual[i]
        month[0, i] += shock[i]
        month[1, i] += other[i]


@kernel
def switch_regimes(
    key: np.uint64, model: RateModel, today_rate: float, steps: Floats, paths: Record
) -> None:
    """A new month: draw the regime, then move both factors by its parameters.

    The two shocks are turned so that the first is the one that moves the factors' sum.
    """
    rate, factor, regime, month = paths.rate, paths.factor, paths.regime, paths.month_shocks
    stay, other_stay = steps[0, 0, 4], steps[0, 1, 4]
    for i in range(LANES):
        uniform = uniform_from_bits(draw(key, i))
        regime[i] = 1.0 if (uniform < other_stay if regime[i] > 0.0 else uniform > stay) else 0.0

    changes, deviations = paths.spare[:2], paths.spare[2:]  # each factor's, for a unit shock
    for which in range(2):
        own, other = steps[which, 0], steps[which, 1]
        level, keep, scale, premium = own[0], own[1], own[2], own[3]
        more_level, more_keep = other[0] - level, other[1] - keep
        more_scale, more_premium = other[2] - scale, other[3] - premium
        change, spread = changes[which], deviations[which]
        for i in range(LANES):
            second = model.second_factor + factor[i]
            value, switch = second if which else today_rate + rate[i] - second, regime[i]
            root = math.sqrt(max(value, 0.0))
            pull = level + switch * more_level + (keep + switch * more_keep - 1.0) * value
            change[i] = pull - root * (premium + switch * more_premium)
            spread[i] = root * (scale + switch * more_scale) * math.sqrt(12.0)
    for i in range(LANES):
        first, second = deviations[0, i], deviations[1, i]
        both = math.sqrt(first * first + second * second + 1e-60)
        factor[i] += changes[1, i] + second * (second * month[0, i] + first * month[1, i]) / both
        rate[i] += changes[0, i] + changes[1, i] + both * month[0, i]
        month[0, i] = month[1, i] = 0.0
