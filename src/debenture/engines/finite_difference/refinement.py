"""Solves on finer and finer grids, extrapolated in the step, with the error that remains."""

import math
from collections.abc import Iterable

import numpy as np

from debenture.engines.finite_difference.solve import Solve
from debenture.engines.finite_difference.timeline import Timeline, last_stop
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.numerics.interpolation import lagrange
from debenture.pricing import legs
from debenture.pricing.legs import Valuation
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.query import Query

# Each is twice the one two places before it, with which it is extrapolated.
FINENESSES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_RATE_NODES = range(4, 17)  # no two alike, or their error would cancel from the one that is stated
FIRST = 3  # the first place with an error
_TRIAL_NODES = (9, 18)
_QUICK_POWER = 3.0  # of the rate nodes: an error that falls faster shows between two grids

_SHORT_GRACE = 1 / 400  # of the horizon
_FLOOR = 2e-9  # the grid has ends, and follows far tails badly


class Refinement:
    """A grace period of a few steps is too short to march. The legs are smooth in its root, so
    they are interpolated from no grace and from three longer periods."""

    def __init__(self, query: Query, like: "Refinement | None" = None) -> None:
        self._query, self._vectors = query, dict[int, Floats]()
        self._queries, self._weights = [query], np.ones((1, 1))
        shortest, period = _SHORT_GRACE * last_stop(query), query.terms.grace_period
        if is_interpolated(query):
            roots, root = np.array([0.0, 1.0, 1.5, 2.0]), math.sqrt(period / shortest)
            self._queries = [_with_grace(query, shortest * r**2) for r in roots.tolist()]
            self._weights = np.array([lagrange(roots, root), [*lagrange(roots[:3], root), 0.0]])
        likes: list[Timeline | None] = [None] * len(self._queries)
        if like and len(like._queries) == len(likes):
            likes = [*like._timelines]
        self._timelines: list[Timeline] = list(map(Timeline.of, self._queries, likes))
        self._solves: dict[int, list[Solve]] = {}
        self._node_change: Floats | None = None

    def work(self, place: int) -> float:
        return sum(solve.work for solve in self._at(place))

    def vector(self, place: int, threads: int = 1) -> Floats:
        """Of one grid, before extrapolation. A second row is a rougher interpolation."""
        if place not in self._vectors:
            self._vectors[place] = self._interpolated(self._at(place), threads)
            del self._solves[place]
        return self._vectors[place]

    def valuation(self, place: int, threads: int, is_smooth: bool = False) -> Valuation:
        """The bias is twice the change from the extrapolation before.

        That can be small by chance, so a share of what extrapolation removed stands beside it. Both
        have a sign, and cancel in the differences that `is_smooth` prepares for.
        """
        coarsest, coarse, middle, fine = (
            self.vector(p, threads) for p in range(place - 3, place + 1)
        )
        best, before = (4 * fine - coarse) / 3, (4 * middle - coarsest) / 3
        values, biases = best[0], 2 * (best - before)[0] + best[-1] - best[0]
        removed = 1.5 * (best - fine)[0] / FINENESSES[place]
        if (unsettled := self._left_by_rate_nodes(place, threads)) is not None:
            removed = np.copysign(np.hypot(removed, unsettled), unsettled)
        scales = np.ones(len(values))
        scales[legs.SHAREHOLDERS :] = self._query.assets.value
        slacks = _FLOOR * scales / (1e3 if is_smooth else 1)
        if not np.isfinite(values + biases + removed).all():
            return Valuation.within(0 * scales, 1e3 * scales)
        if is_smooth:  # a slope settles less evenly than a value
            biases, removed = 2.5 * biases, 2.5 * removed
        else:
            # Where a face cuts a cell, the error has an uneven part, which one change can miss.
            ratio = (FINENESSES[place] / FINENESSES[place - 1]) ** 2
            uneven = 2 * np.abs((ratio * fine - middle) / (ratio - 1) - best)[0]
            slacks = slacks + np.maximum(uneven - np.hypot(biases, removed), 0.0)
            # In a far tail the grids differ widely, and are not yet of second order.
            is_wild = np.ptp([coarsest[0], coarse[0], middle[0], fine[0]], axis=0) > abs(values) / 4
            slacks = slacks + is_wild * np.abs(fine - middle)[0]
            # A leg that cannot be told from 0 becomes 0.
            is_lost = np.abs(values) <= np.hypot(biases, removed) + slacks
            values, slacks = values * ~is_lost, slacks + np.abs(values) * is_lost
        parts = np.column_stack([values, removed, biases, slacks])
        return Valuation([Estimate(*part) for part in parts.tolist()])

    def _left_by_rate_nodes(self, place: int, threads: int) -> Floats | None:
        """A correlation brings in the root of a CIR rate, which polynomials follow badly near zero.

        The error then falls only as a power of the nodes: Feller's ratio plus a half. Its size is
        read from two more solves on the coarsest grid.
        """
        rates = self._query.rates
        if not (isinstance(rates, Cir) and self._query.assets.rate_correlation):
            return None
        power = 2 * rates.reversion * rates.mean / rates.root_volatility**2 + 0.5
        if power > _QUICK_POWER:
            return None
        few, many = _TRIAL_NODES
        if self._node_change is None:
            rough, fine = (self._solved(FINENESSES[0], nodes, threads) for nodes in _TRIAL_NODES)
            self._node_change = fine - rough
        left = _RATE_NODES[place] ** -power / (few**-power - many**-power)
        return 1.5 * float(left) * self._node_change

    def _solved(self, fineness: int, nodes: int, threads: int) -> Floats:
        pairs = zip(self._queries, self._timelines, strict=True)
        solves = (Solve(*pair, fineness, nodes) for pair in pairs)
        vector: Floats = self._interpolated(solves, threads)[0]
        return vector

    def _interpolated(self, solves: Iterable[Solve], threads: int) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(self._weights @ [solve.vector(threads) for solve in solves])

    def _at(self, place: int) -> list[Solve]:
        if place not in self._solves:
            self._solves[place] = [
                Solve(query, timeline, FINENESSES[place], _RATE_NODES[place])
                for query, timeline in zip(self._queries, self._timelines, strict=True)
            ]
        return self._solves[place]


def is_interpolated(query: Query) -> bool:
    if not query.firm.has_grace or query.terms.checks_a_year:
        return False
    shortest = _SHORT_GRACE * last_stop(query)
    reach = math.exp(4 * query.assets.local_volatility * math.sqrt(shortest))
    return query.terms.grace_period < shortest and query.assets.value > query.firm.barrier() * reach


def _with_grace(query: Query, period: float) -> Query:
    return query.with_terms(grace_period=period, grace_left=period)
