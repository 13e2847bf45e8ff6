"""debenture score"""

from dataclasses import dataclass
from typing import Annotated, Any

from cyclopts import Parameter

from debenture.cli.flags import ReadingFlags
from debenture.cli.rows import RowFlags, parse_scenarios, show_rows


@dataclass(frozen=True)
class ScoreFlags(ReadingFlags, RowFlags):
    usd_per_unit: str | None = None
    """The dollar value of one unit of the table's money, as `1e6` for USD million."""
    scorecard: str | None = None
    """A file from `fit score`, for the default probabilities."""
    json: bool = False
    """Print JSON instead of tables."""
    plot: str | None = None
    """Also draw the result in a .html, .png, .svg or .pdf file."""
    threads: int | None = None
    """By default, one for each core."""
    cluster: str | None = None
    """A Dask scheduler's address, or `local`. The digits are the same as without."""


def score(
    table: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *more: str,
    flags: ScoreFlags = ScoreFlags(),
) -> int:
    """Real-world default probabilities, a rating and a fair CDS spread for a table of firms.

    Args:
        table: A CSV, TSV, Excel or Parquet file, a folder of them, or `-` for standard input.
        more: More files or folders.
    """
    from debenture.api.scoring import scored
    from debenture.report.tables.screens import scored_figures

    options: Any = flags.keywords() | {"scenario": parse_scenarios(flags.scenario or [])}
    with scored([table, *more], options, on_disk=True) as done:
        return show_rows(done, scored_figures, flags.output is not None, flags.json)
