"""What the fits share: the keywords about their table, and their output."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from debenture.analysis.remarks.sources import source_lines
from debenture.api.keywords import ReadingOptions, check_keywords, draw_and_warn, made_of
from debenture.files.disk import checked_suffix, claimed, refuse_overwriting
from debenture.files.firm_files import save
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.files.tables.options import Choices, TableOptions
from debenture.fitting.quotes.results import CdsFits
from debenture.fitting.results import FitResult
from debenture.model.edits import edited

Fit = TypeVar("Fit", bound=FitResult)
_OBSERVED = {"equity": "prices", "cds": "quotes", "bonds": "bonds", "intensity": "quotes"}


class FitOptions(ReadingOptions, total=False):
    """The `output` is .toml for the firm, .json for the result, or a table of its rows."""

    where: Choices
    firm: str | None
    issuer: str | None
    date: str | None


def fitted(
    command: str,
    fit: Callable[[TableOptions], Fit],
    tables: Sequence[object],
    options: Mapping[str, Any],
) -> Fit:
    """`tables` are the fit's market data, which the output must not replace."""
    check_keywords(options, FitOptions)
    output: Any = options.get("output")
    suffix = output is not None and checked_suffix(output, (".toml", *RESULT_SUFFIXES))
    refuse_overwriting(output, "the table itself, or another input", *tables)
    with claimed(output):
        result = _with_source(fit(made_of(TableOptions, options)), command, tables[0])
        if suffix == ".toml":
            save(result.firm, output)
        elif suffix:
            write_result(result, output)
    draw_and_warn(result, options, stacklevel=4)
    return result


def fitted_rows(
    fit: Callable[[TableOptions], CdsFits], tables: Sequence[object], options: Mapping[str, Any]
) -> CdsFits:
    """The same for many firms, which no one firm file can hold."""
    check_keywords(options, FitOptions)
    if (output := options.get("output")) is not None:
        checked_suffix(output, RESULT_SUFFIXES)
    refuse_overwriting(output, "the table itself, or another input", *tables)
    with claimed(output):
        result = fit(made_of(TableOptions, options))
        if output is not None:
            write_result(result, output)
    draw_and_warn(result, options, stacklevel=4)
    return result


def _with_source(result: Fit, command: str, table: object) -> Fit:
    """A model that was itself fitted keeps its other sources."""
    name = f" in {Path(table).name}" if isinstance(table, str | os.PathLike) else ""
    day = f", as of {result.firm.date}" if command in _OBSERVED and result.firm.date else ""
    data = f"{result.observations:,} {_OBSERVED.get(command, 'rates')}{name}{day}"
    kept = [source for source in result.firm.source if source.fit != command]
    own = {"fit": command, "data": data} | result._source
    sources = [*(source.to_dict() for source in kept), own]
    firm = edited(result.firm, {"source": sources})
    stale = set(source_lines(result.firm)) - set(source_lines(firm))
    return replace(result, firm=firm, notes=tuple(n for n in result.notes if n not in stale))
