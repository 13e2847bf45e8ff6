"""Where a book's default probabilities come from: its columns, its ratings, or `screen`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from debenture.api.keywords import ReadingOptions
from debenture.api.screening import screened
from debenture.errors import DebentureWarning, refuse
from debenture.files.tables import probabilities as columns
from debenture.files.tables.default_rates import read_default_rates
from debenture.files.tables.exposures import Exposures
from debenture.files.tables.options import TableOptions
from debenture.files.tables.probabilities import ROLE, Probabilities
from debenture.numerics.arrays import Floats

_PASSED = {"scenario", "model", "rate", "threads", *ReadingOptions.__annotations__} - {
    "output",
    "plot",
}


def find_probabilities(
    rows: Exposures, horizons: Sequence[float], options: Mapping[str, Any]
) -> Probabilities:
    table = rows.table
    asked = ["scenario"] * bool(options.get("scenario"))
    asked += [key for key in ("model", "rate") if options.get(key) is not None]
    is_screened = columns.is_screened(rows) and "pd_1y" not in rows.headings
    is_screened &= ROLE not in table.chosen
    term = columns.screens_horizon(rows)
    if options.get("defaults") is not None:
        own = table.options.rekeyed(lambda role: role if role == "default_rate" else None)
        reading = TableOptions(column=own.column, unit=own.unit, decimal=own.decimal)
        found = columns.from_ratings(
            rows, read_default_rates(options["defaults"], reading), horizons
        )
    elif is_screened and (asked or len({*horizons, *filter(None, [term])}) > 1):
        return _screened_again(rows, horizons, term, options)
    elif (given := columns.from_columns(rows, horizons)) is not None:
        found = given
    elif table.found("equity", "shares") or "model" in asked:
        return _screened(rows, horizons, options)[0]
    elif (at := table.find("rating")) is not None:
        remedy = "give --defaults a table of cumulative default rates, by rating and year"
        raise table.refusal(f"has {table.heading(at)}, but no default probabilities; {remedy}")
    else:
        raise table.refusal(
            "has no default_probability, pd_1y, rating, or equity to work them out from; pick one "
            f"of {table.headings()} with --column {ROLE}=NAME"
        )
    for key in asked:
        remedy = (
            "is for probabilities that `screen` works out, and the table has its own; give it to "
            "`screen` or `score`, and pass their output here"
        )
        raise refuse(key, None, remedy)
    return found


def _screened_again(
    rows: Exposures, horizons: Sequence[float], term: float | None, options: Mapping[str, Any]
) -> Probabilities:
    """Only if that gives the table's own probabilities, and so is the same model."""
    known = [] if term is None else [term]
    found, runs = _screened(rows, horizons or known, options, known)
    own = rows.table.parsed(rows.headings.index(ROLE)).values
    if not any(np.allclose(own, each, rtol=1e-5, atol=1e-12, equal_nan=True) for each in runs):
        raise rows.table.refusal(
            "was screened with other options, so scenarios or horizons cannot be added; give the "
            "same --model, --rate and --horizon, or run `screen` for each"
        )
    return found


def _screened(
    rows: Exposures,
    horizons: Sequence[float],
    options: Mapping[str, Any],
    also: Sequence[float] = (),
) -> tuple[Probabilities, list[Floats]]:
    """With each run's probabilities. One run is for a year, as Basel's formulas need."""
    table, curves, runs = rows.table, dict[str | None, dict[float, Floats]](), []
    stretch: Floats | float = 1.0
    if columns.horizon_column(rows) is None:
        terms = sorted({*horizons, *also, 1.0})
    else:
        term, stretch = columns.stated_term(rows, ROLE, horizons)
        terms, horizons = [term], horizons or [term]
        if len(horizons) > 1 or horizons[0] != term:
            table.findings.append("The table's own horizon is converted at a constant hazard.")
    passed: Any = {key: options[key] for key in _PASSED & options.keys()}
    for term in terms:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DebentureWarning)
            with screened(rows.path or rows.whole, passed | {"horizon": term}, keep=False) as done:
                results, kind = done.results().collect()[rows.places], done.probabilities
                table.readings += [r for t in done.run.tables for r in t.stream.head.readings]
        said = [str(each.message) for each in caught]
        table.findings += [text for text in said if "each row's horizon" not in text]
        for name in (None, *(options.get("scenario") or ())):
            values = results[ROLE if name is None else f"{ROLE}_{name}"].to_numpy()
            failed = np.isnan(values) & (rows.faults == "")
            rows.faults[failed] = results["message"].filter(pl.Series(failed)).to_list()
            runs += [values] * (name is None)
            curves.setdefault(name, {})[term] = (
                values if np.isscalar(stretch) else 1 - (1 - values) ** stretch
            )
    table.readings.append("the probabilities from `screen`")
    return Probabilities(kind, tuple(horizons) or (1.0,), curves), runs
