"""The run of a screen: its chunks, the workers that suit them, and a panel's histories."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from debenture.engines.engine import Spread
from debenture.errors import DebentureWarning, refuse
from debenture.files.tables.firm_rows import FirmRows, Rows
from debenture.portfolio import workers
from debenture.portfolio.runs import Block, Run
from debenture.portfolio.screen.formulas import FLAT_BARRIER
from debenture.portfolio.screen.market import scored_numbers, scored_tables
from debenture.portfolio.screen.panel import Histories
from debenture.portfolio.screen.plan import Chunk, Plan
from debenture.portfolio.screen.pricing import price_chunk

EXPOSURE = "\texposure"  # as it was read, for the totals
MOST_PANEL_ROWS = 50_000_000
# The rows in a chunk: about a second's work at most, or a few megabytes.
CHUNK_ROWS = {"columns": 65_536, "searches": 8192, "windows": 500, "firms": 2}


class Screening(Run):
    def __init__(self, tables: list[FirmRows], plan: Plan, keep: bool) -> None:
        quick = "searches" if plan.formula == FLAT_BARRIER else "columns"
        size = CHUNK_ROWS[quick if plan.is_quick else "windows" if plan.formula else "firms"]
        super().__init__(tables, keep, size, plan.request.settings.threads)
        self.plan, self._scored = plan, scored_tables(plan, tables)
        if plan.method and self.rows > MOST_PANEL_ROWS:
            remedy = f"a panel may have {MOST_PANEL_ROWS:,} rows; split it by firm"
            raise refuse("table", None, remedy)

    @cached_property
    def result_columns(self) -> list[str]:
        roles = {role for table in self.tables for role in table.roles}
        nothing = Chunk(dict.fromkeys(roles, np.ones(0)), {}, np.zeros(0, object), [])
        return price_chunk(self.plan, nothing).columns

    def _options(self) -> Plan:
        return self._on_threads(None)

    def _work(self, is_alone: bool) -> Callable[[Chunk], pl.DataFrame]:
        return partial(price_chunk, self.plan if is_alone else self._on_threads(1))

    def _on_threads(self, count: int | None) -> Plan:
        return replace(self.plan, request=replace(self.plan.request, threads=count))

    def _workers(self, cluster: Any) -> AbstractContextManager[Spread]:
        if cluster is not None or self.plan.is_quick:
            return super()._workers(cluster)
        if self._threads == 1:
            return nullcontext(map)
        return workers.on_processes(min(self._threads, -(-self.rows // self._size)))

    def _blocks(self) -> Iterator[Block]:
        blocks = self._rows(self._keep, self.plan.usual_numbers)
        if not self.plan.method:
            yield from (self._block(rows, None) for rows in blocks)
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
        if self._scored:
            whole.numbers.update(scored_numbers(self._scored, whole.numbers))
        for split in histories.splits():
            warnings.warn(split, DebentureWarning, stacklevel=2)
        yield self._block(whole, histories)

    def _block(self, rows: Rows, histories: Histories | None) -> Block:
        def chunk(span: slice) -> Chunk:
            return Chunk(
                {role: values[span] for role, values in rows.numbers.items()},
                {key: values[span] for key, values in rows.keys.items()},
                rows.faults[span],
                histories.windows(span, self.plan.window) if histories else None,
            )

        kept = rows.kept
        if self._keep and "exposure" in rows.numbers:
            kept = kept.with_columns(pl.Series(EXPOSURE, rows.numbers["exposure"]))
        return kept, len(rows.faults), chunk
