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
_MOST_STEPS, _NUDGE = 12, 1e-7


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
    ends = step_ends(tenors, schedules)
    hazards: list[float] = []

    def par_spread(place: int, hazard: float) -> float:
        trial = np.array([*hazards, hazard])
        return (1 - recovery) * float(loss_rates(trial, ends, rates, schedules[place : place + 1]))

    for place, (tenor, spread) in enumerate(zip(tenors.tolist(), spreads.tolist(), strict=True)):
        guess = hazards[-1] if hazards else spread / (1 - recovery)
        hazards.append(_next_hazard(partial(par_spread, place), tenor, spread, guess))
    return hazards, ends


def bootstrap_together(
    tenors: Floats, losses: Floats, rates: ShortRate, schedules: Sequence[CdsSchedule]
) -> Floats:
    """The hazards of many curves, from rows of spreads over the loss given default.

    A row that Newton's method does not settle is NaN, and left to `bootstrap_hazards`.
    """
    ends, hazards = step_ends(tenors, schedules), losses.clip(max=_HIGHEST_HAZARD)
    for place in range(len(tenors)):
        trial, own = hazards[:, : place + 1], schedules[place : place + 1]
        nudge = _NUDGE * (np.arange(place + 1) == place)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                both = loss_rates(np.stack([trial, trial + nudge]), ends, rates, own)
                gap, nudged = both / losses[:, place] - 1
                if not (is_open := np.abs(gap) > _ROUNDING).any():
                    break
                step = np.where(is_open, gap * _NUDGE / (nudged - gap), 0.0)
                trial[:, -1] = (trial[:, -1] - step).clip(0.0, _HIGHEST_HAZARD)
        hazards[~(np.abs(gap) <= _ROUNDING)] = np.nan
    return hazards


def step_ends(tenors: Floats, schedules: Sequence[CdsSchedule]) -> list[float]:
    """A last premium that is put off past a weekend is at risk until then."""
    return [max(each.maturity, float(each.ends[-1])) for each in schedules] or tenors.tolist()


def hazard_totals(hazards: Floats, ends: Sequence[float], times: Floats) -> Floats:
    """The integral to each time of the hazards along the last axis. The last is held."""
    starts = np.array([0.0, *ends[: hazards.shape[-1] - 1]])
    spans = np.diff(starts, append=np.inf)
    return np.asarray(hazards @ (times - starts[:, None]).clip(0.0, spans[:, None]))


def loss_rates(
    hazards: Floats, ends: Sequence[float], rates: ShortRate, schedule: Sequence[CdsSchedule]
) -> Floats:
    """The par spread with no recovery, to the end of the last of these hazards."""
    knots = np.array([0.0, *ends[: hazards.shape[-1]]])
    times, integral = np.union1d(knots, rates.knots), partial(hazard_totals, hazards, ends)
    if schedule:
        legs = curve_legs(schedule, times, rates.discount, integral)
        refund = schedule[0].accrued * rates.discount(schedule[0].settlement)
        return np.asarray(legs.default[..., 0] / (legs.annuity[..., 0] - refund))
    times = times[times <= knots[-1]]
    totals = integral(times)
    decays = totals - np.log(rates.discount(times))
    means = np.exp(-decays[..., :-1]) * exprel(-np.diff(decays))
    return np.asarray((means * np.diff(totals)).sum(-1) / (means @ np.diff(times)))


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
