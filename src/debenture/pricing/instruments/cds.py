"""A standard CDS under any model, from what the engines say of a few claims at each of its dates.

At a time t, with D the discount along the path and τ the time of default, they give

    alive(t) = E[D(t); τ > t],   defaulted(t) = E[D(τ); τ ≤ t],   annuity(t) = ∫ alive.

These fix both legs, wherever in a step the defaults fall, but for one small term: when in the
step the interest on `alive` is earned. That is taken as on log-linear curves, and bounded.
"""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from debenture.errors import refuse
from debenture.market.schedule import SAME_DAY, Schedule, check_dates
from debenture.market.standard_cds import (
    ACCRUAL_RATE,
    USUAL_CALENDAR,
    USUAL_COUPON,
    USUAL_NOTIONAL,
    CdsSchedule,
    cds_schedule,
    mean_share,
)
from debenture.model.contracts import Contract
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate, weighted_sum
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import Claim, Role
from debenture.pricing.instruments.debts import Bond, insured_bond
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import DefaultFree
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query


class SwapLegs(NamedTuple):
    """Values today, for 1 of notional and a premium of 1 a year."""

    protection: Estimate
    annuity: Estimate  # all that the buyer pays, from the start of the current period
    accrual: Estimate  # the part of it that is paid at default


def curve_knots(firm: ResolvedFirm) -> Floats:
    """A regime's monthly corners are left to the error: they would triple the engine's work."""
    corners = () if isinstance(firm.rates, RegimeSwitching) else firm.rates.knots
    return np.union1d(corners, firm.hazard.knots if firm.hazard else ())


def is_on_curves(firm: ResolvedFirm) -> bool:
    """Whether default comes only from a hazard that, like the forward, is flat between knots."""
    hazard = firm.hazard
    if hazard is None or firm.terms.is_structural:
        return False
    is_stepped = hazard.is_known and not (hazard.drift or hazard.reversion)
    return is_stepped and firm.rates.is_piecewise_flat


@dataclass(frozen=True)
class Swap:
    name: str
    schedule: CdsSchedule
    coupon: float
    notional: float
    seniority: int
    recovery: float | None  # in place of the model's

    @classmethod
    def of(cls, contract: Contract, today: datetime.date | None) -> Self:
        assert today is not None
        calendar = contract.calendar if "calendar" in contract.model_fields_set else USUAL_CALENDAR
        try:
            schedule = cds_schedule(today, contract.maturity, calendar)
        except ValueError as error:
            key = f"contract.{contract.name}.maturity"
            raise refuse(key, contract.maturity, str(error)) from None
        coupon = contract.coupon if "coupon" in contract.model_fields_set else USUAL_COUPON
        notional = contract.notional or USUAL_NOTIONAL
        return cls(contract.name, schedule, coupon, notional, contract.seniority, contract.recovery)

    def claims(self, query: Query) -> Iterator[Claim]:
        """An insured zero and a lone coupon at each time."""
        for time in self._times(query)[1:].tolist():
            yield from self._claims_at(query, time)

    def reference(self, query: Query) -> int:
        """The place of the zero that it insures."""
        return query.place(self._claims_at(query, self.schedule.maturity)[0].name, Role.PIECE)

    def value(self, legs: SwapLegs) -> Estimate:
        """To the buyer of protection."""
        return legs.protection - self.coupon * legs.annuity

    def legs(self, query: Query, valuation: Valuation) -> SwapLegs:
        schedule, rates = self.schedule, query.rates
        times = self._times(query)
        alive, defaulted, annuity = self._curves(query, valuation, times)
        steps, levels = np.diff(times), _values(alive).clip(1e-300)
        means = steps * mean_share(-np.diff(np.log(levels)))
        periods = np.searchsorted(schedule.ends, times[:-1], "right")
        is_charged = periods < len(schedule.ends)  # a default on the last day may find all paid
        accrued = times[:-1] - schedule.origins[periods * is_charged]

        def on_ends(first: Floats, last: Floats) -> Floats:
            """The weight of each time, given those of each step's two ends."""
            weights: Floats = np.append(first * is_charged, 0) + np.append(0, last * is_charged)
            return ACCRUAL_RATE * weights

        # By parts, since alive falls by what defaults and by the interest on it.
        on_alive, ones = on_ends(-means, means - steps), np.ones(len(steps))
        rest = weighted_sum(defaulted, on_ends(-accrued - means, accrued + means))
        rest += weighted_sum(annuity, on_ends(-ones, ones))
        if not is_on_curves(query.firm):
            doubt = _doubt(query.firm, times, levels, _values(defaulted), _values(annuity))
            rest += Estimate(0.0, slack=doubt)
        premiums = np.zeros(len(times))
        premiums[np.searchsorted(times, schedule.ends)] = (
            schedule.fractions * rates.discount(schedule.payments) / rates.discount(schedule.ends)
        )
        protection = valuation.legs(self.reference(query)).protection
        if self.recovery is not None:
            protection = (1 - self.recovery) * defaulted[np.searchsorted(times, schedule.maturity)]
        return SwapLegs(
            protection,
            rest + weighted_sum(alive, on_alive + premiums),
            rest + weighted_sum(alive, on_alive),
        )

    def _times(self, query: Query) -> Floats:
        """From 0, each time at which a leg or a curve changes."""
        own = np.union1d([0.0, self.schedule.maturity], self.schedule.ends)
        knots = curve_knots(query.firm)
        is_new = np.abs(knots[:, None] - own).min(axis=1) > 100 * SAME_DAY
        return np.union1d(own, knots[is_new & (knots < own[-1])])

    def _claims_at(self, query: Query, time: float) -> tuple[Claim, Claim]:
        is_maturity = time == self.schedule.maturity
        name = f"{time!r} {self.seniority}" + " end" * is_maturity
        events = [
            *(claim.maturity for claim in query.firm.owed),
            *check_dates(time, query.terms.checks_a_year)[-1:],
            query.terms.grace_left,
        ]
        if any(abs(event - time) <= SAME_DAY for event in events):
            time += 10 * SAME_DAY  # a coupon is paid before that day's default, which must count
        zero = replace(
            insured_bond(name, time, self.seniority), role=Role.PIECE, is_gauged=is_maturity
        )
        lone = Schedule((time,), (1.0,), 0.0)
        return zero, Bond(
            f"{name} coupon", time, role=Role.PIECE, frequency=1, schedule=lone, is_gauged=False
        )

    def _curves(self, query: Query, valuation: Valuation, times: Floats) -> list[list[Estimate]]:
        places = {
            claim.name: place
            for place, claim in enumerate(query.claims)
            if claim.role is Role.PIECE
        }
        alive, defaulted, annuity = [Estimate(1.0)], [Estimate(0.0)], [Estimate(0.0)]
        for time in times[1:].tolist():
            zero, coupon = self._claims_at(query, time)
            legs, unit = valuation.legs(places[zero.name]), DefaultFree(zero, query.rates)
            dead = valuation.legs(places[coupon.name]).lost_annuity
            alive.append(unit.measured_value(legs) - dead)
            defaulted.append(legs.protection - legs.lost_principal + dead)  # the recovery cancels
            annuity.append(unit.risky_annuity(legs))
        return [alive, defaulted, annuity]


def swap_claims(swaps: Iterable[Swap], query: Query) -> list[Claim]:
    """Swaps share the claims at the dates that they have in common."""
    return list({claim.name: claim for swap in swaps for claim in swap.claims(query)}.values())


def _values(curve: list[Estimate]) -> Floats:
    return np.array([point.value for point in curve])


def _doubt(
    firm: ResolvedFirm, times: Floats, alive: Floats, defaulted: Floats, annuity: Floats
) -> float:
    """What the annuity can be off by, for curves that are not log-linear in each step."""
    steps, defaults, areas = np.diff(times), np.diff(defaulted), np.diff(annuity).clip(1e-300)
    interest = -np.diff(alive) - defaults
    # Defaults move the mean time most when all come at once.
    shifts = np.minimum(np.abs(defaults) * steps / areas / 8, 0.5)
    doubt = np.abs(interest) @ (steps * shifts)
    if not firm.rates.is_piecewise_flat:
        earned = (interest / areas).clip(-1, 1)
        forwards = -np.diff(np.log(firm.rates.discount(times))) / steps
        changes = np.abs(np.diff(earned, prepend=firm.rates.rate))
        # The rate's drift within a step, and its link with default over the day until payment.
        doubt += areas @ (changes * steps / 6 + np.abs(earned - forwards) / 365)
    return ACCRUAL_RATE * float(doubt)
