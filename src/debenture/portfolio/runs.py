"""A whole run: the rows are read, cut into chunks, answered by the workers and saved in order."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from debenture.engines.engine import Progress, Spread
from debenture.files.tables.firm_rows import FirmRows, Rows
from debenture.files.tables.firm_tables import repeating_date
from debenture.portfolio import workers
from debenture.portfolio.frames import renamed
from debenture.portfolio.parts import Parts

# The columns to keep beside the results, a count of rows, and what makes a chunk of some of them.
Block = tuple[pl.DataFrame, int, Callable[[slice], Any]]


class Run(ABC):
    """`keep` says whether the parts hold the user's columns. A chunk has at most `size` rows."""

    def __init__(self, tables: Sequence[FirmRows], keep: bool, size: int, threads: int) -> None:
        self.tables, self._keep, self._size, self._threads = tables, keep, size, threads
        self.rows = sum(table.stream.rows for table in tables)

    @property
    @abstractmethod
    def result_columns(self) -> list[str]: ...

    @abstractmethod
    def _options(self) -> object:
        """All that was asked and decides the results."""

    @abstractmethod
    def _work(self, is_alone: bool) -> Callable[[Any], pl.DataFrame]:
        """What a worker does with a chunk."""

    @abstractmethod
    def _blocks(self) -> Iterator[Block]: ...

    def record(self) -> dict[str, str]:
        """All that decides the results, and which rows each part holds."""
        return {
            "input": " ".join(table.stream.digest() for table in self.tables),
            "options": repr((self._options(), [t.stream.head.options for t in self.tables])),
            "version": f"{version('debenture')} {self._size}",
        }

    def run(self, parts: Parts, cluster: Any, progress: Progress) -> None:
        waiting: deque[tuple[int, pl.DataFrame]] = deque()

        def unfinished() -> Iterator[Any]:
            start = 0
            for kept, count, chunk in self._blocks():
                for first in range(0, count, self._size):
                    if not parts.has(start + first):
                        span = slice(first, min(first + self._size, count))
                        waiting.append(
                            (start + first, kept[span] if self._keep else pl.DataFrame())
                        )
                        yield chunk(span)
                start += count

        is_alone = cluster is None and self.rows <= 2 * self._size
        progress(0.0)
        with nullcontext(map) if is_alone else self._workers(cluster) as spread:
            for results in spread(self._work(is_alone), unfinished()):
                start, kept = waiting.popleft()
                kept = kept.rename(renamed(kept.columns, results.columns))
                parts.add(start, pl.DataFrame([*kept, *results]))
                progress((start + results.height) / self.rows)

    @cached_property
    def date(self) -> str | None:
        return repeating_date(self.tables)

    def _workers(self, cluster: Any) -> AbstractContextManager[Spread]:
        if cluster is not None:
            return workers.on_cluster(cluster, self._threads)
        return workers.on_threads(self._threads)

    def _rows(self, keep: bool, usual: dict[str, float]) -> Iterator[Rows]:
        """With the columns of all the tables. One that lacks a number has the `usual`, or NaN."""
        if len(self.tables) == 1:
            yield from self.tables[0].rows(keep)
            return
        roles = sorted({role for each in self.tables for role in each.roles})
        keys = sorted({key for each in self.tables for key in each.keys})
        for table in self.tables:
            for rows in table.rows(keep):
                count = len(rows.faults)
                yield replace(
                    rows,
                    kept=self._aligned(table, rows.kept),
                    numbers={
                        role: rows.numbers.get(role, np.full(count, usual.get(role, np.nan)))
                        for role in roles
                    },
                    keys={key: rows.keys.get(key, np.full(count, None)) for key in keys},
                )

    def _aligned(self, table: FirmRows, kept: pl.DataFrame) -> pl.DataFrame:
        """Among several tables, one with no firm takes its file's name."""
        if len(self.tables) == 1:
            return kept
        if table.firm is None:
            kept = kept.with_columns(firm=pl.lit(Path(table.stream.head.source).stem))
        return pl.concat([self._no_rows, kept], how="diagonal_relaxed")

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        frames = [table.no_rows() for table in self.tables]
        if any(table.firm is None for table in self.tables):
            frames.append(pl.DataFrame(schema={"firm": pl.String}))
        return pl.concat(frames, how="diagonal_relaxed")
