"""The style of every figure, and the marks that figures are made of.

Plotly reads tags in its labels, so each function here takes plain text and escapes it.
"""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import plotly.graph_objects as go

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f")
DASHES = ("solid", "dash", "dot", "dashdot")
INK = "#1f2933"
_ABOVE, _BELOW = 40, 56  # pixels for a panel's title, and for its axis

_AXIS = {
    "automargin": True,
    "gridcolor": "#e8ebee",
    "linecolor": "#9aa5b1",
    "showline": True,
    "zerolinecolor": "#cbd2d9",
    "ticks": "outside",
    "tickcolor": "#9aa5b1",
    "exponentformat": "power",
    "minexponent": 6,
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 13}},
}
STYLE = go.layout.Template(
    layout={
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "colorway": COLOURS,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 56, "r": 16, "t": 12, "b": 48},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "tracegroupgap": 0},
        "hovermode": "closest",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)

Values = Iterable[float | None]


@dataclass(frozen=True)
class Chart:
    title: str
    figure: go.Figure
    caption: str = ""

    @property
    def legend_lines(self) -> int:
        named = (trace.name or "" for trace in self.figure.data if trace.showlegend)
        return sum(1 + name.count("<br>") for name in named)


def label(text: object) -> str:
    return html.escape(str(text), quote=False)


def colour_of(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def axes(x_title: str, y_title: str, *, log_x: bool = False, log_y: bool = False) -> go.Figure:
    """An empty figure in the project's style."""
    return go.Figure(
        layout={
            "template": STYLE,
            "xaxis": {"title": {"text": label(x_title)}} | ({"type": "log"} if log_x else {}),
            "yaxis": {"title": {"text": label(y_title)}} | ({"type": "log"} if log_y else {}),
        }
    )


def add_line(
    figure: go.Figure,
    x: Iterable[Any],
    y: Values,
    errors: Values | None = None,
    *,
    name: str = "",
    colour: str = COLOURS[0],
    dash: str = "solid",
    scale: float = 1.0,
    **trace: Any,
) -> None:
    """A line in a band of ± `errors`, both times `scale`. A value of None leaves a gap."""
    places, values = _places(x), _numbers(y, scale)
    widths = None if errors is None else np.nan_to_num(_numbers(errors, scale))
    if widths is not None and widths.any():
        _add_band(figure, places, values, widths, name, colour)
    style = {
        "mode": "lines+markers" if len(places) <= 16 else "lines",
        "line": {"color": colour, "dash": dash, "width": 2},
        "marker": {"size": 5, "color": colour},
    }
    figure.add_scatter(**_trace(places, values, widths, name) | style | trace)


def add_points(
    figure: go.Figure,
    x: Iterable[Any],
    y: Values,
    errors: Values | None = None,
    *,
    name: str = "",
    colour: str = INK,
    symbol: str = "diamond-open",
    scale: float = 1.0,
    **trace: Any,
) -> None:
    """Separate marks, such as quotes or published figures, with bars of ± `errors`."""
    widths = None if errors is None else np.nan_to_num(_numbers(errors, scale))
    outline = {"width": 1.5 * ("open" in symbol)}
    marker = {"color": colour, "symbol": symbol, "size": 9, "line": outline}
    style: dict[str, Any] = {"mode": "markers", "marker": marker}
    if widths is not None:
        style["error_y"] = {"array": widths.tolist(), "color": colour, "thickness": 1, "width": 3}
    figure.add_scatter(**_trace(_places(x), _numbers(y, scale), widths, name) | style | trace)


def bars(
    x_title: str, names: Sequence[str], values: Sequence[float], errors: Sequence[float]
) -> go.Figure:
    """From the top down. Each name stands over its bar, where a narrow screen has room for it."""
    figure = axes(x_title, "")
    figure.add_bar(
        x=list(values),
        y=list(range(len(names))),
        orientation="h",
        width=0.36,
        marker_color=[COLOURS[value < 0] for value in values],
        error_x={"array": list(errors), "color": INK, "thickness": 1, "width": 0},
        customdata=list(errors),
        hovertemplate="%{x:,.6~g} ± %{customdata:.1~g}<extra></extra>",
        showlegend=False,
    )
    place = {"x": 0, "xref": "x domain", "yref": "y", "xanchor": "left", "showarrow": False}
    return figure.update_layout(
        annotations=[{"text": label(n), "y": i - 0.44, **place} for i, n in enumerate(names)],
        yaxis={"visible": False, "range": [len(names) - 0.6, -0.8]},
        margin={"l": 16},
        height=max(80 + 40 * len(names), 200),
    )


def combined(charts: Sequence[Chart]) -> go.Figure:
    """Two to a row, each under its title and over its legend."""
    columns = min(len(charts), 2)
    rows = [charts[first : first + 2] for first in range(0, len(charts), 2)]
    plots = [max(max(chart.figure.layout.height or 0, 330) - 70 for chart in row) for row in rows]
    legends = [max(chart.legend_lines for chart in row) for row in rows]
    heights = (_ABOVE + p + _BELOW + 21 * n + 12 for p, n in zip(plots, legends, strict=True))
    tops = list(accumulate(heights, initial=0))
    total = tops[-1]
    whole = go.Figure(layout={"template": STYLE, "height": total})
    whole.update_layout(margin={"l": 92, "r": 20, "t": 0, "b": 0, "autoexpand": False})
    for place, chart in enumerate(charts):
        row, column = divmod(place, 2)
        key, left, layout = str(place + 1) if place else "", 0.56 * column, chart.figure.layout
        top = 1 - (tops[row] + _ABOVE) / total
        bottom = top - plots[row] / total
        across = {"domain": [left, left + 0.44 if columns > 1 else 1], "anchor": f"y{key}"}
        legend = {"orientation": "v", "x": left, "y": bottom - _BELOW / total, "yanchor": "top"}
        whole.update_layout(
            {
                f"xaxis{key}": layout.xaxis.to_plotly_json() | across,
                f"yaxis{key}": layout.yaxis.to_plotly_json()
                | {"domain": [bottom, top], "anchor": f"x{key}"},
                f"legend{key}": legend | {"tracegroupgap": 0, "xanchor": "left", "maxheight": 1},
            }
        )
        homes = {"xaxis": f"x{key}", "yaxis": f"y{key}", "legend": f"legend{key}"}
        whole.add_traces([trace.to_plotly_json() | homes for trace in chart.figure.data])
        for note in layout.annotations:
            whole.add_annotation(
                note.to_plotly_json() | {"xref": f"x{key} domain", "yref": f"y{key}"}
            )
        corner = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        title = f"<b>{label(chart.title)}</b>"
        whole.add_annotation(text=title, x=left, y=top, yshift=6, showarrow=False, **corner)
    return whole


def _places(x: Iterable[Any]) -> list[Any]:
    return [label(place) if isinstance(place, str) else place for place in x]


def _numbers(values: Values, scale: float) -> Any:
    return scale * np.array(list(values), dtype=float)


def _trace(places: list[Any], values: Any, widths: Any, name: str) -> dict[str, Any]:
    error = "" if widths is None else " ± %{customdata:.1~g}"
    return {
        "x": places,
        "y": values.tolist(),
        "customdata": None if widths is None else widths.tolist(),
        "name": "<br>".join(map(label, textwrap.wrap(name, 36, break_long_words=False))),
        "legendgroup": label(name),
        "showlegend": bool(name),
        "hovertemplate": f"%{{x}}: %{{y:,.6~g}}{error}<extra>%{{fullData.name}}</extra>",
    }


def _add_band(
    figure: go.Figure, places: list[Any], values: Any, widths: Any, name: str, colour: str
) -> None:
    """An outline for each unbroken stretch of the line."""
    x: list[Any] = []
    y: list[float | None] = []
    for stretch in np.ma.clump_unmasked(np.ma.masked_invalid(values)):  # type: ignore[no-untyped-call]
        high, low = (values + widths)[stretch].tolist(), (values - widths)[stretch].tolist()
        x += [*places[stretch], *places[stretch][::-1], None]
        y += [*high, *low[::-1], None]
    figure.add_scatter(
        x=x,
        y=y,
        mode="none",
        fill="toself",
        fillcolor=colour,
        opacity=0.2,
        hoverinfo="skip",
        legendgroup=label(name),
        showlegend=False,
    )
