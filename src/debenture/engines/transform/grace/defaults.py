"""Every way in which the firm defaults, as a table by the time of default."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from debenture.engines.transform.grace.clocks import Clock, Consecutive, Cumulative, NoGrace
from debenture.engines.transform.grace.nodes import default_nodes, nodes_before
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.normal import normal_band
from debenture.pricing.default.pieces import straight_pieces, whole_levels
from debenture.pricing.default.terms import FACE
from debenture.pricing.query import Query


class Table(NamedTuple):
    """Money is in units of all that the debts claim at the time, weighted by its probability."""

    times: Floats
    assets: Floats
    masses: Floats  # [time, piece of the waterfall]
    shared: Floats  # [time, piece]: the assets as the waterfall counts them


class Defaults:
    """The barrier and the debts' claim each grow at a steady rate, and not always the same one."""

    def __init__(self, query: Query) -> None:
        self._query, terms, rate = query, query.terms, query.rates.rate
        first, self._volatility = query.firm.owed[0], query.assets.volatility

        def growth(basis: int) -> float:
            accrues = first.is_standing or (first.is_bond and basis != FACE)
            return terms.growth + rate * accrues

        is_discounted = first.is_bond and terms.claim_basis != FACE
        self.claim = query.firm.debt * (first.principal(query.rates) if is_discounted else 1.0)
        self.claim_growth = growth(terms.claim_basis)

        # With no covenant, places are measured from the debts' claim.
        barrier = query.firm.barrier()
        origin = barrier or self.claim
        origin_growth = 0.0 if terms.level else growth(terms.debt_basis)
        self._log_cover = math.log(origin / self.claim)
        self._cover_growth = origin_growth - self.claim_growth
        self._start = math.log(query.assets.value / origin) / query.assets.volatility
        self._drift = (rate + query.assets.log_drift - origin_growth) / query.assets.volatility
        self._clock = self._new_clock() if barrier else None
        self._has_floor = terms.ignores_overshoot and barrier > 0

        self._wholes = np.array(whole_levels(query.firm))
        plain = query.with_terms(ignores_overshoot=False)
        edges = [0.0, *self._wholes, 2 * self._wholes.max(initial=1.0)]
        self.pieces = straight_pieces(plain, edges)
        self._lows = np.array([piece.low for piece in self.pieces])

    @property
    def earliest(self) -> float:
        """No default at the barrier comes sooner."""
        return self._clock.left if self._clock else math.inf

    def table(self, dates: Floats, order: int) -> tuple[Table, float]:
        """Up to the last of the `dates`, and the size of what was cancelled at maturity.

        The last row is the test at maturity, and the others are in order of time.
        """
        query, end, tables = self._query, float(dates.max()), []
        if self._clock:
            bends, speed = self._place(self._wholes, 0.0), -self._cover_growth / self._volatility
            for times, places, masses in default_nodes(self._clock, dates, bends, speed, order):
                levels = self._level(places, times[:, None])
                tables.append(self._tally(times, levels, masses, masses * levels))
        edges, moments, cancelled = np.array([0.0, 1.0]), np.zeros((2, 1)), 0.0
        if query.terms.tests_faces and end > query.firm.last_maturity - SAME_DAY:
            floor = [float(self._level(0.0, end))] if self._has_floor else []
            edges = np.unique(np.concatenate([edges, self._wholes, floor]).clip(max=1.0))
            moments, cancelled = self._survivors(end, edges, order)
        middles = (edges[:-1] + edges[1:]) / 2
        tables.append(self._tally(np.array([end]), middles[None], *moments[:, None]))
        return Table(*map(np.concatenate, zip(*tables, strict=True))), cancelled

    def _survivors(self, end: float, edges: Floats, order: int) -> tuple[Floats, float]:
        """The probability and the assets between two edges: of all paths, less those in default."""
        places, volatility = self._place(edges[1:], end), self._volatility

        def moments(starts: Numbers, left: Numbers, masses: Numbers) -> Floats:
            centres, deviation = starts + self._drift * left, np.sqrt(left)
            log_mean = self._log_level(centres + volatility * left / 2, end)
            bounds = [-np.inf, *((place - centres) / deviation for place in places)]
            tilted = [bound - volatility * deviation for bound in bounds]
            return np.array(
                [
                    [np.sum(masses * normal_band(*band, scale)) for band in pairwise(these)]
                    for these, scale in ((bounds, 0.0), (tilted, log_mean))
                ]
            )

        free = moments(self._start, end, 1.0)
        gone = np.zeros_like(free)
        for nodes, left in nodes_before(self._clock, end, places, order) if self._clock else ():
            gone += moments(nodes.places, left[:, None], nodes.masses)
        return free - gone, float(gone[0].sum())

    def _tally(self, times: Floats, levels: Floats, masses: Floats, assets: Floats) -> Table:
        shared = assets
        if self._has_floor:
            floor = self._level(0.0, times[:, None])
            shared = np.where(levels < floor, floor * masses, assets)
            levels = np.maximum(levels, floor)
        count = len(self._lows)
        cells = np.searchsorted(self._lows[1:], levels) + count * np.arange(len(times))[:, None]
        sums: list[Numbers] = [
            np.bincount(cells.ravel(), part.ravel(), count * len(times)).reshape(-1, count)
            for part in (masses, shared)
        ]
        return Table(times, assets.sum(axis=1), *sums)

    def _new_clock(self) -> Clock:
        terms = self._query.terms
        if not terms.grace_period:
            return NoGrace(self._start, self._drift, 0.0, 0.0)
        kind = Consecutive if terms.clock_resets else Cumulative
        return kind(self._start, self._drift, terms.grace_period, self._query.firm.grace_left)

    def _log_level(self, places: Numbers, times: Numbers) -> Numbers:
        return self._volatility * places + (self._log_cover + self._cover_growth * times)

    def _level(self, places: Numbers, times: Numbers) -> Numbers:
        return np.exp(self._log_level(places, times))

    def _place(self, levels: Floats, time: float) -> Floats:
        places: Floats = (np.log(levels) - self._log_level(0.0, time)) / self._volatility
        return places
