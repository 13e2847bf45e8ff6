"""debenture backtest"""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

from debenture.cli.flags import ReadingFlags, show


@dataclass(frozen=True)
class BacktestFlags(ReadingFlags):
    column: list[str] | None = None
    """Which column names the firms or dates the rows, as `firm=Obligor` or `date=AsOf`."""
    unit: list[str] | None = None
    """`decimal`, `percent` or `bp`: for all the probabilities, or as `COLUMN=percent`."""
    horizon: str | None = None
    """Years ahead, or a tenor such as `6m`. By default that in a heading like `pd_5y`, or 1."""
    observed_until: str | None = None
    """The date or year up to which defaults are recorded. By default, the table's last."""
    where: list[str] | None = None
    """Keep the rows with COLUMN=VALUE."""
    json: bool = False
    """Print JSON instead of tables."""
    output: str | None = None
    """Also write a page in .html or .pdf, or a .json, .csv, .tsv, .xlsx or .parquet file."""
    plot: str | None = None
    """Also draw the curves in a .html, .png, .svg or .pdf file."""


def backtest(
    table: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    probability: list[str],
    default: str,
    flags: BacktestFlags = BacktestFlags(),
) -> int:
    """Judge default probabilities against the defaults that followed.

    Args:
        table: A CSV, TSV, Excel or Parquet file, or `-` for standard input.
        probability: A column of default probabilities. Repeat it to compare several.
        default: The column of outcomes: 1 or 0 for a default within the horizon, or the date or
            year of default.
    """
    from debenture.api.backtest import backtest

    return show(backtest(table, probability, default, **flags.keywords()), flags.json)
