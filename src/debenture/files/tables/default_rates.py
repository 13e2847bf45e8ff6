"""Cumulative default rates: ratings by years, years by ratings, or a row for each pair."""

import re
from typing import Any

import numpy as np

from debenture.files.tables.curves import (
    by_tenor,
    distinct_quotes,
    has_tenors_across,
    tenor_columns,
    tenors_down,
)
from debenture.files.tables.options import TableOptions
from debenture.files.tables.table import Table
from debenture.fitting.market import DefaultRates
from debenture.numerics.arrays import Floats

_RATING = re.compile(r"(a{1,3}|b{1,3}|c{1,3}|baa|ba|caa|ca)[-+123]?([-/]c+)?", re.IGNORECASE)
_SPECULATIVE = re.compile(r"(b|bb|ba|c+|caa)(?![a-z])", re.IGNORECASE)


def read_default_rates(source: Any, options: TableOptions | None = None) -> DefaultRates:
    """The ratings keep the table's order."""
    table = Table(source, options, main="default_rate")
    table.drop(np.isin(table.keys(0), ("total", "sum")), "a total")
    ratings, years, rates = _cells(table)
    usable = (np.isfinite(rates) & np.isfinite(years) & (ratings != "")).any(axis=1)
    table.drop(~usable, "no rating, horizon or rate")
    ratings, years, rates = ratings[usable], years[usable], rates[usable]
    if (wrong := (rates < 0) | (rates > 1)).any():
        raise table.refusal(
            f"line {table.lines[wrong.any(axis=1)][0]} has a default rate of "
            f"{rates[wrong][0]:.2%}; it must be from 0 to 100%, so check the cell and --unit"
        )
    order, horizons = tuple(dict.fromkeys(ratings.ravel().tolist())), np.unique(years)
    grid = np.full((len(order), len(horizons)), np.nan)
    for row, rating in zip(grid, order, strict=True):
        own = np.where(ratings == rating, rates, np.nan)
        at, values = distinct_quotes(table, years, own, table.lines)
        row[np.searchsorted(horizons, at)] = values
        table.findings += [
            f"The rate of {rating} falls from {values[i]:.2%} at {at[i]:g} years to "
            f"{values[i + 1]:.2%} at {at[i + 1]:g}, which no cumulative probability can."
            for i in np.flatnonzero(np.diff(values) < 0)
        ]
    return DefaultRates(ratings=order, years=horizons, rates=grid, **table.account())


def _cells(table: Table) -> tuple[np.ndarray, Floats, Floats]:
    """The rating, the horizon and the rate of each cell, in three arrays of one shape."""
    column = table.find("rating")
    headed = [re.sub(r"\s*[(\[].*", "", table.heading(at)) for at in table.columns]
    across = [at for at in table.columns if _RATING.fullmatch(headed[at])]
    if column is None and tenor_columns(table) and not table.holds_numbers(0):
        column = 0
    if column is None and across:
        ratings = np.array([[headed[at] for at in across]])
    else:
        ratings = table.text(table.require("rating") if column is None else column)[:, None]

    def plausible(values: Floats) -> tuple[str, ...]:
        if values.max() > 1:
            return ("percent",)
        # A speculative grade loses more than 1% within a few years.
        is_long = len(values) >= 3 * len(set(ratings.ravel()))
        risky = is_long and any(map(_SPECULATIVE.match, ratings.ravel()))
        return ("decimal",) if risky else ("decimal", "percent")

    if column is None:
        years = tenors_down(table, table.require("tenor"))[:, None]
        rates = table.ratios(across, "default_rate", plausible)
    else:
        years, rates = by_tenor(table, "default_rate", plausible)
        if has_tenors_across(table, "default_rate"):
            rest = sorted({*table.columns} - {column, *tenor_columns(table)})
            if unread := [at for at in rest if table.holds_numbers(at)]:
                table.readings.append(f"no horizon in {table.headings(unread)}")
    return np.broadcast_to(ratings, rates.shape), np.broadcast_to(years, rates.shape), rates
