"""Many dated bonds at once: the coupons that `dated_bonds` gives one, laid end to end."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from debenture.market import calendars
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats

Days: TypeAlias = NDArray[np.datetime64]
Places: TypeAlias = NDArray[np.intp]

_LONGEST_HOLIDAY = np.timedelta64(12, "D")


class BondTerms(NamedTuple):
    """A row for each bond. Only `issues` and `first_coupons` may have gaps."""

    maturities: Days
    frequencies: Places
    day_counts: NDArray[np.str_]
    calendars: NDArray[np.str_]
    issues: Days
    first_coupons: Days
    settlements: Days


@dataclass(frozen=True)
class CouponColumns:
    """Every coupon that is paid after `today`, bond by bond."""

    today: np.datetime64
    terms: BondTerms
    owners: Places  # the bond of each coupon
    starts: Days
    ends: Days
    payments: Days

    @classmethod
    def of(cls, terms: BondTerms, today: np.datetime64) -> "CouponColumns":
        grid = _Grid.of(terms)
        is_first_known = ~np.isnat(terms.issues) & ~np.isnat(terms.first_coupons)
        born = np.where(is_first_known, terms.first_coupons - 1, terms.issues)
        last = grid.period(terms.maturities - 1) + 1
        first = np.minimum(grid.period(np.fmax(born, today - _LONGEST_HOLIDAY)) + 1, last)
        owners, steps = laid_out(last - first + 1)
        grid, steps = grid.take(owners), steps + first[owners]
        starts, ends = grid.day(steps - 1), np.minimum(grid.day(steps), terms.maturities[owners])
        starts = np.where(starts <= born[owners], terms.issues[owners], starts)
        payments = business_days(ends, terms.calendars[owners])
        due = payments > today
        return cls(today, terms, owners[due], starts[due], ends[due], payments[due])

    def years(self, days: Days) -> Floats:
        return np.asarray((days - self.today) / np.timedelta64(DAYS_A_YEAR, "D"))

    @cached_property
    def edges(self) -> Places:
        """Where each bond's coupons begin, and where the last one's end."""
        return np.searchsorted(self.owners, np.arange(len(self.terms.maturities) + 1))

    @cached_property
    def bought(self) -> Places:
        """The first coupon of each bond that goes to its buyer."""
        is_sold = self.payments <= self.terms.settlements[self.owners]
        return self.edges[:-1] + np.bincount(self.owners[is_sold], minlength=len(self.edges) - 1)

    @cached_property
    def fractions(self) -> Floats:
        grid = self._grid.take(self.owners)
        period = grid.period(self.starts)
        is_regular = (grid.day(period) == self.starts) & (grid.day(period + 1) == self.ends)
        is_level = is_regular & np.char.startswith(self.terms.day_counts, "30")[self.owners]
        fractions = grid.months / 12
        odd = np.flatnonzero(~is_level)
        fractions[odd] = self._counted(odd, self.ends[odd])
        return fractions

    def earned(self, coupons: Places, days: Days) -> Floats:
        """The year fraction that each of these coupons has accrued by its day."""
        whole = self.fractions[coupons]
        part = np.clip(self._counted(coupons, days), 0, whole)
        return np.where(days >= self.ends[coupons], whole, part)

    def running(self, bonds: Places, days: Days) -> Places:
        """The first coupon of each bond to end on or after its day, or else the last."""
        span = 1 << 20  # more days than any date is from today
        keys = self.owners * span + (self.ends - self.today).astype(int)
        found = np.searchsorted(keys, bonds * span + (days - self.today).astype(int))
        return np.asarray(np.minimum(found, self.edges[bonds + 1] - 1))

    @cached_property
    def before(self) -> Floats:
        """The sum of the fractions of each coupon's forerunners."""
        sums = np.cumsum(self.fractions) - self.fractions
        return np.asarray(sums - sums[self.edges[self.owners]])

    def elapsed(self, bonds: Places, days: Days) -> Floats:
        """Years from the start of each bond's first period, by its day count."""
        coupons = self.running(bonds, days)
        return np.asarray(self.before[coupons] + self.earned(coupons, days))

    @cached_property
    def _grid(self) -> "_Grid":
        return _Grid.of(self.terms)

    @cached_property
    def _day_counts(self) -> dict[str, NDArray[np.bool_]]:
        names = self.terms.day_counts
        return {name: names == name for name in set(names.tolist())}

    def _counted(self, coupons: Places, days: Days) -> Floats:
        owners, fractions = self.owners[coupons], np.empty(len(coupons))
        for name, bonds in self._day_counts.items():
            at = bonds[owners]
            grid = self._grid.take(owners[at])
            fractions[at] = _year_fraction(name, self.starts[coupons[at]], days[at], grid)
        return fractions


def laid_out(counts: Places) -> tuple[Places, Places]:
    """For groups of these sizes end to end, each item's group and its place in it."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]


def months_after(days: Days, months: Any) -> Days:
    month, day = _split(days)
    return _joined(month + months, day)


def business_days(days: Days, names: NDArray[np.str_], lags: Any = 0) -> Days:
    """So many business days later by each one's calendar. With no lag, the following one."""
    moved, lags, left = days.copy(), np.broadcast_to(lags, days.shape), np.ones(len(days), bool)
    while left.any():
        at = names == (name := str(names[left.argmax()]))
        years = days[at].astype("datetime64[Y]").astype(int) + 1970
        usual = _business_days(name, int(years.min()) - 1, int(years.max()) + 1)
        lag = lags[at]
        moved[at] = np.busday_offset(
            days[at] + (lag > 0), lag - (lag > 0), "forward", busdaycal=usual
        )
        left &= ~at
    return moved


@lru_cache(maxsize=32)
def _business_days(name: str, first: int, last: int) -> np.busdaycalendar:
    ql = calendars.quantlib()
    span = ql.Date(1, 1, max(first, 1902)), ql.Date(31, 12, min(last, 2198))
    serials = [day.serialNumber() for day in calendars.calendar(name).holidayList(*span)]
    return np.busdaycalendar(holidays=np.datetime64("1899-12-30") + np.array(serials, int))


class _Grid(NamedTuple):
    """Each bond's usual coupon days, numbered from one of them, before and after its life."""

    anchor: Places  # a month
    months: Places
    usual_day: Places  # 31 for the month's end

    @classmethod
    def of(cls, terms: BondTerms) -> "_Grid":
        """From the maturity back, unless the first coupon is out of step with it."""
        months = 12 // terms.frequencies
        at_end = _is_month_end(terms.maturities) & (terms.day_counts != "30/360 NON-EOM")
        month, day = _split(terms.maturities)
        back = cls(month, months, np.where(at_end, 31, day))
        is_known = ~np.isnat(terms.issues) & ~np.isnat(terms.first_coupons)
        first = np.where(is_known, terms.first_coupons, terms.maturities)
        is_odd = back.day(back.period(first)) != first
        month, day = _split(first)
        day = np.where(at_end & _is_month_end(first), 31, day)
        return cls(np.where(is_odd, month, back.anchor), months, np.where(is_odd, day, back[2]))

    def take(self, rows: Places) -> "_Grid":
        return _Grid(*(column[rows] for column in self))

    def day(self, number: Places) -> Days:
        return _joined(self.anchor + number * self.months, self.usual_day)

    def period(self, days: Days) -> Places:
        """The number of the last coupon day by then."""
        number = (_split(days)[0] - self.anchor) // self.months
        return np.asarray(number - (self.day(number) > days))

    def years(self, days: Days) -> Floats:
        """With every period as long as another."""
        number = self.period(days)
        start = self.day(number)
        part = (days - start) / (self.day(number + 1) - start)
        return np.asarray((number + part) * self.months / 12)


def _year_fraction(name: str, starts: Days, ends: Days, grid: _Grid) -> Floats:
    if name in ("ACT/360", "ACT/365"):
        return np.asarray((ends - starts).astype(float) / int(name[-3:]))
    if name == "ACT/ACT ISDA":
        grid = _Grid(*(np.full(len(starts), each) for each in (0, 12, 1)))
    if name.startswith("ACT"):
        return grid.years(ends) - grid.years(starts)
    (first_month, first), (last_month, last) = _split(starts), _split(ends)
    if name == "30/360":  # the end of February is the 30th, if the bond pays at months' ends
        is_february = (grid.usual_day == 31) & (first_month % 12 == 1) & _is_month_end(starts)
        last = np.where(is_february & (last_month % 12 == 1) & _is_month_end(ends), 30, last)
        first = np.where(is_february, 30, first)
    first = np.minimum(first, 30)
    last = np.where((first == 30) | (name == "30E/360"), np.minimum(last, 30), last)
    return np.asarray((30 * (last_month - first_month) + last - first) / 360)


# The first day of each month. NumPy's own conversions between days and months are slow.
_FIRST_MONTH = 12 * (1790 - 1970)
_MONTH_STARTS = np.arange("1790-01", "2210-01", dtype="datetime64[M]").astype("datetime64[D]")
_MONTH_OF_DAY = np.repeat(np.arange(len(_MONTH_STARTS) - 1), np.diff(_MONTH_STARTS).astype(int))


def _split(days: Days) -> tuple[Places, Places]:
    """The months since 1970, and the days of the month."""
    month = _MONTH_OF_DAY[(days - _MONTH_STARTS[0]).astype(int)]
    return month + _FIRST_MONTH, (days - _MONTH_STARTS[month]).astype(int) + 1


def _joined(months: Places, days: Places) -> Days:
    at = months - _FIRST_MONTH
    return np.asarray(np.minimum(_MONTH_STARTS[at] + (days - 1), _MONTH_STARTS[at + 1] - 1))


def _is_month_end(days: Days) -> NDArray[np.bool_]:
    return np.asarray(_split(days + 1)[1] == 1)
