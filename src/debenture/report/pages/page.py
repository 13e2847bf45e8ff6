"""One HTML file that needs no network. Each function takes plain text and returns markup."""

from collections.abc import Iterable
from html import escape

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from debenture.report.figures import Chart
from debenture.report.pages.markup import asset

# The browser itself refuses any request that the page might make.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def image_page(figure: go.Figure, kind: str, width: int) -> str:
    """A page that only turns the figure into a "png" or an "svg"."""
    order = f'{{"figure": {_data(figure)}, "format": "{kind}", "width": {width}}}'
    return page("", [f'<script type="application/json" id="export">{order}</script>'])


def gallery(charts: Iterable[Chart]) -> str:
    """Two figures to a row where there is room. They are drawn only inside a `page`."""
    return f'<div class="gallery">{"".join(map(_figure, charts))}</div>'


def page(title: str, blocks: Iterable[str]) -> str:
    """`blocks` are markup, in which any text has been escaped already."""
    body = "\n".join(blocks)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{asset("page.css")}{asset("tables.css")}</style>
</head>
<body>
<main class="debenture">
<h1>{escape(title)}</h1>
{body}
</main>
<script>{get_plotlyjs()}</script>
<script>{asset("page.js")}</script>
</body>
</html>
"""


def _data(figure: go.Figure) -> str:
    return str(figure.to_json()).replace("<", "\\u003c")


def _figure(chart: Chart) -> str:
    caption = f"<figcaption>{escape(chart.caption)}</figcaption>" if chart.caption else ""
    height = chart.figure.layout.height or 330 + 20 * max(chart.legend_lines - 3, 0)
    return (
        f"<figure><h3>{escape(chart.title)}</h3>"
        f'<div class="chart" style="height:{height}px" role="img" '
        f'aria-label="{escape(chart.title)}"></div>'
        f'<script type="application/json">{_data(chart.figure)}</script>{caption}</figure>'
    )
