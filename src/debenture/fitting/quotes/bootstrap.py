"""The piecewise-constant hazard that gives each CDS its quote, one maturity after another."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import exprel

from debenture.errors import refuse
from debenture.market.standard_cds import CdsSchedule, curve_legs
from debenture.numerics.arrays import Floats
from debenture.numerics.roots import bracketed_root
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import ShortRate

_HIGHEST_HAZARD = 100.0  # that a firm file takes
_ROUNDING = 1e-13  # relative, in a spread


def bootstrap_hazards(
    tenors: Floats,
    spreads: Floats,
    rates: ShortRate,
    recovery: float,
    schedules: Sequence[CdsSchedule] = (),
) -> tuple[list[float], list[float]]:
    """Each hazard, and the time at which it ends. The forwards must be flat between their knots.

    Without `schedules`, premiums are paid continuously.
    """
    # A last premium that is put off past a weekend is at risk until then.
    ends = [max(each.maturity, float(each.ends[-1])) for each in schedules] or tenors.tolist()
    hazards: list[float] = []

    def par_spread(place: int, hazard: float) -> float:
        knots = np.array([0.0, *ends[: place + 1]])
        totals = np.append(0.0, np.cumsum(np.diff(knots) * [*hazards, hazard]))
        times = np.union1d(knots, rates.knots)

        def integral(ends: Floats) -> Floats:
            return np.asarray(np.interp(ends, knots, totals))

        if schedules:
            schedule = schedules[place]
            legs = curve_legs([schedule], times, rates.discount, integral)
            refund = schedule.accrued * rates.discount(schedule.settlement)
            return (1 - recovery) * float(legs.default[0] / (legs.annuity[0] - refund))
        times = times[times <= knots[-1]]
        hazard_totals = integral(times)
        decays = hazard_totals - np.log(rates.discount(times))
        means = np.exp(-decays[:-1]) * exprel(-np.diff(decays))
        return (1 - recovery) * float(means @ np.diff(hazard_totals) / (means @ np.diff(times)))

    for place, (tenor, spread) in enumerate(zip(tenors.tolist(), spreads.tolist(), strict=True)):
        guess = hazards[-1] if hazards else spread / (1 - recovery)
        hazards.append(_next_hazard(partial(par_spread, place), tenor, spread, guess))
    return hazards, ends


def _next_hazard(
    par_spread: Callable[[float], float], tenor: float, quote: float, guess: float
) -> float:
    def gap(hazard: float) -> float:
        return par_spread(hazard) / quote - 1

    # Once survival is all but gone, every hazard gives the same spread. The last one then stays.
    if guess <= _HIGHEST_HAZARD and abs(gap(guess)) < _ROUNDING:
        return guess
    key, shown = f"the {tenor:g}-year quote", f"{quote / BASIS_POINT:.6g}bp"
    below = (0.0, gap(0.0))
    if below[1] > _ROUNDING:
        remedy = (
            f"needs a negative hazard: the shorter quotes alone give it "
            f"{par_spread(0.0) / BASIS_POINT:.6g} bp. Correct or remove it or a shorter one, or "
            "fit a --model, which need not match each quote"
        )
        raise refuse(key, shown, remedy)
    if below[1] >= 0:
        return 0.0
    while below[0] < _HIGHEST_HAZARD:
        hazard = min(max(3 * below[0], guess, 0.01), _HIGHEST_HAZARD)
        above = (hazard, gap(hazard))
        if above[1] >= 0:
            return bracketed_root(gap, below, above, 1e-15)
        below = above
    remedy = (
        f"no hazard can reach it: after the shorter quotes, even {_HIGHEST_HAZARD:g} defaults a "
        f"year give only {par_spread(_HIGHEST_HAZARD) / BASIS_POINT:.6g} bp. Check the quotes, or "
        "lower the --recovery"
    )
    raise refuse(key, shown, remedy)
