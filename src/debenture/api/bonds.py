"""Yields, spreads and durations for each bond of a quote sheet or a fund's holdings."""

import datetime
import logging
import os
import warnings
from dataclasses import replace
from functools import cache
from typing import Any, Unpack

import numpy as np
import polars as pl

from debenture.api.keywords import ReadingOptions, check_keywords, made_of, number_in, number_within
from debenture.api.runs import output_path
from debenture.errors import DebentureWarning, refuse
from debenture.files.disk import claimed, refuse_overwriting
from debenture.files.tables.bond_sheet import read_bond_sheet
from debenture.files.tables.cds_curves import read_cds_curves
from debenture.files.tables.missing_terms import AssumedCall
from debenture.files.tables.options import Choices, TableOptions
from debenture.files.tables.side_files import open_side
from debenture.files.tables.sources import named_columns
from debenture.files.yield_curves import rate_doubts, typed_rate, with_rates_read
from debenture.fitting.market import CdsCurves
from debenture.fitting.quotes.firms import hazard_firm
from debenture.model.dated import check_date
from debenture.model.edits import edited
from debenture.portfolio import frames
from debenture.portfolio.bonds.issuers import compare
from debenture.portfolio.bonds.measured import MeasuredBonds, date_doubts, measure_sheet, results_of
from debenture.pricing.processes.rates import short_rate
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.report.pictures import write_charts

# The usual value, and the highest.
_DYNAMICS = {"rate_volatility": (0.01, 0.05), "rate_reversion": (0.03, 5.0)}
_OF_CDS = ("spread", "tenor")


class BondsOptions(ReadingOptions, total=False):
    rate: Any
    date: str | datetime.date | None
    settle: str | datetime.date | None
    calls: Any
    cds: Any
    recovery: float | str | None
    assume_call: AssumedCall | None
    rate_volatility: float | str | None
    rate_reversion: float | str | None
    where: Choices
    issuer: str | None


def bonds(table: Any, **options: Unpack[BondsOptions]) -> Any:
    """The table with each bond's yields, Z-spread, option-adjusted spread and durations.

    `table` is a quote sheet or a fund's holdings: a path or a frame, and the same kind is returned
    (a polars frame for a path). `rate` is a number, or a file or frame of a curve.

    `calls` is a table of call schedules by ISIN or CUSIP. A callable bond with no schedule is
    measured to maturity, unless `assume_call` is "make-whole" (it is never called) or "par" (it has
    the customary par call). Rates follow Hull and White's model, with `rate_volatility` and
    `rate_reversion`.

    `fair_price` and `cheap_bp` are to the curve of the issuer's other bonds, whose `recovery` is
    fitted unless it is given. `cds` is a table of CDS quotes, for `basis_bp`.
    """
    table = table.collect() if isinstance(table, pl.LazyFrame) else table
    done = measured(table, options)
    for note in done.notes:
        logging.getLogger("debenture").info(note)
    if isinstance(table, str | os.PathLike):
        return done.typed().collect()
    if len(named_columns(table)[0][1]) == len(done.sheet):
        return frames.beside(table, done.results, None)
    return frames.in_kind_of(table, done.rows().collect())


def measured(table: Any, options: BondsOptions) -> MeasuredBonds:
    """With its output written."""
    check_keywords(options, BondsOptions)
    output, reading = output_path(options), made_of(TableOptions, options)
    if (rate := options.get("rate")) is None:
        raise refuse("--rate", None, "give the default-free rate, such as 4%, or a curve file")
    calls, cds, notes = options.get("calls"), options.get("cds"), list[str]()
    refuse_overwriting(output, "the table itself, or another input", table, rate, calls, cds)
    doubts = [] if (number := typed_rate(rate)) is None else rate_doubts(rate, number)
    volatility, reversion = (_dynamics(options, key) for key in _DYNAMICS)
    if (recovery := options.get("recovery")) is not None:
        recovery = number_in("--recovery", recovery, 0, 1)

    @cache
    def rates_on(day: np.datetime64) -> Vasicek:
        return _hull_white(rate, check_date(day), volatility, reversion, reading, notes)

    with claimed(output):
        sheet, cells = read_bond_sheet(
            table,
            reading.without_rate().rekeyed(lambda role: None if role in _OF_CDS else role),
            calls=calls,
            assume_call=options.get("assume_call"),
            settle=options.get("settle"),
        )
        found, remarks = measure_sheet(sheet, rates_on)
        curves = None if cds is None else _cds_curves(cds, reading)
        compared = compare(sheet, found, remarks, rates_on, recovery, curves)
        notes += compared.notes
        if (np.abs(found["option_value"]) > 0).any():
            notes.append(
                f"Options are valued with Hull-White rates, of volatility {volatility:.2%} and "
                f"mean reversion {reversion:g}."
            )
        results = results_of(sheet, found, remarks)
        done = MeasuredBonds(sheet, cells, results, (*sheet.notes(), *dict.fromkeys(notes)))
        if output is not None:
            done.write(output)
    if (plot := options.get("plot")) is not None:
        from debenture.report.charts.issuers import issuer_charts

        write_charts("Bond spreads", issuer_charts(sheet, found, compared.latest), plot)
    for doubt in (*sheet.remarks(), *doubts, *date_doubts(sheet, found), *compared.doubts):
        warnings.warn(doubt, DebentureWarning, stacklevel=3)
    return done


def _cds_curves(source: Any, reading: TableOptions) -> CdsCurves:
    """Of --column and --unit, it takes those for its own quantities."""
    own = reading.rekeyed(lambda role: role if role in _OF_CDS else None)
    cells = open_side(source, "cds", reading.sheet)
    return read_cds_curves(cells, replace(own, where=(), issuer=None, date=None))


def _dynamics(options: Any, key: str) -> float:
    (usual, most), given = _DYNAMICS[key], options.get(key)
    if given is None:
        return usual
    remedy = f"must be from 0 to {most:g} a year, as {usual:g}"
    if key == "rate_volatility":
        remedy += " or 100bp: it is a normal volatility, not a lognormal one"
    return number_within(f"--{key.replace('_', '-')}", given, 0, most, remedy)


def _hull_white(
    rate: Any,
    day: datetime.date,
    volatility: float,
    reversion: float,
    reading: TableOptions,
    notes: list[str],
) -> Vasicek:
    """Fitted to that day's curve."""
    start = {"model": "vasicek", "curve": [[1, 0.0]], "volatility": volatility}
    firm = edited(hazard_firm(), {"date": str(day), "rates": start | {"reversion": reversion}})
    rates = short_rate(with_rates_read(firm, rate, reading.curve_type, reading, notes).rates, day)
    assert isinstance(rates, Vasicek)
    return rates
