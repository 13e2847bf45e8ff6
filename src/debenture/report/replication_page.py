"""A replication as a page: the figures, and if asked the tables too."""

from collections.abc import Iterator
from html import escape

from debenture.papers.results import ComparedTable, RedrawnFigure, Replication
from debenture.report.figures import DASHES, INK, Chart, add_line, axes, colour_of
from debenture.report.page import gallery, page
from debenture.report.replication import cell_rows, heading, sections, summary


def replication_page(result: Replication, with_tables: bool) -> str:
    return page(f"{result.title}, replicated", _blocks(result, with_tables))


def _blocks(result: Replication, with_tables: bool) -> Iterator[str]:
    if with_tables and result.tables:
        yield f"<p>{escape(summary(result))}</p>"
    yield gallery(map(_chart, result.figures))
    for title, lines in sections(result).items():
        if with_tables or title == "Notes":
            yield f"<h2>{title}</h2>" + "".join(f"<p>{escape(line)}</p>" for line in lines)
    if with_tables:
        yield from map(_table, result.tables)


def _table(compared: ComparedTable) -> str:
    rows = list(cell_rows(compared))
    head = "".join(f"<th>{escape(name)}</th>" for name in rows[0])
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(text)}</td>' for text in row.values())}</tr>" for row in rows
    )
    return (
        f'<h2>{escape(heading(compared))}</h2><div style="overflow-x:auto">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _chart(redrawn: RedrawnFigure) -> Chart:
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
