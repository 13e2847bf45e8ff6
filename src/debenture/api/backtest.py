"""Columns of default probabilities, judged against the defaults that followed."""

from collections.abc import Sequence
from typing import Any, Unpack

from debenture.api.keywords import ReadingOptions, check_keywords, draw_and_warn, made_of
from debenture.errors import refuse
from debenture.files.disk import checked_suffix, claimed, refuse_overwriting
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.files.tables.forecasts import read_forecasts
from debenture.files.tables.options import Choices, TableOptions
from debenture.model.quantities import check_years
from debenture.report.pictures import PAGE_SUFFIXES, check_picture, write_page
from debenture.scoring import backtest as statistics
from debenture.scoring.backtest import BacktestResult

_MOST_COLUMNS = 8  # as many as there are colours


class BacktestOptions(ReadingOptions, total=False):
    where: Choices
    horizon: float | str | None
    observed_until: Any


def backtest(
    table: Any, probability: str | Sequence[str], default: str, **options: Unpack[BacktestOptions]
) -> BacktestResult:
    """The accuracy ratio, Brier score and calibration tests of one or more columns.

    `table` is a path, a pandas or polars frame, or a dict of columns. The `default` column is a
    flag of default within the `horizon`, or the date or year of default. The horizon is in years:
    by default that in a heading such as pd_5y, or else 1. `observed_until` is the last day up to
    which defaults are recorded. An `output` in .html or .pdf is a page with the curves.
    """
    check_keywords(options, BacktestOptions)
    output, plot = options.get("output"), options.get("plot")
    suffixes = (*RESULT_SUFFIXES, *PAGE_SUFFIXES)
    if is_page := output is not None and checked_suffix(output, suffixes) in PAGE_SUFFIXES:
        check_picture(output or "", "output")
    refuse_overwriting(output, "the table itself", table)
    refuse_overwriting(plot, "the output itself", output, key="plot")
    columns = [probability] if isinstance(probability, str) else list(probability)
    if not all(isinstance(each, str) for each in (default, *columns)):
        raise refuse("probability and default", None, "give the headings of the table's columns")
    if not 1 <= len(columns) <= _MOST_COLUMNS:
        raise refuse("probability", None, f"got {len(columns)}; give 1 to {_MOST_COLUMNS} columns")
    try:
        horizon = None if (given := options.get("horizon")) is None else check_years(given)
    except ValueError as error:
        raise refuse("horizon", given, str(error)) from None
    until, reading = options.get("observed_until"), made_of(TableOptions, options)
    with claimed(output):
        forecasts = read_forecasts(table, columns, default, horizon, until, reading)
        result = statistics.backtest(forecasts)
        if output is not None and is_page:
            from debenture.report.pages.backtest_page import backtest_page

            write_page(backtest_page(result), output)
        elif output is not None:
            write_result(result, output)
    draw_and_warn(result, options)
    return result
