"""A finished screen, with its totals."""

from dataclasses import dataclass

import polars as pl

from debenture.portfolio.finished import Finished
from debenture.portfolio.screen import losses
from debenture.portfolio.screen.screening import EXPOSURE


@dataclass(frozen=True)
class Screened(Finished):
    by: list[str]

    @property
    def probabilities(self) -> str:
        has_drift = any("drift" in table.roles for table in self.run.tables)
        return "real-world" if has_drift else "risk-neutral"

    def rows(self) -> pl.LazyFrame:
        return super().rows().drop(EXPOSURE, strict=False)

    def totals(self) -> pl.DataFrame | None:
        if not (figures := losses.loss_columns(self.run.result_columns)):
            return None
        date, by = self.run.date, [self._kept_as(n) for n in self.by]
        needed = list(dict.fromkeys([*filter(None, [date]), *by, *figures, EXPOSURE]))
        blocks = ((frame, frame[EXPOSURE].to_numpy()) for frame in self.parts.frames(needed))
        return losses.totals(blocks, figures, by, date)
