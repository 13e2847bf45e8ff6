"""One day's bonds: the yields, spreads and durations of their market prices."""

from typing import Any

import numpy as np

from debenture.fitting.bond_sheet import BondSheet
from debenture.market.bond_columns import Places
from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.column_flows import call_workouts
from debenture.market.column_yields import PromisedColumns
from debenture.market.workouts import Promised
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import ShortRate

Columns = dict[str, Any]

OPTION_ADJUSTED = (
    "oas_bp",
    "oas_bp_error",
    "option_value",
    "option_adjusted_duration",
    "option_adjusted_convexity",
    "spread_duration",
)
ON_THE_CURVE = ("z_spread_bp", "discount_margin_bp", *OPTION_ADJUSTED)
TO_WORST = ("yield_to_worst", "workout_date", "duration_to_worst")
NAMES = (
    "settlement_date",
    "clean_price",
    "accrued_interest",
    "bond_yield",
    "yield_to_call",
    "yield_to_worst",
    "workout_date",
    "z_spread_bp",
    "oas_bp",
    "oas_bp_error",
    "option_value",
    "discount_margin_bp",
    "modified_duration",
    "duration_to_worst",
    "option_adjusted_duration",
    "option_adjusted_convexity",
    "spread_duration",
)


def no_measures(count: int, names: tuple[str, ...] = NAMES) -> Columns:
    return {
        name: np.full(count, "NaT", "datetime64[D]") if "date" in name else np.full(count, np.nan)
        for name in names
    }


def measure_day(sheet: BondSheet, rates: ShortRate) -> tuple[Columns, dict[int, str]]:
    """With the reasons why some rows have no OAS. A bond that lacks terms is taken to maturity."""
    found = no_measures(len(sheet))
    found["settlement_date"], found["clean_price"] = sheet.settlements, sheet.mid
    _fixed(sheet, rates, found)
    changing = np.flatnonzero(sheet.coupon_changes)
    for row, flows in zip(changing.tolist(), sheet.flows(changing), strict=True):
        for name, value in _changing(sheet, row, Promised(flows, rates)).items():
            found[name][row] = value
    is_priced = sheet.complete & np.isfinite(found["z_spread_bp"])
    rows = np.flatnonzero(is_priced & [bool(extras) for extras in sheet.extras])
    reasons = _option_adjusted(sheet, rows, rates, found) if len(rows) else {}
    for name, gap in no_measures(1, (*TO_WORST, *OPTION_ADJUSTED)).items():
        found[name][~is_priced] = gap[0]
    return found, reasons


def _dirty(sheet: BondSheet, found: Columns) -> Floats:
    return np.asarray((sheet.mid + found["accrued_interest"]) / 100)


def _fixed(sheet: BondSheet, rates: ShortRate, found: Columns) -> None:
    """As if every coupon were fixed."""
    promised, count = PromisedColumns(sheet.coupon_columns, sheet.coupons), len(sheet)
    found["accrued_interest"] = 100 * promised.accrued
    dirty = _dirty(sheet, found)
    spreads, durations, convexities = promised.z_spreads(rates, dirty)
    found["z_spread_bp"] = spreads / BASIS_POINT
    # Where the payments are known, the OAS is the Z-spread.
    known = (found["z_spread_bp"], 0.0, 0.0, durations, convexities, durations)
    for name, values in zip(OPTION_ADJUSTED, known, strict=True):
        found[name][:] = values
    called, call_days, call_prices = call_workouts(sheet.coupon_columns, sheet.extras)
    bonds, days = np.append(np.arange(count), called), np.append(sheet.maturities, call_days)
    prices = np.append(np.ones(count), call_prices)
    yields, durations = promised.yields(bonds, days, prices, dirty[bonds])
    found["bond_yield"], found["modified_duration"] = yields[:count], durations[:count]
    callable_bonds, nearest = np.unique(called, return_index=True)
    found["yield_to_call"][callable_bonds] = yields[count + nearest]
    order = np.lexsort([-days.astype(int), yields.round(12), bonds])  # of equal yields, the last
    worst = order[np.searchsorted(bonds[order], np.arange(count))]
    found["yield_to_worst"], found["duration_to_worst"] = yields[worst], durations[worst]
    found["workout_date"] = np.where(np.isnan(yields[worst]), found["workout_date"], days[worst])


def _changing(sheet: BondSheet, row: int, promised: Promised) -> Columns:
    """A bond whose coupon steps or floats. A floating one is taken at the forward rates."""
    flows, today = promised.flows, sheet.dates[row]
    accrued = float(flows.accrued(flows.settlement, flows.projected_rates(promised.curve)))
    dirty = Estimate(sheet.mid[row] / 100 + accrued)
    found = {name: gap[0] for name, gap in no_measures(1, NAMES[3:]).items()}
    found["accrued_interest"] = 100 * accrued
    if rate := promised.yield_to(promised.maturity, dirty):
        found["bond_yield"] = rate.value
        found["modified_duration"] = promised.modified_duration(promised.next_reset, rate).value
    if (calls := promised.calls()) and (rate := promised.yield_to(calls[0], dirty)):
        found["yield_to_call"] = rate.value
    if worst := promised.worst(dirty):
        found["workout_date"] = today + round(worst[0].date * DAYS_A_YEAR)
        found["yield_to_worst"] = worst[1].value
        found["duration_to_worst"] = promised.modified_duration(
            min(worst[0], promised.next_reset), worst[1]
        ).value
    spreads = {"z_spread_bp": promised.z_spread}
    if "floating" in sheet.extras[row]:
        spreads["discount_margin_bp"] = promised.discount_margin
    return found | {k: x.value / BASIS_POINT for k, of in spreads.items() if (x := of(dirty))}


def _option_adjusted(
    sheet: BondSheet, rows: Places, rates: ShortRate, found: Columns
) -> dict[int, str]:
    """Of the bonds whose payments depend on rates. Gives the reason for each that has no OAS."""
    from debenture.engines.exercise.oas import measures_of_many

    reasons = {}
    answers = measures_of_many(sheet.flows(rows), rates, _dirty(sheet, found)[rows])
    for row, each in zip(rows.tolist(), answers, strict=True):
        if isinstance(each, str):
            reasons[row], figures = f"It has no OAS: {each}.", [np.nan] * len(OPTION_ADJUSTED)
        else:
            spread = [each.oas.value / BASIS_POINT, each.oas.error / BASIS_POINT]
            moves = (each.duration, each.convexity, each.spread_duration)
            figures = [
                *spread,
                100 * (0 - each.option_value.value),
                *(move.value for move in moves),
            ]
        for name, figure in zip(OPTION_ADJUSTED, figures, strict=True):
            found[name][row] = figure
    return reasons
