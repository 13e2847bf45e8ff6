"""A paper's tables and figures: find the paper, recompute it, write the output."""

from collections.abc import Iterable
from pathlib import Path

from debenture.analysis.request import Request
from debenture.errors import refuse
from debenture.files.disk import FilePath, checked_suffix, claimed, refuse_overwriting
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.papers import replication
from debenture.papers.paper import Paper
from debenture.papers.results import Replication
from debenture.report.pictures import check_picture, write_page, write_plot
from debenture.report.progress import ProgressBar

_PAGE = ".html"


def replicate(
    paper: str,
    *,
    only: str | Iterable[str] | None = None,
    defaults: FilePath | None = None,
    threads: int | None = None,
    output: FilePath | None = None,
    plot: FilePath | None = None,
) -> Replication:
    """Each printed number beside ours with a verdict, the figures' series, and the misprints.

    `only` names parts, such as "table 1" or "figures". `defaults` is a table of cumulative default
    rates for "perrakis-zhong". `plot` is a page of the figures, and an `output` that ends in .html
    has the tables too.
    """
    found = replication.find_paper(paper)
    parts = replication.chosen_parts(found, [only] if isinstance(only, str) else list(only or ()))
    is_page = output is not None and checked_suffix(output, (*RESULT_SUFFIXES, _PAGE)) == _PAGE
    if plot is not None:
        check_picture(plot)
        refuse_overwriting(plot, "the output itself", output, key="plot")
        if not any(figure.name in parts for figure in found.figures):
            raise refuse("plot", str(plot), "no figure was chosen; add one to `only`")
    refuse_overwriting(output, "the table of default rates", defaults)
    with claimed(output), ProgressBar() as progress:
        request = Request(threads=threads, progress=progress)
        found = found if defaults is None else _with_default_rates(found, defaults)
        result = replication.replicate(found, parts, request)
        if output is not None:
            _write_page(result, output) if is_page else write_result(result, output)
    if plot is not None:
        write_plot(result, plot)
    return result


def _with_default_rates(paper: Paper, path: FilePath) -> Paper:
    from debenture.files.tables.default_rates import read_default_rates
    from debenture.papers.perrakis_zhong import PAPER, paper_with
    from debenture.papers.perrakis_zhong_ratings import History

    if paper.name != PAPER.name:
        raise refuse("defaults", str(path), f"only {PAPER.name} uses default rates; leave this out")
    return paper_with(History.of(read_default_rates(path), Path(path).name))


def _write_page(result: Replication, path: FilePath) -> None:
    from debenture.report.charts import charts_of, title_of
    from debenture.report.pages.markup import markup
    from debenture.report.pages.page import gallery, page
    from debenture.report.tables.replication import replication_pieces

    figures = gallery(charts_of(result) if result.figures else ())
    write_page(page(title_of(result), [figures, markup(replication_pieces(result))]), path)
