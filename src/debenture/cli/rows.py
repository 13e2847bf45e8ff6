"""What the commands that answer each row of a table share: scenarios and printing."""

import io
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from debenture.cli.flags import Keywords, show, split_assignment
from debenture.errors import refuse

if TYPE_CHECKING:
    import polars as pl

    from debenture.fitting.quotes.results import CdsFits
    from debenture.portfolio.finished import Answered


@dataclass(frozen=True)
class RowFlags(Keywords):
    scenario: list[str] | None = None
    """As `crash:equity=-30%,volatility=50%`, or `buyback:add_debt=500,add_equity=-500` in the
    table's money. `screen` also takes `rate=-100bp`. May be repeated."""
    output: str | None = None
    """A .csv, .tsv, .xlsx or .parquet file. With it, a run that was stopped resumes."""
    restart: bool = False
    """Discard an unfinished run, and begin again."""


def show_rows(
    done: "Answered",
    figures: Callable[[dict[str, Any]], dict[str, str]],
    has_output: bool,
    as_json: bool,
    **totals: "pl.DataFrame | None",
) -> int:
    """Gives the exit status. Where the rows are piped as CSV, all else goes to standard error."""
    import json

    from rich.console import Console

    from debenture.analysis.results import FORMAT
    from debenture.files.table_files import flattened
    from debenture.report.tables import screens

    reasons = done.reasons()
    is_piped = not (has_output or as_json or sys.stdout.isatty())
    if as_json:
        rows = None if has_output else flattened(done.typed()).collect().write_json()
        whole = {
            "format": FORMAT,
            **({"probabilities": done.probabilities} if done.probabilities else {}),
            "rows": rows and json.loads(rows),
            "statuses": reasons.to_dicts(),
        } | {name: None if sums is None else sums.to_dicts() for name, sums in totals.items()}
        print(json.dumps(whole, indent=2, allow_nan=False))
    elif is_piped:
        _pipe(done.rows())
    elif not has_output:
        screens.print_rows(done, figures, int(reasons["rows"].sum()), Console())
    for sums in totals.values():
        if sums is not None and not as_json:
            screens.print_totals(sums, Console(stderr=is_piped))
    for note in done.notes:
        print(note, file=sys.stderr)
    print(screens.summary(done, reasons), file=sys.stderr)
    return int((reasons["status"] != "ok").any())


def show_fits(fits: "CdsFits", has_output: bool, as_json: bool) -> int:
    """As `show_rows` does: a table on a terminal, and CSV in a pipe."""
    from debenture.files.result_files import frame_of
    from debenture.report.printable import printable
    from debenture.report.tables.quotes import cds_fits_summary

    if as_json or (sys.stdout.isatty() and not has_output):
        return show(fits, as_json)
    if not has_output:
        _pipe(frame_of(fits.rows()).lazy())
    for line in (*fits.notes, *cds_fits_summary(fits)):
        print(printable(line), file=sys.stderr)
    return int(not fits.complete)


def _pipe(rows: "pl.LazyFrame") -> None:
    """In a notebook, or when it is redirected, standard output takes only text."""
    from debenture.files.table_files import write_text

    if hasattr(sys.stdout, "buffer"):
        write_text(rows, sys.stdout.buffer)
    else:
        write_text(rows, whole := io.BytesIO())
        sys.stdout.write(whole.getvalue().decode())


def parse_scenarios(texts: list[str]) -> dict[str, dict[str, str]]:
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
