"""How a result shows itself in a notebook."""

from typing import Any

from debenture.analysis.results import Result
from debenture.report.charts import charts_of
from debenture.report.figures import combined
from debenture.report.pages.markup import asset, markup
from debenture.report.tables.results import result_pieces


def figure_of(result: Result) -> Any:
    return combined(charts_of(result))


def markup_of(result: Result) -> str:
    tables = markup(result_pieces(result))
    return f'<style>{asset("tables.css")}</style><div class="debenture">{tables}</div>'
