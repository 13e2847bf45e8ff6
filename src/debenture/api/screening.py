"""A row of results for each firm, or for each firm and date."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import polars as pl

from debenture.analysis.request import Request
from debenture.api.fit_equity import find_template, usual_window
from debenture.api.keywords import PricingOptions, ReadingOptions, check_keywords, made_of
from debenture.errors import DebentureWarning, refuse
from debenture.files.disk import FilePath, checked_suffix, claimed, refuse_overwriting
from debenture.files.linked_files import with_files_read
from debenture.files.table_files import TABLE_SUFFIXES, check_room
from debenture.files.tables.firm_tables import open_firm_rows, repeating_date
from debenture.files.tables.options import Choices, TableOptions
from debenture.files.tables.row_rates import RowRates
from debenture.fitting.equity.firms import MODELS
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import check_years, parse_number
from debenture.portfolio import frames, losses
from debenture.portfolio.parts import Parts
from debenture.portfolio.plan import USUAL_RECOVERY, Plan
from debenture.portfolio.planning import planned, remarks
from debenture.portfolio.scenarios import read_scenarios
from debenture.portfolio.screened import Screened
from debenture.portfolio.screening import Screening
from debenture.portfolio.templates import takes_a_rate
from debenture.report.pictures import write_charts
from debenture.report.progress import ProgressBar


class ScreenOptions(PricingOptions, ReadingOptions, total=False):
    horizon: float | str
    model: Firm | FilePath
    method: str | None
    window: int | str | None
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

    The note on how the table was read goes to the logger "debenture", at level INFO.
    """
    is_in_memory = not isinstance(table, str | os.PathLike | list | tuple)
    table = table.collect() if isinstance(table, pl.LazyFrame) else table
    keep = not is_in_memory or any(options.get(key) is not None for key in ("output", "plot"))
    with screened(table, options, keep=keep) as done:
        for note in done.notes:
            logging.getLogger("debenture").info(note)
        if not is_in_memory:
            return done.typed().collect()
        return frames.beside(table, done.results().collect(), done.screening.tables[0].firm)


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
    output = None if (given := options.get("output")) is None else Path(given)
    if output is not None:
        checked_suffix(output, TABLE_SUFFIXES)
    asked = _asked(options)
    wants_history = asked.method not in (None, "snapshot")
    reading, rate = made_of(TableOptions, options), options.get("rate")
    own = reading if rate is None else reading.without_rate()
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
        warnings.warn(remark, DebentureWarning, stacklevel=4)
    with ExitStack() as stack:
        parts = Parts()
        if output is not None:
            refuse_overwriting(output, "the table itself", *(each.stream.path for each in tables))
            check_room(output, screening.rows)
            stack.enter_context(claimed(output))
            parts = Parts.beside(output, screening.record(), options.get("restart", False))
            stack.callback(lambda: None if len(parts) else parts.discard())
        elif on_disk:
            parts = Parts(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        with ProgressBar() as progress:
            if len(parts):
                progress.say(f"Resuming the run that was saved for {output}.")
            try:
                screening.run(parts, options.get("cluster"), progress)
            except KeyboardInterrupt:
                if output is not None and len(parts):
                    raise KeyboardInterrupt("The same command goes on from here.") from None
                raise
        done = Screened(screening, parts, list(by or ()))
        if output is not None:
            done.write(output)
        if (plot := options.get("plot")) is not None:
            from debenture.report.charts.screens import screen_charts

            measure = "real-world" if done.is_real_world else "risk-neutral"
            date, order = screening.date, options.get("date_order")
            write_charts("Screened firms", screen_charts(done.rows(), date, measure, order), plot)
        try:
            yield done
        except (BrokenPipeError, SystemExit):  # the reader left, on which rich exits: all is done
            parts.discard()
            raise
        parts.discard()


def _asked(options: ScreenOptions) -> Plan:
    model, typed = options.get("model", "merton"), options.get("recovery", USUAL_RECOVERY)
    try:
        horizon = check_years(options.get("horizon", 1.0))
    except ValueError as error:
        raise refuse("horizon", options.get("horizon"), str(error)) from None
    try:
        recovery = parse_number(typed)
    except ValueError:
        recovery = -1.0
    if not 0 <= recovery <= 1:
        raise refuse("recovery", typed, "must be from 0 to 1, as 0.4 or 40%")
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
    )
