"""The page of a report."""

import platform
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version

from debenture.analysis.remarks.sources import source_lines
from debenture.analysis.report import FirmReport, ReportResult
from debenture.analysis.results import FirmResult
from debenture.files.firm_files import firm_text
from debenture.report.charts.curves import report_curves
from debenture.report.charts.paths import path_charts
from debenture.report.charts.sensitivities import sensitivity_charts
from debenture.report.pages.answers import answer, comparison, verdict
from debenture.report.pages.markup import element, markup, paragraph
from debenture.report.pages.page import gallery, page
from debenture.report.tables.cells import table
from debenture.report.tables.results import check_rows, result_pieces

_LIBRARIES = ("debenture", "numpy", "scipy", "numba", "QuantLib", "plotly")


def report_page(result: ReportResult) -> str:
    firms = result.firms
    title = firms[0].label if len(firms) == 1 else f"{len(firms)} firms compared"
    return page(title, _blocks(result))


def _blocks(result: ReportResult) -> Iterator[str]:
    firms, is_many = result.firms, len(result.firms) > 1

    def named(firm: FirmReport) -> str:
        return element("h3", firm.label) if is_many else ""

    if is_many:
        yield markup([comparison(result)])
    for firm in firms:
        warnings = "".join(paragraph(f"Warning: {text}", "bad") for text in firm.warnings)
        yield f'<div class="answer">{named(firm)}{markup(answer(firm))}{warnings}</div>'

    if prices := [(firm, firm.price) for firm in firms if firm.price]:
        yield element("h2", "The claims")
        yield from (named(firm) + _tables(firm, price) for firm, price in prices)

    yield element("h2", "Spreads and default")
    yield gallery(report_curves(firms))
    yield from (named(firm) + _tables(firm, replace(firm.curve, assets=None)) for firm in firms)

    if paths := [chart for firm in firms for chart in path_charts(firm, is_many)]:
        yield element("h2", "How the assets might move")
        yield gallery(paths)

    if prices:
        yield element("h2", "The inputs that matter most")
        yield gallery(
            chart
            for firm in firms
            if firm.risk
            for chart in sensitivity_charts(firm.risk, firm.label if is_many else "")
        )
        for firm in firms:
            lead = f"{firm.label}: " * is_many
            yield from (paragraph(lead + reason, "small") for reason in firm.skipped)

    yield element("h2", "The second engine")
    yield paragraph(
        "Two figures agree when they differ by at most twice the root of their summed squared "
        "errors. That checks the arithmetic, and not whether the model suits the firm. The "
        "sensitivities are not checked.",
        "small",
    )
    for firm in firms:
        yield named(firm) + markup([verdict(firm)]) + "".join(_checks(firm))

    yield element("h2", "To repeat this run")
    yield from _repeating(result)


def _tables(firm: FirmReport, result: FirmResult) -> str:
    """Without what the top of the page has said."""
    notes = tuple(note for note in result.notes if note not in source_lines(firm.firm))
    return markup(result_pieces(replace(result, name="", verification=None, notes=notes)))


def _checks(firm: FirmReport) -> Iterator[str]:
    checks = [c for r in firm.priced if r.verification for c in r.verification.checks]
    if failed := [check for check in checks if not check.agrees]:
        yield markup([table(check_rows(failed))])
    if checks:
        every = markup([table(check_rows(checks))])
        yield f"<details><summary>Every figure, by both engines</summary>{every}</details>"


def _repeating(result: ReportResult) -> Iterator[str]:
    count = len(result.firms)
    names = [f"firm-{n + 1}.toml" for n in range(count)] if count > 1 else ["firm.toml"]
    yield paragraph(f"Save {'each' if count > 1 else 'the'} firm file below, and run:")
    yield element("pre", " ".join(["debenture report", *names, *result.flags]), "command")
    for name, firm in zip(names, result.firms, strict=True):
        yield element("h3", name)
        yield element("pre", firm_text(firm.firm, as_json=False), "firm")
    versions = ", ".join(f"{name} {_version(name)}" for name in _LIBRARIES)
    machine = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    yield paragraph(f"Made with {versions}, and {machine}.", "small")


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "(not installed)"
