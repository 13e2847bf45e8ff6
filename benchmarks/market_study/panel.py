"""The real firms as rows, each holding only what was known on its day.

The data are not part of the project. They are looked for in the folder DEBENTURE_DATA, or else in
../shared/data.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.options import TableOptions
from debenture.fitting.equity.market import share_volatilities
from debenture.fitting.market import DatedSeries, EquityHistory

FOLDER = Path(os.environ.get("DEBENTURE_DATA", Path(__file__).parents[3] / "shared" / "data"))
PANELS = ("financials", "corporates")
YEAR, MONTH, PUBLICATION_LAG = 252, 21, 45  # in rows


@dataclass(frozen=True)
class Rows:
    panel: np.ndarray
    firm: np.ndarray
    date: np.ndarray
    equity: np.ndarray
    debt: np.ndarray
    rate: np.ndarray
    cds: np.ndarray
    volatility: np.ndarray  # the recipe's
    deviation_252: np.ndarray  # the root mean square of so many returns, or of all there are
    deviation_1000: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "Rows":
        return Rows(*(getattr(self, field.name)[which] for field in fields(self)))

    def weights(self) -> np.ndarray:
        """Each panel counts the same, and each firm within it."""
        _, firms, counts = np.unique(self.firm, return_inverse=True, return_counts=True)
        weights = 1 / counts[firms]
        for panel in np.unique(self.panel):
            weights[self.panel == panel] /= weights[self.panel == panel].sum()
        return weights / weights.sum()


def history_of(panel: str, firm: str) -> EquityHistory:
    units = TableOptions(unit={"rate": "decimal", "cds": "bp"})
    return read_equity_history(FOLDER / panel / f"{firm}.csv", units)


def rows_of(panel: str, firm: str, history: EquityHistory, at: np.ndarray | None = None) -> Rows:
    """At the rows `at`, or else a month apart from the end of the first year."""
    dates, prices = history.dates, history.for_returns
    at = np.arange(YEAR, len(dates), MONTH) if at is None else at
    at = at[history.cds[at] > 0]
    known = np.isfinite(history.rate)
    rates = DatedSeries(name="rate", dates=dates[known], values=history.rate[known])
    squares = np.append(0.0, np.cumsum(np.diff(np.log(prices)) ** 2))
    starts = (np.maximum(at - window, 0) for window in (252, 1000))
    return Rows(
        np.full(len(at), panel),
        np.full(len(at), firm),
        dates[at],
        history.equity[at],
        history.debt[at - PUBLICATION_LAG],
        rates.as_of(dates[at]),
        history.cds[at],
        share_volatilities(dates, prices)[at],
        *(np.sqrt(YEAR * (squares[at] - squares[start]) / (at - start)) for start in starts),
    )


def study_rows() -> Rows:
    """Fannie Mae is left out: its quotes of 2008 are interpolated, and later ones the state's."""
    if not FOLDER.exists():
        raise SystemExit(f"There is no {FOLDER}: set DEBENTURE_DATA to the folder of market data")
    return joined(
        rows_of(panel, path.stem, history_of(panel, path.stem))
        for panel in PANELS
        for path in sorted((FOLDER / panel).glob("[A-Z]*.csv"))
        if path.stem != "FNMA"
    )


def wide_rows() -> Rows:
    """The 261 firms of `spreads`. Their longest volatility is of three years."""
    read = partial(pl.read_csv, try_parse_dates=True, infer_schema_length=None)
    rates = read(FOLDER / "spreads" / "market.csv").select("date", "rate").drop_nulls()
    table = read(FOLDER / "spreads" / "panel.csv").sort("date", "firm").join_asof(rates, on="date")
    table = table.select(
        *(pl.lit("spreads"), "firm", "date", "equity", "liabilities", "rate", pl.col("cds") / 1e4),
        *("vol_weighted", "vol_1y", "vol_3y"),
    )
    return Rows(*(column.to_numpy() for column in table.drop_nulls()))


def joined(parts: Iterable[Rows]) -> Rows:
    parts = list(parts)
    return Rows(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Rows)))
