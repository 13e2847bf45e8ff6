"""Asset correlations by pair of sectors, from share prices."""

from typing import Any, Unpack

from debenture.api.keywords import ReadingOptions, check_keywords, draw_and_warn, made_of
from debenture.errors import refuse
from debenture.files.disk import checked_suffix, claimed, refuse_overwriting
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.files.tables.options import Choices, TableOptions
from debenture.files.tables.price_panel import read_price_panel
from debenture.fitting.correlation.estimate import CorrelationFit, Frequency, fit_correlations
from debenture.model.quantities import check_years


class CorrelationOptions(ReadingOptions, total=False):
    where: Choices
    frequency: Frequency | None
    window: float | str | None
    date: Any


def fit_correlation(
    prices: Any, sectors: Any = None, **options: Unpack[CorrelationOptions]
) -> CorrelationFit:
    """The mean correlation of two firms' share returns, for each pair of sectors.

    `prices` has a column for each firm, or a row for each firm and date. `sectors` is a table of
    firm and sector, or a dict from one to the other; `prices` may have a sector column instead.
    `window` is a span such as "5y" that ends on `date`. The result, or its `output`, is what
    `portfolio_loss` takes as `correlations`.
    """
    check_keywords(options, CorrelationOptions)
    output, window = options.get("output"), options.get("window")
    if output is not None:
        checked_suffix(output, RESULT_SUFFIXES)
    refuse_overwriting(output, "the table itself", prices)
    refuse_overwriting(output, "the table of sectors", sectors)
    if isinstance(sectors, dict) and all(isinstance(x, str | int) for x in sectors.values()):
        sectors = {"firm": list(sectors), "sector": list(sectors.values())}
    if str(window).isdecimal():  # `fit equity` would count rows
        raise refuse("--window", window, "give a span with its unit, such as 5y or 18m")
    try:
        years = None if window in (None, "all") else check_years(window)
    except ValueError:
        raise refuse("--window", window, "give a span such as 5y or 18m, or all") from None
    with claimed(output):
        panel = read_price_panel(prices, sectors, made_of(TableOptions, options), years)
        result = fit_correlations(panel, options.get("frequency"))
        if output is not None:
            write_result(result, output)
    draw_and_warn(result, options)
    return result
