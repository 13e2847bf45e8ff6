"""The estimators under Merton's model, against the `merton` package."""

import time

import numpy as np
from merton.calibration.duan_mle import duan_mle
from merton.calibration.jmr_iterative import jmr_iterative
from merton.calibration.vassalou_xing import vassalou_xing

from benchmarks.equity_coverage import call
from benchmarks.timing import fastest, report
from debenture.fitting.equity.estimators import duan, kmv
from debenture.fitting.equity.models import Merton
from debenture.formulas.merton import solve_snapshots


def main() -> list[bool]:
    print("Fits to the equity, against the merton package")
    random = np.random.default_rng(0)
    debt, volatility = random.uniform(10, 90, 10_000), random.uniform(0.1, 0.6, 10_000)
    equity, slope = call(100.0, debt, volatility)
    risk = volatility * slope * 100 / equity
    assert np.allclose(solve_snapshots(equity, risk, debt, 0.03, 1).volatility, volatility, 1e-9, 0)

    shocks = np.random.default_rng(1).standard_normal(251)
    moves = (0.05 - 0.25**2 / 2) / 252 + 0.25 * shocks / np.sqrt(252)
    series = call(100 * np.exp(np.append(0, moves.cumsum())), 70, 0.25)[0]
    model, steps = Merton(70, 0.03), np.full(251, 1 / 252)
    terms = {"rf": 0.03, "T": 1.0}
    rivals = {
        "two equations for 10,000 firms": (
            lambda: solve_snapshots(equity, risk, debt, 0.03, 1),
            lambda: [
                jmr_iterative(equity=e, equity_vol=s, debt=d, **terms)
                for e, s, d in zip(equity, risk, debt, strict=True)
            ],
        ),
        "KMV on 252 days": (
            lambda: kmv(model, series, steps),
            lambda: vassalou_xing(equity=series, debt=70.0, **terms),
        ),
        "Duan on 252 days": (
            lambda: duan(model, series, steps),
            lambda: duan_mle(
                equity_series=series, debt=70.0, survivor_bias_correction=False, **terms
            ),
        ),
    }
    met = []
    for what, tasks in rivals.items():
        ours, theirs = fastest(*tasks, rounds=4, clock=time.process_time)
        met.append(report(f"{what}, in {1e3 * ours:.2f} ms; times faster", theirs / ours, 100))
    many = [np.tile(column, 100) for column in (equity, risk, debt)]
    (seconds,) = fastest(lambda: solve_snapshots(*many, 0.03, 1), clock=time.process_time)
    return [*met, report("seconds for a million firms", seconds, 1, at_most=True)]
