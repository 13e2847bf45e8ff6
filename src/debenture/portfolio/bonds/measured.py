"""A table of bonds with its measures, and each row's status and message."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.market import Flags
from debenture.portfolio.bonds.measures import ON_THE_CURVE, Columns, measure_day, no_measures
from debenture.portfolio.finished import Answered
from debenture.portfolio.frames import renamed, with_numbers
from debenture.portfolio.remarks import INCOMPLETE, OK, REMARK, Remarks
from debenture.pricing.processes.rates import ShortRate

_ACCRUED_GAP = 0.15  # per 100: more than a few days' doubt about settlement can explain
_DISTRESSED_YIELD = 0.3
_FEWEST_TO_DATE, _DOUBTFUL_DAYS = 5, 1.5


@dataclass(frozen=True)
class MeasuredBonds(Answered):
    sheet: BondSheet
    cells: pl.DataFrame  # the user's own
    results: pl.DataFrame
    said: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        return self.said

    def labels(self, count: int) -> list[dict[str, str]]:
        sheet = self.sheet.take(np.arange(min(count, len(self.sheet))))
        names = np.where(sheet.firms == "", sheet.names, sheet.firms)
        return [
            {
                "bond": name,
                "coupon %": f"{100 * coupon:.4g}" * (coupon >= 0),
                "maturity": str(day or ""),
            }
            for name, coupon, day in zip(
                names.tolist(), sheet.coupons.tolist(), sheet.maturities.tolist(), strict=True
            )
        ]

    def rows(self) -> pl.LazyFrame:
        return self._beside(self.cells.lazy())

    def typed(self) -> pl.LazyFrame:
        codes = ("cusip", "sedol")
        texts = [c.name for c in self.cells if c.dtype == pl.String and c.name.lower() not in codes]
        return self._beside(with_numbers(self.cells.lazy(), texts))

    def _beside(self, cells: pl.LazyFrame) -> pl.LazyFrame:
        names = renamed(self.cells.columns, self.results.columns)
        return cells.rename(names).collect().hstack(self.results).lazy()


def measure_sheet(
    sheet: BondSheet, rates_on: Callable[[np.datetime64], ShortRate]
) -> tuple[Columns, Remarks]:
    """One curve serves one currency: the commonest."""
    found, remarks = no_measures(len(sheet)), Remarks(sheet.faults)
    for rows, day in sheet.days():
        columns, reasons = measure_day(day, rates_on(day.dates[0]))
        for name, values in columns.items():
            found[name][rows] = values
        for row, reason in reasons.items():
            remarks.add(rows[row], INCOMPLETE, reason)
    for gap in set(sheet.gaps) - {""}:
        remarks.add_all(sheet.gaps == gap, INCOMPLETE, gap)
    is_foreign = _is_foreign(sheet)
    for name in ON_THE_CURVE:
        found[name][is_foreign] = np.nan
    unsolved = np.isnan(found["bond_yield"] + found["z_spread_bp"])
    remarks.add_all(
        unsolved & ~is_foreign, INCOMPLETE, "No yield or spread gives this price; check it."
    )
    remarks.add_all(
        is_foreign,
        INCOMPLETE,
        "Its currency is not that of most rows, so it has no spreads to --rate. Run it apart, with "
        "--where and its own curve.",
    )
    return found, remarks


def results_of(sheet: BondSheet, found: Columns, remarks: Remarks) -> pl.DataFrame:
    """The doubts come last in each message."""
    asides = sheet.asides.copy()
    asides[np.abs(found["accrued_interest"] - sheet.accrued) > _ACCRUED_GAP] += (
        " The table's accrued interest does not follow from its terms; check its first coupon."
    )
    asides[found["bond_yield"] > _DISTRESSED_YIELD] += (
        " At such a yield the price reflects recovery, and spreads say little."
    )
    loses = (found["yield_to_worst"] < 0) & (found["bond_yield"] > 0)
    found["option_value"][loses] = np.nan  # at such an OAS, the bond with no call has no meaning
    asides[loses] += (
        " A buyer loses money if it is called, so it has no option value; check the price and the "
        "call."
    )
    for aside in set(asides) - {""}:
        remarks.add_all(asides == aside, OK, REMARK + aside.strip())
    columns = [pl.Series(name, values, nan_to_null=True) for name, values in found.items()]
    return pl.DataFrame([*columns, *remarks.columns()])


def date_doubts(sheet: BondSheet, found: Columns) -> list[str]:
    """A table's accrued interest shows the day on which it settles."""
    gaps = (sheet.accrued - found["accrued_interest"]) / np.where(
        sheet.coupons, sheet.coupons, np.nan
    )
    days = 3.6 * gaps[np.isfinite(gaps)]
    if len(days) < _FEWEST_TO_DATE or abs(late := np.median(days)) < _DOUBTFUL_DAYS:
        return []
    return [
        f"The table's accrued interest is that of about {abs(late):.0f} days "
        f"{'after' if late > 0 else 'before'} settlement. Check --date and --settle."
    ]


def _is_foreign(sheet: BondSheet) -> Flags:
    is_stated = (sheet.currencies != "") & (sheet.faults == "")
    codes, counts = np.unique(sheet.currencies[is_stated], return_counts=True)
    return np.asarray(is_stated & ~np.isin(sheet.currencies, codes[np.argsort(-counts)[:1]]))
