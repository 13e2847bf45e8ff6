"""A portfolio's loss: its distribution, who causes the tail, tranches, scenarios and horizons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from debenture.portfolio.loss.results import Contribution, Outlook, PortfolioLoss
from debenture.report.figures import (
    COLOURS,
    INK,
    Chart,
    add_line,
    add_points,
    axes,
    bars,
    colour_of,
)

_MOST_BARS, _BANDS = 10, 48
_LONGEST_NAME = 32
_MONEY = {"exponentformat": "B", "minexponent": 3}
_DEPTH = 10  # the tail is drawn to this many times rarer than the highest confidence


def loss_charts(result: PortfolioLoss) -> list[Chart]:
    charts = [_distribution(result), _exceedance(result)] if _reach(result) > 0 else []
    if result.largest and result.levels[-1].expected_shortfall > 0:
        charts.append(_contributors("Largest contributors", result.largest, result, result.firms))
        charts += [
            _contributors(f"By {column}", groups, result, len(groups))
            for column, groups in result.groups.items()
        ]
    if result.tranches:
        charts.append(_tranches(result))
    plain = sorted((o for o in result.outlooks if o.scenario is None), key=lambda o: o.horizon)
    if len(plain) > 1:
        charts.append(_horizons(plain))
    if len(stressed := [o for o in result.outlooks if o.horizon == result.horizon]) > 1:
        charts.append(_scenarios(stressed))
    return charts


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _rarest(outlook: Outlook) -> float:
    return (1 - outlook.levels[-1].confidence) / _DEPTH


def _reach(outlook: Outlook) -> float:
    """The largest loss to draw."""
    curve = outlook.exceedance
    likely = [
        x for x, p in zip(curve.losses, curve.probabilities, strict=True) if p >= _rarest(outlook)
    ]
    return 1.04 * max([outlook.levels[-1].expected_shortfall, outlook.expected_loss, *likely])


def _tail_axes(outlook: Outlook, title: str) -> go.Figure:
    years = f"{outlook.horizon:.4g} year{'s' * (outlook.horizon != 1)}"
    figure = axes(f"loss within {years}", title, log_y=True)
    lowest = np.log10(_rarest(outlook) / _DEPTH)
    powers = 10.0 ** np.arange(np.ceil(lowest - 1e-9), 1)
    return figure.update_layout(
        xaxis=_MONEY | {"range": [0, _reach(outlook)], "nticks": 6},
        yaxis={
            "range": [lowest, 0.05],
            "tickvals": powers,
            "ticktext": list(map(_percent, powers)),
        },
    )


def _mark_levels(figure: go.Figure, outlook: Outlook) -> None:
    """As traces, which a combined figure keeps, and which the legend names."""
    marks = [("expected loss", outlook.expected_loss, INK, "dot")]
    for place, level in enumerate(outlook.levels):
        at, colour = _percent(level.confidence), colour_of(len(outlook.levels) - place)
        marks.append((f"VaR {at}", level.var, colour, "solid"))
        marks.append((f"shortfall {at}", level.expected_shortfall, colour, "dash"))
    for name, loss, colour, dash in marks:
        hover = "%{x:,.4~r}<extra>%{fullData.name}</extra>"
        heights = np.geomspace(_rarest(outlook) / _DEPTH, 1, 20)
        style: dict[str, Any] = {
            "line": {"color": colour, "dash": dash, "width": 1.5},
            "hovertemplate": hover,
        }
        add_line(figure, [loss] * len(heights), heights, name=name, **style)


def _distribution(result: PortfolioLoss) -> Chart:
    figure, curve = _tail_axes(result, "probability"), result.exceedance
    edges = np.linspace(0, _reach(result), _BANDS + 1)
    passed = np.searchsorted(curve.losses, edges[1:], "right")  # the curve falls in steps
    beyond = np.r_[1, np.r_[1, curve.probabilities][passed]]
    figure.add_bar(
        x=((edges[1:] + edges[:-1]) / 2).tolist(),
        y=np.maximum(-np.diff(beyond), 0).tolist(),
        width=0.9 * edges[1],
        marker_color=COLOURS[5],
        hovertemplate="about %{x:,.3~r}: %{y:.2~p}<extra></extra>",
        showlegend=False,
    )
    _mark_levels(figure, result)
    caption = "The probability of a loss in each band, on a log scale so that the tail shows."
    return Chart("Loss distribution", figure, caption)


def _exceedance(result: PortfolioLoss) -> Chart:
    """With each scenario's, by the same horizon."""
    figure = _tail_axes(result, "probability of a larger loss")
    drawn = [each for each in result.outlooks if each.horizon == result.horizon][: len(COLOURS)]
    for place, each in enumerate(drawn):
        name = _short(each.scenario or "no scenario") if len(drawn) > 1 else ""
        chances = np.maximum(each.exceedance.probabilities, _rarest(result) / _DEPTH**2)
        hover = "over %{x:,.4~r}: %{y:.3~p}<extra>%{fullData.name}</extra>"
        style: dict[str, Any] = {"mode": "lines", "line_shape": "hv", "hovertemplate": hover}
        add_line(
            figure, each.exceedance.losses, chances, name=name, colour=colour_of(place), **style
        )
    levels = [level for each in drawn for level in each.levels]
    losses, chances = [x.var for x in levels], [1 - x.confidence for x in levels]
    hover = "VaR of %{x:,.4~r}<extra></extra>"
    add_points(figure, losses, chances, name="VaR", hovertemplate=hover)
    reach = max(map(_reach, drawn))
    caption = "The exceedance curve. A 99% VaR is the loss at which it falls to 1%."
    return Chart("Chance of losing more", figure.update_layout(xaxis_range=[0, reach]), caption)


def _contributors(
    title: str, parts: Sequence[Contribution], result: PortfolioLoss, count: int
) -> Chart:
    level, shown = result.levels[-1], parts[:_MOST_BARS]
    scale = 100 / level.expected_shortfall
    shares = [scale * each.shortfall_contribution for each in shown]
    errors = [scale * each.shortfall_contribution_error for each in shown]
    names = [_short(each.name or "(blank)") for each in shown]
    figure = bars(f"share of the {_percent(level.confidence)} shortfall, %", names, shares, errors)
    add_points(
        figure,
        [100 * each.exposure / result.exposure for each in shown],
        range(len(shown)),
        name="share of the exposure",
        marker={"symbol": "diamond", "size": 9, "color": COLOURS[4], "line": {"width": 1}},
        hovertemplate="%{x:.3~g}% of the exposure<extra></extra>",
    )
    caption = f"These {len(shown)} of {count:,} make {sum(shares):.3g}% of the shortfall."
    return Chart(title, figure, caption * (len(shown) < count))


def _tranches(result: PortfolioLoss) -> Chart:
    tranches = result.tranches
    names = [
        f"{_percent(each.attachment)} to {_percent(each.detachment)}: loses "
        f"{100 * each.expected_loss:.3g}%"
        for each in tranches
    ]
    losses = [100 * each.expected_loss for each in tranches]
    errors = [100 * each.expected_loss_error for each in tranches]
    return Chart("Tranches", bars("expected loss, % of the tranche", names, losses, errors))


def _horizons(outlooks: Sequence[Outlook]) -> Chart:
    figure, years = axes("horizon, years", "loss"), [each.horizon for each in outlooks]
    levels = [each.levels[-1] for each in outlooks]
    at = _percent(levels[0].confidence)
    for name, items, field, colour, dash in (
        (f"shortfall {at}", levels, "expected_shortfall", COLOURS[1], "dash"),
        (f"VaR {at}", levels, "var", COLOURS[1], "solid"),
        ("expected loss", outlooks, "expected_loss", INK, "dot"),
    ):
        values, errors = ([getattr(x, key) for x in items] for key in (field, f"{field}_error"))
        add_line(figure, years, values, errors, name=name, colour=colour, dash=dash)
    return Chart("By horizon", figure.update_layout(yaxis=_MONEY | {"rangemode": "tozero"}))


def _scenarios(outlooks: Sequence[Outlook]) -> Chart:
    levels = [each.levels[-1] for each in outlooks]
    figure = bars(
        f"expected shortfall at {_percent(levels[0].confidence)}",
        [_short(each.scenario or "no scenario") for each in outlooks],
        [each.expected_shortfall for each in levels],
        [each.expected_shortfall_error for each in levels],
    )
    return Chart("By scenario", figure.update_layout(xaxis=_MONEY))
