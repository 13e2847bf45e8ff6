"""The kernel that takes bonds back through time on the nodes of the short rate."""

import math
from pathlib import Path

import numpy as np

from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats
from debenture.numerics.compiler import entry_point, kernel

_DAY = 1 / DAYS_A_YEAR
# TR-BDF2: a trapezoid and then a backward difference, which share one matrix and damp kinks.
_IMPLICIT = 1 - math.sqrt(0.5)
_AHEAD = (1 + math.sqrt(2)) / 2


@kernel
def _factorise(generator: Floats, span: float, factors: Floats) -> None:
    above = 0.0
    for node in range(generator.shape[1]):
        below = -span * generator[0, node]
        pivot = 1 / (1 - span * generator[1, node] - below * above)
        above = -span * generator[2, node] * pivot
        factors[0, node], factors[1, node], factors[2, node] = below * pivot, pivot, above


@kernel
def _solve(factors: Floats, values: Floats) -> None:
    nodes, lanes = values.shape
    for lane in range(lanes):
        values[0, lane] *= factors[1, 0]
    for node in range(1, nodes):
        below, pivot = factors[0, node], factors[1, node]
        for lane in range(lanes):
            values[node, lane] = pivot * values[node, lane] - below * values[node - 1, lane]
    for node in range(nodes - 2, -1, -1):
        above = factors[2, node]
        for lane in range(lanes):
            values[node, lane] -= above * values[node + 1, lane]


@kernel
def _excess(gaps: Floats, node: int, lane: int) -> float:
    """The mean of the gap's positive part over a node's cell, so that a kink has no luck."""
    gap = gaps[node, lane]
    if 0 < node < len(gaps) - 1:
        reach = abs(gaps[node + 1, lane] - gaps[node - 1, lane]) / 4
        if abs(gap) < reach:
            return float((gap + reach) ** 2 / (4 * reach))
    return float(max(gap, 0.0))


def _roll(
    generator: Floats,
    spans: Floats,
    decays: Floats,
    cash: Floats,
    calls: Floats,
    puts: Floats,
    dated: Floats,
    held: int,
    work: Floats,
    factors: Floats,
    history: Floats,
) -> None:
    values, middle, drain = work[0], work[1], work[2]
    nodes, lanes = values.shape
    last, factored = len(spans), 0.0
    for stop in range(last, -1, -1):
        span = spans[stop] if stop < last else 0.0
        if span > 0 and nodes > 1:
            if abs(span - factored) > 1e-13:
                _factorise(generator, _IMPLICIT * span, factors)
                factored = span
            for node in range(nodes):
                for lane in range(lanes):
                    middle[node, lane] = values[node, lane] - _IMPLICIT * span * drain[node, lane]
            _solve(factors, middle)
            for node in range(nodes):
                for lane in range(lanes):
                    value = values[node, lane]
                    value += 2 * _AHEAD * (middle[node, lane] - value)
                    values[node, lane] = value - _IMPLICIT * span * drain[node, lane]
            _solve(factors, values)
        if span > 0:
            for node in range(nodes):
                for lane in range(lanes):
                    value = values[node, lane] + span * drain[node, lane]
                    values[node, lane] = value * decays[stop, lane]
        by_node, by_lane = int(calls.shape[1] > 1), int(calls.shape[2] > 1)
        if calls[stop, 0, 0] < np.inf and not dated[stop]:
            # What calls took in this step drains out during the next (Ikonen and Toivanen 2004),
            # but for a day's worth, since the issuer decides once a day.
            before = spans[stop - 1] if stop else 0.0
            is_open = stop > 0 and span > 0 and nodes > 1 and calls[stop - 1, 0, 0] < np.inf
            share = max(1 - _DAY / before, 0.0) / span if is_open else 0.0
            for node in range(nodes):
                for lane in range(held):
                    price = calls[stop, node * by_node, lane * by_lane]
                    taken = max(values[node, lane] - price, 0.0)
                    values[node, lane] -= taken
                    drain[node, lane] = share * taken
        elif calls[stop, 0, 0] < np.inf:
            for node in range(nodes):
                for lane in range(held):
                    price = calls[stop, node * by_node, lane * by_lane]
                    middle[node, lane], drain[node, lane] = values[node, lane] - price, 0.0
            for node in range(nodes):
                for lane in range(held):
                    values[node, lane] -= _excess(middle, node, lane)
        if puts[stop, 0, 0] > -np.inf:
            by_node, by_lane = int(puts.shape[1] > 1), int(puts.shape[2] > 1)
            for node in range(nodes):
                for lane in range(held):
                    price = puts[stop, node * by_node, lane * by_lane]
                    middle[node, lane] = price - values[node, lane]
            for node in range(nodes):
                for lane in range(held):
                    values[node, lane] += _excess(middle, node, lane)
        by_node, by_lane = int(cash.shape[1] > 1), int(cash.shape[2] > 1)
        if len(history):
            for node in range(nodes):
                for lane in range(lanes):
                    history[stop, node, lane] = values[node, lane]
        if by_node or by_lane or cash[stop, 0, 0]:
            for node in range(nodes):
                for lane in range(lanes):
                    values[node, lane] += cash[stop, node * by_node, lane * by_lane]


_compiled = entry_point(_roll, [Path(__file__)], "the solver for callable bonds", "a few seconds")


def roll_back(
    generator: Floats,
    spans: Floats,
    decays: Floats,
    cash: Floats,
    options: tuple[Floats, Floats, Floats, int] | None = None,
) -> Floats:
    """[node, lane] at the first stop; or with no `options`, [stop, node, lane] before its cash.

    `decays` is [step, lane]. `cash` is [stop, node, lane], and is paid whatever is decided at that
    stop. The options are what a call and a put pay, laid out alike and infinite where there is
    none; whether each stop's call is on a date of its own; and how many lanes have them. A node or
    lane axis of length 1 stands for all.
    """
    shape, stops = (generator.shape[1], decays.shape[1]), len(cash)
    work, history = np.zeros((3, *shape)), np.empty((0 if options else stops, *shape))
    if not options:
        never = np.full((stops, 1, 1), np.inf)
        options = never, -never, np.zeros(stops), 0
    *exercise, held = options
    arrays = map(np.ascontiguousarray, (generator, spans, decays, cash, *exercise))
    _compiled(*arrays, held, work, np.empty_like(generator), history)  # type: ignore[call-arg, arg-type]
    values: Floats = history if len(history) else work[0]
    return values
