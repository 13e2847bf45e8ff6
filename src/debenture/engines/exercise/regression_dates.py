"""The dates at which a simulated bond pays or may be redeemed, and the amounts on each path."""

import math
from collections.abc import Iterator

import numpy as np

from debenture.engines.exercise.regression_paths import Paths
from debenture.engines.monte_carlo.layout import MARK
from debenture.engines.monte_carlo.rate_tables import mark_zeros
from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY, distinct_dates
from debenture.numerics.arrays import Floats, Numbers, Records
from debenture.pricing.firm import ResolvedFirm

# A call that is open on any day is offered about monthly, and less often in a long window.
_SPACING, _USUAL_DATES, _LEAST_DATES = 1 / 11, 80, 16


class Stops:
    """Today comes first and maturity last. Prices are clean."""

    def __init__(self, flows: BondFlows, firm: ResolvedFirm, fineness: int) -> None:
        self.flows, self._rates, end = flows, firm.rates, flows.maturity
        floats = np.isnan(flows.rates)
        self._fixings = np.minimum(flows.ends, flows.payments)
        sparse, between = _open_dates(flows, firm, fineness)
        dated = (flows.payments, flows.call_dates, flows.put_dates, sparse, between)
        times = np.concatenate([[0.0], *dated, flows.starts[floats], self._fixings[floats]])
        self.times = times = distinct_dates(times[times <= end])
        self.times[0] = 0.0

        def on(dates: Floats) -> Numbers:
            return np.isin(np.arange(len(times)), self._index(dates))

        self.is_between = on(between)
        is_open = (on(sparse) | self.is_between) & (times < end - SAME_DAY)
        self._is_make_whole = is_open & (times < flows.make_whole_until - SAME_DAY)
        self._is_make_whole &= flows.make_whole is not None
        latest = np.searchsorted(flows.call_dates, times + 2 * SAME_DAY)
        is_called = on(flows.call_dates) | (is_open & flows.is_any_day)
        self._calls = np.where(is_called, np.append(np.inf, flows.call_prices)[latest], np.inf)
        self.puts = np.full(len(times) + 1, -np.inf)
        self.puts[self._index(flows.put_dates)] = flows.put_prices
        self._paid_at, self._started_at = self._index(flows.payments), self._index(flows.starts)
        self._fixed_at = self._index(self._fixings)
        self._earned = np.array([flows.accrued(times, unit) for unit in np.eye(len(floats))]).T
        self._zeros = self._marks() if self._is_make_whole.any() else np.zeros((0, 0), MARK)

    def _index(self, dates: Floats) -> Numbers:
        return np.searchsorted(self.times, dates - 2 * SAME_DAY)

    def fraction(self, stop: int) -> float:
        """Of a year's coupon, that is paid here."""
        return float(self.flows.fractions[self._paid_at == stop].sum())

    def coupon(self, stop: int, paths: Paths) -> Numbers:
        due = np.flatnonzero(self._paid_at == stop).tolist()
        fractions = self.flows.fractions
        return sum((self._interest(i, fractions[i], stop, paths) for i in due), 0.0)

    def accrued(self, stop: int, paths: Paths) -> Numbers:
        earned = self._earned[stop]
        running = np.flatnonzero(earned).tolist()
        return sum((self._interest(i, earned[i], stop, paths) for i in running), 0.0)

    def call(self, stop: int, paths: Paths) -> Numbers | None:
        if self._is_make_whole[stop]:
            whole = self._remaining(stop, paths) - self.accrued(stop, paths)
            return np.minimum(np.maximum(whole, 1.0), self._calls[stop])
        return self._calls[stop] if self._calls[stop] < np.inf else None

    def _interest(self, period: int, years: float, stop: int, paths: Paths) -> Numbers:
        """What the first `years` of a period have earned, as it is known at this stop."""
        flows, fixed = self.flows, self._fixed_at[period]
        if not math.isnan(rate := flows.rates[period]):
            return rate * years
        growth = paths.cash(self._started_at[period]) / paths.cash(min(stop, fixed))
        if stop >= fixed:  # it may be paid a day or two before its period ends
            start = flows.starts[period]
            growth **= (flows.ends[period] - start) / (self._fixings[period] - start)
        return self._bounded(growth, years)

    def _bounded(self, growth: Floats, years: float) -> Floats:
        flows = self.flows
        return np.clip(growth - 1 + flows.margin * years, flows.floor * years, flows.cap * years)

    def _marks(self) -> Records:
        """[stop, zero]: for each payment up to the make-whole's end, and that end."""
        self._dates, self._amounts = self.flows.make_whole_payments
        marks = np.zeros((len(self.times), len(self._dates)), MARK)
        for column, date in zip(marks.T, self._dates.tolist(), strict=True):
            mark_zeros(column, self.times, date, self._rates)
        return marks

    def _remaining(self, stop: int, paths: Paths) -> Numbers:
        """The payments that a make-whole makes up for, on each path's curve plus the spread."""
        terms = self._dates - self.times[stop]
        later = terms > SAME_DAY
        marks, (_, rate, *regimes) = self._zeros[stop, later], paths.rate_states[:, stop]
        logs = marks["log_zero"] + paths.mean_accruals[stop] - self.flows.make_whole * terms[later]
        values = self._amounts[later] * np.exp(logs)
        if not self._rates.is_random:
            return values.sum()
        slopes, states = [-marks["duration"]], [rate]
        if regimes:
            factor, regime = regimes
            slopes += [
                marks[f"on_{n}"] for n in ("factor", "regime", "regime_rate", "regime_factor")
            ]
            states += [factor, regime, regime * rate, regime * factor]
        moves = np.array(slopes, np.float32).T @ np.array(states)
        return values.sum() + values.astype(np.float32) @ np.expm1(moves, out=moves)


def _open_dates(flows: BondFlows, firm: ResolvedFirm, fineness: int) -> tuple[Floats, Floats]:
    """A sparse grid over the days on which a call is open, and the dates halfway between."""
    corners = [flows.payments, flows.call_dates, flows.put_dates, firm.rates.gaussian.pillars]
    corners += [firm.hazard.knots] if firm.hazard else []
    sparse, between = [np.empty(0)], [np.empty(0)]
    windows = list(_windows(flows))
    span = sum(end - start for start, end in windows)
    spacing = min(max(_SPACING, span / _USUAL_DATES), span / _LEAST_DATES)
    for start, end in windows:
        edges = distinct_dates(np.clip(np.concatenate([[start, end], *corners]), start, end))
        for left, right in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            pairs = fineness * math.ceil((right - left) / (2 * spacing))
            dates = np.linspace(left, right, 2 * pairs + 1)
            sparse.append(dates[:-1:2])
            between.append(dates[1::2])
    return np.concatenate(sparse), np.concatenate(between)


def _windows(flows: BondFlows) -> Iterator[tuple[float, float]]:
    if flows.make_whole is not None and flows.make_whole_until > flows.settlement + SAME_DAY:
        yield flows.settlement, flows.make_whole_until
    if flows.is_any_day and len(flows.call_dates) and flows.call_dates[0] < flows.maturity:
        yield float(flows.call_dates[0]), flows.maturity
