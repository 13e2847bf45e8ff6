"""From the dates in a bond's terms to its flows in model time."""

import datetime
import math
from functools import lru_cache
from typing import Any

import numpy as np

from debenture.errors import refuse
from debenture.market.bond_flows import NOTICE_DAYS, BondFlows, open_calls
from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.dated_bonds import Period, dated_bond, key_of
from debenture.model.contracts import Contract
from debenture.model.liabilities import Debt
from debenture.numerics.arrays import Floats


@lru_cache(maxsize=1024)
def flows_of(bond: Debt | Contract, today: datetime.date) -> BondFlows:
    dated = dated_bond(bond, today)
    periods, settled = dated.periods, dated.settlement_date

    def times(days: Any) -> Floats:
        return np.array([(day - today).days / DAYS_A_YEAR for day in days], dtype=float)

    last = min(periods[-1].end, periods[-1].payment)
    listed = {call.date: call.price / 100 for call in bond.calls}
    calls = open_calls(listed, bond.call_on, (period.end for period in periods), settled, last)
    puts = {put.date: put.price / 100 for put in bond.puts if settled < put.date < last}
    whole_until = min(bond.calls[0].date, last) if bond.calls else last
    counted = sorted({today, settled, settled + datetime.timedelta(NOTICE_DAYS), *calls, *puts})
    floating = bond.floating
    return BondFlows(
        starts=times(period.start for period in periods),
        ends=times(period.end for period in periods),
        payments=np.array(dated.schedule.dates),
        fractions=np.array(dated.schedule.fractions),
        rates=np.array([_rate(bond, period, today) for period in periods]),
        settlement=dated.settlement,
        frequency=dated.frequency,
        margin=floating.margin if floating else 0.0,
        floor=-math.inf if not floating or floating.floor is None else floating.floor,
        cap=math.inf if not floating or floating.cap is None else floating.cap,
        call_dates=times(calls),
        call_prices=np.array(list(calls.values()), dtype=float),
        is_any_day=bool(calls) and bond.call_on == "any-day",
        make_whole=bond.make_whole if whole_until > settled else None,
        make_whole_until=float(times([whole_until])[0])
        if whole_until < last
        else dated.schedule.dates[-1],
        put_dates=times(puts),
        put_prices=np.array(list(puts.values()), dtype=float),
        counted_dates=times(counted),
        counted=np.array([dated.elapsed(day) for day in counted]),
    )


def _rate(bond: Debt | Contract, period: Period, today: datetime.date) -> float:
    if not (period.floats and bond.floating):
        stepped = [step.coupon for step in bond.steps if step.date <= period.start]
        return float(stepped[-1] if stepped else bond.coupon)
    current = bond.floating.current
    if period.start > today or (period.start == today and current is None):
        return math.nan
    if current is None:
        remedy = (
            f"the coupon that has run since {period.start} is not known; give it, with the margin"
        )
        raise refuse(f"{key_of(bond)}.floating.current", None, remedy)
    return current
