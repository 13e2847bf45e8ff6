"""The page of a portfolio's loss."""

from collections.abc import Iterator

from debenture.portfolio.loss.results import PortfolioLoss
from debenture.report.charts import charts_of, title_of
from debenture.report.pages.markup import element, markup, paragraph
from debenture.report.pages.page import gallery, page
from debenture.report.tables.digits import brief
from debenture.report.tables.losses import contributions, headline, summary, units


def loss_page(result: PortfolioLoss) -> str:
    warnings = "".join(paragraph(f"Warning: {text}", "bad") for text in result.warnings)
    title, *book = headline(result)
    answer = markup([title]) + paragraph(_answer(result)) + "".join(_verdict(result))
    blocks = [
        f'<div class="answer">{answer}{markup(book)}{warnings}</div>',
        gallery(charts_of(result)),
        element("h2", "Figures"),
        markup([*units(result), *summary(result)]),
        element("h2", "Who causes the tail"),
        markup([*units(result), *contributions(result)]),
        element("h2", "Notes"),
        paragraph(
            "The expected shortfall is the mean loss in the worst outcomes, those beyond the "
            "confidence. Economic capital is the VaR less the expected loss."
        ),
        paragraph(f"Engine: {result.engine}. The errors hold 95% of the time."),
        *map(paragraph, result.notes),
    ]
    return page(title_of(result), blocks)


def _answer(result: PortfolioLoss) -> str:
    level = result.levels[-1]
    share = 100 * level.expected_shortfall / result.exposure
    return (
        f"The expected loss is {brief(result.expected_loss, result.expected_loss_error)}. At "
        f"{100 * level.confidence:.10g}%, the VaR is {brief(level.var, level.var_error)} and the "
        f"expected shortfall {brief(level.expected_shortfall, level.expected_shortfall_error)}, "
        f"or {share:.3g}% of the exposure."
    )


def _verdict(result: PortfolioLoss) -> Iterator[str]:
    opinions = [each.verification for each in result.outlooks if each.verification]
    checks = [check for opinion in opinions for check in opinion.checks]
    second = f"A second engine ({'; '.join(dict.fromkeys(each.engine for each in opinions))})"
    if differing := [check.quantity for check in checks if not check.agrees]:
        yield paragraph(f"{second} DISAGREES on {', '.join(dict.fromkeys(differing))}.", "bad")
    elif checks:
        yield paragraph(f"{second} agrees on all {len(checks)} figures that were compared.", "good")
