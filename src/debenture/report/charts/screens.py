"""A screened or scored table: its riskiest firms, and how all its rows are spread."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from debenture.files.tables.dates import read_dates_or_years
from debenture.report.figures import Chart, add_line, axes, bars, colour_of
from debenture.report.tables.digits import brief
from debenture.scoring.rating import RATINGS

_MOST_BARS, _MOST_LINES, _BINS = 10, 6, 40
_PD, _ERROR, _DISTANCE = "default_probability", "default_probability_error", "distance_to_default"
_RATING = "implied_rating"


def screen_charts(
    rows: pl.LazyFrame, date: str | None, probabilities: str, date_order: Any = None
) -> list[Chart]:
    """`date` is the heading of the dates, where a firm has several rows."""
    what = f"default probability, {probabilities}, %"
    return _charts(rows, _PD, date, date_order, what, _DISTANCE, _distances)


def score_charts(rows: pl.LazyFrame, date: str | None, date_order: Any = None) -> list[Chart]:
    what = "one-year default probability, real-world, %"
    return _charts(rows, "pd_1y", date, date_order, what, _RATING, _ratings)


def _charts(
    rows: pl.LazyFrame,
    probability: str,
    date: str | None,
    date_order: Any,
    what: str,
    counted: str,
    histogram: Callable[[pl.LazyFrame], Chart],
) -> list[Chart]:
    names = rows.collect_schema().names()
    firm = pl.col("firm") if "firm" in names else pl.lit("") if date else pl.int_range(pl.len()) + 1
    has_errors = probability == _PD and _ERROR in names
    priced = rows.select(
        firm.cast(pl.String).fill_null("").alias("firm"),
        (pl.col(date).cast(pl.String) if date else pl.lit(None)).alias("date"),
        pl.col(probability).alias(_PD),
        (pl.col(_ERROR) if has_errors else pl.lit(None, pl.Float64)).alias(_ERROR),
        counted,
    ).drop_nulls(_PD)
    count = priced.select(pl.len()).collect().item()
    if not count:
        return [Chart("No row could be priced", axes("", ""))]
    return [
        _histories(_dated(priced, date, date_order), what) if date else _riskiest(priced, what),
        histogram(priced),
    ]


def _dated(priced: pl.LazyFrame, heading: str, order: Any) -> pl.LazyFrame:
    """The user's dates are as they were written, and must be read before they can be sorted."""
    cells = priced.select(pl.col("date").drop_nulls().unique(maintain_order=True)).collect()["date"]
    days = pl.Series(read_dates_or_years(cells, heading, order))
    return priced.with_columns(pl.col("date").replace_strict(cells, days)).drop_nulls("date")


def _riskiest(priced: pl.LazyFrame, what: str) -> Chart:
    top = priced.top_k(_MOST_BARS, by=_PD).sort(_PD, descending=True).collect()
    pds, errors = ((100 * top[name].fill_null(0)).to_list() for name in (_PD, _ERROR))
    names = [f"{f}: {brief(c, e)}" for f, c, e in zip(top["firm"], pds, errors, strict=True)]
    return Chart("The riskiest firms", bars(what, names, pds, errors))


def _histories(priced: pl.LazyFrame, what: str) -> Chart:
    peaks = priced.group_by("firm").agg(pl.max(_PD)).sort(_PD, "firm", descending=True)
    firms = peaks.head(_MOST_LINES).collect()["firm"].to_list()
    chosen, figure = priced.filter(pl.col("firm").is_in(firms)).collect(), axes("", what)
    for place, firm in enumerate(firms):
        own = chosen.filter(pl.col("firm") == firm).sort("date")
        days = own["date"].cast(pl.String)
        add_line(figure, days, own[_PD], own[_ERROR], name=firm, colour=colour_of(place), scale=100)
    return Chart("The firms whose default probability rose highest", figure)


def _distances(priced: pl.LazyFrame) -> Chart:
    distances = priced.select(_DISTANCE).filter(pl.col(_DISTANCE).is_finite()).collect()
    counts, edges = np.histogram(distances.to_series().to_numpy(), _BINS)
    figure = axes("distance to default", "rows")
    figure.add_bar(
        x=((edges[1:] + edges[:-1]) / 2).tolist(),
        y=counts.tolist(),
        marker_color=colour_of(0),
        showlegend=False,
    )
    return Chart(f"Distance to default in {distances.height:,} rows", figure)


def _ratings(priced: pl.LazyFrame) -> Chart:
    counts = dict(priced.group_by(_RATING).len().collect().iter_rows())
    figure, heights = axes("implied rating", "rows"), [counts.get(each, 0) for each in RATINGS]
    figure.add_bar(x=list(RATINGS), y=heights, marker_color=colour_of(0), showlegend=False)
    return Chart(f"Implied ratings in {sum(heights):,} rows", figure)
