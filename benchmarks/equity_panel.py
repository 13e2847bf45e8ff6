"""Each estimator on every calendar year of every firm in a folder of real histories."""

import os
from pathlib import Path

import numpy as np

from benchmarks.equity_coverage import ESTIMATORS
from benchmarks.timing import report
from debenture.errors import InputError
from debenture.files.tables.equity import read_equity_history
from debenture.fitting.equity.models import Merton
from debenture.fitting.equity.sample import years_between

DATA = Path(os.environ.get("DEBENTURE_DATA", Path(__file__).parents[2] / "shared" / "data"))


def failures() -> tuple[int, list[str]]:
    """The number of windows, and those that an estimator did not fit."""
    windows, failed = 0, []
    for path in sorted([*DATA.glob("financials/[A-Z]*.csv"), *DATA.glob("corporates/[A-Z]*.csv")]):
        history = read_equity_history(path)
        years = history.dates.astype("datetime64[Y]")
        for year in np.unique(years):
            rows = np.flatnonzero((years == year) & np.isfinite(history.rate))
            if len(rows) < 60:
                continue
            windows += 1
            model = Merton(history.debt[rows[-1]], history.rate[rows[-1]])
            steps = years_between(history.dates[rows])
            for name, estimator in ESTIMATORS.items():
                try:
                    estimator(model, history.equity[rows], steps, prices=history.price[rows])
                except InputError:
                    failed.append(f"{path.stem} {year} {name}")
    return windows, failed


def main() -> list[bool]:
    windows, failed = failures()
    if not windows:
        print("No histories are here. Set DEBENTURE_DATA to their folder.")
        return []
    print(f"{windows} yearly windows of real firms", *failed, sep="\n  ")
    return [report("fits that failed", len(failed), 0, at_most=True)]
