"""The page of a backtest."""

from debenture.report.charts import charts_of, title_of
from debenture.report.pages.markup import element, markup, paragraph
from debenture.report.pages.page import gallery, page
from debenture.report.tables.backtests import by_group, headline, summary
from debenture.scoring.backtest import BacktestResult


def backtest_page(result: BacktestResult) -> str:
    warnings = "".join(paragraph(f"Warning: {text}", "bad") for text in result.warnings)
    blocks = [
        f'<div class="answer">{markup(headline(result))}{warnings}</div>',
        markup(summary(result)),
        gallery(charts_of(result)),
        element("h2", "Predicted and observed"),
        *(markup(by_group(model)) for model in result.models),
        element("h2", "Notes"),
        *map(paragraph, result.notes),
    ]
    return page(title_of(result), blocks)
