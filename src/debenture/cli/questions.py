"""The commands about one firm: price, curve, risk, optimize, sweep and report."""

import sys
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import debenture
from debenture.cli.flags import (
    FirmArgument,
    Flags,
    Maturities,
    PricingFlags,
    firm_or_input,
    parse_maturities,
    parse_values,
    show,
    split_assignment,
)
from debenture.errors import refuse


@dataclass(frozen=True)
class FirmFlags(Flags, PricingFlags):
    verify: bool = False
    """Price again by an independent method, and compare."""
    real_world: bool = False
    """Give real-world default probabilities. Needs `assets.risk_premium`."""
    output: str | None = None
    """Also write the result to a .json, .csv, .tsv, .xlsx or .parquet file."""

    def answer(self, question: Any, firm: str, *terms: Any, **keywords: Any) -> int:
        return show(question(firm_or_input(firm), *terms, **keywords, **self.keywords()), self.json)


@dataclass(frozen=True)
class ReportFlags(FirmFlags):
    verify: Annotated[bool, Parameter(negative="--no-verify")] = True
    """Ask a second engine, as it does by default."""
    output: str = "report.html"
    """The page, in .html or .pdf. By default, `report.html`."""


def price(firm: FirmArgument, /, *, flags: FirmFlags = FirmFlags()) -> int:
    """Each claim's value, yield, spread, default probability, recovery and CVA."""
    return flags.answer(debenture.price, firm)


def curve(
    firm: FirmArgument, /, *, maturities: Maturities = None, flags: FirmFlags = FirmFlags()
) -> int:
    """The credit curve: default probability (PD), bond spread and CDS spread at each horizon."""
    return flags.answer(debenture.credit_curve, firm, parse_maturities(maturities))


def risk(firm: FirmArgument, /, *, flags: FirmFlags = FirmFlags()) -> int:
    """Durations, volatilities, hedge ratios, and sensitivities (Greeks) to every input."""
    return flags.answer(debenture.risk, firm)


def optimize(
    firm: FirmArgument, /, *, maturities: str | None = None, flags: FirmFlags = FirmFlags()
) -> int:
    """The optimal capital structure, and the debt capacity.

    Args:
        maturities: Years, as `1,5,perpetual` or START:STOP:STEP. By default, the debt's own.
    """
    return flags.answer(debenture.optimize, firm, parse_maturities(maturities))


def sweep(
    firm: FirmArgument,
    /,
    *,
    vary: list[str],
    what: Literal["price", "curve", "risk", "optimize"] = "price",
    combine: Literal["grid", "step", "alone"] = "grid",
    maturities: Maturities = None,
    flags: FirmFlags = FirmFlags(),
) -> int:
    """Another command's answer as inputs vary.

    Args:
        vary: KEY=VALUES, as `assets.volatility=0.1,0.2` or with START:STOP:STEP. May be repeated.
        what: What to compute; by default, the price.
        combine: Vary several keys on a grid (the default), in step, or each alone.
    """
    values: dict[str, list[Any]] = {}
    for key, text in (split_assignment("--vary", assignment) for assignment in vary):
        if key in values:
            raise refuse(key, text, "is varied twice; put all its values in one list")
        values[key] = parse_values(key, text)
    terms = parse_maturities(maturities)
    return flags.answer(debenture.sweep, firm, values, what=what, combine=combine, maturities=terms)


def report(
    firm: FirmArgument,
    /,
    *others: Annotated[str, Parameter(help="More firms, to compare on the same page.")],
    maturities: Maturities = None,
    flags: ReportFlags = ReportFlags(),
) -> int:
    """One page that works offline: the answer, the curves, the checks and how to repeat it."""
    from debenture.api.report import report

    firms = [firm_or_input(name) for name in (firm, *others)]
    status = show(report(firms, parse_maturities(maturities), **flags.keywords()), flags.json)
    print(f"Wrote {flags.output}", file=sys.stderr)
    return status
