"""The run of a score. A snapshot streams, and a panel's numbers are first read whole."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables.firm_rows import Rows
from debenture.files.tables.score_rows import ScoreRows
from debenture.files.tables.score_tables import whole_table
from debenture.portfolio.runs import Block, Run
from debenture.portfolio.score.figures import Chunk, Plan, score_chunk
from debenture.scoring.scorecard import scorecard_text, shipped_scorecard

CHUNK_ROWS = 65_536


class Scoring(Run):
    def __init__(self, tables: list[ScoreRows], plan: Plan, keep: bool, threads: int) -> None:
        super().__init__(tables, keep, CHUNK_ROWS, threads)
        self._tables, self._plan = tables, plan
        has_volatility = any(t.is_panel or "equity_volatility" in t.roles for t in tables)
        for scenario in plan.scenarios:
            key = f"scenario.{scenario.name}"
            if scenario.rate:
                raise refuse(key, None, "shocks the rate, which no scorecard uses; leave that out")
            if scenario.volatility and not has_volatility:
                raise refuse(key, None, "shocks the volatility, so the table needs that column")

    @cached_property
    def result_columns(self) -> list[str]:
        one, sound = np.ones(1), np.full(1, "", object)
        return score_chunk(
            self._plan, Chunk({"equity": one, "liabilities": one}, sound, sound)
        ).columns

    def _options(self) -> object:
        card = self._plan.scorecard or shipped_scorecard()
        units = [table.given_unit for table in self._tables]
        return self._plan.scenarios, units, card.name, scorecard_text(card)

    def _work(self, is_alone: bool) -> Callable[[Chunk], pl.DataFrame]:
        return partial(score_chunk, self._plan)

    def _blocks(self) -> Iterator[Block]:
        if not self._tables[0].is_panel:
            for table in self._tables:
                for rows in table.rows(self._keep):
                    yield (
                        self._aligned(table, rows.kept),
                        len(rows.faults),
                        partial(_chunk, rows, 0),
                    )
            return
        whole, start = whole_table(self._tables), 0
        if not self._keep:
            yield pl.DataFrame(), len(whole.faults), partial(_chunk, whole, 0)
            return
        for table in self._tables:
            for kept in table.kept():
                yield self._aligned(table, kept), kept.height, partial(_chunk, whole, start)
                start += kept.height


def _chunk(rows: Rows, start: int, span: slice) -> Chunk:
    span = slice(start + span.start, start + span.stop)
    assert rows.lapses is not None
    numbers = {role: values[span] for role, values in rows.numbers.items()}
    return Chunk(numbers, rows.faults[span], rows.lapses[span])
