"""Real CDS quotes and agency ratings, each beside what was known of the firm on the day."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.market_study.panel import FOLDER, MONTH, PUBLICATION_LAG, YEAR
from debenture.scoring.features import Columns
from debenture.scoring.history import from_history

FOLDS = 5
_RESCUED = ("FNMA", "FMCC")  # their quotes of 2008 are interpolated, and later ones the state's
_INPUTS = (
    *("equity", "liabilities", "financial_debt", "equity_volatility", "volatility_3y"),
    *(
        "drawdown",
        "assets",
        "net_income",
        "equity_return",
        "is_financial",
        "is_utility",
        "usd_per_unit",
    ),
)


@dataclass(frozen=True)
class Sample:
    source: np.ndarray
    firm: np.ndarray
    date: np.ndarray
    actual: np.ndarray  # the spread in basis points, or the notch
    columns: Columns

    def __getitem__(self, rows: np.ndarray) -> "Sample":
        columns = {name: each[rows] for name, each in self.columns.items()}
        return Sample(
            self.source[rows], self.firm[rows], self.date[rows], self.actual[rows], columns
        )

    def without(self, *names: str) -> "Sample":
        columns = {name: each for name, each in self.columns.items() if name not in names}
        return Sample(self.source, self.firm, self.date, self.actual, columns)

    def folds(self) -> np.ndarray:
        """A firm has the same fold in every sample."""
        return np.array([zlib.crc32(name.encode()) % FOLDS for name in self.firm])


def quotes() -> Sample:
    """A row a month for each firm."""
    panel = (
        _read("spreads/panel.csv")
        .join(_read("spreads/firms.csv").select("firm", "sic"), "firm", maintain_order="left")
        .rename(
            {"vol_1y": "equity_volatility", "vol_3y": "volatility_3y", "return_1y": "equity_return"}
        )
    )
    parts = [_with_history(_with_sectors(panel)).with_columns(source=pl.lit("spreads"))]
    for source in ("financials", "corporates"):
        paths = [*FOLDER.glob(f"{source}/[A-Z]*.csv"), *FOLDER.glob(f"more/{source}/[A-Z]*.csv")]
        for path in sorted(path for path in paths if path.stem not in _RESCUED):
            daily = _read(path).with_columns(
                liabilities=pl.col("debt").shift(PUBLICATION_LAG),
                is_financial=pl.lit(source == "financials"),
                source=pl.lit(source),
            )
            parts.append(_with_history(daily)[YEAR::MONTH])
    return _sample(pl.concat(parts, how="diagonal_relaxed").filter(pl.col("cds") > 0), "cds")


def ratings() -> Sample:
    table = _read("outcomes/ratings-2012-2016.csv").with_columns(source=pl.lit("ratings"))
    names = {"equity_vol": "equity_volatility", "borrowings": "financial_debt"}
    return _sample(_with_sectors(table.rename(names)), "notch")


def _read(path: str | Path) -> pl.DataFrame:
    return pl.read_csv(FOLDER / path, try_parse_dates=True, infer_schema_length=None)


def _with_sectors(table: pl.DataFrame) -> pl.DataFrame:
    sic = pl.col("sic")
    return table.with_columns(
        is_financial=sic.is_between(6000, 6499), is_utility=sic.is_between(4900, 4949)
    )


def _floats(table: pl.DataFrame, names: tuple[str, ...]) -> Columns:
    return {name: table[name].cast(pl.Float64).to_numpy() for name in names if name in table}


def _with_history(table: pl.DataFrame) -> pl.DataFrame:
    firms = np.unique(table["firm"].to_numpy(), return_inverse=True)[1]
    found = from_history(firms, table["date"].to_numpy(), _floats(table, (*_INPUTS, "price")))
    return table.with_columns(**found)


def _sample(table: pl.DataFrame, actual: str) -> Sample:
    labels = (table[name].to_numpy() for name in ("source", "firm", "date"))
    columns = _floats(table.with_columns(usd_per_unit=1e6), _INPUTS)
    return Sample(*labels, table[actual].cast(pl.Float64).to_numpy(), columns)
