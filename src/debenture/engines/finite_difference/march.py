"""The compiled time steps: masses on a grid in log assets, the short rate and the clock.

The scheme is the backward difference formula of second order, along the clock's characteristics:
mass under the barrier moves up one layer at each step. It starts from no history, with the first
state fed in over three steps. That makes it a convolution quadrature (Lubich 1988), which keeps
its order in sums over time although the law of the clock is singular at both ends.

Arrays of mass are [node, rate, layer], so loops over the layers vectorise. The last node holds
the firms that have defaulted.
"""

from concurrent.futures import CancelledError
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.numerics.compiler import entry_point, kernel

# What the barrier does between dates.
UNWATCHED, ABSORBING, CUMULATIVE, CONSECUTIVE = range(4)

_INVERSE, _LOWER, _UPPER = range(3)
_HIGHEST_VOLATILITY = 1e4


class Motion(NamedTuple):
    """Arrays by step have a single row where they do not change."""

    places: Floats  # [node]: the log of the assets over the frame's level
    slope: Floats  # [node, 3]: the stencil of ∂x
    bend: Floats  # that of ∂xx − ∂x
    upwind: Floats  # [node]: the spacing where the drift may swamp the diffusion, or else 0
    node_volatility: Floats  # times the next, that of the assets
    step_volatility: Floats  # [step, rate]
    drift: Floats  # [step, rate]: before the convexity of the assets, at a place of 0
    loading: Floats  # [step, rate]: of the place on the rate's shock
    killing: Floats  # [step, rate]
    hazard: Floats  # [step]
    rate_generator: Floats  # [rate, rate]
    rate_shock: Floats  # the rate's volatility times ∂r
    correlation: float
    reversion: float


class Barrier(NamedTuple):
    kind: int
    under: int  # how many nodes are under it
    alive: Floats  # [layer + 2]: the share of each layer that is still within its grace


@kernel
def _block(motion: Motion, row: int, node: int, side: int, step: float, out: Floats) -> None:
    """−step × the generator from `node` to the one `side` − 1 away, transposed."""
    rates, is_alive = out.shape[0], node < len(motion.places) - 1
    for a in range(rates):
        own = min(
            motion.node_volatility[node] * motion.step_volatility[row, a], _HIGHEST_VOLATILITY
        )
        loading = motion.loading[row, a]
        shared = loading * (motion.correlation * own + 0.5 * loading)
        drift = motion.drift[row, a] - motion.reversion * motion.places[node] + shared
        variance = max(own * own + 2.0 * shared, abs(drift) * motion.upwind[node])
        slope = motion.slope[node, side]
        cross = (motion.correlation * own + loading) * slope
        centre = 1.0 if side == 1 else 0.0
        for b in range(rates):
            out[b, a] = -step * (
                cross * motion.rate_shock[a, b] + centre * motion.rate_generator[a, b]
            )
        along = 0.5 * variance * motion.bend[node, side] + drift * slope
        killing = motion.killing[row, a] + (motion.hazard[row] if is_alive else 0.0)
        out[a, a] += centre * (1.5 + step * killing) - step * along


@kernel
def _invert(matrix: Floats, out: Floats) -> None:
    """By Gauss and Jordan, with pivoting. It destroys the matrix."""
    size = len(matrix)
    for a in range(size):
        for b in range(size):
            out[a, b] = 1.0 if a == b else 0.0
    for a in range(size):
        best = a
        for b in range(a + 1, size):
            best = b if abs(matrix[b, a]) > abs(matrix[best, a]) else best
        scale = 1.0 / matrix[best, a]
        for c in range(size):
            matrix[best, c], matrix[a, c] = matrix[a, c], matrix[best, c] * scale
            out[best, c], out[a, c] = out[a, c], out[best, c] * scale
        for b in range(size):
            share = matrix[b, a] if b != a else 0.0
            for c in range(size):
                matrix[b, c] -= share * matrix[a, c]
                out[b, c] -= share * out[a, c]


@kernel
def _add_product(sign: float, left: Floats, right: Floats, out: Floats, columns: int) -> None:
    size = len(left)
    if columns == 1:
        for a in range(size):
            total = 0.0
            for b in range(size):
                total += left[a, b] * right[b, 0]
            out[a, 0] += sign * total
        return
    for a in range(size):
        row = out[a]
        for b in range(0, size - 1, 2):
            one, other = sign * left[a, b], sign * left[a, b + 1]
            first, second = right[b], right[b + 1]
            for j in range(columns):
                row[j] += one * first[j] + other * second[j]
        if size % 2:
            one, first = sign * left[a, size - 1], right[size - 1]
            for j in range(columns):
                row[j] += one * first[j]


@kernel
def _set_product(left: Floats, right: Floats, out: Floats, columns: int) -> None:
    for a in range(len(left)):
        for j in range(columns):
            out[a, j] = 0.0
    _add_product(1.0, left, right, out, columns)


@kernel
def _factorise(
    motion: Motion, row: int, first: int, step: float, factors: Floats, spare: Floats
) -> None:
    """Block LU from the lowest node up, so the nodes under the barrier can be solved alone."""
    nodes, rates = len(factors), spare.shape[1]
    pivot, side = spare[0], spare[1]
    for node in range(first, nodes):
        _block(motion, row, node, 1, step, pivot)
        _block(motion, row, node - 1 if node > first else nodes - 1, 2, step, side)
        if node > first:
            _add_product(-1.0, side, factors[node - 1, _UPPER], pivot, rates)
        _invert(pivot, factors[node, _INVERSE])
        _set_product(factors[node, _INVERSE], side, factors[node, _LOWER], rates)
        _block(motion, row, min(node + 1, nodes - 1), 0, step, side)
        _set_product(factors[node, _INVERSE], side, factors[node, _UPPER], rates)


@kernel
def _solve(factors: Floats, low: int, high: int, layers: int, known: Floats, mass: Floats) -> None:
    """For the nodes from `low` to under `high`. Any node before them has been eliminated."""
    if mass.shape[1] == 1 and layers == 1:  # a plain recurrence, held in a register
        value = mass[low - 1, 0, 0] if low else 0.0
        for node in range(low, high):
            value = (
                factors[node, _INVERSE, 0, 0] * known[node, 0, 0]
                - factors[node, _LOWER, 0, 0] * value
            )
            mass[node, 0, 0] = value
        for node in range(high - 2, low - 1, -1):
            value = mass[node, 0, 0] - factors[node, _UPPER, 0, 0] * value
            mass[node, 0, 0] = value
        return
    for node in range(low, high):
        _set_product(factors[node, _INVERSE], known[node], mass[node], layers)
        if node:
            _add_product(-1.0, factors[node, _LOWER], mass[node - 1], mass[node], layers)
    for node in range(high - 2, low - 1, -1):
        _add_product(-1.0, factors[node, _UPPER], mass[node + 1], mass[node], layers)


@kernel
def _add(share: float, source: Floats, target: Floats) -> None:
    flat, added = target.reshape(target.size), source.reshape(source.size)
    for i in range(target.size):
        flat[i] += share * added[i]


@kernel
def _carry(barrier: Barrier, last: Floats, before: Floats, known: Floats, sink: Floats) -> None:
    """The history's part of a step, and the mass that runs out of grace in it."""
    rates, layers = known.shape[1], known.shape[2]
    timed, alive = barrier.under if barrier.kind >= CUMULATIVE else 0, barrier.alive
    size, start = known.size, timed * rates * layers
    flat = known.reshape(size)[start:]
    one, two = last.reshape(size)[start:], before.reshape(size)[start:]
    for i in range(size - start):
        flat[i] = 2.0 * one[i] - 0.5 * two[i]
    for node in range(timed):
        for a in range(rates):
            flat, one, two = known[node, a, 2:], last[node, a], before[node, a]
            known[node, a, 0], known[node, a, 1] = 0.0, 2.0 * one[0]
            for j in range(layers - 2):
                flat[j] = 2.0 * one[j + 1] - 0.5 * two[j]
            total = 0.0
            for j in range(max(layers - 6, 0), layers):
                total += 2.0 * (alive[j] - alive[j + 1]) * one[j]
                total -= 0.5 * (alive[j] - alive[j + 2]) * two[j]
            sink[node, a] = total


@kernel
def _solve_with_resets(
    barrier: Barrier, inflow: Floats, factors: Floats, known: Floats, mass: Floats
) -> None:
    """Only the first layer reaches above the barrier. What the others bring to it joins that."""
    under, rates, layers = barrier.under, known.shape[1], known.shape[2]
    _solve(factors, 0, under, layers, known, mass)
    for b in range(rates):
        total = 0.0
        for j in range(1, layers):
            total += barrier.alive[j] * mass[under - 1, b, j]
        for a in range(rates):
            known[under, a, 0] -= inflow[a, b] * total
    _solve(factors, under, len(mass) - 1, 1, known, mass)
    for node in range(under - 1, -1, -1):  # `known` now carries the correction downwards
        above = mass[under] if node == under - 1 else known[node + 1]
        _set_product(factors[node, _UPPER], above, known[node], 1)
        for a in range(rates):
            known[node, a, 0] = -known[node, a, 0]
            mass[node, a, 0] += known[node, a, 0]


def _march(
    motion: Motion,
    barrier: Barrier,
    step: float,
    steps: tuple[int, int],
    reading: Floats,
    start: Floats,
    end: Floats,
    sinks: Floats,
    by_hazard: Floats,
    dead: Floats,
    levels: Floats,
    factors: Floats,
    spare: Floats,
) -> None:
    """Add the masses at these `steps` to `end` by the `reading`, and fill in what defaults.

    The other arrays start as zeros, and are scratch space from `levels` on.
    """
    turn, known = -steps[0] % 3, levels[3]
    mass, last, before = levels[turn], levels[(turn + 1) % 3], levels[(turn + 2) % 3]
    grave, rates, layers = len(start) - 1, start.shape[1], start.shape[2]
    first, edge = 1 if barrier.kind == ABSORBING else 0, spare[2]
    for k in range(steps[0], steps[1]):
        if k < len(motion.drift):
            _factorise(motion, k, first, step, factors, spare)
            _block(
                motion, k, 1 if first else max(barrier.under - 1, 0), 0 if first else 2, step, edge
            )
        sink = sinks[k]
        _carry(barrier, last, before, known, sink)
        if k == 0:
            _add(0.75, start, known)
        if barrier.kind == CONSECUTIVE:
            _solve_with_resets(barrier, edge, factors, known, mass)
        else:
            _solve(factors, first, grave, layers, known, mass)
        for a in range(rates):
            if first:
                for b in range(rates):
                    sink[0, a] -= edge[a, b] * mass[1, b, 0]
            for node in range(len(sink)):
                known[grave, a, 0] += sink[node, a]
            for node in range(first, by_hazard.shape[1]):
                total = 0.0
                for j in range(layers):
                    total += barrier.alive[j] * mass[node, a, j]
                by_hazard[k, node, a] = step * motion.hazard[min(k, len(motion.hazard) - 1)] * total
                known[grave, a, 0] += by_hazard[k, node, a]
        _set_product(factors[grave, _INVERSE], known[grave], mass[grave], 1)
        for a in range(rates):
            dead[k] += mass[grave, a, 0]

        if reading[k] != 0.0:
            _add(reading[k], mass if k else start, end)
        mass, last, before = before, mass, last
        if k < 2:
            _add(0.25, start, before if k else last)


_compiled = entry_point(_march, [Path(__file__)], "the finite-difference solver", "a few seconds")
_WORK_A_CALL = 20_000_000  # multiplications, which take a few hundredths of a second


def march(
    motion: Motion, barrier: Barrier, step: float, reading: Floats, start: Floats, stop: Event
) -> tuple[Floats, Floats, Floats, Floats]:
    """The masses at the end; the defaults at the barrier and by the hazard rate, both
    [step, node, rate]; and all the dead at each step.

    It goes a few steps at a time, to hear Ctrl-C or a `stop`.
    """
    nodes, rates, _ = start.shape
    sinking = {UNWATCHED: 0, ABSORBING: 1}.get(barrier.kind, barrier.under)
    end, sinks = np.zeros_like(start), np.zeros((len(reading), sinking, rates))
    dead, levels = np.zeros(len(reading)), np.zeros((4, *start.shape))
    factors, spare = np.zeros((nodes, 3, rates, rates)), np.zeros((3, rates, rates))
    by_hazard = np.zeros((len(reading), (nodes - 1) * bool(motion.hazard.any()), rates))
    arrays = (reading, start, end, sinks, by_hazard, dead, levels, factors, spare)
    count = max(_WORK_A_CALL // (rates * (start.size + factors.size)), 1)
    for first in range(0, len(reading), count):
        if stop.is_set():
            raise CancelledError
        _compiled(motion, barrier, step, (first, min(first + count, len(reading))), *arrays)
    return end, sinks, by_hazard, dead
