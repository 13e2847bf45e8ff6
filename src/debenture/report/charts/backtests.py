"""A backtest: the power curve, the calibration curve, and the default rate by year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from debenture.report.figures import COLOURS, INK, Chart, add_line, add_points, axes, colour_of
from debenture.scoring.backtest import BacktestResult
from debenture.scoring.calibration import Group

_GUIDE: dict[str, Any] = {"colour": COLOURS[-1], "mode": "lines", "hoverinfo": "skip"}
_LEAST_SHOWN = 1e-4  # in percent


def backtest_charts(result: BacktestResult) -> list[Chart]:
    has_power, has_years = result.models[0]._power is not None, len(result.models[0].years) > 1
    drawn = ((_power, has_power), (_calibration, True), (_by_year, has_years))
    return [chart(result) for chart, is_drawn in drawn if is_drawn]


def _power(result: BacktestResult) -> Chart:
    figure = axes("share of rows, riskiest first, %", "share of defaults, %")
    for place, model in enumerate(result.models):
        assert model._power is not None
        rows, caught = model._power
        name = f"{model.column}: {model.accuracy_ratio:.2f}"
        x, colour = (100 * rows).round(3).tolist(), colour_of(place)
        add_line(figure, x, caught, name=name, colour=colour, scale=100, mode="lines")
    rate = 100 * result.defaults / result.observations
    add_line(figure, [0, rate, 100], [0, 100, 100], name="perfect", dash="dot", **_GUIDE)
    add_line(figure, [0, 100], [0, 100], name="random", dash="dash", **_GUIDE)
    caption = "The cumulative accuracy profile (CAP). The legend gives the accuracy ratio."
    return Chart("Power curve", figure, caption)


def _calibration(result: BacktestResult) -> Chart:
    """On log scales, where a rate of 0 is drawn at the edge."""
    figure = axes("mean default probability, %", "default rate, %", log_x=True, log_y=True)
    every = [each for model in result.models for each in model.deciles]
    predicted = np.maximum([100 * each.predicted_rate for each in every], _LEAST_SHOWN)
    floor = 100 * min(each.observed_rate or each.observed_rate_high / 4 for each in every) / 3
    top = 100 * max(max(each.observed_rate_high, each.predicted_rate) for each in every)
    for place, model in enumerate(result.models):
        groups = model.deciles[::-1]  # the legend shows the first mark
        x = [max(100 * each.predicted_rate, _LEAST_SHOWN) for each in groups]
        _add_rates(figure, x, groups, model.column, colour_of(place), floor)
    ends = [min(floor, predicted.min()), top]
    add_line(figure, ends, ends, name="as predicted", dash="dash", **_GUIDE)
    ticks = {"dtick": "D2" if top < 300 * ends[0] else 1, "tickformat": "~f"}
    figure.update_layout(
        xaxis=ticks | {"range": np.log10([ends[0] / 1.5, 1.5 * top]).tolist()},
        yaxis=ticks | {"range": np.log10([floor / 1.5, 1.5 * top]).tolist()},
    )
    caption = (
        "Each decile, with a 95% interval. Above the line, more defaulted than predicted. A "
        "triangle stands for no default."
    )
    caption += f" Means under {_LEAST_SHOWN}% are drawn at it." * bool(
        predicted.min() == _LEAST_SHOWN
    )
    return Chart("Calibration curve", figure, caption)


def _by_year(result: BacktestResult) -> Chart:
    figure, seen = axes("year of the forecast", "default rate, %"), result.models[0].years
    years = [each.year for each in seen]
    for place, model in enumerate(result.models):
        rates = [each.predicted_rate for each in model.years]
        add_line(figure, years, rates, name=model.column, colour=colour_of(place), scale=100)
    _add_rates(figure, years, seen, "observed", INK)
    step = 1 + (years[-1] - years[0]) // 6
    figure.update_layout(xaxis={"tickformat": "d", "dtick": step}, yaxis={"rangemode": "tozero"})
    caption = "The lines are the mean probabilities, and the bars 95% intervals."
    return Chart("Predicted and observed, by year", figure, caption)


def _add_rates(
    figure: go.Figure,
    x: Sequence[float],
    groups: Sequence[Group],
    name: str,
    colour: str,
    floor: float = 0.0,
) -> None:
    rates = [(g.observed_rate, g.observed_rate_low, g.observed_rate_high) for g in groups]
    rate, low, high = np.maximum(100 * np.array(rates), floor).T
    bars = {"array": (high - rate).tolist(), "arrayminus": (rate - low).tolist()}
    symbols = ["triangle-down" if floor and not g.observed else "circle" for g in groups]
    add_points(
        figure,
        x,
        rate,
        name=name,
        marker={"color": colour, "symbol": symbols, "size": 8},
        error_y=bars | {"color": colour, "thickness": 1, "width": 3},
        text=[f"{g.observed:,} of {g.rows:,} rows defaulted" for g in groups],
        hovertemplate="%{text}<extra>%{fullData.name}</extra>",
    )
