"""How often a backtest's intervals hold, and its tests reject true probabilities, in simulation."""

import warnings
from typing import Any

import numpy as np
from scipy import special

import debenture
from debenture.scoring.discrimination import ranking

_RUNS, _YEARS = 400, 9


def history(random: np.random.Generator, firms: int, horizon: int) -> dict[str, Any]:
    """Each firm's hazard never changes. The `noisy` column has a lasting error and a yearly one."""
    odds = random.normal(-5, 1.6, firms)
    failed = np.repeat(2000 + random.geometric(special.expit(odds)), _YEARS)
    noise = random.normal(0, 1, (firms, 1)) + random.normal(0, 0.5, (firms, _YEARS))
    return {
        "firm": np.repeat(np.arange(firms), _YEARS),
        "year": np.tile(2000 + np.arange(_YEARS), firms),
        "true": np.repeat(1 - special.expit(-odds) ** horizon, _YEARS),
        "noisy": special.expit(odds[:, None] + noise).ravel(),
        "failed": np.where(failed <= 2000 + _YEARS, failed, 0),
    }


def true_ratios(random: np.random.Generator, horizon: int) -> list[float]:
    rows = history(random, 200_000, horizon)
    wait = np.where(rows["failed"] > 0, rows["failed"] - rows["year"], np.inf)
    used = (wait > 0) & (rows["year"] + horizon <= 2000 + _YEARS)
    outcomes = wait[used] <= horizon, rows["firm"][used]
    return [2 * ranking(rows[name][used], *outcomes).area - 1 for name in ("true", "noisy")]


def main() -> list[bool]:
    random, met = np.random.default_rng(0), []
    warnings.simplefilter("ignore", debenture.DebentureWarning)
    for firms, horizon in ((100, 1), (100, 5), (2000, 1), (2000, 5)):
        (ratio, other), runs = true_ratios(random, horizon), []
        for _ in range(_RUNS):
            rows = history(random, firms, horizon)
            result = debenture.backtest(
                rows, "true,noisy", "failed", horizon=horizon, observed_until=2000 + _YEARS
            )
            model, gap = result.models[0], result.models[1].difference
            runs.append(
                (
                    result.defaulted_firms,
                    model.accuracy_ratio_low <= ratio <= model.accuracy_ratio_high,
                    gap.low <= other - ratio <= gap.high,
                    model.p_value < 0.05,
                    model.hosmer_lemeshow.p_value < 0.05,
                )
            )
        failed, held, gap_held, binomial, hosmer = np.mean(runs, axis=0)
        print(
            f"{failed:.0f} of {firms} firms default, horizon {horizon}: the ratio's interval holds "
            f"{held:.1%}, the difference's {gap_held:.1%}; at 5%, the binomial test rejects "
            f"{binomial:.1%}, Hosmer-Lemeshow {hosmer:.1%}",
            flush=True,
        )
        met += [held > 0.92, gap_held > 0.92, binomial < 0.08, hosmer < 0.08]
    return met
