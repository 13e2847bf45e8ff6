"""Jumps at their exact times.

Each path has its own Poisson count of jumps in a step, and given the count, their times are
independent and uniform. So a block can share those times: a path with n jumps takes the first n.
Every path keeps its exact law, and the block still moves as one from each time to the next.
"""

import math

import numpy as np

from debenture.engines.monte_carlo.layout import MOST_JUMPS
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES, draw, random_normals
from debenture.numerics.vector_maths import exp, log, uniform_from_bits


@kernel
def count_jumps(key: np.uint64, expected: float, exact_times: bool, paths: Record) -> int:
    """Set each path's count, and the shared times in order. Gives the largest count."""
    clock, counts, times, order = paths.clock, paths.jump_counts, paths.jump_times, paths.jump_order
    for i in range(LANES):
        clock[i] -= expected
        counts[i] = 0.0
    for rank in range(MOST_JUMPS):
        due = 0
        for i in range(LANES):
            due += clock[i] <= 0.0
        if due == 0:
            return rank
        stream = draw(key, rank)
        for i in range(LANES):
            counts[i] += 1.0 if clock[i] <= 0.0 else 0.0
            clock[i] -= log(uniform_from_bits(draw(stream, i))) if clock[i] <= 0.0 else 0.0
        time, place = uniform_from_bits(draw(stream, LANES)) if exact_times else 1.0, rank
        while place > 0 and times[place - 1] > time:
            times[place], order[place] = times[place - 1], order[place - 1]
            place -= 1
        times[place], order[place] = time, rank
    return MOST_JUMPS


@kernel
def interpolate(share: float, before: Floats, after: Floats, part: Floats) -> None:
    """The claims' marks, this share of the way from one date to the next."""
    for index in range(len(part)):
        part[index] = before[index] + share * (after[index] - before[index])


@kernel
def split_date(start: float, end: float, date: Record, part: Record) -> None:
    """The piece of a step between two shares of it."""
    share, rise = end - start, date.mean_rate - date.last_mean_rate
    part.step, part.mean_step_accrual = share * date.step, share * date.mean_step_accrual
    part.time = date.time - (1.0 - end) * date.step
    part.mean_accrual = date.mean_accrual - (1.0 - end) * date.mean_step_accrual
    part.last_mean_rate = date.last_mean_rate + start * rise
    part.mean_rate = date.last_mean_rate + end * rise
    part.pull = min(share / max(1.0 / date.pull - start, 1e-300), 1.0)
    part.scatter = math.sqrt(part.step * (1.0 - part.pull))
    part.from_knot, part.to_knot, part.drain = date.from_knot, date.to_knot, date.drain
    part.leaves_knot = date.leaves_knot and start == 0.0


@kernel
def jump(key: np.uint64, rank: int, kinds: Records, paths: Record, held: Records) -> None:
    """Make the jump of this rank, on the paths that have one. `asset_jump` records it."""
    counts = paths.jump_counts
    normal = paths.jump_normal
    uniform = paths.jump_uniform
    size = paths.spare[0]
    asset_jump, on_assets, intensity = paths.asset_jump, paths.on_assets, kinds[len(kinds) - 1].high
    for i in range(LANES):
        asset_jump[i] = on_assets[i] = 0.0
    for kind in kinds:
        if kind.high == kind.low:  # all of a stock's jumps are shared
            continue
        low = kind.low / intensity
        high = kind.high / intensity
        mean = kind.mean
        deviation = kind.deviation
        tail = kind.tail
        for i in range(LANES):
            size[i] = mean + deviation * normal[i]
        if tail != 0.0:
            for i in range(LANES):
                size[i] -= tail * log((uniform[i] - low) / (high - low))
        hits_assets = 1.0 if kind.factor == 0 else 0.0
        for i in range(LANES):
            chosen = (counts[i] > rank) & (uniform[i] > low) & (uniform[i] <= high)
            size[i] = size[i] if chosen else 0.0
            asset_jump[i] += hits_assets * size[i]
            on_assets[i] += hits_assets if chosen else 0.0
        _move_stock(kind.factor, size, held)

    for kind in kinds:
        if kind.shared_high > kind.shared_low:
            _draw_shared(draw(key, 1 + kind.factor), kind, paths)
            _move_stock(kind.factor, size, held)

    log_assets = paths.log_assets
    random_normals(draw(key, 0), paths.singles, size)
    stream = draw(key, 1)
    for i in range(LANES):
        log_assets[i] += asset_jump[i]
        normal[i] = size[i] if counts[i] > rank else normal[i]
        uniform[i] = uniform_from_bits(draw(stream, i)) if counts[i] > rank else uniform[i]


@kernel
def _move_stock(factor: int, size: Floats, held: Records) -> None:
    for stake in held:
        if stake.is_derivative and stake.stock_factor == factor:
            log_stock = stake.log_stock
            for i in range(LANES):
                log_stock[i] += size[i]


@kernel
def _draw_shared(key: np.uint64, kind: Record, paths: Record) -> None:
    """Into `spare[0]`, a stock's jump of this kind where it comes with one of the assets'."""
    size, on_assets, stream = paths.spare[0], paths.on_assets, draw(key, 1)
    low, width = kind.shared_low, kind.shared_high - kind.shared_low
    mean, deviation, tail = kind.mean, kind.deviation, kind.tail
    random_normals(draw(key, 0), paths.singles, size)
    for i in range(LANES):
        within = (uniform_from_bits(draw(stream, i)) - low) / width
        drawn = mean + deviation * size[i] - tail * log(max(within, 1e-300))
        size[i] = drawn if (on_assets[i] > 0.0) & (within > 0.0) & (within <= 1.0) else 0.0


@kernel
def reweigh(
    today: int,
    rank: int,
    date: Record,
    kinds: Records,
    tilts: Records,
    paths: Record,
    exponents: Floats,
) -> None:
    """Weigh against the mixture anew: for the step's counts if `rank` is −1, else for that jump."""
    counts = paths.jump_counts
    asset_jump = paths.asset_jump
    on_assets = paths.on_assets
    mixture = paths.scratch
    true, untilted = kinds[len(tilts), date.jump_kinds - 1].high, paths.untilted
    for i in range(LANES):
        mixture[i] = untilted[i]
    for index in range(len(tilts)):
        exponent = exponents[index]
        tilt = tilts[index]
        drawn = kinds[index, date.jump_kinds - 1].high
        if today <= tilt.last_date:
            ratio, power, log_scale = log(drawn / true), tilt.power, tilt.log_scale
            surplus = (drawn - true) * date.step
            for i in range(LANES):
                of_size = power * asset_jump[i] + log_scale * on_assets[i] - ratio
                exponent[i] += (
                    counts[i] * ratio - surplus
                    if rank < 0
                    else of_size
                    if counts[i] > rank
                    else 0.0
                )
        for i in range(LANES):
            mixture[i] += exp(exponent[i])
    alive, dead, last_mixture = paths.alive, paths.dead, paths.mixture
    for i in range(LANES):
        change = last_mixture[i] / mixture[i]
        alive[i] *= change
        dead[i] *= change
        last_mixture[i] = mixture[i]
