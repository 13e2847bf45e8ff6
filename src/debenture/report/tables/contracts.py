"""Dated bonds and standard CDS as tables for the terminal."""

from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from debenture.analysis.results import CdsResult, DatedBondValue, PriceResult, StandardCdsValue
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


def contract_tables(result: PriceResult) -> Iterator[Table]:
    named = {**result.claims, **result.contracts}.items()
    bonds = [(name, bond) for name, bond in named if isinstance(bond, DatedBondValue)]
    swaps = [(name, swap) for name, swap in named if isinstance(swap, StandardCdsValue)]
    quoted = [(name, bond) for name, bond in bonds if bond.quote is not None]
    for rows in (
        [{"bond": n, "settles": bond.settlement_date} | figures(bond, _BOND) for n, bond in bonds],
        [{"bond": n, "market\nprice": f"{b.quote:g}"} | figures(b, _QUOTE) for n, b in quoted],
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
