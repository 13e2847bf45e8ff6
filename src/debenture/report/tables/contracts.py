"""Dated bonds and standard CDS as tables for the terminal."""

from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from debenture.analysis.results import CdsResult, DatedBondValue, PriceResult, StandardCdsValue
from debenture.report.tables.cells import Cells, percent, table
from debenture.report.tables.digits import supported

_MOST_SWAPS = 40


def contract_tables(result: PriceResult) -> Iterator[Table]:
    named = {**result.claims, **result.contracts}.items()
    bonds = [(name, bond) for name, bond in named if isinstance(bond, DatedBondValue)]
    swaps = [(name, swap) for name, swap in named if isinstance(swap, StandardCdsValue)]
    for rows in (
        [{"bond": name, **_bond(bond)} for name, bond in bonds],
        [{"bond": name, **_bond_quote(bond)} for name, bond in bonds if bond.quote is not None],
        [{"CDS": name, **_swap(swap)} for name, swap in swaps],
        [{"CDS": name, **_swap_money(swap)} for name, swap in swaps],
    ):
        if rows:
            yield table(rows)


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


def _bond(bond: DatedBondValue) -> Cells:
    return {
        "settles": bond.settlement_date,
        "clean\nprice": supported(bond.clean_price, bond.clean_price_error),
        "accrued": supported(bond.accrued, bond.accrued_error),
        "dirty\nprice": supported(bond.dirty_price, bond.dirty_price_error),
        "bond\nyield %": percent(bond.bond_yield, bond.bond_yield_error),
        "Z-spread bp": supported(bond.z_spread_bp, bond.z_spread_bp_error),
    }


def _bond_quote(bond: DatedBondValue) -> Cells:
    return {
        "market\nprice": f"{bond.quote:g}",
        "market\nyield %": percent(bond.quote_yield, bond.quote_yield_error),
        "market\nZ-spread bp": supported(bond.quote_z_spread_bp, bond.quote_z_spread_bp_error),
    }


def _swap(swap: StandardCdsValue) -> Cells:
    cells = {
        "ends": swap.maturity_date,
        "coupon bp": f"{1e4 * swap.coupon:g}",
        "par\nspread bp": supported(swap.cds_bp, swap.cds_bp_error),
        "quoted\nspread bp": supported(swap.quoted_spread_bp, swap.quoted_spread_bp_error),
        "upfront\npoints": supported(swap.upfront, swap.upfront_error),
    }
    if swap.quote_bp is None:
        return cells
    return cells | {
        "market\nbp": f"{swap.quote_bp:g}",
        "market\npoints": f"{swap.quote_upfront:.4f}",
    }


def _swap_money(swap: StandardCdsValue) -> Cells:
    return {
        "value to\nbuyer": supported(swap.value, swap.error),
        "protection\nleg": supported(swap.protection_leg, swap.protection_leg_error),
        "premium\nleg": supported(swap.premium_leg, swap.premium_leg_error),
        "accrued": supported(swap.accrued, 0.0),
        "cash\nsettlement": supported(swap.cash_settlement, swap.cash_settlement_error),
        "risky\nannuity": supported(swap.risky_annuity, swap.risky_annuity_error),
    }
