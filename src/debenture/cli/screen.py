"""debenture screen"""

from dataclasses import dataclass
from typing import Annotated, Any

from cyclopts import Parameter

from debenture.cli.flags import Flags, PricingFlags, ReadingFlags
from debenture.cli.rows import RowFlags, parse_scenarios, show_rows


@dataclass(frozen=True)
class ScreenFlags(Flags, ReadingFlags, PricingFlags, RowFlags):
    horizon: str = "1"
    """Years ahead, or a tenor such as `6m`. By default 1."""
    model: str = "merton"
    """`merton` (the default), `covenant`, `black-cox`, `cev`, `leland`, or a firm."""
    method: str | None = None
    """For a panel: `snapshot`, `kmv`, `mle` (the default) or `market`."""
    window: str | None = None
    """A panel's rolling window: rows, `6m`, `1y`, `all`."""
    usd_per_unit: str | None = None
    """For `market`: the dollar value of one unit of the table's money, such as `1e6`. Each row then
    matches the fair spread."""
    cds_quote: str | None = None
    """For `market`: the column of 5-year quotes to match."""
    recovery: str = "40%"
    """For expected losses, where no column gives it or the LGD. By default 40%."""
    seed: int = 0
    """Every simulated row uses this one."""


def screen(
    table: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *more: str,
    by: list[str] | None = None,
    totals: str | None = None,
    flags: ScreenFlags = ScreenFlags(),
) -> int:
    """Default probabilities and spreads for a table of firms, or a daily panel.

    Args:
        table: A CSV, TSV, Excel or Parquet file, a folder of them, or `-` for standard input.
        more: More files or folders.
        by: A column by which to add up expected losses.
        totals: A file for the totals of expected loss.
    """
    from debenture.api.screening import screened
    from debenture.files.disk import checked_suffix, refuse_overwriting
    from debenture.files.table_files import TABLE_SUFFIXES, write_table
    from debenture.report.tables.screens import screened_figures

    options: Any = flags.keywords() | {"scenario": parse_scenarios(flags.scenario or [])}
    if totals is not None:
        checked_suffix(totals, TABLE_SUFFIXES)
    refuse_overwriting(
        totals, "also a table or the output", table, *more, flags.output, key="totals"
    )
    groups = by or ([] if totals else None)
    with screened([table, *more], options, on_disk=True, by=groups) as done:
        sums = done.totals()
        if totals is not None and sums is not None:
            write_table(sums.lazy(), totals)
        return show_rows(done, screened_figures, flags.output is not None, flags.json, totals=sums)
