"""The order in which a Brownian bridge pins a path down: the end first, then by halves."""

import heapq

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats, Records

# `left` and `right` are the neighbours already pinned, as rows of the path: row 0 is today, and
# row k is the k-th knot. `place` is the knot's index among the dates.
KNOT = np.dtype(
    [(name, np.int64) for name in ("place", "left", "right")]
    + [(name, np.float64) for name in ("left_weight", "right_weight", "deviation")],
    align=True,
)


def bridge_knots(times: Floats, ranks: NDArray[np.int64], most: int) -> Records:
    """Up to `most` knots, lower ranks first. So a finer grid only adds knots at the end."""
    last = len(times) - 1
    knots = [(last, 0, 0, 0.0, 0.0, times[last] ** 0.5)]
    rows = {0: 0, last: 1}
    gaps: list[tuple[int, float, int, int]] = []

    def add_gap(left: int, right: int) -> None:
        if right > left + 1:
            rank = int(ranks[left + 1 : right].min())
            heapq.heappush(gaps, (rank, times[left] - times[right], left, right))

    add_gap(0, last)
    while gaps and len(knots) < most:
        rank, _, left, right = heapq.heappop(gaps)
        places = left + 1 + np.flatnonzero(ranks[left + 1 : right] == rank)
        place = int(places[np.abs(2 * times[places] - times[left] - times[right]).argmin()])
        before, after = times[place] - times[left], times[right] - times[place]
        span = before + after
        deviation = (before * after / span) ** 0.5
        knots.append((place, rows[left], rows[right], after / span, before / span, deviation))
        rows[place] = len(knots)
        add_gap(left, place)
        add_gap(place, right)
    return np.array(knots, dtype=KNOT)


def bridge_normals(knots: Records, path: Floats) -> Floats:
    """The normals that would build `path`, whose rows are today and then the knots."""
    between = (
        knots["left_weight"][:, None] * path[knots["left"]]
        + knots["right_weight"][:, None] * path[knots["right"]]
    )
    normals: Floats = (path[1:] - between) / knots["deviation"][:, None]
    return normals
