"""One solve on one grid, forward from today, which gives every claim at every maturity."""

import math

import numpy as np

from debenture.engines.finite_difference.asset_grid import AssetGrid
from debenture.engines.finite_difference.densities import ASSETS, CASH, PROBABILITY, Densities
from debenture.engines.finite_difference.frame import Frame
from debenture.engines.finite_difference.ledger import Ledger, Measured, Stretch
from debenture.engines.finite_difference.march import (
    ABSORBING,
    CONSECUTIVE,
    CUMULATIVE,
    UNWATCHED,
    Barrier,
)
from debenture.engines.finite_difference.payments import (
    COUPONS,
    DIVIDEND,
    FACES,
    Payment,
    Points,
    payments_on,
)
from debenture.engines.finite_difference.rate_grid import RateGrid
from debenture.engines.finite_difference.timeline import Timeline
from debenture.market.schedule import SAME_DAY, check_dates, is_among
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.interpolation import lagrange, on_lattice
from debenture.pricing import legs
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

_SPARE_LAYERS = 2  # past the end of the grace, for mass that interpolation spreads ahead
_TIMES = 9  # in a stretch, at which a waterfall that changes is worked out


class Solve:
    """The steps in time and in the assets shrink in proportion to the `fineness`."""

    def __init__(self, query: Query, timeline: Timeline, fineness: int, rate_nodes: int) -> None:
        firm, rates = query.firm, query.rates
        assert not isinstance(rates, RegimeSwitching)
        self._query, self._timeline, self._fineness = query, timeline, fineness
        self._rate_nodes, terms = rate_nodes, query.terms
        self._rates = RateGrid(rates, float(timeline.stops[-1]), rate_nodes)
        self._frame = Frame(query, self._rates, 0.0)
        absorbs = firm.has_continuous_barrier and not firm.has_grace
        self._kind = ABSORBING if absorbs else UNWATCHED
        if timeline.layers:
            self._kind = CONSECUTIVE if terms.clock_resets else CUMULATIVE
        level = float(self._frame.level(np.zeros(1)).value[0] @ self._rates.start)
        start = math.log(query.assets.value / (firm.barrier() if firm.has_barrier else level))
        self._grid = AssetGrid(firm, timeline, self._kind, start, fineness)
        weights = [PROBABILITY, *[CASH] * rates.is_random]
        weights += [ASSETS] * (terms.refinances and query.wants_equity)
        layers = self._first_layers()
        self._densities = Densities(firm, self._grid, self._rates, weights, layers)
        self._alive = np.ones(len(layers))  # the share of each layer
        self._ledger = Ledger(query, self._rates)

    @property
    def work(self) -> float:
        """About how many multiplications it takes."""
        timeline, stops = self._timeline, self._timeline.stops.tolist()
        steps = sum(
            timeline.steps(self._query, *ends, self._fineness)[1]
            for ends in zip([0.0, *stops], stops, strict=False)
        )
        count, nodes, rates, layers = self._densities.masses.shape
        factorising = 0 if self._frame.is_steady and self._rates.is_steady else 8 * rates
        marching = steps * (rates + 2) * (layers + 4 + factorising) * 3
        return float(count * nodes * rates * (marching + 3000 * len(stops)))

    def vector(self, threads: int) -> Floats:
        start = 0.0
        for stop in self._timeline.stops.tolist():
            self._march(start, stop, threads)
            self._meet(stop)
            start = stop
        query, densities = self._query, self._densities
        if query.terms.refinances and query.wants_equity:
            self._ledger.paid_to_debts(self._debt_outstanding(), 0.0)
            self._ledger.vector[legs.DEFAULT_FREE_DEBT] = self._debt_without_default(threads)
        dead = densities.measured(densities.masses[:, -1, :, 0], np.array(start), False)
        return self._ledger.closed(start, dead)

    def _first_layers(self) -> Floats:
        query, terms = self._query, self._query.terms
        if self._timeline.layers:
            last = self._timeline.layers * self._fineness
            used = np.array([last * (1 - query.firm.grace_left / terms.grace_period)])
            return on_lattice(used, 0, last, last + 1 + _SPARE_LAYERS).ravel()
        checks = terms.checks_a_year * query.firm.has_barrier
        most = len(check_dates(float(self._timeline.stops[-1]), checks))
        allowed, left = (
            math.floor((years + SAME_DAY) * checks)
            for years in (terms.grace_period, query.firm.grace_left)
        )
        allowed, left = min(allowed, most), min(left, most)
        layers = np.zeros(allowed + 1)
        layers[allowed - left] = 1.0
        return layers

    def _march(self, start: float, stop: float, threads: int) -> None:
        query, densities, grid = self._query, self._densities, self._grid
        safe = query.firm.grace_left if self._timeline.layers else -1.0
        stretch = Stretch(
            start, stop, *self._timeline.steps(query, start, stop, self._fineness), safe
        )
        self._prepare(start, runs_out=stop > safe + SAME_DAY)
        before = self._dead(start)
        barrier = Barrier(self._kind, grid.under, np.append(self._alive, [0.0, 0.0]))
        sinks, by_hazard, dead = densities.advance(self._frame, barrier, stretch, threads)
        self._ledger.during(stretch, self._measured(dead, stretch.times), before)
        if sinks.size:
            shared = self._shared_out(stretch, sinks, grid.cells_under())
            self._ledger.defaults_during(stretch, shared, by_intensity=False)
        if by_hazard.size:
            shared = self._shared_out(stretch, by_hazard, grid.cells(grid.count))
            self._ledger.defaults_during(stretch, shared, by_intensity=True)

    def _prepare(self, date: float, runs_out: bool) -> None:
        """Settle the mass that interpolation or a payment has put where it cannot stay."""
        masses = self._densities.masses
        if self._kind == ABSORBING and masses[:, 0].any():
            self._default_at_nodes(date, masses[:, :1, :, 0], np.zeros((1, 1)), np.ones(1), True)
            masses[:, 0] = 0
        if self._kind == CONSECUTIVE:
            self._reset_clocks()
        if self._timeline.layers and runs_out and self._alive[-1]:
            # The last layer lies on the end of the grace, and counts as the trapezoid rule has it.
            self._alive[-_SPARE_LAYERS - 1 :] = [0.5, *[0.0] * _SPARE_LAYERS]
            late = masses[:, :-1] @ (1 - self._alive)
            if late.any():
                self._default_at_nodes(date, late, self._grid.places[:, None], np.ones(1), True)

    def _reset_clocks(self) -> None:
        above = self._densities.masses[:, self._grid.under : -1]
        above[..., 0] = above @ self._alive
        above[..., 1:] = 0

    def _shared_out(
        self, stretch: Stretch, sinks: Floats, cells: tuple[Floats, Floats]
    ) -> Measured:
        """[row, step, rate]."""
        times = np.array([stretch.start])
        if self._frame.shares_change:
            angles = np.pi * (np.arange(_TIMES) + 0.5) / _TIMES
            times = stretch.start + (stretch.stop - stretch.start) * (1 - np.cos(angles)) / 2
        shares = self._shares_at(times, *cells)
        rows, count, rates, nodes = shares.shape
        summed = sinks.transpose(0, 3, 1, 2) @ shares.transpose(2, 3, 0, 1).reshape(
            rates, nodes, -1
        )
        summed = summed.reshape(*summed.shape[:3], rows, count)
        weights = lagrange(times, stretch.times)[:, None]
        shared = (summed * weights).sum(axis=-1).transpose(0, 3, 2, 1)
        return self._measured(shared, stretch.times[:, None])

    def _shares_at(self, times: Floats, places: Floats, weights: Floats) -> Floats:
        """[row, time, rate, node], averaged over the `places` of each node."""
        assets = self._frame.level(times).value[..., None] * np.exp(places.ravel())
        shares = self._frame.shares(times, assets)
        averaged: Floats = shares.reshape(*shares.shape[:3], *places.shape) @ weights
        return averaged

    def _meet(self, date: float) -> None:
        """Everything that happens on a date, in its order."""
        query, ledger = self._query, self._ledger
        if query.firm.has_barrier and is_among(date, check_dates(date, query.terms.checks_a_year)):
            self._check(date)
        payments = payments_on(query.firm, self._frame, date)
        if payments and query.terms.refinances:
            self._densities.masses[-1] *= payments[0].kept if query.wants_equity else 1.0
        if payments:
            self._pay(date, payments)
        else:
            dead = self._dead(date)
            ledger.coupons_due(date, dead)
            ledger.faces_due(date, dead)

    def _check(self, date: float) -> None:
        under = self._densities.masses[:, : self._grid.under]
        self._default_at_nodes(date, under[..., -1], *self._grid.cells_under(), False)
        under[..., 1:], under[..., 0] = under[..., :-1].copy(), 0
        if self._query.terms.clock_resets:
            self._reset_clocks()

    def _pay(self, date: float, payments: list[Payment]) -> None:
        today, ledger, densities = np.array([date]), self._ledger, self._densities
        later = Frame(self._query, self._rates, date)
        level = self._frame.level(today).value[0]
        new_level = later.level(today).value[0] if later.debts else 0 * level
        is_last = date == self._timeline.stops[-1] and not self._query.terms.refinances

        kept, taken, edges = 1.0, 0.0, []
        for payment in payments:
            kept, taken = kept * payment.kept, taken + payment.amount
            edges.append(0 * level + taken / kept)
            if self._kind == ABSORBING:
                edges.append(((new_level if payment.kind == FACES else level) + taken) / kept)
        points = Points(self._grid, level, np.column_stack(edges), is_last)
        at_nodes = densities.masses[:, :-1] @ self._alive
        surviving = at_nodes.sum(axis=(1, 2))

        def fail(fails: Numbers, faces_are_paid: bool) -> None:
            if (count := int(fails.any(axis=0).nonzero()[0].max(initial=-1)) + 1) == 0:
                return
            masses = (points.masses(at_nodes) * fails)[..., :count]
            shares = self._frame.shares(today, np.maximum(points.assets[None, :, :count], 1e-300))
            self._default(date, np.einsum("drp,ktrp->dktr", masses, shares), faces_are_paid)
            surviving[:] -= masses.sum(axis=(1, 2))
            points.remove(fails)

        by_kind = {payment.kind: payment for payment in payments}
        for kind in (DIVIDEND, COUPONS, FACES):
            due = by_kind.get(kind)
            if due and due.is_tested:
                fail(points.assets < due.amount, False)
            if kind != DIVIDEND:
                (ledger.coupons_due if kind == COUPONS else ledger.faces_due)(
                    date, self._dead(date)
                )
            if not due:
                continue
            money = float(self._measured(surviving, np.array(date)).money)
            ledger.paid_to_debts(due.amount * money, -math.expm1(-self._query.terms.growth * date))
            points.assets = np.maximum(points.assets * due.kept - due.amount, 0.0)
            if kind == FACES:
                self._frame, level = later if later.debts else self._frame, new_level
            if self._kind == ABSORBING:
                fail(points.assets < level[:, None], kind == FACES)
        if not is_last:
            densities.masses[:, :-1] = points.moved(densities.masses[:, :-1], level)

    def _default_at_nodes(
        self, date: float, masses: Floats, places: Floats, weights: Floats, faces_are_paid: bool
    ) -> None:
        shares = self._shares_at(np.array([date]), places, weights)
        self._default(date, np.einsum("dnr,ktrn->dktr", masses, shares), faces_are_paid)

    def _default(self, date: float, shared: Floats, faces_are_paid: bool) -> None:
        """`shared` is [density, row, 1, rate]."""
        self._densities.masses[:, -1, :, 0] += shared[:, 0, 0]
        self._ledger.defaults_on(date, self._measured(shared, np.array(date)), faces_are_paid)

    def _dead(self, date: float) -> Measured:
        return self._measured(self._densities.masses[:, -1, :, 0].sum(axis=1), np.array(date))

    def _measured(self, values: Floats, times: Floats) -> Measured:
        return self._densities.measured(values, times, self._frame.in_account)

    def _debt_outstanding(self) -> float:
        """Under stationary leverage, with the survivors."""
        query, level = self._query, float(self._frame.level(np.zeros(1)).value[0, 0])
        masses = (self._densities.masses[-1, :-1] @ self._alive).sum(axis=1)
        return float(
            query.assets.value * query.firm.debt / level * masses @ np.exp(-self._grid.places)
        )

    def _debt_without_default(self, threads: int) -> float:
        query = self._query
        if not query.firm.has_barrier:
            return self._debt_outstanding()
        free = query.with_terms(debt_cover=0.0)
        solve = Solve(free, Timeline.of(free), self._fineness, self._rate_nodes)
        return float(solve.vector(threads)[legs.DEFAULT_FREE_DEBT])
