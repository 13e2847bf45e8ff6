"""What the fits share: the keywords about their table, and their output."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar

from debenture.analysis.remarks.sources import source_lines
from debenture.errors import DebentureWarning, refuse
from debenture.files.disk import FilePath, checked_suffix, claimed
from debenture.files.firm_files import save
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.files.tables.options import Choices, TableOptions
from debenture.fitting.results import FitResult
from debenture.model.edits import edited
from debenture.report.pictures import check_picture, write_plot

Fit = TypeVar("Fit", bound=FitResult)
_OBSERVED = {"equity": "prices", "cds": "quotes", "bonds": "bonds"}


class FitOptions(TypedDict, total=False):
    """The keywords that every fit takes. All but the last two settle what a table leaves open."""

    column: Choices
    unit: Choices
    where: Choices
    date_order: Literal["day-first", "month-first", "year-first"] | None
    decimal: Literal["point", "comma"] | None
    sheet: str | int | None
    firm: str | None
    issuer: str | None
    date: str | None
    curve_type: Literal["zero", "par", "ois", "isda"] | None
    output: FilePath | None  # .toml for the firm; .json for the result; or a table of its rows
    plot: FilePath | None  # .html, .png, .svg or .pdf


def fitted(
    command: str,
    fit: Callable[[TableOptions], Fit],
    tables: Sequence[object],
    options: Mapping[str, Any],
) -> Fit:
    """`tables` are the fit's market data, which the output must not replace."""
    if unknown := options.keys() - FitOptions.__annotations__.keys():
        known = ", ".join(FitOptions.__annotations__)
        raise TypeError(f"unexpected keyword {min(unknown)!r}; the shared keywords are {known}")
    keywords = dict(options)
    output, plot = keywords.pop("output", None), keywords.pop("plot", None)
    if plot is not None:
        check_picture(plot)
    suffix = output is not None and checked_suffix(output, (".toml", *RESULT_SUFFIXES))
    paths = (Path(each).resolve() for each in tables if isinstance(each, str | os.PathLike))
    if suffix and Path(output).resolve() in paths:
        raise refuse(
            "output",
            str(output),
            "is the table itself, or another input; write the result elsewhere",
        )
    with claimed(output):
        result = _with_source(fit(TableOptions(**keywords)), command, tables[0])
        if suffix == ".toml":
            save(result.firm, output)
        elif suffix:
            write_result(result, output)
    if plot is not None:
        write_plot(result, plot)
    for message in result.warnings:
        warnings.warn(message, DebentureWarning, stacklevel=3)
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
