"""debenture screen"""

import io
import sys
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from debenture.cli.flags import (
    Assignments,
    Cluster,
    CurveType,
    Plot,
    Rate,
    parse_changes,
    split_assignment,
)
from debenture.errors import refuse

if TYPE_CHECKING:
    import polars as pl

    from debenture.portfolio.screened import Screened


def _help(text: str) -> Parameter:
    return Parameter(help=text)


@Parameter(name="*")
@dataclass(frozen=True)
class ScreenFlags:
    horizon: Annotated[str, _help("Years ahead, or a tenor such as `6m`. By default 1.")] = "1"
    rate: Rate = None
    curve_type: CurveType = None
    model: Annotated[
        str,
        _help("`merton` (the default), `covenant`, `black-cox`, `cev`, `leland`, or a firm."),
    ] = "merton"
    set: Assignments = None
    method: Annotated[
        str | None, _help("For a panel: `snapshot`, `kmv`, `mle` (the default) or `market`.")
    ] = None
    window: Annotated[str | None, _help("A panel's rolling window: rows, `6m`, `1y`, `all`.")] = (
        None
    )
    scenario: Annotated[
        list[str] | None,
        _help("As `crash:equity=-30%,volatility=50%,rate=-100bp`. May be repeated."),
    ] = None
    recovery: Annotated[
        str, _help("For expected losses, where no column gives it. By default 40%.")
    ] = "40%"
    output: Annotated[
        str | None,
        _help("A .csv, .tsv, .xlsx or .parquet file. With it, a run that was stopped resumes."),
    ] = None
    plot: Plot = None
    restart: Annotated[bool, _help("Discard an unfinished run, and begin again.")] = False
    cluster: Cluster = None
    threads: Annotated[int | None, _help("The cores to use. By default, all.")] = None
    engine: Annotated[str, _help("As for `price`.")] = "auto"
    tolerance: Annotated[str | None, _help("As for `price`, in basis points.")] = None
    seed: Annotated[int, _help("Every simulated row uses this one.")] = 0
    column: Annotated[list[str] | None, _help("Which column is which, as `equity=MCap`.")] = None
    unit: Annotated[list[str] | None, _help("As `rate=percent`; or `decimal`, or `bp`.")] = None
    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        _help("For dates that could be read two ways."),
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, _help("The decimal mark.")] = None
    sheet: Annotated[str | None, _help("A sheet's name or position.")] = None


def screen(
    table: Annotated[
        str,
        Parameter(
            help="A CSV, TSV, Excel or Parquet file, a folder of them, or `-` for standard input.",
            allow_leading_hyphen=True,
        ),
    ],
    /,
    *more: Annotated[str, _help("More files or folders.")],
    by: Annotated[list[str] | None, _help("A column by which to add up expected losses.")] = None,
    totals: Annotated[str | None, _help("A file for the totals of expected loss.")] = None,
    json: Annotated[bool, _help("Print JSON instead of tables.")] = False,
    flags: ScreenFlags | None = None,
) -> int:
    """Default probabilities and spreads for a table of firms, or a daily panel."""
    from pathlib import Path

    from debenture.api.screening import screened
    from debenture.files.disk import checked_suffix
    from debenture.files.table_files import TABLE_SUFFIXES, write_table

    flags = flags or ScreenFlags()
    options: Any = asdict(flags) | {
        "set": parse_changes(flags.set),
        "scenario": _scenarios(flags.scenario or []),
        "column": flags.column or (),
        "unit": flags.unit or (),
    }
    if totals is not None:
        checked_suffix(totals, TABLE_SUFFIXES)
        if Path(totals).resolve() in [
            Path(p).resolve() for p in (table, *more, flags.output or "")
        ]:
            raise refuse("totals", totals, "is also a table or the output; write them elsewhere")
    groups = by or ([] if totals else None)
    with screened([table, *more], options, on_disk=True, by=groups) as done:
        reasons, sums = done.reasons(), done.totals()
        if totals is not None and sums is not None:
            write_table(sums.lazy(), totals)
        _show(done, reasons, sums, has_output=flags.output is not None, as_json=json)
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
    from debenture.fitting.market import how_read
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
    for note in how_read(r for table in done.screening.tables for r in table.stream.head.readings):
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
