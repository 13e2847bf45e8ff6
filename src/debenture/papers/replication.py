"""A paper's tables and figures, recomputed on all the threads."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from importlib import import_module
from typing import Any

from debenture.analysis.request import Request
from debenture.errors import refuse
from debenture.papers import NAMES
from debenture.papers.paper import Curve, Paper, Row, Table
from debenture.papers.results import (
    VERDICTS,
    Cell,
    ComparedTable,
    Explanation,
    Misprint,
    RedrawnFigure,
    Replication,
    Series,
)
from debenture.papers.verdicts import check_of, judged

_TABLES, _FIGURES, _MISPRINTS = "tables", "figures", "misprints"


def find_paper(name: str) -> Paper:
    if name not in NAMES:
        nearest = difflib.get_close_matches(str(name), NAMES, n=1)
        hint = f'did you mean "{nearest[0]}"?' if nearest else f"choose from {', '.join(NAMES)}"
        raise refuse("paper", name, f"there is no such paper; {hint}")
    paper: Paper = import_module(f"{__package__}.{name.replace('-', '_')}").PAPER
    return paper


def chosen_parts(paper: Paper, only: Sequence[str]) -> set[str]:
    """A name takes its panels with it: "figure 1" is also Figure 1a, but not Figure 10."""
    groups = {
        _TABLES: [table.name for table in paper.tables],
        _FIGURES: [figure.name for figure in paper.figures],
        _MISPRINTS: [_MISPRINTS],
    }
    every = [name for names in groups.values() for name in names]
    chosen = set() if only else set(every)
    for wanted in only:
        key = _squeezed(str(wanted))
        panels = re.compile(rf"{re.escape(key)}([a-z]|\.\d|plot\d)?" if key else "$^")
        found = groups.get(key) or [name for name in every if panels.fullmatch(_squeezed(name))]
        if not found:
            known = ", ".join(dict.fromkeys([*groups, *every]))
            raise refuse("only", wanted, f"{paper.name} has no such part; choose from {known}")
        chosen.update(found)
    return chosen


def replicate(paper: Paper, parts: set[str], request: Request) -> Replication:
    rows = {t.name: paper.printed(t.name) for t in paper.tables if t.name in parts}
    tables = [table for table in paper.tables if table.name in parts]
    figures = [figure for figure in paper.figures if figure.name in parts]
    tasks: list[Callable[[], Any]] = [
        paper.misprints if _MISPRINTS in parts else dict,
        *(partial(_cells, paper, table, row) for table in tables for row in rows[table.name]),
        *(partial(_series, curve) for figure in figures for curve in figure.curves),
    ]
    found = iter(_in_parallel(tasks, request))
    misprints = tuple(Misprint(place=at, evidence=text) for at, text in next(found).items())
    compared = tuple(
        ComparedTable(
            name=table.name,
            title=table.title,
            cells=tuple(cell for _ in rows[table.name] for cell in next(found)),
        )
        for table in tables
    )
    redrawn = tuple(
        RedrawnFigure(
            **{key: text for key, text in figure._asdict().items() if key != "curves"},
            series=tuple(next(found) for _ in figure.curves),
        )
        for figure in figures
    )
    uses = Counter(cell.explanation for table in compared for cell in table.cells)
    explanations = tuple(
        Explanation(
            number=number,
            text=difference.text,
            check=check_of(difference),
            cause_known=difference.cause_known,
            cells=uses[number],
        )
        for number, difference in enumerate(paper.differences, 1)
        if uses[number]
    )
    counts = Counter(cell.verdict for table in compared for cell in table.cells)
    return Replication(
        paper=paper.name,
        title=paper.title,
        verdicts={verdict: counts[verdict] for verdict in VERDICTS},
        tables=compared,
        explanations=explanations,
        figures=redrawn,
        misprints=misprints,
        notes=tuple(paper.notes),
    )


def _squeezed(name: str) -> str:
    return re.sub(r"[\s,_-]", "", name.casefold())


def _cells(paper: Paper, table: Table, row: Row) -> list[Cell]:
    return list(judged(paper, table, row))


def _series(curve: Curve) -> Series:
    points = list(curve.points())
    return Series(
        name=curve.name,
        variant=curve.variant,
        x=tuple(x for x, _ in points),
        y=tuple(y.value if y else None for _, y in points),
        error=tuple(y.error if y else None for _, y in points),
    )


def _in_parallel(tasks: Sequence[Callable[[], Any]], request: Request) -> list[Any]:
    pool = ThreadPoolExecutor(request.settings.threads)
    try:
        futures = [pool.submit(task) for task in tasks]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            if request.progress:
                request.progress(done / len(futures))
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
