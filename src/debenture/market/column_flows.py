"""The flows of bonds with a fixed coupon, cut from the columns of many."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from debenture.market.bond_columns import CouponColumns, Days, Places
from debenture.market.bond_flows import NOTICE_DAYS, BondFlows, Prices, open_calls
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats

NOTICE = datetime.timedelta(NOTICE_DAYS)


def _calls(columns: CouponColumns, bond: int, extras: Mapping[str, Any]) -> Prices:
    listed = {call["date"]: call["price"] / 100 for call in extras.get("calls", ())}
    settled, last = columns.terms.settlements[bond].item(), columns.terms.maturities[bond].item()
    ends = (end.item() for end in columns.ends[columns.edges[bond] : columns.edges[bond + 1]])
    return open_calls(listed, extras.get("call_on", "any-day"), ends, settled, last)


def fixed_flows(
    columns: CouponColumns, bonds: Places, coupons: Floats, extras: Any
) -> list[BondFlows]:
    """`extras` has each bond's `calls`, `call_on`, `make_whole` and `puts`, as in a firm file."""
    terms = columns.terms
    today: Any = columns.today.item()
    starts, ends, payments = map(columns.years, (columns.starts, columns.ends, columns.payments))

    def times(days: Any) -> Floats:
        return np.array([(day - today).days / DAYS_A_YEAR for day in days], dtype=float)

    options, owners, days = [], list[int](), list[datetime.date]()
    for bond in bonds.tolist():
        settled, last = terms.settlements[bond].item(), terms.maturities[bond].item()
        calls = _calls(columns, bond, extras[bond])
        puts = {p["date"]: p["price"] / 100 for p in extras[bond].get("puts", ())}
        puts = {day: price for day, price in puts.items() if settled < day < last}
        counted = sorted({today, settled, settled + NOTICE, *calls, *puts})
        options.append((calls, puts, slice(len(days), len(days) + len(counted))))
        owners += [bond] * len(counted)
        days += counted
    dates = np.array(days, "datetime64[D]")
    counted_dates, elapsed = columns.years(dates), columns.elapsed(np.array(owners, np.intp), dates)
    flows = []
    for bond, (calls, puts, known) in zip(bonds.tolist(), options, strict=True):
        own, keys = slice(*columns.edges[bond : bond + 2]), extras[bond]
        maturity = float(payments[own][-1])
        settlement = (terms.settlements[bond].item() - today).days / DAYS_A_YEAR
        until = float(times([keys["calls"][0]["date"]])[0]) if keys.get("calls") else maturity
        flows.append(
            BondFlows(
                starts=starts[own],
                ends=ends[own],
                payments=payments[own],
                fractions=columns.fractions[own],
                rates=np.full(own.stop - own.start, coupons[bond]),
                settlement=settlement,
                frequency=int(terms.frequencies[bond]),
                call_dates=times(calls),
                call_prices=np.array(list(calls.values()), dtype=float),
                is_any_day=bool(calls) and keys.get("call_on", "any-day") == "any-day",
                make_whole=keys.get("make_whole") if until > settlement else None,
                make_whole_until=until,
                put_dates=times(puts),
                put_prices=np.array(list(puts.values()), dtype=float),
                counted_dates=counted_dates[known],
                counted=elapsed[known],
            )
        )
    return flows


def call_workouts(columns: CouponColumns, extras: Any) -> tuple[Places, Days, Floats]:
    """The bond, the day and the price of each call that has a yield, by bond and then by day."""
    bonds, days, prices = list[int](), list[datetime.date](), list[float]()
    for bond in (bond for bond, keys in enumerate(extras) if "calls" in keys):
        calls = _calls(columns, bond, extras[bond])
        if (settled := columns.terms.settlements[bond].item()) in calls:
            calls = {max(day, settled + NOTICE): price for day, price in calls.items()}
        bonds += [bond] * len(calls)
        days += calls
        prices += calls.values()
    owners, dates = np.array(bonds, np.intp), np.array(days, "datetime64[D]")
    is_early = dates < columns.terms.maturities[owners]
    return owners[is_early], dates[is_early], np.array(prices)[is_early]
