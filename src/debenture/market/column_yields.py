"""The yields and Z-spreads that `workouts` gives one bond, for many with fixed coupons at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from debenture.market.bond_columns import CouponColumns, Days, Places, laid_out
from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.yields import Discounting
from debenture.numerics.arrays import Floats

_STEPS = 100
_MOST_GROWTH = 200  # in a period, as a logarithm


@dataclass(frozen=True)
class PromisedColumns:
    """Prices are dirty, for 1 of face, at settlement. NaN stands where no rate gives the price."""

    columns: CouponColumns
    coupons: Floats

    @cached_property
    def accrued(self) -> Floats:
        return self.coupons * self._earned

    def yields(
        self, bonds: Places, days: Days, prices: Floats, dirty: Floats
    ) -> tuple[Floats, Floats]:
        """To each bond's redemption on its day at its price, and the modified durations."""
        owners, _, terms, amounts = self._until(bonds, days, prices)
        rates, means = rates_at(owners, terms, amounts, dirty)
        is_last = np.bincount(owners) == 1
        periods = np.where(is_last, means, 1 / self.columns.terms.frequencies[bonds])
        growths = np.where(rates * periods > _MOST_GROWTH, np.nan, rates * periods)
        return np.expm1(growths) / periods, means * np.exp(-growths)

    def z_spreads(self, curve: Discounting, dirty: Floats) -> tuple[Floats, Floats, Floats]:
        """With the durations and convexities to them."""
        columns, every = self.columns, np.arange(len(dirty))
        owners, paid, _, amounts = self._until(every, columns.terms.maturities, np.ones(len(dirty)))
        dates, settled = (
            columns.years(columns.payments[paid]),
            columns.years(columns.terms.settlements),
        )
        days = (columns.payments[paid] - columns.today).astype(int)
        discounts = np.asarray(curve.discount(np.arange(days.max() + 1) / DAYS_A_YEAR))
        forwards = discounts[days] / np.asarray(curve.discount(settled))[owners]
        times, values = dates - settled[owners], amounts * forwards
        spreads, durations = rates_at(owners, times, values, dirty)
        squares = np.bincount(owners, values * np.exp(-spreads[owners] * times) * times**2)
        return spreads, durations, squares / dirty

    @cached_property
    def _earned(self) -> Floats:
        return self.columns.earned(self.columns.bought, self.columns.terms.settlements)

    def _until(
        self, bonds: Places, days: Days, prices: Floats
    ) -> tuple[Places, Places, Floats, Floats]:
        """Each payment's redemption, its coupon, its years from settlement, and its amount."""
        columns = self.columns
        first = columns.bought[bonds]
        last = np.maximum(columns.running(bonds, days), first)
        owners, places = laid_out(last - first + 1)
        paid, final = first[owners] + places, np.cumsum(last - first + 1) - 1
        fractions = columns.fractions[paid]
        fractions[final] = columns.earned(last, days)
        amounts = fractions * self.coupons[bonds][owners]
        amounts[final] += prices
        begun = columns.before[paid] - columns.before[first][owners]
        return owners, paid, begun + fractions - self._earned[bonds][owners], amounts


def rates_at(
    owners: Places, times: Floats, amounts: Floats, prices: Floats
) -> tuple[Floats, Floats]:
    """The continuous rate at which each owner's payments have its price, and their mean time.

    The log of the price is convex in the rate, so Newton's method cannot fail on it.
    """
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    is_later = times > 1e-9
    now, later = (np.add.reduceat(amounts * part, starts) for part in (~is_later, is_later))
    prices = np.where((prices > now) & (later > 0), prices, np.nan)
    rates = np.zeros(len(prices))
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            values = amounts * np.exp(-rates[owners] * times)
            total = np.add.reduceat(values, starts)
            means = np.add.reduceat(values * times, starts) / total
            misses = np.log(total / prices)
            rates = rates + misses / means
            if not (np.abs(misses) > 1e-13).any():
                break
    is_found = np.abs(misses) <= 1e-13
    return np.where(is_found, rates, np.nan), np.where(is_found, means, np.nan)
