"""debenture replicate"""

from typing import Annotated

from cyclopts import Parameter

from debenture.cli.flags import show
from debenture.papers import NAMES


def replicate(
    paper: Annotated[str, Parameter(help=f"One of {', '.join(NAMES)}.")],
    /,
    *,
    only: list[str] | None = None,
    defaults: str | None = None,
    plot: str | None = None,
    threads: int | None = None,
    json: bool = False,
    output: str | None = None,
) -> int:
    """A paper's tables beside ours, its figures redrawn, and its misprints.

    Args:
        only: A part, as `"table 1"`, `"figure 2"`, `tables`, `figures` or `misprints`. May be
            repeated.
        defaults: For perrakis-zhong: cumulative default rates, such as S&P's, in place of Moody's.
        plot: Draw the figures as .html, .pdf, .png or .svg.
        threads: By default, one for each core.
        json: Print JSON instead of tables.
        output: Also write it all to a .html, .json, .csv, .tsv, .xlsx or .parquet file.
    """
    from debenture.api.replicate import replicate

    result = replicate(
        paper, only=only, defaults=defaults, threads=threads, output=output, plot=plot
    )
    return show(result, json)
