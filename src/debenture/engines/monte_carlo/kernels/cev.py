"""Assets whose volatility is a power of their value.

A path's `level` is the log of its undiscounted assets over today's. In Lamperti's coordinate,
assets^−elasticity, the noise is constant and the drift is that of a Bessel process. That drift has
a pole where the volatility is infinite, and no fixed step is short enough near it. So a path whose
volatility would change much in a step walks through it in shorter strides of its own.

These kernels are compiled apart from the rest, so that only firms with CEV assets wait for them.
"""

import math

import numpy as np

from debenture.engines.monte_carlo.kernels import SOURCES
from debenture.engines.monte_carlo.layout import DATE, GONE, LOG_OF_ZERO, PATHS, Model, blank_model
from debenture.numerics.arrays import Floats, Record
from debenture.numerics.compiler import entry_point, kernel, lane_function
from debenture.numerics.deferred import deferred
from debenture.numerics.random import LANES, draw
from debenture.numerics.sums import VECTOR
from debenture.numerics.vector_maths import (
    exp,
    exprel,
    log,
    logrel,
    mills_ratio,
    normal_quantiles,
    uniform_from_bits,
)

MOVE, HIDE_JUMP, FEEL_JUMPS, START_GAP, END_GAP, FLAG_DIPS = range(6)

_TO_ZERO = -2000.0
_NO_WALK = -1.0
# The rows of `walk`: what is left of the step's time and of its shock comes last.
_LEVEL, _LOWEST, _WHEN, _FLOOR, _GROWTH, _TIME, _SHOCK = range(7)
# Checks at discrete times miss a dip of this many deviations (Broadie, Glasserman and Kou, 1997).
_MISSED = 0.5826


@lane_function
def _variance(model: Model, level: float) -> float:
    rise = min(max(2.0 * model.elasticity * level, -200.0), 200.0)
    return model.volatility * model.volatility * exp(rise)


@lane_function
def _longest_stride(model: Model, variance: float, growth: float) -> float:
    by_drift = 0.25 * max(model.elasticity * growth, 0.0)
    return model.stride / (model.steepness * variance + by_drift)


@lane_function
def _change(model: Model, variance: float, growth: float, time: float, shock: float) -> float:
    """In the level. The growth is exact, as a change of clock, and the Bessel drift is taken half
    before the shock and half after it. The plain scheme holds the volatility still.
    """
    power = 0.0 if model.is_plain else model.elasticity
    variance *= exprel(2.0 * power * growth * time)
    noise, bessel = math.sqrt(variance) * shock, (power + 1.0) * variance * time
    root = math.sqrt(max(1.0 + 0.5 * power * bessel, 0.0))
    fall = bessel - 2.0 * noise * root + power * noise * noise
    reaches_zero = (power < 0.0) & ((root <= power * noise) | (power * fall <= -1.0))
    return _TO_ZERO if reaches_zero else growth * time - 0.5 * fall * logrel(power * fall)


@kernel
def _move_assets(key: np.uint64, model: Model, date: Record, paths: Record, shock: Floats) -> None:
    """`lowest` is the least level seen, and `when` the share of the step at which a walk fell."""
    log_assets, accrual, step_accrual = paths.log_assets, paths.accrual, paths.step_accrual
    levels, lowest, when, growths = paths.scratch, paths.lowest, paths.when, paths.payment
    step, shift, earned = date.step, date.mean_accrual - model.log_assets, date.mean_step_accrual
    # Only debt that is steered still follows the assets after a default.
    least_weight = -1.0 if model.debt_reversion > 0.0 else 0.0
    walkers = 0
    for i in range(LANES):
        level = log_assets[i] + shift + accrual[i] - paths.unfelt[i] - earned - step_accrual[i]
        growth, variance = model.drift + (earned + step_accrual[i]) / step, _variance(model, level)
        moves = (log_assets[i] > GONE) & (paths.alive[i] > least_weight)
        walks = moves & (step > _longest_stride(model, variance, growth))
        change = _change(model, variance, growth, step, shock[i]) if moves else _TO_ZERO
        lowest[i] = levels[i] = level if walks else level + change
        when[i], growths[i] = 0.0 if walks else _NO_WALK, growth
        walkers += walks
    if walkers:
        _walk(key, model, step, paths, shock)
    for i in range(LANES):
        log_assets[i] = max(levels[i] - shift - accrual[i] + paths.unfelt[i], LOG_OF_ZERO)


@kernel
def _walk(key: np.uint64, model: Model, step: float, paths: Record, shock: Floats) -> None:
    """Pack the paths that walk, and drop each from the pack as it ends the step."""
    walk, lanes, count = paths.walk, paths.lanes, 0
    for i in range(LANES):
        if paths.when[i] != _NO_WALK:
            walk[_LEVEL, count] = walk[_LOWEST, count] = paths.scratch[i]
            walk[_WHEN, count], walk[_FLOOR, count] = 0.0, paths.floors[paths.side, i]
            walk[_GROWTH, count], walk[_TIME, count] = paths.payment[i], step
            walk[_SHOCK, count], lanes[count] = shock[i], i
            count += 1
    while count:
        key, padded = draw(key, 0), (count + VECTOR - 1) // VECTOR * VECTOR
        normals, uniforms, streams = paths.spare[0], paths.spare[1], (draw(key, 1), draw(key, 2))
        for i in range(padded):
            normals[i] = uniform_from_bits(draw(streams[0], int(lanes[i])))
            uniforms[i] = uniform_from_bits(draw(streams[1], int(lanes[i])))
        normal_quantiles(normals[:LANES], paths.log_zero, padded)
        _stride(model, step, padded, paths)
        paths.strides += padded + VECTOR
        for i in range(count - 1, -1, -1):
            if not walk[_TIME, i] > 0.0:
                lane, count = lanes[i], count - 1
                paths.scratch[lane], paths.lowest[lane] = walk[_LEVEL, i], walk[_LOWEST, i]
                paths.when[lane], lanes[i] = walk[_WHEN, i], lanes[count]
                for row in range(_SHOCK + 1):
                    walk[row, i] = walk[row, count]


@kernel
def _stride(model: Model, step: float, count: int, paths: Record) -> None:
    """One stride along the Brownian bridge of the step's shock, and the least level within it.

    Next to the pole, time all but stands still. There a path leaps to a calmer level in the mean
    time that this takes, and the assets being a martingale gives the law of their minimum.
    """
    walk, spare, power = paths.walk, paths.spare, model.elasticity
    missed = _MISSED * math.sqrt(model.stride / model.steepness) if model.is_plain else 0.0
    for i in range(count):
        level, growth, left = walk[_LEVEL, i], walk[_GROWTH, i], max(walk[_TIME, i], 1e-100)
        variance, span, uniform = _variance(model, level), max(left, step / 16), spare[1, i]
        calmer = 4.0 / (power * power * variance * span)  # the variance after a leap, over this
        leaps = calmer < 0.25
        leap_time = 0.25 * span * (1.0 - calmer) / (2.0 + 1.0 / abs(power))
        time = min(leap_time if leaps else _longest_stride(model, variance, growth), left)
        share = time / left
        shock = share * walk[_SHOCK, i] + math.sqrt(time * (1.0 - share)) * spare[0, i]
        change = _change(model, variance, growth, time, shock)

        logarithm, end = log(calmer if leaps else uniform), change * exprel(-power * change)
        least = 0.5 * (end - math.sqrt(end * end - 2.0 * variance * time * logarithm))
        dip = change if model.is_plain else min(least * logrel(-power * least), change)
        leap = 0.5 * logarithm / power
        kept = 1.0 - (1.0 - exp(-leap)) / uniform if power < 0.0 else 1.0
        dip = leap + log(kept) + missed if leaps else dip
        change = (leap + growth * time if kept > 0.0 else _TO_ZERO) if leaps else change

        lowest = level + min(dip, change)
        falls = (lowest < walk[_LOWEST, i]) & (walk[_LOWEST, i] > walk[_FLOOR, i])
        # The mean time at which the bridge first meets the barrier, or else its own minimum.
        depth = min(walk[_FLOOR, i] - level, 0.0)
        met, scale = max(depth * exprel(-power * depth), least), 1.0 / math.sqrt(variance * time)
        passed = 0.5 if leaps else -met * scale * mills_ratio((abs(end - met) - met) * scale)
        walk[_WHEN, i] = 1.0 - (left - passed * time) / step if falls else walk[_WHEN, i]
        walk[_LEVEL, i], walk[_LOWEST, i] = level + change, min(lowest, walk[_LOWEST, i])
        walk[_TIME, i] = left - time if level + change > GONE else 0.0
        walk[_SHOCK, i] -= shock


@kernel
def _hide_jumps(until_now: bool, paths: Record) -> None:
    """Keep the last jump from the volatility, or at a check let it feel them all."""
    for i in range(LANES):
        paths.unfelt[i] = 0.0 if until_now else paths.unfelt[i] + paths.asset_jump[i]


@kernel
def _straighten_gap(model: Model, date: Record, after_step: bool, paths: Record) -> None:
    """Turn the log distance to the barrier into Lamperti's, at today's volatility.

    A walk has already found its minimum. Its two gaps become a steep line through the barrier at
    the time of the hit, or one far above it.
    """
    now, power, shift = paths.side, model.elasticity, date.mean_accrual - model.log_assets
    gap, floor, midway = paths.gaps[now], paths.floors[now], paths.midways[now]
    last_gap, last_floor, log_debt = paths.gaps[1 - now], paths.floors[1 - now], paths.debts[now]
    for i in range(LANES):
        level, distance = paths.log_assets[i] + shift + paths.accrual[i], gap[i]
        floor[i], midway[i], log_debt[i] = level - distance, level - distance / 2, paths.log_debt[i]
        calmest = min(max(-power * level, -power * floor[i], -100.0), 100.0)
        gap[i] = distance * exprel(-abs(power * distance)) * exp(calmest)
        paths.stretch[i] = exp(min(-power * (level - min(max(distance, 0.0), 0.7)), 30.0))
    if after_step:
        for i in range(LANES):
            when = paths.when[i]
            barrier = last_floor[i] + when * (floor[i] - last_floor[i])
            walked, hits = when != _NO_WALK, (paths.lowest[i] < barrier) | (gap[i] <= 0.0)
            last_gap[i] = (1e6 * when if hits else 1e60) if walked else last_gap[i]
            gap[i] = 1e6 * (when - 1.0) if walked & hits else gap[i]


@kernel
def _flag_dips(model: Model, date: Record, paths: Record) -> None:
    """The plain scheme checks a continuous barrier at every stride too."""
    shift = model.log_assets - date.mean_accrual
    for i in range(LANES):
        dips = exp(paths.lowest[i] + shift - paths.accrual[i]) < paths.barrier[i]
        paths.scratch[i] = paths.alive[i] if dips else paths.scratch[i]
        paths.assets[i] = paths.barrier[i] if dips else paths.assets[i]


def _run(
    task: int, key: np.uint64, model: Model, date: Record, paths: Record, shock: Floats
) -> None:
    if task == MOVE:
        _move_assets(draw(key, 4), model, date, paths, shock)
    elif task in (HIDE_JUMP, FEEL_JUMPS):
        _hide_jumps(task == FEEL_JUMPS, paths)
    elif task in (START_GAP, END_GAP):
        _straighten_gap(model, date, task == END_GAP, paths)
    else:
        _flag_dips(model, date, paths)


address, _call = deferred(
    entry_point(_run, SOURCES, "the simulation of CEV assets", "a few seconds"),
    MOVE,
    np.uint64(0),
    blank_model(),
    np.zeros(1, DATE)[0],
    np.zeros(1, PATHS)[0],
    np.zeros(1),
)


@kernel
def run(
    task: int, key: np.uint64, model: Model, date: Record, paths: Record, shock: Floats
) -> None:
    _call(model.cev_address, (task, key, model, date, paths, shock))
