"""Fitted correlations: the matrix, and each sector's own."""

from debenture.fitting.correlation.estimate import CorrelationFit
from debenture.report.figures import COLOURS, Chart, axes, bars, label

_MOST_WRITTEN = 12  # sectors whose cells have room for their numbers


def correlation_charts(fit: CorrelationFit) -> list[Chart]:
    names, matrix = [each.sector for each in fit.sectors], fit.correlations
    places = list(range(len(names)))
    errors = [2 * (fit.standard_errors[at][at] or 0) for at in places]
    counted = [f"{each.sector} ({each.firms:,})" for each in fit.sectors]
    own = bars("correlation of two firms", counted, matrix.diagonal().tolist(), errors)
    within = Chart("Within each sector", own, "With the number of firms, and two standard errors.")
    if len(names) == 1:
        return [within]
    grid = axes("", "").add_heatmap(
        z=matrix.tolist(),
        text=[[label(f"{first} with {second}") for second in names] for first in names],
        colorscale=[[0, "white"], [1, COLOURS[0]]],
        showscale=False,
        xgap=1,
        ygap=1,
        texttemplate="%{z:.2f}" if len(names) <= _MOST_WRITTEN else None,
        hovertemplate="%{text}: %{z:.3f}<extra></extra>",
        showlegend=False,
    )
    ticks = {"tickvals": places, "showgrid": False, "zeroline": False, "showline": False}
    short = [label(name if len(name) < 12 else name[:10] + "…") for name in names]
    grid.update_layout(
        xaxis=ticks | {"ticktext": short, "tickangle": -35, "tickfont": {"size": 11}},
        yaxis=ticks | {"ticktext": short, "autorange": "reversed", "tickfont": {"size": 11}},
        height=max(own.layout.height, 330),
    )
    caption = f"From {matrix.min():.2f}, in white, to {matrix.max():.2f}."
    return [Chart("By pair of sectors", grid, caption), within]
