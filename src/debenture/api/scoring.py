"""Real-world default probabilities, a rating and a fair spread for each row of a table."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

from debenture.analysis.request import Request
from debenture.api.keywords import CellOptions, check_keywords, made_of
from debenture.api.runs import finished, output_path, with_results
from debenture.errors import DebentureWarning
from debenture.files.disk import FilePath, refuse_overwriting
from debenture.files.scorecard_files import load_scorecard
from debenture.files.tables.options import TableOptions
from debenture.files.tables.score_tables import open_score_rows
from debenture.portfolio.finished import Finished
from debenture.portfolio.scenarios import read_scenarios
from debenture.portfolio.score.figures import Plan
from debenture.portfolio.score.scoring import Scoring
from debenture.report.pictures import write_charts


class ScoreOptions(CellOptions, total=False):
    usd_per_unit: float | str | None
    scorecard: FilePath | None
    scenario: Mapping[str, Mapping[str, Any]] | None
    restart: bool
    threads: int | None
    cluster: Any


def score(table: Any, **options: Unpack[ScoreOptions]) -> Any:
    """The table with each row's real-world default probabilities, rating and fair CDS spread.

    `table` is as for `screen`, and the same kind is returned. A row needs `equity` and
    `liabilities`, and uses what else it has. With a `date` or a `year`, a volatility or a return
    that is not given comes from the firm's earlier rows.

    `usd_per_unit` is the dollar value of one unit of the table's money, as 1e6. `scorecard` is a
    file that `fit score` wrote. `scenario` is as {"crash": {"equity": -0.3}} or
    {"buyback": {"add_debt": 500, "add_equity": -500}}.
    """
    return with_results(scored, table, options)


@contextmanager
def scored(
    table: Any, options: ScoreOptions, *, keep: bool = True, on_disk: bool = False
) -> Iterator[Finished]:
    """The finished run, with its output written."""
    check_keywords(options, ScoreOptions)
    output, scenarios = output_path(options), read_scenarios(options.get("scenario"))
    card = None if (path := options.get("scorecard")) is None else load_scorecard(path)
    refuse_overwriting(output, "the scorecard", path)
    threads = Request(threads=options.get("threads")).settings.threads
    tables, remarks = open_score_rows(
        table,
        made_of(TableOptions, options),
        options.get("usd_per_unit"),
        output=output,
        quotes=bool(scenarios),
    )
    plan = Plan(card, scenarios, any("cds" in each.roles for each in tables))
    run = Scoring(tables, plan, keep, threads)
    for remark in remarks:
        warnings.warn(remark, DebentureWarning, stacklevel=5)
    with finished(run, options, on_disk, Finished, _draw) as done:
        yield done


def _draw(done: Finished, options: Mapping[str, Any]) -> None:
    from debenture.report.charts.screens import score_charts

    charts = score_charts(done.rows(), done.run.date, options.get("date_order"))
    write_charts("Scored firms", charts, options["plot"])
