"""A dated bond's price as yields, spreads and durations, with its calls and puts allowed for."""

import datetime
from typing import Any

from debenture.analysis.figures import with_errors
from debenture.analysis.inquiry import Figures
from debenture.analysis.results import CallYield
from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.workouts import Promised, Workout
from debenture.numerics.estimate import Estimate
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import ShortRate

Measures = dict[str, Estimate | None]

_SOLVED = Estimate(0.0, slack=1e-13)  # in a yield
_CONVEXITY_ERROR = 3.0  # in years squared, which a desk shows as 0.03
_OF_QUOTE = ("yield", "z_spread_bp", "yield_to_worst", "oas_bp", "discount_margin_bp")
_OF_PRICE = (
    *("bond_yield", "z_spread_bp", "yield_to_worst", "oas_bp", "discount_margin_bp"),
    *("modified_duration", "option_adjusted_duration", "option_adjusted_convexity"),
    "spread_duration",
)


def measure_fields(
    promised: Promised,
    rates: ShortRate,
    today: datetime.date,
    dirty: Estimate | None,
    quote: Estimate | None,
) -> tuple[dict[str, Any], list[str]]:
    """Of the model's dirty price and the market's, each for 1 of face; and what is missing."""

    def day(workout: Workout) -> str:
        return str(today + datetime.timedelta(round(workout.date * DAYS_A_YEAR)))

    def to_call(call: Workout) -> CallYield:
        rates: Figures = {
            ("", name): price and _solved(promised.yield_to(call, price))
            for name, price in (("yield_to_call", dirty), ("quote_yield_to_call", quote))
        }
        fields = with_errors(rates, "", *(name for _, name in rates))
        return CallYield(date=day(call), price=round(100 * call.price, 10), **fields)

    found: Figures = {}
    remarks: list[str] = []
    fields: dict[str, Any] = {"yields_to_call": tuple(map(to_call, promised.calls()))}
    for prefix, price in (("", dirty), ("quote_", quote)):
        if price:
            measures, workout, why = _measures(promised, rates, price)
            remarks += [f"has no {prefix}oas_bp: {why}"] if why else []
            found |= {("", prefix + name): figure for name, figure in measures.items()}
            fields[f"{prefix}workout_date"] = workout and day(workout)
    found["", "bond_yield"] = found.get(("", "yield"))
    names = (*_OF_PRICE, *(f"quote_{name}" for name in _OF_QUOTE))
    return fields | with_errors(found, "", *names), remarks


def _measures(
    promised: Promised, rates: ShortRate, dirty: Estimate
) -> tuple[Measures, Workout | None, str]:
    rate = promised.yield_to(promised.maturity, dirty)
    workout, worst = promised.worst(dirty) or (None, None)
    margin = promised.discount_margin(dirty) if promised.flows.is_floating else None
    adjusted = option_adjusted(promised, rates, dirty)
    found, why = ({}, adjusted) if isinstance(adjusted, str) else (adjusted, "")
    return (
        found
        | {
            "yield": _solved(rate),
            "yield_to_worst": _solved(worst),
            "modified_duration": rate and promised.modified_duration(promised.next_reset, rate),
            "z_spread_bp": _in_bp(promised.z_spread(dirty)),
            "oas_bp": _in_bp(found.get("oas")),
            "discount_margin_bp": _in_bp(margin),
        },
        workout,
        why,
    )


def option_adjusted(promised: Promised, rates: ShortRate, dirty: Estimate) -> Measures | str:
    """Or why there is no OAS. Where the payments are known, it is the Z-spread."""
    if promised.flows.has_options or promised.flows.is_floating:
        from debenture.engines.exercise import oas

        found = oas.measures(promised.flows, rates, dirty, convexity_tolerance=_CONVEXITY_ERROR)
        if isinstance(found, str):
            return found
        return {
            "oas": found.oas,
            "option_adjusted_duration": found.duration,
            "option_adjusted_convexity": found.convexity,
            "spread_duration": found.spread_duration,
        }
    if not (spread := promised.z_spread(dirty)):
        return {}
    duration, convexity = promised.sensitivities(spread + _SOLVED)
    return {
        "oas": spread,
        "option_adjusted_duration": duration,
        "option_adjusted_convexity": convexity,
        "spread_duration": duration,
    }


def _solved(rate: Estimate | None) -> Estimate | None:
    return rate and rate + _SOLVED


def _in_bp(spread: Estimate | None) -> Estimate | None:
    return spread and (spread + _SOLVED) * (1 / BASIS_POINT)
