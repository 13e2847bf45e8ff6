"""A finished run: its rows, and why some were refused."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from debenture.files.table_files import write_table
from debenture.fitting.market import how_read
from debenture.portfolio.frames import renamed, with_numbers
from debenture.portfolio.parts import Parts
from debenture.portfolio.remarks import REMARK
from debenture.portfolio.runs import Run

_REMARKED = "with a remark in the message"


class Answered(ABC):
    """A table whose every row has its results, a status and a message."""

    @property
    def probabilities(self) -> str | None:
        """Which kind its default probabilities are, if it has any."""
        return None

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]: ...

    @abstractmethod
    def rows(self) -> pl.LazyFrame: ...

    @abstractmethod
    def typed(self) -> pl.LazyFrame: ...

    @abstractmethod
    def labels(self, count: int) -> list[dict[str, str]]:
        """What a terminal calls the first rows."""

    def write(self, path: Path) -> None:
        is_text = path.suffix.lower() in (".csv", ".tsv")
        write_table(self.rows() if is_text else self.typed(), path)

    def reasons(self) -> pl.DataFrame:
        """The rows of each status, counted by their message with its values left out."""
        message = pl.col("message")
        reason = message.str.replace(f" {REMARK}.*", "")
        reason = reason.str.replace_all(r' = ("[^"]*"|[^:]*):', ":")
        reason = reason.str.replace_all(r"holds \d+ of the", "holds fewer than the")
        remark = pl.when(message != "").then(pl.lit(_REMARKED)).otherwise(pl.lit(""))
        reason = pl.when(pl.col("status") != "ok").then(reason).otherwise(remark)
        counts = self.rows().group_by("status", reason.alias("reason")).len("rows")
        return counts.collect(engine="streaming").sort("rows", "reason", descending=[True, False])


@dataclass(frozen=True)
class Finished(Answered):
    run: Run
    parts: Parts

    @property
    def probabilities(self) -> str:
        return "real-world"

    @property
    def notes(self) -> tuple[str, ...]:
        return how_read(r for table in self.run.tables for r in table.stream.head.readings)

    def rows(self) -> pl.LazyFrame:
        """The user's cells are as they were written."""
        return self.parts.table()

    def typed(self) -> pl.LazyFrame:
        """The columns of a text file or a sheet that hold only plain numbers are numbers."""
        texts = {
            heading
            for table in self.run.tables
            if not table.stream.is_typed
            for at, heading in enumerate(table.headings)
            if at != table.firm
        }
        schema = self.rows().collect_schema()
        texts = {self._kept_as(name) for name in texts}
        return with_numbers(self.rows(), {n for n in texts if schema[n] == pl.String})

    def results(self) -> pl.LazyFrame:
        return self.parts.table().select(self.run.result_columns)

    def labels(self, count: int) -> list[dict[str, str]]:
        names = [name for name in ("firm", self.run.date) if name]
        rows = self.rows().head(count).collect().to_dicts()
        return [{name: str(row[name] or "") for name in names if name in row} for row in rows]

    def _kept_as(self, heading: str) -> str:
        headings = {name for table in self.run.tables for name in table.headings}
        return renamed(headings, self.run.result_columns).get(heading, heading)
