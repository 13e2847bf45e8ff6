"""Many CDS curves at once. Those of one day and one set of tenors are bootstrapped together."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from debenture.analysis.contracts.cds import swaps_of
from debenture.analysis.results import Row
from debenture.errors import InputError
from debenture.fitting.market import CdsCell, CdsCurve, CdsCurves, CdsQuotes
from debenture.fitting.quotes.bootstrap import (
    bootstrap_hazards,
    bootstrap_together,
    hazard_totals,
    loss_rates,
    step_ends,
)
from debenture.fitting.quotes.cds import cds_contracts, convention_note
from debenture.fitting.quotes.firms import NO_LIQUIDITY, with_contracts
from debenture.fitting.quotes.results import CdsFit, CdsFits
from debenture.market.standard_cds import USUAL_RECOVERY
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import short_rate

_FIGURES = ("cds_bp", "residual_bp", "default_probability")


class _Outcome(NamedTuple):
    figures: Sequence[Row] = ()  # for each tenor
    status: str = "refused"
    message: str = ""


def fit_cds_curves(
    read: CdsCurves,
    start: Callable[[object], Firm],
    standard: bool,
    recovery: float | None,
    search: Callable[[CdsQuotes, Firm], CdsFit] | None,
) -> CdsFits:
    """`start` gives the firm of a date. A `search` fits its keys, in place of the bootstrap."""
    outcomes = [_Outcome(message=curve.fault) for curve in read.curves]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for at, (quotes, *_, fault) in enumerate(read.curves):
        if not fault:
            ends = None if quotes.maturities is None else quotes.maturities.tobytes()
            terms = (quotes.tenors.tobytes(), ends, quotes.currency, search and at)
            groups.setdefault((quotes.date, *terms), []).append(at)
    firms: dict[object, Firm] = {}
    errors = []
    for (date, *_), places in groups.items():
        group = [read.curves[at].quotes for at in places]
        try:
            if date not in firms:
                firms[date] = start(date)
            if search:
                found = [_searched(search(group[0], firms[date]))]
            else:
                found = _bootstrapped(group, firms[date], standard, recovery)
        except InputError as error:
            errors.append(error)
            found = [_Outcome(message=str(error))] * len(group)
        for at, outcome in zip(places, found, strict=True):
            outcomes[at] = outcome
    if errors and len(errors) == len(groups):  # then the fault is in a flag
        raise errors[0]
    usual = [*_FIGURES, *["hazard"] * (search is None)]
    blank = dict.fromkeys(
        [*usual, *(key for o in outcomes for row in o.figures[:1] for key in row)]
    )
    names = _names(read.curves[0].cells[0].columns, blank)
    return CdsFits(
        _curves=tuple(
            tuple(_row(curve, cell, outcome, names, blank) for cell in curve.cells)
            for curve, outcome in zip(read.curves, outcomes, strict=True)
        ),
        warnings=read.remarks(),
        notes=(*read.notes(), convention_note(standard), NO_LIQUIDITY),
    )


def _bootstrapped(
    group: list[CdsQuotes], firm: Firm, standard: bool, recovery: float | None
) -> list[_Outcome]:
    tenors, rates = group[0].tenors, short_rate(firm.rates, firm.date)
    schedules = []
    if standard:
        terms = replace(group[0], spreads=np.full(len(tenors), BASIS_POINT))
        quoted = with_contracts(firm, cds_contracts(terms, firm, standard))
        schedules = [swap.schedule for swap in swaps_of(quoted)]
    choices = ((recovery, quotes.recovery, USUAL_RECOVERY) for quotes in group)
    recoveries = np.array([next(x for x in each if x is not None) for each in choices])
    spreads, losses = np.array([quotes.spreads for quotes in group]), 1 - recoveries[:, None]
    hazards, faults = bootstrap_together(tenors, spreads / losses, rates, schedules), {}
    for at in np.flatnonzero(np.isnan(hazards[:, 0])).tolist():
        try:
            hazards[at], _ = bootstrap_hazards(
                tenors, spreads[at], rates, recoveries[at], schedules
            )
        except InputError as error:
            hazards[at], faults[at] = 0.0, str(error)
    ends = step_ends(tenors, schedules)
    fitted = losses * np.column_stack(
        [
            loss_rates(hazards[:, : at + 1], ends, rates, schedules[at : at + 1])
            for at in range(len(tenors))
        ]
    )
    years = np.array([each.maturity for each in schedules]) if standard else tenors
    figures: dict[str, Floats] = {
        "cds_bp": fitted / BASIS_POINT,
        "residual_bp": (fitted - spreads) / BASIS_POINT,
        "default_probability": -np.expm1(-hazard_totals(hazards, ends, years)),
        "hazard": hazards,
        "recovery": np.broadcast_to(recoveries[:, None], hazards.shape),
    }
    days = [{"maturity_date": str(each.maturity_date)} for each in schedules] or [{}] * len(tenors)
    return [
        _Outcome(message=faults[at])
        if at in faults
        else _Outcome(
            [dict(zip(figures, x, strict=True)) | day for x, day in zip(rows, days, strict=True)],
            "ok",
            " ".join(group[at].findings),
        )
        for at, rows in enumerate(np.stack(list(figures.values()), -1).tolist())
    ]


def _searched(fit: CdsFit) -> _Outcome:
    keys = {each.key: each.value for each in fit.parameters}
    shown = (*_FIGURES, "cds_bp_error", "default_probability_error")
    figures = [{name: getattr(point, name) for name in shown} | keys for point in fit.points]
    return _Outcome(figures, "ok" if fit.converged else "incomplete", " ".join(fit.warnings))


def _names(columns: Mapping[str, object], figures: Row) -> dict[str, str]:
    """The user's columns. One with a result's name is kept under another, unless it is that."""
    taken = {"date", "maturity", "quote_bp", "status", "message", *figures}
    same = {"firm", "recovery"} & {"firm", *figures}
    return {name: name + "_input" * (name in taken) for name in columns if name not in same}


def _row(curve: CdsCurve, cell: CdsCell, outcome: _Outcome, names: Row, blank: Row) -> Row:
    quotes, (figures, status, message), own = curve.quotes, outcome, {}
    if cell.fault:
        status, message = "refused", cell.fault
    elif figures and math.isnan(cell.spread):
        status, message = "no quote", "the cell is blank, and the curve is fitted without it"
    elif figures:
        own = figures[int(quotes.tenors.searchsorted(cell.tenor))]
    return {
        "firm": quotes.firm,
        **{new: cell.columns.get(name) for name, new in names.items()},
        "date": None if quotes.date is None else str(quotes.date),
        "maturity": None if math.isnan(cell.tenor) else cell.tenor,
        "quote_bp": None if math.isnan(cell.spread) else round(cell.spread / BASIS_POINT, 9),
        **blank,
        **own,
        "status": status,
        "message": message,
    }
