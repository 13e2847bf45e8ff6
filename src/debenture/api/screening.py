"""A row of results for each firm, or for each firm and date."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from debenture.analysis.request import Request
from debenture.api.fit_equity import find_template, usual_window
from debenture.api.keywords import (
    PricingOptions,
    ReadingOptions,
    check_keywords,
    made_of,
    number_within,
)
from debenture.api.runs import finished, output_path, with_results
from debenture.errors import DebentureWarning, refuse
from debenture.files.disk import FilePath, refuse_overwriting
from debenture.files.linked_files import with_files_read
from debenture.files.tables.firm_tables import open_firm_rows, repeating_date
from debenture.files.tables.options import Choices, TableOptions, pairs
from debenture.files.tables.row_rates import RowRates
from debenture.files.tables.score_tables import checked_unit
from debenture.fitting.equity.firms import MODELS
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import check_years
from debenture.portfolio import frames
from debenture.portfolio.scenarios import read_scenarios
from debenture.portfolio.screen import losses
from debenture.portfolio.screen.plan import USUAL_RECOVERY, Plan
from debenture.portfolio.screen.planning import planned, remarks
from debenture.portfolio.screen.screened import Screened
from debenture.portfolio.screen.screening import Screening
from debenture.portfolio.screen.templates import takes_a_rate
from debenture.report.pictures import write_charts


class ScreenOptions(PricingOptions, ReadingOptions, total=False):
    horizon: float | str
    model: Firm | FilePath
    method: str | None
    window: int | str | None
    usd_per_unit: float | str | None
    cds_quote: str | None
    scenario: Mapping[str, Mapping[str, Any]] | None
    recovery: float | str
    restart: bool


def screen(table: Any, **options: Unpack[ScreenOptions]) -> Any:
    """The table with each row's assets, distance to default, default probability and spreads.

    `table` is a pandas or polars frame, a dict of arrays or a structured array, and the same kind
    is returned. A path, a folder or a list of paths gives a polars frame. A row that cannot be
    priced has its `status` and `message`.

    `rate` is a number, a file or a frame, in place of a column. A row takes the last rate by its
    date, and from a curve the zero rate at its horizon.

    `model` is "merton", "covenant", "black-cox", "cev", "leland" or a firm to take as the template.
    A daily panel is fitted over a rolling `window` by `method`. `scenario` is as
    {"crash": {"equity": -0.3, "volatility": 0.5, "rate": -0.01}}. `cluster` is a Dask scheduler's
    address, a client or "local". With an `output`, a run that was stopped resumes.

    The method "market" matches the 5-year quotes in the column `cds_quote`, or else the fair
    spread if `usd_per_unit` or a heading gives the money's value in dollars.

    The note on how the table was read goes to the logger "debenture", at level INFO.
    """
    return with_results(screened, table, options)


def loss_totals(rows: Any, by: str | Sequence[str] = (), *, column: Choices = ()) -> Any:
    """The exposure and expected losses of what `screen` returned, for each group and in total.

    A panel has them for each date. They come in the kind of table that is given.
    """
    # The totals need no ratio, so their units must raise no question.
    (table,), _ = open_firm_rows([rows], TableOptions(column=column, unit="decimal"), False)
    table.stream.head.require("exposure")
    if not (figures := losses.loss_columns(table.headings)):
        raise refuse("rows", None, "have no expected_loss; give the table that screen returned")
    blocks = ((block.kept, block.numbers["exposure"]) for block in table.rows(keep=True))
    groups, date = losses.grouping(by or (), table.headings), repeating_date([table])
    return frames.in_kind_of(rows, losses.totals(blocks, figures, groups, date))


@contextmanager
def screened(
    table: Any,
    options: ScreenOptions,
    *,
    keep: bool = True,
    on_disk: bool = False,
    by: Sequence[str] | None = None,
) -> Iterator[Screened]:
    """The finished run, with its output written. `by` is given where totals are asked for."""
    check_keywords(options, ScreenOptions)
    output = output_path(options)
    asked = _asked(options)
    wants_history = asked.method not in (None, "snapshot")
    reading, rate = made_of(TableOptions, options), options.get("rate")
    own = reading if rate is None else reading.without_rate()
    if asked.cds_quote:
        own = replace(own, column=dict(pairs(own.column)) | {"cds": asked.cds_quote})
    tables, left_out = open_firm_rows(table, own, wants_history, output)
    if rate is not None:
        if not takes_a_rate(asked.template):
            raise refuse("--rate", None, "the model has its own curve of rates; leave this out")
        refuse_overwriting(output, "the file of rates", rate)
        rates = RowRates(rate, reading, asked.horizon)
        asked = replace(asked, rates=rates.digest)
        left_out += rates.remarks
        for each in tables:
            each.take_rates(rates)
            each.stream.head.readings += rates.readings(each.date_heading is not None)
    plan = planned(asked, tables, list(options.get("set") or ()))
    if plan.method is None and options.get("window") is not None:
        remedy = "is for a panel, which has dates and no volatility; drop it, or give --method mle"
        raise refuse("window", options.get("window"), remedy)
    screening = Screening(tables, plan, keep)
    if by is not None:
        tables[0].stream.head.require("exposure")
        headings = [name for each in tables for name in each.headings]
        has_firms = len(tables) > 1 or tables[0].firm is not None
        by = losses.grouping(by, [*headings, *["firm"] * has_firms])
    for remark in dict.fromkeys([*left_out, *remarks(plan, tables)]):
        warnings.warn(remark, DebentureWarning, stacklevel=5)
    with finished(screening, options, on_disk, partial(Screened, by=list(by or ())), _draw) as done:
        yield done


def _draw(done: Screened, options: Mapping[str, Any]) -> None:
    from debenture.report.charts.screens import screen_charts

    date, order = done.run.date, options.get("date_order")
    charts = screen_charts(done.rows(), date, done.probabilities, order)
    write_charts("Screened firms", charts, options["plot"])


def _asked(options: ScreenOptions) -> Plan:
    model, typed = options.get("model", "merton"), options.get("recovery", USUAL_RECOVERY)
    try:
        horizon = check_years(options.get("horizon", 1.0))
    except ValueError as error:
        raise refuse("horizon", options.get("horizon"), str(error)) from None
    recovery = number_within("recovery", typed, 0, 1, "must be from 0 to 1, as 0.4 or 40%")
    template = find_template(model, horizon)
    changes, window = options.get("set"), options.get("window")
    template = edited(template, changes) if changes else template
    curve_type = options.get("curve_type") if options.get("rate") is None else None
    return Plan(
        template=with_files_read(template, None, curve_type),
        named=str(model) if model in MODELS else None,
        formula=None,
        horizon=horizon,
        method=options.get("method"),
        window=usual_window(options.get("method")) if window is None else window,
        scenarios=read_scenarios(options.get("scenario")),
        recovery=recovery,
        request=made_of(Request, options),
        usd_per_unit=checked_unit(options.get("usd_per_unit")),
        cds_quote=options.get("cds_quote"),
    )
