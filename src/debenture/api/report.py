"""One page on one firm, or on several side by side."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from debenture.analysis.curve import checked_maturities
from debenture.analysis.report import ReportResult, report_on
from debenture.analysis.request import Request
from debenture.api.questions import Options, check_options, running
from debenture.engines.choice import AUTO
from debenture.errors import DebentureWarning, InputError, Problem, refuse
from debenture.files.disk import FilePath, refuse_overwriting
from debenture.files.firm_files import find_firm
from debenture.files.linked_files import with_files_read
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.report.pictures import PAGE_SUFFIXES, check_picture, write_page, write_plot

_MOST_FIRMS = 8  # as many as there are colours


def report(
    firms: Firm | FilePath | Iterable[Firm | FilePath],
    maturities: Iterable[float | str] | None = None,
    **options: Unpack[Options],
) -> ReportResult:
    """A firm's claims, curves, sample paths and main inputs, checked by a second engine.

    Give several firms to compare them. `output` names the page, in .html or .pdf. The other
    keywords are as for `price`, but that `verify` is on unless it is turned off.
    """
    check_options(options)
    options.setdefault("verify", True)
    changes, output, plot = options.get("set"), options.get("output"), options.get("plot")
    if output is not None:
        check_picture(output, "output", PAGE_SUFFIXES)
    refuse_overwriting(plot, "the page itself", output, key="plot")
    terms = None if maturities is None else checked_maturities(maturities)
    is_one = isinstance(firms, Firm | str | Mapping) or not isinstance(firms, Iterable)
    sources: list[Firm | FilePath] = [firms] if is_one else list(firms)  # type: ignore[list-item, arg-type]
    if not 1 <= len(sources) <= _MOST_FIRMS:
        remedy = f"got {len(sources)}; give from 1 to {_MOST_FIRMS} firms for one page"
        raise refuse("firms", None, remedy)
    found = [find_firm(source) for source in sources]

    reports = []
    with running(options) as request:
        for done, (label, firm) in enumerate(zip(_labels(sources, found), found, strict=True)):

            def advance(share: float, done: int = done) -> None:
                if request.progress:
                    request.progress((done + share) / len(found))

            try:
                changed = edited(firm, changes) if changes else firm
                changed = with_files_read(changed, options.get("rate"), options.get("curve_type"))
                reports.append(report_on(label, changed, replace(request, progress=advance), terms))
            except InputError as error:
                raise (_naming(label, error) if len(found) > 1 else error) from None
        result = ReportResult(firms=tuple(reports), flags=tuple(_flags(request, terms)))
        if output is not None:
            from debenture.report.pages.firm_page import report_page

            write_page(report_page(result), output)
    if plot is not None:
        write_plot(result, plot)
    for each in reports:
        for message in each.warnings:
            named = f"{each.label}: {message}" if len(reports) > 1 else message
            warnings.warn(named, DebentureWarning, stacklevel=2)
    return result


def _labels(sources: list[Firm | FilePath], firms: list[Firm]) -> list[str]:
    """Each firm's name; failing that, or if two share it, its file's; and failing that a number."""
    names = Counter(firm.name for firm in firms)
    labels = [
        firm.name or "The firm"
        if isinstance(source, Firm) or (firm.name and names[firm.name] == 1)
        else Path(source).stem
        for source, firm in zip(sources, firms, strict=True)
    ]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label} ({place})" for place, label in enumerate(labels, 1)]


def _naming(label: str, error: InputError) -> InputError:
    return InputError(*(Problem(f"{label}: {p.key}", p.remedy, p.value) for p in error.problems))


def _flags(request: Request, maturities: list[float] | None) -> Iterator[str]:
    yield f"--seed={request.seed}"
    if maturities:
        yield f"--maturities={','.join(map(repr, maturities))}"
    if request.engine != AUTO:
        yield f"--engine={request.engine}"
    if request.tolerance:
        yield f"--tolerance={request.tolerance}"
    if request.real_world:
        yield "--real-world"
    if not request.verify:
        yield "--no-verify"
