"""The histories of defaults, as columns. The files are not shipped."""

from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.market_study.panel import FOLDER
from debenture.numerics.arrays import Floats
from debenture.scoring.features import Columns
from debenture.scoring.hazard import Fates
from debenture.scoring.history import from_history

MARKET_INPUTS = ("equity", "liabilities", "usd_per_unit", "equity_volatility", "equity_return")


class History(NamedTuple):
    columns: Columns
    firms: np.ndarray
    years: Floats
    wait: Floats  # years to default, NaN for a survivor
    seen: Floats  # years for which the outcome is known

    @property
    def fates(self) -> Fates:
        return Fates.of(self.wait, self.seen)

    def rows(self, chosen: np.ndarray) -> "History":
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return History(columns, *(each[chosen] for each in self[1:]))

    def only(self, *names: str) -> "History":
        return self._replace(columns={name: self.columns[name] for name in names})

    def without(self, *names: str) -> "History":
        return self.only(*(name for name in self.columns if name not in names))


def firm_years() -> History:
    """Fiscal 2004 on, when bankruptcies begin to be recorded. Earlier rows serve as history."""
    table = pl.read_csv(
        FOLDER / "outcomes/us-firm-years-1999-2018.csv.gz", infer_schema_length=None
    )
    firms = table["firm"].str.strip_prefix("C_").cast(int).to_numpy()
    years, failure = (table[name].cast(float).to_numpy() for name in ("year", "default_year"))
    smoothed = pl.col("equity").log().ewm_mean_by(pl.date("year", 12, 31), half_life="730d")
    signal = pl.col("equity").log() - smoothed.over("firm")  # Wong and Hodges's
    table = table.with_columns(equity_signal=signal)
    dates = table.select(pl.date("year", 12, 31)).to_series().to_numpy()
    inputs = _columns(table.drop("firm", "year", "last_year", "default_year"))
    history = History(
        from_history(firms, dates, inputs), firms, years, failure - years, 2019 - years
    )
    return history.rows(years >= 2004)


def russell() -> History:
    table = pl.read_csv(FOLDER / "outcomes/russell-2015.csv", try_parse_dates=True)
    wait = (table["default_date"].dt.year() - 2015).cast(float).to_numpy()
    names = {"equity_vol": "equity_volatility", "borrowings": "financial_debt"}
    inputs = _columns(table.drop("firm", "name", "date", "default_date").rename(names))
    each = np.ones(len(table))
    return History(inputs, np.arange(len(table)), 2015 * each, wait, 5 * each)


def _columns(table: pl.DataFrame) -> Columns:
    columns = {name: table[name].cast(float).to_numpy() for name in table.columns}
    return columns | {"usd_per_unit": np.full(len(table), 1e6)}
