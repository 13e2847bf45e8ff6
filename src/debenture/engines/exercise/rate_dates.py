"""The stops of a backward induction, and what a bond's options pay at each."""

from typing import NamedTuple

import numpy as np

from debenture.market.bond_flows import BondFlows
from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats

DAY = 1 / DAYS_A_YEAR
_LEAST_STEPS, _LONGEST_STEP = 6, 0.51  # on the roughest grid
_NEAR_TODAY = DAY * np.array([8.0, 24, 56, 120, 240, 400])


def first_any_day(flows: BondFlows) -> float:
    """From when a make-whole or a call is open on every day. Infinite if never."""
    if flows.make_whole is not None:
        return flows.settlement
    return float(flows.call_dates[0]) if flows.is_any_day and len(flows.call_dates) else np.inf


def first_event(flows: BondFlows) -> float:
    """Of an option, or a coupon that is not yet known."""
    floats = flows.starts[np.isnan(flows.rates)]
    firsts = (*flows.call_dates[:1], *flows.put_dates[:1], *floats[:1])
    return float(min(first_any_day(flows), flows.maturity, *firsts))


def last_days(flows: BondFlows) -> Floats:
    """Those on which a price that has held every day is about to rise or lapse."""
    ends = np.empty(0)
    if flows.is_any_day:
        prices = np.append(flows.call_prices, 1.0)
        ends = np.append(flows.call_dates, flows.maturity)[1:][prices[1:] > prices[:-1]]
    if flows.make_whole is not None and flows.make_whole_until < flows.maturity:
        ends = np.append(ends, flows.make_whole_until)
    return ends - DAY


class Stretches:
    """From `start` to maturity, cut at every date of the bond and at the `knots`."""

    def __init__(self, flows: BondFlows, start: float, knots: Floats, *, is_daily: bool) -> None:
        end, floats = flows.maturity, flows.starts[np.isnan(flows.rates)]
        own = (flows.payments, floats, flows.call_dates, flows.put_dates, last_days(flows))
        opening = [start, first_any_day(flows), flows.make_whole_until]
        dates = np.sort(np.concatenate([opening, *own, knots, _NEAR_TODAY]))
        dates = dates[(dates >= start) & (dates <= end)]
        self._dates = dates[np.append(True, dates[1:] - dates[:-1] > SAME_DAY)]
        longest = np.where(self._dates[1:] > opening[1], _LONGEST_STEP / 3, _LONGEST_STEP)
        step = DAY if is_daily else np.minimum(max(end - start, DAY) / _LEAST_STEPS, longest)
        steps = np.ceil((self._dates[1:] - self._dates[:-1]) / step - 1e-6)
        self._counts = np.append(0, np.cumsum(np.maximum(steps, 1)))

    def times(self, level: int) -> Floats:
        """Each level halves every step."""
        places = np.arange((int(self._counts[-1]) << level) + 1) / 2**level
        return np.asarray(np.interp(places, self._counts, self._dates))


class Stops(NamedTuple):
    """What the terms say at each time. Prices are clean, and infinite where there is none."""

    times: Floats
    coupons: Floats  # those that are known today
    accrued: Floats  # of the same
    calls: Floats
    puts: Floats
    dated: Floats  # 1 where the call is not open on the next day at that price
    make_whole: Floats  # 1 where it is open

    @classmethod
    def of(cls, flows: BondFlows, times: Floats) -> "Stops":
        def on(dates: Floats, amounts: Floats, otherwise: float = 0.0) -> Floats:
            row = np.full(len(times), otherwise)
            if len(dates):
                is_within = dates > times[0] - SAME_DAY
                row[np.searchsorted(times, dates[is_within] - SAME_DAY)] = amounts[is_within]
            return row

        known = np.where(np.isnan(flows.rates), 0.0, flows.rates)
        if flows.is_any_day:
            latest = np.searchsorted(flows.call_dates, times + SAME_DAY)
            calls, dates = np.append(np.inf, flows.call_prices)[latest], last_days(flows)
        else:
            calls = on(flows.call_dates, flows.call_prices, np.inf)
            dates = np.append(flows.call_dates, last_days(flows))
        puts, whole = on(flows.put_dates, flows.put_prices, -np.inf), np.zeros(len(times))
        if flows.make_whole is not None:
            is_open = times < flows.make_whole_until - SAME_DAY
            whole[is_open & (times > flows.settlement - SAME_DAY)] = 1.0
        for day in last_days(flows).tolist():  # no step inside it gives the issuer a later chance
            inside = (times > day + SAME_DAY) & (times < day + DAY - SAME_DAY)
            calls[inside], whole[inside] = np.inf, 0.0
        calls[-1], puts[-1], whole[-1] = np.inf, -np.inf, 0.0
        paid = np.searchsorted(times, flows.payments - SAME_DAY)
        amounts = known * flows.fractions * (flows.payments > times[0] - SAME_DAY)
        coupons = np.bincount(paid, amounts, len(times)).astype(float)
        dated = on(dates, np.ones(len(dates)))
        return cls(times, coupons, flows.accrued(times, known), calls, puts, dated, whole)

    def made_whole(self, flows: BondFlows) -> Floats:
        """What a make-whole counts as paid at each time."""
        dates, amounts = flows.make_whole_payments
        places = np.searchsorted(self.times, dates - SAME_DAY)
        return np.bincount(places, amounts, len(self.times)).astype(float)

    def every(self, stride: int) -> "Stops":
        return Stops(*(row[::stride] for row in self))
