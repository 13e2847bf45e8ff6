"""What every claim on the firm has, with its derived inputs resolved."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import ClassVar, Self

import numpy as np
from scipy.special import exprel

from debenture.market.schedule import SAME_DAY, Schedule, accrued_years, coupon_dates
from debenture.numerics.arrays import Floats
from debenture.pricing.instruments.retirement import PERPETUAL, Retirement
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.processes.rates import ShortRate, rule_between_knots

CONTINUOUS = 0


class Role(Enum):
    """Why a claim is priced. A name and a role together identify it."""

    LISTED = auto()  # the user gave it, or asked for it
    HOLDING = auto()  # what today's lenders hold of the debt of that name, which is replaced
    TAX_ANNUITY = auto()  # 1 a year for as long as coupons save tax
    PIECE = auto()  # one date of a contract that is put together from several


@dataclass(frozen=True, slots=True)
class Claim(ABC):
    """A debt, a derivative or a contract. Engines value one unit: 1 of face, or one option."""

    # Each instrument says what it is. The compiled kernels read these too.
    label: ClassVar[str]
    is_bond: ClassVar[bool] = False
    is_standing: ClassVar[bool] = False
    is_rolled: ClassVar[bool] = False
    is_derivative: ClassVar[bool] = False
    is_forward: ClassVar[bool] = False
    least_value: ClassVar[float] = 0.0

    name: str
    maturity: float  # infinite for debt that is rolled over for ever
    owed: float = 0.0  # units that the firm owes; 0 for a claim that is only priced
    wanted: bool = True  # False for one that only shapes the firm
    role: Role = Role.LISTED
    seniority: int = 1
    from_assets: bool = True  # whether the assets, not the shareholders, pay coupons or payoff
    coupon: float = 0.0
    frequency: int | None = None  # None where no annuity is needed
    insured: bool = False  # whether a CDS on it is needed, whose premium is its annuity
    has_put: bool = False  # whether its protection is needed, and on its face as that has grown
    retirement: Retirement = PERPETUAL  # of today's rolled-over bonds
    needs_cover: bool = False  # whether its annuity is also lost under the firm's `cover_level`
    schedule: Schedule | None = None  # of a dated bond, in place of even periods
    is_gauged: bool = True  # whether its own spread is held to the tolerance

    @abstractmethod
    def principal(self, rates: ShortRate) -> float:
        """The default-free value of the face or the payoff alone."""

    def exposure(self, rates: ShortRate) -> float:
        """The most that default can take from the `principal`."""
        return self.principal(rates)

    def has_exact_principal(self, rates: ShortRate) -> bool:
        """If not, `principal` is an approximation, and the simulation measures its gap."""
        return True

    @property
    def is_auxiliary(self) -> bool:
        """Whether it only serves to measure other claims."""
        return self.role is not Role.LISTED

    @property
    def jumps(self) -> JumpLaw:
        """Those of its default-free value."""
        return JumpLaw()

    @property
    def accrued(self) -> float:
        """The part of the next unit coupon that the holder has already earned."""
        if not self.frequency:
            return 0.0
        if self.schedule:
            return self.schedule.accrued
        return accrued_years(self.maturity, self.frequency)

    @property
    def coupon_dates(self) -> Floats:
        """Empty for a coupon that is paid continuously."""
        if not self.frequency:
            return np.empty(0)
        if self.schedule:
            return np.array(self.schedule.dates)
        return coupon_dates(self.maturity, self.frequency)

    @property
    def coupon_fractions(self) -> Floats:
        """The part of a year's coupon that is paid on each of those dates."""
        if self.frequency and self.schedule:
            return np.array(self.schedule.fractions)
        return np.full(len(self.coupon_dates), 1 / (self.frequency or 1))

    def fraction_due(self, date: float) -> float:
        return float(self.coupon_fractions[np.abs(self.coupon_dates - date) <= SAME_DAY].sum())

    def seen_from(self, start: float) -> Self:
        """What is left of a bond at that date, with its dates counted from there."""
        schedule = self.schedule and self.schedule.seen_from(start)
        return replace(self, maturity=self.maturity - start, schedule=schedule)

    def annuity_flows(self, rates: ShortRate, after: float = 0.0) -> tuple[Floats, Floats]:
        """The dates and default-free present values of a coupon of 1 a year, past `after`."""
        term = self.maturity - after
        if self.frequency is None or term <= SAME_DAY:
            return np.empty(0), np.empty(0)
        if self.frequency == CONTINUOUS:
            # Panels that widen from today follow a fast reversion, or a distressed yield.
            early = min(term, 1.0) * 4.0 ** np.arange(-5, 0)
            later = np.linspace(0, term, math.ceil(term) + 1)
            dates, amounts = rule_between_knots(after + np.union1d(early, later), rates)
            return dates, amounts * rates.discount(dates)
        rest = self.seen_from(after) if after else self
        dates = after + rest.coupon_dates
        return dates, rates.discount(dates) * rest.coupon_fractions

    def has_level_annuity(self, rates: ShortRate) -> bool:
        """Whether it flows evenly under a flat rate, so that a formula gives its value."""
        return self.frequency == CONTINUOUS and rates.is_flat and self.maturity > SAME_DAY

    def annuity(self, rates: ShortRate) -> float:
        """The default-free value of a coupon of 1 a year."""
        if self.has_level_annuity(rates):
            return self.maturity * float(exprel(-rates.rate * self.maturity))
        return float(self.annuity_flows(rates)[1].sum())
