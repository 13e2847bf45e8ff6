"""A portfolio's loss as tables."""

import math
from collections.abc import Callable, Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from debenture.analysis.results import Verification
from debenture.portfolio.loss.results import Contribution, Outlook, PortfolioLoss
from debenture.report.tables.cells import Cells, table
from debenture.report.tables.digits import MISSING, brief, supported
from debenture.scoring.backtest import spoken_years

_MOST_FIRMS, _MOST_GROUPS, _LONGEST_NAME = 10, 25, 32
_SCALES = {1e9: "billions", 1e6: "millions", 1e3: "thousands"}


def loss_pieces(
    result: PortfolioLoss, verified: Callable[[Verification], Iterator[RenderableType]]
) -> Iterator[RenderableType]:
    yield from headline(result)
    yield from units(result)
    yield from summary(result)
    yield from contributions(result)
    for each in result.outlooks:
        if each.verification:
            yield from [Text(f"\n{_case(each)}")] * bool(result.others)
            yield from verified(each.verification)
    yield Text(f"Engine: {result.engine}. The errors hold 95% of the time.", style="dim")
    yield from (Text(note, style="dim") for note in result.notes)


def headline(result: PortfolioLoss) -> Iterator[Text]:
    kind, start = result.probabilities, f" of {result.date}" * bool(result.date)
    kind = f"probabilities {kind}" if kind == "as given" else f"{kind} probabilities"
    yield Text(f"Loss within {spoken_years(result.horizon)}{start}, with {kind}", style="bold")
    yield Text(f"{result.dependence}.")
    firms = f"{result.firms:,} firm{'s' * (result.firms != 1)}"
    yield Text(
        f"Exposure {supported(result.exposure)} to {firms}, as concentrated as "
        f"{result.effective_names:,.1f} equal ones."
    )
    if result.rows_left_out:
        lost = supported(result.exposure_left_out)
        yield Text(f"Bad rows left out: {result.rows_left_out:,}, with an exposure of {lost}.")


def units(result: PortfolioLoss) -> Iterator[Text]:
    if (unit := _unit(result)) > 1:
        yield Text(f"The amounts below are in {_SCALES[unit]}.")


def summary(result: PortfolioLoss) -> Iterator[RenderableType]:
    unit = _unit(result)
    yield table(
        ({"horizon": _case(each)} if result.others else {})
        | _amounts(each, unit, expected_loss="expected\nloss")
        | {"% of\nexposure": brief(100 * each.expected_loss / result.exposure, 0)}
        | _amounts(each, unit, standard_deviation="standard\ndeviation")
        | {"Basel IRB\ncapital": _amount(result.irb_capital, 0, unit) if each is result else ""}
        for each in result.outlooks
    )
    yield table(
        ({"horizon": _case(each)} if result.others else {})
        | {"confidence": _percent(level.confidence)}
        | _amounts(
            level,
            unit,
            var="VaR",
            expected_shortfall="expected\nshortfall",
            economic_capital="economic\ncapital",
            concentration="of which\nconcentration",
        )
        for each in result.outlooks
        for level in each.levels
    )
    if result.tranches:
        yield table(
            ({"horizon": _case(each)} if result.others else {})
            | {"tranche": f"{_percent(part.attachment)} to {_percent(part.detachment)}"}
            | _amounts(
                part,
                0.01,
                expected_loss="expected loss,\n% of tranche",
                hit_probability="probability\nof a loss %",
            )
            for each in result.outlooks
            for part in each.tranches
        )


def contributions(result: PortfolioLoss) -> Iterator[RenderableType]:
    level = _percent(result.levels[-1].confidence)
    yield Text(f"Largest contributions to the {level} shortfall", style="bold")
    yield table(contribution_rows(result, "firm", result.largest[:_MOST_FIRMS]))
    for name, groups in result.groups.items():
        yield Text(f"Contributions by {name}", style="bold")
        yield table(contribution_rows(result, _cut(name), groups[:_MOST_GROUPS]))
        if len(groups) > _MOST_GROUPS:
            yield Text(f"The JSON has the other {len(groups) - _MOST_GROUPS:,}.")


def contribution_rows(
    result: PortfolioLoss, heading: str, groups: Sequence[Contribution]
) -> Iterator[Cells]:
    unit, whole = _unit(result), result.levels[-1].expected_shortfall
    for each in groups:
        yield {
            f"{heading} ": _cut(each.name),
            "exposure": _amount(each.exposure, 0, unit),
            "% of\nexposure": f"{100 * each.exposure / result.exposure:.1f}",
            "expected\nloss": _amount(each.expected_loss, 0, unit),
            **_amounts(each, unit, shortfall_contribution="contribution"),
            "% of\nshortfall": f"{100 * each.shortfall_contribution / whole:.1f}"
            if whole
            else MISSING,
        }


def _unit(result: PortfolioLoss) -> float:
    """Large books are scaled, so that the tables fit a terminal."""
    return next((size for size in _SCALES if result.exposure >= 1e3 * size), 1.0)


def _amounts(item: object, unit: float, **headings: str) -> Cells:
    return {
        heading: _amount(getattr(item, name), getattr(item, f"{name}_error"), unit)
        for name, heading in headings.items()
    }


def _amount(value: float | None, error: float | None, unit: float) -> str:
    """To four digits, or with its error if that touches them."""
    if value is None:
        return MISSING
    value, error = value / unit, (error or 0.0) / unit
    if not value or error > 5e-5 * abs(value):
        return supported(value, error)
    places = 3 - math.floor(math.log10(abs(value)))
    return f"{value:,.{max(places, 0)}f}" if places < 9 else f"{value:.1e}"


def _case(outlook: Outlook) -> str:
    return _cut(", ".join(filter(None, [f"{outlook.horizon:.4g}y", outlook.scenario])), 16)


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _cut(name: str, most: int = _LONGEST_NAME) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"
