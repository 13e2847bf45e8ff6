"""Dated bonds and standard CDS as tables for the terminal."""

from collections.abc import Iterator
from itertools import groupby

from rich.table import Table
from rich.text import Text

from debenture.analysis.results import (
    CallYield,
    CdsResult,
    DatedBondValue,
    PriceResult,
    StandardCdsValue,
)
from debenture.report.tables.cells import Cells, figure, figures, table
from debenture.report.tables.digits import supported

_MOST_SWAPS = 40
_BOND = {
    "clean\nprice": "clean_price",
    "accrued": "accrued",
    "dirty\nprice": "dirty_price",
    "bond\nyield %": "bond_yield",
    "Z-spread bp": "z_spread_bp",
}
_QUOTE = {"market\nyield %": "quote_yield", "market\nZ-spread bp": "quote_z_spread_bp"}
_DURATIONS = {
    "modified\nduration": "modified_duration",
    "option-adjusted\nduration": "option_adjusted_duration",
    "option-adjusted\nconvexity": "option_adjusted_convexity",
    "spread\nduration": "spread_duration",
}
_MOST_CALLS = 6  # of a bond's; the JSON has them all


def contract_tables(result: PriceResult) -> Iterator[Table]:
    named = {**result.claims, **result.contracts}.items()
    bonds = [(name, bond) for name, bond in named if isinstance(bond, DatedBondValue)]
    swaps = [(name, swap) for name, swap in named if isinstance(swap, StandardCdsValue)]
    quoted = [(name, bond) for name, bond in bonds if bond.quote is not None]
    with_terms = [(name, bond) for name, bond in bonds if _has_terms(bond)]
    for rows in (
        [{"bond": n, "settles": bond.settlement_date} | figures(bond, _BOND) for n, bond in bonds],
        [
            {"bond": n} | _to_worst(b) | figures(b, {"option\nvalue": "option_value"})
            for n, b in with_terms
        ],
        [{"bond": name} | figures(bond, _DURATIONS) for name, bond in with_terms],
        [{"bond": n} | _to_call(c) for n, b in bonds for c in _first_at_each_price(b)],
        [{"bond": n, "market\nprice": f"{b.quote:g}"} | figures(b, _QUOTE) for n, b in quoted],
        [{"bond": n} | _to_worst(b, is_quote=True) for n, b in with_terms if b.quote is not None],
        [{"CDS": name, **_swap(swap)} for name, swap in swaps],
        [{"CDS": name, **_swap_money(swap)} for name, swap in swaps],
    ):
        if rows:
            yield table(rows)


def _has_terms(bond: DatedBondValue) -> bool:
    is_floating = bond.discount_margin_bp is not None
    return bool(bond.yields_to_call or bond.option_value or bond.option_value_error or is_floating)


def _to_worst(bond: DatedBondValue, *, is_quote: bool = False) -> Cells:
    market, quote = ("market ", "quote_") if is_quote else ("", "")
    cells = figures(bond, {f"{market}yield\nto worst %": f"{quote}yield_to_worst"})
    cells["workout\ndate"] = getattr(bond, f"{quote}workout_date") or ""
    cells |= figures(bond, {f"{market}OAS bp": f"{quote}oas_bp"})
    if bond.discount_margin_bp is not None:
        cells |= figures(bond, {f"{market}discount\nmargin bp": f"{quote}discount_margin_bp"})
    return cells


def _first_at_each_price(bond: DatedBondValue) -> list[CallYield]:
    runs = groupby(bond.yields_to_call, key=lambda call: call.price)
    return [next(run) for _, run in runs][:_MOST_CALLS]


def _to_call(call: CallYield) -> Cells:
    cells = {"call\ndate": call.date, "call\nprice": f"{call.price:g}"}
    cells |= figures(call, {"yield\nto call %": "yield_to_call"})
    if call.quote_yield_to_call is not None:
        cells |= figures(call, {"market yield\nto call %": "quote_yield_to_call"})
    return cells


def many_swaps(result: CdsResult) -> Iterator[Table | Text]:
    yield table(
        {
            "ends": str(result.maturity_date[i]),
            "par\nspread bp": supported(result.cds_bp[i], result.cds_bp_error[i]),
            "upfront\npoints": supported(result.upfront[i], result.upfront_error[i]),
            "value to\nbuyer": supported(result.value[i], result.error[i]),
        }
        for i in range(min(len(result.value), _MOST_SWAPS))
    )
    if len(result.value) > _MOST_SWAPS:
        yield Text(f"These are the first {_MOST_SWAPS} of {len(result.value):,} contracts.")


def _swap(swap: StandardCdsValue) -> Cells:
    cells = {
        "ends": swap.maturity_date,
        "coupon bp": f"{1e4 * swap.coupon:g}",
        "par\nspread bp": figure(swap, "cds_bp"),
        "quoted\nspread bp": figure(swap, "quoted_spread_bp"),
        "upfront\npoints": figure(swap, "upfront"),
    }
    if swap.quote_bp is not None:
        cells |= {"market\nbp": f"{swap.quote_bp:g}", "market\npoints": f"{swap.quote_upfront:.4f}"}
    return cells


def _swap_money(swap: StandardCdsValue) -> Cells:
    return {
        "value to\nbuyer": figure(swap),
        "protection\nleg": figure(swap, "protection_leg"),
        "premium\nleg": figure(swap, "premium_leg"),
        "accrued": supported(swap.accrued, 0.0),
        "cash\nsettlement": figure(swap, "cash_settlement"),
        "risky\nannuity": figure(swap, "risky_annuity"),
    }
