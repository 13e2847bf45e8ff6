"""debenture replicate"""

from typing import Annotated

from cyclopts import Parameter

from debenture.cli.flags import show
from debenture.papers import NAMES


def replicate(
    paper: Annotated[str, Parameter(help=f"One of {', '.join(NAMES)}.")],
    /,
    *,
    only: Annotated[
        list[str] | None,
        Parameter(
            help='A part, as `"table 1"`, `"figure 2"`, `tables`, `figures` or `misprints`. May be '
            "repeated."
        ),
    ] = None,
    defaults: Annotated[
        str | None,
        Parameter(
            help="For perrakis-zhong: cumulative default rates, such as S&P's, in place of Moody's."
        ),
    ] = None,
    plot: Annotated[
        str | None, Parameter(help="Draw the figures as .html, .pdf, .png or .svg.")
    ] = None,
    threads: Annotated[int | None, Parameter(help="By default, one for each core.")] = None,
    json: Annotated[bool, Parameter(help="Print JSON instead of tables.")] = False,
    output: Annotated[
        str | None,
        Parameter(help="Also write it all to a .html, .json, .csv, .tsv, .xlsx or .parquet file."),
    ] = None,
) -> int:
    """A paper's tables beside ours, its figures redrawn, and its misprints."""
    from debenture.api.replicate import replicate

    result = replicate(
        paper, only=only, defaults=defaults, threads=threads, output=output, plot=plot
    )
    return show(result, json)
