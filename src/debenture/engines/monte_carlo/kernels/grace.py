"""The clock of a grace period, which runs while the assets are under the barrier.

Within a step the gap to the barrier is a Brownian bridge, and its time under zero is drawn from
its exact law. The first passage is inverse Gaussian, the last is Lévy's, and the share spent under
between the two is uniform. A path with less grace left than the step has time crosses it in strides
as long as that grace. So it can default only at a stride's end, where its gap is known.

These kernels are compiled apart from the rest, so that only firms with grace wait for them.
"""

import math

import numpy as np

from debenture.engines.monte_carlo.kernels import SOURCES
from debenture.engines.monte_carlo.layout import DATE, GONE, LOG_OF_ZERO, PATHS, Model, blank_model
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Record
from debenture.numerics.compiler import entry_point, kernel
from debenture.numerics.deferred import deferred
from debenture.numerics.random import LANES, draw
from debenture.numerics.sums import VECTOR
from debenture.numerics.vector_maths import exp, logrel, normal_quantiles, uniform_from_bits

COUNT_CHECK, RUN_CLOCK, PLACE_DEFAULTS, SINK_ASSETS = range(4)

# The rows of `walk`. Gaps are in deviations of a year, and `_TIME` is what is left of the step.
_GAP, _END, _GRACE, _TIME, _SPENT = range(5)
_TINY = 1e-30


@kernel
def _count_check(model: Model, paths: Record) -> None:
    """Of the paths flagged as under the barrier, keep the flag on those whose grace is spent."""
    flags, grace = paths.scratch, paths.grace
    for i in range(LANES):
        kept = model.grace_period if model.clock_resets else grace[i]
        grace[i] = grace[i] - model.check_period if flags[i] > 0.0 else kept
        flags[i] = flags[i] if grace[i] < -SAME_DAY else 0.0


@kernel
def _hold_at_zero(paths: Record) -> None:
    """CEV assets that began the step at zero are a finite way down, but cannot come back."""
    floor, midway = paths.floors[1 - paths.side], paths.midways[1 - paths.side]
    for i in range(LANES):
        if 2.0 * midway[i] - floor[i] < GONE:
            paths.gaps[0, i] = paths.gaps[1, i] = -1e30


@kernel
def _follow_lines(model: Model, step: float, paths: Record) -> None:
    """The plain scheme's clock, for which the gap is a straight line from step to step."""
    start, end, grace = paths.gaps[1 - paths.side], paths.gaps[paths.side], paths.grace
    for i in range(LANES):
        before, after = start[i], end[i]
        fall = (min(before, 0.0) + min(after, 0.0)) / (abs(before) + abs(after) + _TINY)
        under = -step * fall
        left = model.grace_period if model.clock_resets & (before > 0.0) else grace[i]
        share = (left + (step - under if before > 0.0 else 0.0)) / max(step, _TINY)
        paths.scratch[i] = paths.alive[i] if under > left + SAME_DAY else 0.0
        paths.rest_of_step[i], paths.depth[i] = 1.0 - share, before + share * (after - before)
        is_reset = model.clock_resets & (after > 0.0)
        grace[i] = model.grace_period if is_reset else max(left - under, 0.0)


@kernel
def _follow_bridges(key: np.uint64, model: Model, step: float, paths: Record) -> None:
    """Pack the paths that may hit the barrier or default, and drop each as it ends the step."""
    start, end, grace = paths.gaps[1 - paths.side], paths.gaps[paths.side], paths.grace
    flags, deviations, walk, lanes = paths.scratch, paths.payment, paths.walk, paths.lanes
    for i in range(LANES):
        variance = 0.5 * (paths.variances[0, i] + paths.variances[1, i])
        left = model.grace_period if model.clock_resets & (start[i] > 0.0) else grace[i]
        under = step if start[i] < 0.0 else 0.0
        walks = (start[i] * end[i] < 0.5 * model.cutoff * step * variance) | (under > left)
        flags[i], deviations[i] = paths.alive[i] if walks else 0.0, math.sqrt(variance)
        grace[i] = left if walks else left - under
    count = 0
    for i in range(LANES):
        lanes[count] = i
        count += flags[i] > 0.0
    for i in range(count):
        lane = lanes[i]
        walk[_GAP, i], walk[_END, i] = start[lane] / deviations[lane], end[lane] / deviations[lane]
        walk[_GRACE, i], walk[_TIME, i], flags[lane] = grace[lane], step, 0.0

    while count:
        key, padded = draw(key, 0), (count + VECTOR - 1) // VECTOR * VECTOR
        for row in range(len(paths.draws)):
            draws, stream = paths.draws[row], draw(key, row + 1)
            for i in range(padded):
                draws[i] = uniform_from_bits(draw(stream, int(lanes[i])))
            if row < 3:
                normal_quantiles(draws[:LANES], paths.log_zero, padded)
        _stride(model, padded, paths)
        paths.strides += padded + VECTOR
        walking = 0
        for i in range(count):
            lane, time, is_spent = lanes[i], walk[_TIME, i], walk[_SPENT, i] > 0.0
            grace[lane] = walk[_GRACE, i]
            if is_spent:
                flags[lane], paths.rest_of_step[lane] = paths.alive[lane], time / step
                paths.depth[lane] = walk[_GAP, i] * deviations[lane]
            elif time > 0.0:
                for row in range(_SPENT):
                    walk[row, walking] = walk[row, i]
                lanes[walking] = lane
                walking += 1
        count = walking


@kernel
def _stride(model: Model, count: int, paths: Record) -> None:
    """To the step's end if the grace must last so long. If it need not: from above the barrier to
    the first passage, and from under it for as long as the grace left.
    """
    walk, draws = paths.walk, paths.draws
    for i in range(count):
        gap, grace, time = walk[_GAP, i], walk[_GRACE, i], max(walk[_TIME, i], _TINY)
        is_above, is_short = gap > 0.0, grace + SAME_DAY < time
        may_end = is_short & (not is_above)
        span = max(grace, _TINY) if may_end else time
        share = span / time
        end = gap + share * (walk[_END, i] - gap) + math.sqrt(span * (1.0 - share)) * draws[0, i]
        product = gap * end / span
        hits = draws[3, i] < exp(-2.0 * max(product, 0.0))

        # The two roots of Michael, Schucany and Haas (1976), for the time of the first passage.
        product, square = abs(product), draws[1, i] * draws[1, i] + _TINY
        root = product + 0.5 * (square + math.sqrt(square * (square + 4.0 * product)))
        is_early = draws[4, i] * (root + product) < root
        before = gap * gap if is_early else span * root
        first = span * before / (before + (span * root if is_early else end * end))
        rest = max(span - first, 0.0)
        last = rest * end * end / (end * end + rest * draws[2, i] * draws[2, i] + 1e-300)

        at_end = last if end < 0.0 else 0.0
        under = (0.0 if is_above else first) + draws[5, i] * (rest - last) + at_end
        after_hit = model.grace_period - at_end if model.clock_resets else grace - under
        left = after_hit if hits else grace - (0.0 if is_above else span)
        stops = is_short & is_above & hits
        walk[_GAP, i] = 0.0 if stops else end
        walk[_GRACE, i] = grace if stops else max(left, 0.0)
        walk[_TIME, i] = rest if stops else time - span
        walk[_SPENT, i] = 1.0 if may_end & (not hits) else 0.0


@kernel
def _place_defaults(model: Model, date: Record, paths: Record, failing: Record) -> None:
    """For the packed paths: when the grace ran out, and the log of the assets over the barrier."""
    now, power = paths.side, model.elasticity
    for i in range(failing.count):
        lane = failing.lanes[i]
        rest, depth = paths.rest_of_step[lane], min(paths.depth[lane], 0.0)
        if power != 0.0:  # back from Lamperti's coordinate
            floor = (1.0 - rest) * paths.floors[now, lane] + rest * paths.floors[1 - now, lane]
            depth *= exp(min(max(power * floor, -100.0), 100.0))
            depth = depth * logrel(-power * depth) if power * depth < 1.0 else LOG_OF_ZERO
        failing.rest_of_step[i], failing.depth[i] = rest, max(depth, LOG_OF_ZERO)
        failing.gaps[1, i] = paths.gaps[now, lane]
        earned = date.mean_step_accrual + failing.step_accrual[i]
        failing.cash[i] = exp(rest * earned - date.mean_accrual - failing.accrual[i])


def _run(
    task: int, key: np.uint64, model: Model, date: Record, paths: Record, failing: Record
) -> None:
    if task == COUNT_CHECK:
        _count_check(model, paths)
    elif task == RUN_CLOCK:
        if model.elasticity < 0.0:
            _hold_at_zero(paths)
        if model.is_plain:
            _follow_lines(model, date.step, paths)
        else:
            _follow_bridges(draw(key, 5), model, date.step, paths)
    elif task == PLACE_DEFAULTS:
        _place_defaults(model, date, paths, failing)
    else:
        for i in range(failing.count):
            failing.assets[i] *= exp(failing.depth[i])


address, _call = deferred(
    entry_point(_run, SOURCES, "the simulation of a grace period", "a few seconds"),
    RUN_CLOCK,
    np.uint64(0),
    blank_model(),
    np.zeros(1, DATE)[0],
    *np.zeros(2, PATHS),
)


@kernel
def run(
    task: int, key: np.uint64, model: Model, date: Record, paths: Record, failing: Record
) -> None:
    _call(model.grace_address, (task, key, model, date, paths, failing))
