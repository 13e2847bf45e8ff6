"""A replication as tables for the terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.papers.results import (
    AGREES,
    DIFFERS,
    NOT_COMPARABLE,
    OPEN,
    UNEXPLAINED,
    UNINFORMATIVE,
    ComparedTable,
    Replication,
)
from debenture.report.tables.cells import Cells, table
from debenture.report.tables.digits import supported


def replication_pieces(result: Replication) -> Iterator[RenderableType]:
    yield Text(result.title, style="bold")
    for compared in result.tables:
        yield Text(f"\n{_heading(compared)}", style="bold")
        yield table(_cell_rows(compared))
    for title, lines in _sections(result).items():
        yield Text(f"\n{title}", style="bold")
        yield from map(Text, lines)
    if result.figures:
        yield Text("\nFigures, which --plot FILE.html draws", style="bold")
        yield from (Text(f"{figure.name}: {figure.title}") for figure in result.figures)
    if result.tables:
        yield Text(f"\n{_summary(result)}", style="bold")


def _heading(compared: ComparedTable) -> str:
    """With the inputs that all its rows share."""
    first, varied = max((cell.inputs for cell in compared.cells), key=len), _varied(compared)
    shared = ", ".join(f"{key} {text}" for key, text in first.items() if key not in varied)
    return f"{compared.name}: {compared.title}" + (f" ({shared})" if shared else "")


def _cell_rows(compared: ComparedTable) -> Iterator[Cells]:
    varied, last = _varied(compared), None
    is_sampled = any(cell.published_error for cell in compared.cells)
    for cell in compared.cells:
        row = {key: cell.inputs.get(key, "") if cell.inputs != last else "" for key in varied}
        row |= {"quantity": cell.quantity, "published": cell.printed}
        if is_sampled:
            row["its error"] = f"± {cell.published_error:.2g}" if cell.published_error else ""
        last, number = cell.inputs, f" [{cell.explanation}]" if cell.explanation else ""
        is_rounded = cell.value is not None and cell.error is None
        ours = f"{cell.value:g}" if is_rounded else supported(cell.value, cell.error)
        yield row | {"ours": ours, "verdict": cell.verdict + number}


def _sections(result: Replication) -> dict[str, list[str]]:
    found = {
        "Differences": [
            f"[{each.number}] {each.text}{'' if each.cause_known else ' The cause is not known.'} "
            f"{each.check} Cells: {each.cells}."
            for each in result.explanations
        ],
        "Misprints": [f"{each.place}: {each.evidence}" for each in result.misprints],
        "Notes": list(result.notes),
    }
    return {title: lines for title, lines in found.items() if lines}


def _summary(result: Replication) -> str:
    words = {
        AGREES: "agree",
        UNINFORMATIVE: "uninformative, as the default-free value would agree too",
        DIFFERS: "differ for a known cause",
        OPEN: "open, as they differ for no known cause",
        NOT_COMPARABLE: "not comparable",
        UNEXPLAINED: "unexplained, as they are beyond every recorded difference",
    }
    counts = result.verdicts
    listed = "; ".join(f"{words[key]}: {n}" for key, n in counts.items() if n or key == OPEN)
    return f"Of {sum(counts.values())} printed numbers, {listed}."


def _varied(compared: ComparedTable) -> list[str]:
    inputs = sorted((cell.inputs for cell in compared.cells), key=len, reverse=True)
    keys = dict.fromkeys(key for each in inputs for key in each)
    return [key for key in keys if len({each.get(key) for each in inputs} - {None}) > 1]
