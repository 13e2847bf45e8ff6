"""A million rows scored from Parquet to Parquet, beside a screen by Merton's model."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.screening import MILLION, Cost, firms, screened
from benchmarks.timing import report

_SHARES = {"assets": 1.5, "current_assets": 0.6, "current_liabilities": 0.3, "inventory": 0.1}
_SHARES |= {"receivables": 0.2, "long_term_debt": 0.4, "ebit": 0.1, "sales": 0.9}


def tables() -> dict[str, pl.DataFrame]:
    snapshot, row = firms(MILLION), pl.int_range(MILLION)
    accounts = snapshot.with_columns(
        net_income=0.1 * pl.col("equity") - 3,
        **{name: share * pl.col("debt") for name, share in _SHARES.items()},
    )
    walk = np.random.default_rng(0).normal(0, 0.02, (400, MILLION // 400)).cumsum(axis=1)
    return {
        "a snapshot": snapshot,
        "a yearly panel with accounts": accounts.drop("equity_volatility").with_columns(
            firm=row // 20, year=2000 + row % 20
        ),
        "daily prices": snapshot.drop("equity_volatility").with_columns(
            firm=row // 2500, date=(row % 2500).cast(pl.Date), equity=50 * np.exp(walk.ravel())
        ),
    }


def _best(table: Path, *flags: str, name: str) -> Cost:
    return Cost(*np.min([screened(table, *flags, name=name) for _ in range(2)], axis=0))


def main() -> list[bool]:
    print("Scoring a million rows")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        firms(MILLION).write_parquet(table := Path(folder) / "firms.parquet")
        merton = _best(table, name="screen")
        print("  screen: {:.1f} s, {:.1f} s of processor, {:.0f} MB".format(*merton))
        for name, frame in tables().items():
            frame.write_parquet(table)
            cost = _best(table, "--usd-per-unit", "1e8", name="score")
            pds = pl.read_parquet(table.with_name("out.parquet"), columns=["pd_1y"]).to_series()
            assert pds.count() == MILLION
            print("  {}: {:.1f} s, {:.1f} s of processor, {:.0f} MB".format(name, *cost))
            met.append(report("times the screen", cost.seconds / merton.seconds, 3, at_most=True))
            met.append(report("megabytes", cost.megabytes, 1000, at_most=True))
    return met
