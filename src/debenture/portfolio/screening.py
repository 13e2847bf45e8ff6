"""A whole run: the rows are read, cut into chunks, priced by the workers and saved in order."""

import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from debenture.engines.engine import Progress, Spread
from debenture.errors import DebentureWarning, refuse
from debenture.files.tables.compressed import uncompressed_name
from debenture.files.tables.firm_rows import FirmRows, Rows
from debenture.files.tables.firm_tables import repeating_date
from debenture.portfolio import workers
from debenture.portfolio.formulas import FLAT_BARRIER
from debenture.portfolio.frames import renamed
from debenture.portfolio.panel import Histories
from debenture.portfolio.parts import Parts
from debenture.portfolio.plan import Chunk, Plan
from debenture.portfolio.pricing import price_chunk

EXPOSURE = "\texposure"  # as it was read, for the totals
MOST_PANEL_ROWS = 50_000_000
# The rows in a chunk: about a second's work at most, or a few megabytes.
CHUNK_ROWS = {"columns": 65_536, "searches": 8192, "windows": 500, "firms": 2}


class Screening:
    """`keep` says whether the parts hold the user's columns beside the results."""

    def __init__(self, tables: list[FirmRows], plan: Plan, keep: bool) -> None:
        self.tables, self.plan, self._keep = tables, plan, keep
        self.rows = sum(table.stream.rows for table in tables)
        quick = "searches" if plan.formula == FLAT_BARRIER else "columns"
        self._size = CHUNK_ROWS[quick if plan.is_quick else "windows" if plan.formula else "firms"]
        if plan.method and self.rows > MOST_PANEL_ROWS:
            remedy = f"a panel may have {MOST_PANEL_ROWS:,} rows; split it by firm"
            raise refuse("table", None, remedy)

    def record(self) -> dict[str, str]:
        """All that decides the results, and which rows each part holds."""
        plan = replace(self.plan, request=replace(self.plan.request, threads=None))
        return {
            "input": " ".join(table.stream.digest() for table in self.tables),
            "options": repr((plan, [table.stream.head.options for table in self.tables])),
            "version": f"{version('debenture')} {self._size}",
        }

    def run(self, parts: Parts, cluster: Any, progress: Progress) -> None:
        waiting: deque[tuple[int, pl.DataFrame]] = deque()

        def unfinished() -> Iterator[Chunk]:
            start = 0
            for rows, histories in self._blocks():
                for first in range(0, len(rows.faults), self._size):
                    if not parts.has(start + first):
                        span = slice(first, first + self._size)
                        waiting.append((start + first, self._kept(rows, span)))
                        yield self._chunk(rows, span, histories)
                start += len(rows.faults)

        is_alone = cluster is None and self.rows <= 2 * self._size
        plan = self.plan
        if not is_alone:
            plan = replace(plan, request=replace(plan.request, threads=1))
        progress(0.0)
        with nullcontext(map) if is_alone else self._workers(cluster) as spread:
            for results in spread(partial(price_chunk, plan), unfinished()):
                start, kept = waiting.popleft()
                kept = kept.rename(renamed(kept.columns, results.columns))
                parts.add(start, pl.DataFrame([*kept, *results]))
                progress((start + results.height) / self.rows)

    @cached_property
    def result_columns(self) -> list[str]:
        roles = {role for table in self.tables for role in table.roles}
        nothing = Chunk(dict.fromkeys(roles, np.ones(0)), {}, np.zeros(0, object), [])
        return price_chunk(self.plan, nothing).columns

    @cached_property
    def date(self) -> str | None:
        return repeating_date(self.tables)

    def _workers(self, cluster: Any) -> AbstractContextManager[Spread]:
        count = self.plan.request.settings.threads
        if cluster is not None:
            return workers.on_cluster(cluster, count)
        if self.plan.is_quick:
            return workers.on_threads(count)
        if count == 1:
            return nullcontext(map)
        return workers.on_processes(min(count, -(-self.rows // self._size)))

    def _blocks(self) -> Iterator[tuple[Rows, Histories | None]]:
        blocks = (rows for table in self.tables for rows in self._rows_of(table))
        if not self.plan.method:
            yield from ((rows, None) for rows in blocks)
            return
        every = list(blocks)
        kept = pl.concat([rows.kept for rows in every], how="diagonal_relaxed")
        dates = np.concatenate([rows.dates for rows in every if rows.dates is not None])
        whole = Rows(
            kept,
            {role: np.concatenate([r.numbers[role] for r in every]) for role in every[0].numbers},
            {key: np.concatenate([r.keys[key] for r in every]) for key in every[0].keys},
            np.concatenate([rows.faults for rows in every]),
        )
        firms = kept.get_column("firm", default=pl.repeat("firm", kept.height, eager=True))
        histories = Histories(firms, dates, whole.numbers, whole.faults)
        for split in histories.splits():
            warnings.warn(split, DebentureWarning, stacklevel=2)
        yield whole, histories

    def _rows_of(self, table: FirmRows) -> Iterator[Rows]:
        """With the columns of all the tables. Among several, one with no firm takes its file's."""
        roles = sorted({role for each in self.tables for role in each.roles})
        keys = sorted({key for each in self.tables for key in each.keys})
        usual = self.plan.usual_numbers
        for rows in table.rows(self._keep):
            if len(self.tables) == 1:
                yield rows
                continue
            kept, count = rows.kept, len(rows.faults)
            if table.firm is None:
                kept = kept.with_columns(
                    firm=pl.lit(uncompressed_name(Path(table.stream.head.source)).stem)
                )
            yield replace(
                rows,
                kept=pl.concat([self._no_rows, kept], how="diagonal_relaxed"),
                numbers={
                    role: rows.numbers.get(role, np.full(count, usual.get(role, np.nan)))
                    for role in roles
                },
                keys={key: rows.keys.get(key, np.full(count, None)) for key in keys},
            )

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        frames = [table.no_rows() for table in self.tables]
        if any(table.firm is None for table in self.tables):
            frames.append(pl.DataFrame(schema={"firm": pl.String}))
        return pl.concat(frames, how="diagonal_relaxed")

    def _kept(self, rows: Rows, span: slice) -> pl.DataFrame:
        columns = list(rows.kept[span]) if self._keep else []
        if self._keep and "exposure" in rows.numbers:
            columns.append(pl.Series(EXPOSURE, rows.numbers["exposure"][span]))
        return pl.DataFrame(columns)

    def _chunk(self, rows: Rows, span: slice, histories: Histories | None) -> Chunk:
        return Chunk(
            {role: values[span] for role, values in rows.numbers.items()},
            {key: values[span] for key, values in rows.keys.items()},
            rows.faults[span],
            histories.windows(span, self.plan.window) if histories else None,
        )
