"""A table of bonds with every row in its place, and what is known of each one's options."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from debenture.fitting.market import BondQuotes, Dates, Flags, Texts
from debenture.market.bond_columns import BondTerms, CouponColumns, Places
from debenture.market.bond_flows import BondFlows, bond_flows
from debenture.market.column_flows import fixed_flows
from debenture.model.contracts import Contract


@dataclass(frozen=True, kw_only=True, eq=False)
class BondSheet(BondQuotes):
    """In the table's order. A row with no fault has all of its conventions filled in.

    Its `extras` are the keys that its `Contract` has beyond a plain bond's, given or assumed.
    """

    lines: Places
    dates: Dates
    settlements: Dates
    calendars: Texts
    issuers: Texts  # as written: the issuer's column, or else the firm's
    firms: Texts  # the other way round
    extras: NDArray[np.object_]
    faults: NDArray[np.object_]  # why it has no measures
    gaps: NDArray[np.object_]  # which terms it lacks, so that it has measures only to maturity
    asides: NDArray[np.object_]  # what was assumed, or is in doubt
    may_float: Flags  # a bank's, which probably turns floating though the table does not say so

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def complete(self) -> Flags:
        return np.asarray((self.faults == "") & (self.gaps == ""))

    def take(self, rows: Flags | Places) -> Self:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: Any = {key: x[rows] for key, x in columns.items() if isinstance(x, np.ndarray)}
        return replace(self, **taken)

    def days(self) -> Iterator[tuple[Places, Self]]:
        """Each date's rows that have no fault, and their sheet, which has that `date`."""
        is_sound = self.faults == ""
        for day in np.unique(self.dates[is_sound]):
            rows = np.flatnonzero(is_sound & (self.dates == day))
            yield rows, replace(self.take(rows), date=day)

    @cached_property
    def coupon_columns(self) -> CouponColumns:
        """Of one of the `days`."""
        assert self.date is not None
        terms = BondTerms(
            self.maturities,
            self.frequencies.astype(np.intp),
            self.day_counts,
            self.calendars,
            self.accrual_starts,
            self.first_coupons,
            self.settlements,
        )
        return CouponColumns.of(terms, self.date)

    @property
    def coupon_changes(self) -> Flags:
        return np.array(["floating" in keys or "steps" in keys for keys in self.extras], bool)

    def flows(self, rows: Places) -> list[BondFlows]:
        """Of these rows of one of the `days`. A call that is open today needs notice."""
        flows = fixed_flows(self.coupon_columns, rows, self.coupons, self.extras)
        for at in np.flatnonzero(self.coupon_changes[rows]).tolist():
            flows[at] = bond_flows(self.contract(rows[at]), self.dates[rows[at]].item())
        return [each.with_notice() for each in flows]

    def contract(self, row: int, name: str = "bond") -> Contract:
        issue, calendar = self.accrual_starts[row].item(), str(self.calendars[row])
        always_floats = "start" not in self.extras[row].get("floating", {"start": None})
        terms = {
            "calendar": None if calendar == "US" else calendar,
            "maturity": self.maturities[row].item(),
            "coupon": round(float(self.coupons[row]), 12),
            "quote": round(float(self.mid[row]), 10),
            "frequency": float(self.frequencies[row]),
            "day_count": str(self.day_counts[row]),
            "settlement_days": int(self.settlement_days[row]),
            "issue": issue,
            "first_coupon": issue and self.first_coupons[row].item(),
        }
        if always_floats:
            del terms["coupon"]  # it is the running one
        return Contract(name=name, kind="bond", **terms, **self.extras[row])
