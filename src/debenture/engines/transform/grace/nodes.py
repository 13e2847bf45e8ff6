"""Quadrature over the time and the place of default."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from debenture.engines.transform.grace.clocks import Clock, NoGrace
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.numerics.quadrature import unit_rule

_PASSAGE_DEVIATIONS = np.array([2.0, 4.0, 6.0, 8.5])
_FRONT = np.array([-7.5, -3.5, 0.0, 3.5, 7.5])  # in deviations of the move that is still to come


class Nodes(NamedTuple):
    times: Floats  # [time]
    places: Floats  # [time, node], which are at or under the barrier at 0
    masses: Floats


def default_nodes(
    clock: Clock, dates: Floats, bends: Floats, speed: float, order: int
) -> Iterator[Nodes]:
    """Up to the last of the `dates`, for a payoff that bends at places that move at `speed`."""
    end = float(dates.max())
    if _can_stay_under(clock, end):
        yield _unbroken(clock, bends + speed * clock.left, order)
    if end > clock.period + SAME_DAY:
        if speed:
            dates = np.append(dates, -np.add.outer(bends, clock.depth_edges()) / speed)
        waits, weights, _ = _wait_rule(clock, end - clock.period, dates - clock.period, order)
        breaks = bends + speed * (clock.period + waits[:, None])
        yield _after_waits(clock, waits, weights, breaks, order)


def nodes_before(
    clock: Clock, end: float, levels: Floats, order: int
) -> Iterator[tuple[Nodes, Floats]]:
    """For the probability of being under each level at `end`; with the time then still to go."""

    def fronts(left: Floats) -> Floats:
        moves = np.sqrt(left)[:, None] * _FRONT - clock.drift * left[:, None]
        places: Floats = levels[:, None] + moves[:, None]
        return places.reshape(len(left), -1)

    if _can_stay_under(clock, end):
        left = np.array([end - clock.left])
        yield _unbroken(clock, fronts(left)[0], order), left
    if (span := end - clock.period) > SAME_DAY:
        sizes = np.append(np.abs(levels), math.sqrt(clock.period))
        finest = sizes[sizes > 1e-7].min(initial=math.inf) / 2
        edges = np.empty(0)
        if abs(clock.drift) * math.sqrt(span) > 3:
            roots = np.concatenate([_passage_roots(size, clock.drift, span) for size in sizes])
            edges = span - roots**2
        waits, weights, left = _wait_rule(clock, span, edges, order, finest)
        yield _after_waits(clock, waits, weights, fronts(left), order), left


def _can_stay_under(clock: Clock, end: float) -> bool:
    return clock.start < 0 and end > clock.left + SAME_DAY


def _unbroken(clock: Clock, breaks: Floats, order: int) -> Nodes:
    depths, weights = _depth_rule(clock.unbroken_edges(), -breaks[None], order)
    return Nodes(np.array([clock.left]), -depths, weights * clock.unbroken_density(depths))


def _after_waits(clock: Clock, waits: Floats, weights: Floats, breaks: Floats, order: int) -> Nodes:
    depths, sizes = np.zeros((len(waits), 1)), np.ones(1)
    if not isinstance(clock, NoGrace):
        depths, sizes = _depth_rule(clock.depth_edges(), -breaks, order)
    masses = weights[:, None] * sizes * clock.density(waits[:, None], depths, order)
    return Nodes(clock.period + waits, -depths, masses)


def _depth_rule(edges: Floats, breaks: Floats, order: int) -> tuple[Floats, Floats]:
    """A rule for each row of `breaks`."""
    is_inside = (breaks > edges[0]) & (breaks < edges[-1])
    inside = np.sort(np.where(is_inside, breaks, edges[-1]))[:, : is_inside.sum(axis=1).max()]
    points = np.sort(np.hstack([np.broadcast_to(edges, (len(breaks), len(edges))), inside]))
    widths, (nodes, weights) = np.diff(points)[..., None], unit_rule(order)
    depths = points[:, :-1, None] + widths * nodes
    return depths.reshape(len(breaks), -1), (widths * weights).reshape(len(breaks), -1)


def _wait_rule(
    clock: Clock, span: float, breaks: Floats, order: int, finest_at_end: float | None = None
) -> tuple[Floats, Floats, Floats]:
    """The waits, their weights, and what each leaves of the span.

    A panel is even in the root of the time since the last onset, or of the time to a sharp end.
    """
    onsets = [onset for onset in clock.onsets() if onset.wait < span]
    starts = np.sort([onset.wait for onset in onsets])
    parts = [breaks, starts, np.array([span])]
    for end in (*_steep_ends(clock, breaks[(breaks > 0) & (breaks < span)]), span):
        parts.append(_passage_roots(clock.distance, clock.drift, end) ** 2)
    for wait, finest, reach in onsets:
        parts.append(wait + _halvings(min(reach, math.sqrt(span - wait)), finest) ** 2)
    turn = span
    if finest_at_end is not None:
        turn = (starts[-1] + span) / 2
        finest = min(finest_at_end, math.sqrt(span - turn))
        parts += [np.array([turn]), span - _halvings(math.sqrt(span), finest) ** 2]
    edges = np.unique(np.concatenate(parts).clip(0.0, span))

    low, high, (nodes, weights) = edges[:-1, None], edges[1:, None], unit_rule(order)
    is_late = low >= turn
    origin = np.where(is_late, span, starts[np.searchsorted(starts, low, "right") - 1])
    first, last = np.sqrt(np.abs(low - origin)), np.sqrt(np.abs(high - origin))
    roots = first + (last - first) * nodes
    waits = origin + np.where(is_late, -1, 1) * roots**2
    left = np.where(is_late, roots**2, span - waits).clip(1e-100)
    return waits.ravel(), (2 * roots * np.abs(last - first) * weights).ravel(), left.ravel()


def _steep_ends(clock: Clock, waits: Floats) -> Floats:
    """Those so early that nearly all the default probability by then comes just before."""
    waits = np.sort(waits)
    exponents = (clock.distance - abs(clock.drift) * waits).clip(0.0) ** 2 / (2 * waits)
    is_steep = (np.diff(exponents, prepend=np.inf) < -10) & (exponents > 8) & (exponents < 750)
    steep: Floats = waits[is_steep]
    return steep


def _halvings(top: float, finest: float) -> Floats:
    """Of `top`, until one is no more than `finest`."""
    count = math.ceil(math.log2(top / finest)) if finest < top else 0
    return top / 2.0 ** np.arange(1, count + 1)


def _passage_roots(distance: float, drift: float, span: float) -> Floats:
    """The roots of the times at which covering the distance is a move of so many deviations."""
    speed, top = abs(drift), math.sqrt(span)
    early = np.hypot(_PASSAGE_DEVIATIONS, max(distance / top - speed * top, 0.0))
    roots: Floats = 2 * distance / (early + np.sqrt(early**2 + 4 * speed * distance))
    if speed * top < 1:
        return roots
    late = np.append(0.0, _PASSAGE_DEVIATIONS)
    return np.append(roots, (late + np.sqrt(late**2 + 4 * speed * distance)) / (2 * speed))
