"""Screening from Parquet to Parquet, against the `merton` package."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtr

from benchmarks.timing import fastest, report
from debenture import cli

RATE, MILLION, PEER_ROWS, SIMULATED_ROWS = 0.03, 1_000_000, 5_000, 160
# A child's ru_maxrss starts from its parent's, so it reports its own peak.
_COMMAND = """
import sys; from debenture.cli import main
status = main()
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
sys.exit(status)
"""


class Cost(NamedTuple):
    seconds: float
    processor: float
    megabytes: float


def firms(rows: int) -> pl.DataFrame:
    """Assets of 100, with the exact equity and its volatility."""
    random = np.random.default_rng(0)
    debt, volatility = random.uniform(10, 90, rows), random.uniform(0.1, 0.6, rows)
    upper = (np.log(100 / debt) + RATE) / volatility + volatility / 2
    equity = 100 * ndtr(upper) - debt * np.exp(-RATE) * ndtr(upper - volatility)
    columns = {"equity": equity, "equity_volatility": 100 * volatility * ndtr(upper) / equity}
    frame = pl.DataFrame(columns | {"debt": debt, "rate": RATE}).with_row_index("firm")
    return frame.with_columns(pl.format("F{}", "firm").alias("firm"))


def screened(table: Path, *flags: str, name: str = "screen") -> Cost:
    command = [sys.executable, "-c", _COMMAND, name, str(table), *flags]
    before, start = os.times(), time.perf_counter()
    output = table.with_name("out.parquet")
    run = subprocess.run([*command, "--output", output], capture_output=True, check=True)
    seconds, processor = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
    return Cost(seconds, processor, int(run.stdout) / 1000)


def warm_seconds_a_row(table: Path) -> tuple[float, float]:
    """Ours and the peer's, in processor time, with both already imported."""
    from merton import batch_fit

    names = {
        "firm": "ticker",
        "equity_volatility": "equity_vol",
        "debt": "debt_short",
        "rate": "rf",
    }
    frame = firms(PEER_ROWS).rename(names).with_columns(debt_long=0.0, horizon=1.0).to_pandas()

    def fit() -> None:
        fitted = batch_fit(frame, method="jmr_iterative", n_jobs=1, dispatch="sequential")
        np.testing.assert_allclose(fitted["asset_value"], 100, rtol=1e-6)

    def screen() -> None:
        assert (
            cli.main(["screen", str(table), "--output", str(table.with_name("out.parquet"))]) == 0
        )

    ours, peer = fastest(screen, fit, rounds=3, clock=time.process_time)
    return ours / MILLION, peer / PEER_ROWS


def closed_form(folder: Path) -> list[bool]:
    costs = []
    for rows, rounds in ((MILLION, 2), (10 * MILLION, 1)):
        firms(rows).write_parquet(table := folder / f"{rows}.parquet")
        costs.append(Cost(*np.min([screened(table) for _ in range(rounds)], axis=0)))
        assets = pl.read_parquet(folder / "out.parquet", columns=["asset_value"]).to_series()
        np.testing.assert_allclose(assets, np.full(rows, 100.0), rtol=1e-9)
        print("  {:,} rows: {:.1f} s, {:.1f} s of processor, {:.0f} MB".format(rows, *costs[-1]))
    (one, ten), (ours, peer) = costs, warm_seconds_a_row(folder / f"{MILLION}.parquet")
    print(f"  microseconds a row: {1e6 * ours:.2f}, and {1e6 * peer:.0f} for merton.batch_fit")
    return [
        report("times faster a row", peer / ours, 100),
        report("the same, with our start-up counted", peer * MILLION / one.processor, 100),
        report("ten million over one, by the clock", ten.seconds / one.seconds, 12, at_most=True),
        report("the same by processor time", ten.processor / one.processor, 12, at_most=True),
        report("megabytes for ten million", ten.megabytes, 1000, at_most=True),
    ]


def simulated(folder: Path) -> list[bool]:
    values = {"assets.value": np.linspace(80, 120, SIMULATED_ROWS)}
    pl.DataFrame(values).write_parquet(table := folder / "simulated.parquet")
    flags = ("--model", "cao-wei", "--horizon", "5")
    met = []
    for name, where in (("processes", ()), ("Dask workers", ("--cluster", "local"))):
        one, two = (screened(table, *flags, *where, "--threads", n) for n in "12")
        print(f"  {SIMULATED_ROWS} simulated firms: {one.seconds:.1f} s, and {two.seconds:.1f} s")
        print(f"  of processor: {one.processor:.1f} s, and {two.processor:.1f} s")
        met.append(report(f"two {name} over one", one.seconds / two.seconds, 1.7))
    return met


def main() -> list[bool]:
    print("Screening")
    with tempfile.TemporaryDirectory() as folder:
        return [*closed_form(Path(folder)), *simulated(Path(folder))]
