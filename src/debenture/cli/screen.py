"""debenture screen"""

import io
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from debenture.cli.flags import Flags, PricingFlags, ReadingFlags, split_assignment
from debenture.errors import refuse

if TYPE_CHECKING:
    import polars as pl

    from debenture.portfolio.screened import Screened


@dataclass(frozen=True)
class ScreenFlags(Flags, ReadingFlags, PricingFlags):
    horizon: str = "1"
    """Years ahead, or a tenor such as `6m`. By default 1."""
    model: str = "merton"
    """`merton` (the default), `covenant`, `black-cox`, `cev`, `leland`, or a firm."""
    method: str | None = None
    """For a panel: `snapshot`, `kmv`, `mle` (the default) or `market`."""
    window: str | None = None
    """A panel's rolling window: rows, `6m`, `1y`, `all`."""
    scenario: list[str] | None = None
    """As `crash:equity=-30%,volatility=50%,rate=-100bp`. May be repeated."""
    recovery: str = "40%"
    """For expected losses, where no column gives it or the LGD. By default 40%."""
    output: str | None = None
    """A .csv, .tsv, .xlsx or .parquet file. With it, a run that was stopped resumes."""
    restart: bool = False
    """Discard an unfinished run, and begin again."""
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

    options: Any = flags.keywords() | {"scenario": _scenarios(flags.scenario or [])}
    if totals is not None:
        checked_suffix(totals, TABLE_SUFFIXES)
    refuse_overwriting(
        totals, "also a table or the output", table, *more, flags.output, key="totals"
    )
    groups = by or ([] if totals else None)
    with screened([table, *more], options, on_disk=True, by=groups) as done:
        reasons, sums = done.reasons(), done.totals()
        if totals is not None and sums is not None:
            write_table(sums.lazy(), totals)
        _show(done, reasons, sums, has_output=flags.output is not None, as_json=flags.json)
    return int((reasons["status"] != "ok").any())


def _show(
    done: "Screened",
    reasons: "pl.DataFrame",
    sums: "pl.DataFrame | None",
    has_output: bool,
    as_json: bool,
) -> None:
    """Where the rows are piped as CSV, all else goes to standard error."""
    import json

    from rich.console import Console

    from debenture.analysis.results import FORMAT
    from debenture.files.table_files import flattened
    from debenture.report.tables import screens

    is_piped = not (has_output or as_json or sys.stdout.isatty())
    if as_json:
        rows = None if has_output else flattened(done.typed()).collect().write_json()
        whole = {
            "format": FORMAT,
            "probabilities": "real-world" if done.is_real_world else "risk-neutral",
            "rows": rows and json.loads(rows),
            "statuses": reasons.to_dicts(),
            "totals": None if sums is None else sums.to_dicts(),
        }
        print(json.dumps(whole, indent=2, allow_nan=False))
    elif is_piped:
        _pipe(done.rows())
    elif not has_output:
        screens.print_rows(done, int(reasons["rows"].sum()), Console())
    if sums is not None and not as_json:
        screens.print_totals(sums, Console(stderr=is_piped))
    for note in done.notes:
        print(note, file=sys.stderr)
    print(screens.summary(done, reasons), file=sys.stderr)


def _pipe(rows: "pl.LazyFrame") -> None:
    """In a notebook, or when it is redirected, standard output takes only text."""
    from debenture.files.table_files import write_text

    if hasattr(sys.stdout, "buffer"):
        write_text(rows, sys.stdout.buffer)
    else:
        write_text(rows, whole := io.BytesIO())
        sys.stdout.write(whole.getvalue().decode())


def _scenarios(texts: list[str]) -> dict[str, dict[str, str]]:
    scenarios = {}
    for text in texts:
        name, _, shocks = map(str.strip, text.partition(":"))
        if not shocks or name in scenarios:
            remedy = "give each its own name and its shocks, as crash:equity=-30%,volatility=50%"
            raise refuse("--scenario", text, remedy)
        pairs = [split_assignment("--scenario", shock) for shock in shocks.split(",")]
        scenarios[name] = dict(pairs)
        if len(scenarios[name]) < len(pairs):
            raise refuse("--scenario", text, "gives a shock twice; keep one")
    return scenarios
