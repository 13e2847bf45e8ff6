"""The CDS curve's slope as a function of its level, learnt from whole curves."""

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from benchmarks.market_study.panel import FOLDER
from debenture.fitting.equity import market_curve
from debenture.fitting.equity.market import MATURITY, RECOVERY
from debenture.fitting.equity.market_curve import SLOPES, TIMES, forward_shape, matched, spread_bp

TENORS = (1, 3, 7, 10)
_STANDARD_SINCE = "2010"  # curves have been steeper since the contracts were standardised in 2009
_EARLY_WEIGHT, _FOLDS, _RATE = 0.25, 5, 0.03
_STIFFNESS = 0.003  # against leaps between levels, where few firms have been


def curves() -> pl.DataFrame:
    """Each firm's first whole curve of each quarter. Delta's in bankruptcy are left out."""
    paths = [path for cds in ("cds", "more/cds") for path in sorted((FOLDER / cds).rglob("*.csv"))]
    spreads = pl.col(f"{years}y" for years in (*TENORS, 5)).cast(pl.Float64)
    day, firm = pl.col("date"), pl.col("firm")
    return (
        pl.concat(pl.read_csv(p, infer_schema=False).select(day, firm, spreads) for p in paths)
        .drop_nulls()
        .filter(~((firm == "DAL") & day.is_between(pl.lit("2005-09-14"), pl.lit("2007-04-30"))))
        .with_columns(quarter=day.str.to_date().dt.truncate("1q"), late=day >= _STANDARD_SINCE)
        .sort("firm", "date", maintain_order=True)
        .unique(["firm", "quarter"], keep="first", maintain_order=True)
    )


def _quotes(rows: pl.DataFrame) -> np.ndarray:
    return rows.select(f"{years}y" for years in TENORS).to_numpy().T


def _by_hazards(level: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The spreads of the forward hazard rates alone, which are quick to search over."""
    shape, lengths = forward_shape(level, slopes), np.diff([0, *TIMES, 7, 10])[:, None]
    hazards = np.vstack([shape, shape[-1]]) * level / 1e4 / (1 - RECOVERY)
    for _ in range(8):
        decays = (hazards + _RATE) * lengths
        annuities = np.exp(decays - decays.cumsum(0)) * -np.expm1(-decays) / (hazards + _RATE)
        spreads = 1e4 * (1 - RECOVERY) * (hazards * annuities).cumsum(0) / annuities.cumsum(0)
        hazards = hazards * level / spreads[2]
    return np.delete(spreads, 2, axis=0)


def fit(rows: pl.DataFrame) -> np.ndarray:
    level, quotes = rows["5y"].to_numpy(), _quotes(rows)
    weights = np.where(rows["late"], 1.0, _EARLY_WEIGHT)
    roots = np.sqrt(weights / weights.sum())

    def residuals(logs: np.ndarray) -> np.ndarray:
        logs = logs.reshape(-1, 3)
        errors = np.log(_by_hazards(level, np.exp(logs)) / quotes)
        robust = roots * errors / (errors**2 + 0.1**2) ** 0.25
        return np.append(robust, _STIFFNESS * np.diff(logs, axis=0) * [1, 3, 10])

    start = np.zeros(3 * len(market_curve.LEVELS_BP))
    return np.exp(least_squares(residuals, start, ftol=1e-10).x.reshape(-1, 3))


def _by_firms(level: np.ndarray, slopes: np.ndarray, tenors: tuple = TENORS) -> np.ndarray:
    """The spreads of the firm that is built, with as much debt as equity."""
    firms = matched(level, 1.0, 0.3, 1.0, _RATE, slopes=slopes).covenant
    return np.array([spread_bp(firms, _RATE, years) for years in tenors])


def scores(rows: pl.DataFrame) -> list[list[str]]:
    """Given the 5-year quote, with the firm's own curves left out of the fit."""
    level, quotes = rows["5y"].to_numpy(), _quotes(rows)
    counts = rows["firm"].value_counts().sort("count", "firm")
    folds = rows["firm"].replace_strict(counts["firm"], np.arange(len(counts)) % _FOLDS).to_numpy()
    found = np.empty_like(quotes)
    for own in (folds == fold for fold in range(_FOLDS)):
        found[:, own] = _by_firms(level[own], fit(rows.filter(~own)))
    late = rows["late"].to_numpy()
    cases = {
        "since 2010": late,
        "2024 alone": (rows["date"] >= "2024").to_numpy(),
        "before 2010": ~late,
        "over 1,000 bp": level > 1000,
    }
    table = [["curves", "firms", *(f"{years}y" for years in TENORS)]]
    for name, own in cases.items():
        errors, flat = (np.median(np.abs(np.log(x / quotes))[:, own], 1) for x in (found, level))
        cells = (f"{ours:.2f} ({theirs:.2f})" for ours, theirs in zip(errors, flat, strict=True))
        table.append([name, str(rows.filter(own)["firm"].n_unique()), *cells])
    return table


def shapes() -> list[list[str]]:
    levels, tenors = np.array([10, 50, 200, 1000, 5000.0]), (1, 3, MATURITY, 7, 10)
    spreads = _by_firms(levels, np.array(SLOPES), tenors).T
    return [[f"{t:g}y" for t in tenors], *([f"{bp:,.0f}" for bp in row] for row in spreads)]
