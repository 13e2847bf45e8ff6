"""A paper's figures, redrawn."""

from debenture.papers.results import RedrawnFigure
from debenture.report.figures import DASHES, INK, Chart, add_line, axes, colour_of


def redrawn_chart(redrawn: RedrawnFigure) -> Chart:
    """The legend has each colour once, and then each dash once."""
    figure = axes(redrawn.x_title, redrawn.y_title)
    names = list(dict.fromkeys(series.name for series in redrawn.series))
    variants = list(dict.fromkeys(series.variant for series in redrawn.series))
    keys = [(name, colour_of(place), DASHES[0]) for place, name in enumerate(names)]
    keys += [(variant, INK, DASHES[place]) for place, variant in enumerate(variants) if variant]
    for series in redrawn.series:
        add_line(
            figure,
            series.x,
            series.y,
            series.error if any(series.error) else None,
            name=", ".join(filter(None, (series.name, series.variant))),
            colour=colour_of(names.index(series.name)),
            dash=DASHES[variants.index(series.variant)],
            showlegend=not series.variant,
        )
    for name, colour, dash in keys if any(variants) else ():
        add_line(figure, [None], [None], name=name, colour=colour, dash=dash, mode="lines")
    figure.update_layout(height=400)
    return Chart(f"{redrawn.name}: {redrawn.title}", figure, redrawn.caption)
