"""Backward induction in the short rate, for a bond whose credit is known today."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from debenture.engines.exercise.rate_dates import Stops, Stretches, first_any_day, first_event
from debenture.engines.exercise.rate_floating import Doubt, Floating, running, zeros
from debenture.engines.exercise.rate_nodes import RateNodes
from debenture.engines.exercise.rate_step import roll_back
from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.estimate import Estimate
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

_FIRST_LEVELS, _LAST_LEVEL = 3, 5
_MOST_CELLS = 1_500_000  # nodes × stops, where each holds a price of its own
_ROUNDING = 1e-12
# A call on any day adds an error of nearly first order, which the second can hide on rough grids.
_ANY_DAY_SHARE = 2e-3
_EXACT = Doubt()


class Credit(NamedTuple):
    accrued_hazard: Callable[[Floats], Floats]
    knots: Floats
    recovery: float
    is_of_face: bool  # else of the default-free zero that is due at maturity


class Lanes(NamedTuple):
    """Variants of one bond, valued side by side."""

    spreads: Floats
    shifts: Floats  # of every default-free rate
    extra: Floats | None = None  # paid with any early redemption
    scaled: Floats | None = None  # the share by which its premium is raised


class _Level(NamedTuple):
    stops: Stops
    spans: Floats
    accruals: Floats  # in each step, of the part of the rate that the nodes leave out
    hazards: Floats  # likewise
    nodes: Floats
    generator: Floats
    weights: Floats


class Induction:
    """It gives differences from the bond's known payments, so that the grid's errors cancel."""

    def __init__(
        self, flows: BondFlows, rates: Vasicek | Cir, credit: Credit | None = None
    ) -> None:
        self._flows, self._rates, self._credit = flows, rates, credit
        self._floats = flows.is_floating
        self._nodes = RateNodes(rates, first_event(flows), flows.maturity)
        knots = np.append(rates.knots, credit.knots) if credit else rates.knots
        knots = knots[knots > first_any_day(flows)] if rates.is_random else knots[:0]
        self._stretches = Stretches(flows, self._nodes.start, knots, is_daily=not rates.is_random)
        self._levels: dict[int, _Level] = {}
        self._coupons: dict[tuple[int, Doubt], list[tuple[np.ndarray, Floating]]] = {}

    def refined(self, lanes: Lanes, tolerance: float, bend: float = np.inf) -> Floats:
        """`values` extrapolated, and three signed parts whose sizes add up to the error.

        The grid is refined until the first lane's error is within the tolerance, and that of its
        second difference with the last two lanes within `bend`.
        """
        flows = self._flows
        if not self._rates.is_random:
            return np.multiply.outer([1.0, 0, 0, 0], self.values(lanes, 0))
        runs = [self.values(lanes, level) for level in range(_FIRST_LEVELS)]
        is_heavy = self._floats or flows.make_whole is not None
        while True:
            rough, middle, fine = runs[-3:]
            removed = (fine - middle) / 3
            moved = fine + removed - (4 * middle - rough) / 3
            share = _ANY_DAY_SHARE / 2 ** len(runs) * (first_any_day(flows) < np.inf)
            parts = np.array([fine + removed, 1.5 * moved, removed / 2, fine * [[0], [share]]])
            last = self._level(len(runs) - 1)
            is_full = is_heavy and 4 * len(last.nodes) * len(last.spans) > _MOST_CELLS
            errors = parts[1:, :, 0]
            bends = parts[1:, :, -2:].sum(axis=2) - 2 * errors
            is_met = np.abs(errors).sum() <= tolerance and np.abs(bends).sum() <= bend
            if is_met or len(runs) > _LAST_LEVEL or is_full:
                return parts
            runs.append(self.values(lanes, len(runs)))

    def slack(self, spread: float) -> Floats:
        """For the two rows of `values`: a bound on what refining does not remove."""
        slack, rates, flows = np.full(2, _ROUNDING), self._rates, self._flows
        if not (self._floats and rates.is_random):
            return slack
        doubts = [Doubt(past=1.0), Doubt(past=-1.0)] if flows.has_options else []
        if isinstance(rates, Cir) and np.isfinite([flows.floor, flows.cap]).any():
            doubts.append(Doubt(skew=1.0))
        lanes = Lanes(np.array([spread]), np.zeros(1))
        if doubts:
            usual = self.values(lanes, 1)
            slack += sum(np.abs(self.values(lanes, 1, doubt) - usual)[:, 0] for doubt in doubts)
        # A coupon that is paid some days off its period's end is correlated with their discount.
        delays = np.abs(flows.payments - flows.ends) @ flows.fractions**2
        slack[0] += rates.gaussian.volatility**2 * delays
        return slack

    def values(self, lanes: Lanes, level: int, doubt: Doubt = _EXACT) -> Floats:
        """[2, lane], today: the floating coupons, and what the options add."""
        grid, count = self._level(level), len(lanes.spreads)
        stops, extras = grid.stops, lanes.spreads + lanes.shifts
        cash, accrued = stops.coupons.copy()[:, None, None], stops.accrued[:, None, None]
        cash[-1] += 1
        credited: Numbers = 0.0  # already counted, though it is paid only if the bond lives on
        if self._credit and self._credit.recovery:
            credited, recovered = self._recoveries(grid)
            cash = cash + credited + recovered
        if self._floats:
            floating, worth, earned = self._floating(level, doubt, lanes)
            credited, accrued = credited + worth, accrued + earned
            whole = cash + floating
            cash = np.concatenate([whole, np.broadcast_to(cash, whole.shape), whole], axis=2)
        calls, puts = stops.calls[:, None, None], stops.puts[:, None, None]
        if self._flows.make_whole is not None:
            calls = np.minimum(calls, self._make_whole(grid, lanes.shifts))
        if lanes.extra is not None and lanes.scaled is not None:
            calls, puts = (1 + lanes.extra + (p - 1) * (1 + lanes.scaled) for p in (calls, puts))
        gap = accrued - credited
        puts = puts + gap if len(self._flows.put_dates) else puts
        logs = (grid.accruals + grid.hazards)[:, None] + grid.spans[:, None] * extras
        decays = np.concatenate([np.exp(-logs)] * (2 + self._floats), axis=1)
        options = calls + gap, puts, stops.dated, count
        values = grid.weights @ roll_back(grid.generator, grid.spans, decays, cash, options)
        held, known, straight = values[:count], values[count : 2 * count], values[-count:]
        discounts = self._first_discount * np.exp(-extras * self._nodes.start)
        return np.asarray(np.array([straight - known, held - straight]) * discounts)

    @cached_property
    def _first_discount(self) -> float:
        start = np.array([self._nodes.start])
        return float((self._rates.discount(start) * np.exp(-self._hazard(start)))[0])

    def _hazard(self, times: Floats) -> Floats:
        return self._credit.accrued_hazard(times) if self._credit else 0 * times

    def _level(self, level: int) -> _Level:
        if level not in self._levels:
            rates = self._rates
            finest = max(level, _FIRST_LEVELS - 1) if rates.is_random else 0
            stops = Stops.of(self._flows, times := self._stretches.times(finest))
            path = rates.expected_accrual(times) if isinstance(rates, Vasicek) else 0 * times
            sums = np.array([times, path, self._hazard(times)])
            for each in set(range(finest + 1)) - set(self._levels):
                stride = 2 ** (finest - each)
                spans, accruals, hazards = sums[:, stride::stride] - sums[:, :-stride:stride]
                nodes = self._nodes.level(each)
                self._levels[each] = _Level(stops.every(stride), spans, accruals, hazards, *nodes)
        return self._levels[level]

    def _recoveries(self, grid: _Level) -> tuple[Floats, Floats]:
        """Half of each step's defaults are paid as it starts, and half as it ends."""
        assert self._credit
        times, claims = grid.stops.times, np.full((1, 1), self._credit.recovery / 2)
        if not self._credit.is_of_face:
            claims = claims * zeros(self._rates, times, times[-1] - times, grid.nodes)
        ahead = np.append(-np.expm1(-grid.hazards), 0.0)[:, None] * claims
        behind = np.append(0.0, np.expm1(grid.hazards))[:, None] * claims
        return ahead[..., None], behind[..., None]

    def _running(self, level: int, doubt: Doubt) -> list[tuple[np.ndarray, Floating]]:
        """The floating coupons at their starts, and wherever the bond can be redeemed."""
        if (level, doubt) not in self._coupons:
            flows, grid = self._flows, self._level(level)
            stops, times = grid.stops, grid.stops.times
            periods = np.flatnonzero(np.isnan(flows.rates))
            pairs = [(np.searchsorted(times, flows.starts[periods] - SAME_DAY), periods)]
            is_open = np.isfinite(stops.calls) | np.isfinite(stops.puts) | (stops.make_whole > 0)
            for is_next in (False, True):
                rows, periods = running(flows, times[is_open], is_next=is_next)
                pairs += [(np.flatnonzero(is_open)[rows], periods)] if len(rows) else []
            self._coupons[level, doubt] = [
                (rows, Floating(flows, self._rates, grid.nodes, times[rows], periods, doubt))
                for rows, periods in pairs
            ]
        return self._coupons[level, doubt]

    def _floating(self, level: int, doubt: Doubt, lanes: Lanes) -> Floats:
        """The coupons' values as they start, their values as they run, and the interest so far."""
        grid = self._level(level)
        parts = np.zeros((3, len(grid.stops.times), len(grid.nodes), len(lanes.spreads)))
        for place, (rows, coupons) in enumerate(self._running(level, doubt)):
            times = grid.stops.times[rows]
            logs = (coupons.payments - times)[:, None] * (lanes.spreads + lanes.shifts)
            logs += (self._hazard(coupons.payments) - self._hazard(times))[:, None]
            values = coupons.expected(lanes.shifts) * coupons.discounts
            values *= np.exp(-logs)[:, None]
            parts[min(place, 1), rows] += values
            if place:
                parts[2, rows] += coupons.accrued(lanes.shifts)
        return parts

    def _make_whole(self, grid: _Level, shifts: Floats) -> Floats:
        """Its clean price, from the fixed payments that it discounts, on the same nodes."""
        flows, stops = self._flows, grid.stops
        assert flows.make_whole is not None
        cash = stops.made_whole(flows)[:, None, None]
        logs = grid.accruals[:, None] + grid.spans[:, None] * (flows.make_whole + shifts)
        prices = roll_back(grid.generator, grid.spans, np.exp(-logs), cash)
        prices -= stops.accrued[:, None, None]
        np.maximum(prices, 1.0, out=prices)
        prices[stops.make_whole == 0] = np.inf
        return prices


def bounded(options: Estimate, flows: BondFlows) -> Estimate:
    """A call cannot help the holder, nor a put harm them."""
    has_calls = len(flows.call_dates) or flows.make_whole is not None
    return options.clipped(-np.inf if has_calls else 0.0, np.inf if len(flows.put_dates) else 0.0)
