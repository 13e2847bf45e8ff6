"""Whether `fit intensity` recovers a simulated hazard, and agrees with a likelihood.

The simulation, its CDS spreads and the likelihood share no code with the library.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from debenture.errors import InputError
from debenture.fitting.intensity.fit import fit_history
from debenture.fitting.intensity.sample import SpreadHistory

RATE, LGD, GROWTH = 0.03, 0.6, 0.02
TIMES = np.linspace(0, 5, 41)
KEYS = ("reversion", "level", "volatility", "signal_loading", "equity_shock")


class Truth(NamedTuple):
    reversion: float = 0.5
    level: float = 0.04
    volatility: float = 0.08
    signal_loading: float = -0.03
    equity_shock: float = -0.005
    share_volatility: float = 0.25
    priced: float = 1.0
    decay: float = 1.0


def spreads(truth: Truth, hazards: Any, signals: Any) -> Any:
    """Par spreads at 5 years, from the survival curve by Simpson's rule."""
    reversion, loading = truth.priced * truth.reversion, truth.priced * truth.signal_loading

    def slopes(_: float, terms: Any) -> list[float]:
        h, y, _ = terms
        shock = truth.share_volatility * y + truth.equity_shock * h
        trend = reversion * truth.level * h + (RATE - truth.share_volatility**2 / 2) * y
        own = -1 - reversion * h + (truth.volatility * h) ** 2 / 2
        return [own, loading * h - truth.decay * y, trend + shock**2 / 2]

    h, y, rest = solve_ivp(slopes, (0, 5), [0, 0, 0], t_eval=TIMES, rtol=1e-9, atol=1e-12).y
    zeros = np.exp(hazards[..., None] * h + signals[..., None] * y + rest - RATE * TIMES)
    return LGD * ((1 - zeros[..., -1]) / simpson(zeros, x=TIMES) - RATE)


def histories(
    truth: Truth, years: float, days: int, count: int, noise: float = 0.0, seed: int = 0
) -> Iterator[SpreadHistory]:
    """Daily prices, and a quote every so many `days`. The prices start two years earlier."""
    random, step, length = np.random.default_rng(seed), 1 / 365, int(365 * (years + 2))
    hazards, signals, logs = np.zeros((3, length, count))
    hazards[0] = truth.level
    for day, (share, own) in enumerate(random.normal(0, step**0.5, (length - 1, 2, count))):
        h, y, move = hazards[day], signals[day], GROWTH * step + truth.share_volatility * share
        logs[day + 1], signals[day + 1] = logs[day] + move, y + move - truth.decay * y * step
        trend = truth.reversion * (truth.level - h) + truth.signal_loading * y
        shock = truth.equity_shock * share + truth.volatility * np.sqrt(h.clip(0)) * own
        hazards[day + 1] = h + trend * step + shock
    dates, rows = np.datetime64("1990-01-01") + np.arange(length), slice(730, None, days)
    for path in range(count):
        quotes = spreads(truth, hazards[rows, path], signals[rows, path])
        quotes *= np.exp(random.normal(0, noise, len(quotes)))
        yield SpreadHistory(
            days=dates,
            prices=np.exp(logs[:, path]),
            dates=dates[rows][quotes > 0],
            spreads=quotes[quotes > 0],
            rates=np.full(np.sum(quotes > 0), RATE),
        )


def likelihood_fit(history: SpreadHistory, start: Truth) -> Truth:
    """Duan's likelihood of transformed data, with Euler's Gaussian steps, for even dates."""
    logs, averages = np.log(history.prices), [np.log(history.prices[0])]
    for log in logs[1:]:
        averages.append(averages[-1] + start.decay / 365 * (log - averages[-1]))
    rows = np.searchsorted(history.days, history.dates)
    signals, returns = (logs - averages)[rows], np.diff(logs[rows])
    step = (rows[1] - rows[0]) / 365
    start = start._replace(share_volatility=returns.std() / step**0.5)
    shocks, origin = (returns - returns.mean()) / start.share_volatility, np.array(start[:5])
    grid = np.linspace(-0.1, 0.4, 9)

    def cost(scales: Any) -> float:
        at = Truth(*scales * origin, *start[5:])
        curves = CubicSpline(grid, spreads(at, *np.broadcast_arrays(grid[:, None], signals)))
        h, columns = np.full(len(rows), at.level), np.arange(len(rows))
        for _ in range(4):
            piece = (np.searchsorted(grid, h) - 1).clip(0, len(grid) - 2)
            (a, b, c, d), x = curves.c[:, piece, columns], h - grid[piece]
            slope = (3 * a * x + 2 * b) * x + c
            h = h - (((a * x + b) * x + c) * x + d - history.spreads) / slope
        trend = at.reversion * (at.level - h[:-1]) + at.signal_loading * signals[:-1]
        misses = np.diff(h) - trend * step - at.equity_shock * shocks
        variances = at.volatility**2 * h[:-1].clip(1e-4) * step
        return float(np.mean(misses**2 / variances + np.log(variances * slope[1:] ** 2)))

    # The search starts well away from the truth, so that one which stalls cannot pass.
    bounds = [(0.3, 3), (0.7, 1.4), (0.5, 3), (-3, 5), (-3, 5)]
    options: Any = {"eps": 1e-6, "ftol": 1e-8}
    best = minimize(cost, [1.6, 1.2, 1.6, 0.2, 0.2], method="SLSQP", bounds=bounds, options=options)
    assert best.success
    return Truth(*best.x * origin, *start[5:])


CASES = {
    "40 years, weekly": (Truth(), 40, 7, 0.0),
    "15 years, weekly, a quarter priced": (Truth(priced=0.25), 15, 7, 0.0),
    "10 years, monthly, a quarter priced": (Truth(priced=0.25), 10, 30, 0.0),
    "15 years, weekly, a quarter priced, 2% noise": (Truth(priced=0.25), 15, 7, 0.02),
    "the paper's hazard, 40 years": (Truth(1, 0.03, 0.2, -0.2, 0, 0.2), 40, 7, 0.0),
}


def main(count: int = 100) -> list[bool]:
    met = []
    for name, (truth, years, days, noise) in CASES.items():
        fits = []
        for history in histories(truth, years, days, count, noise):
            try:
                fit = fit_history(history, 1 - LGD, share=truth.priced)
            except InputError:
                continue
            fits.append({each.key: each for each in fit.parameters})
        print(f"{name}: {len(fits)} of {count} fitted")
        for key, true in zip(KEYS, truth, strict=False):
            given: list[Any] = [fit[key] for fit in fits if fit[key].value is not None]
            share = np.mean([abs(each.value - true) <= each.error for each in given])
            median = np.median([each.value for each in given])
            print(f"  {key} {true:g}: median {median:.4g}, held in {share:.0%} of {len(given)}")
            met += [bool(share >= 0.9)] * (not noise)
    return [*met, agrees_with_likelihood()]


def agrees_with_likelihood() -> bool:
    gaps = []
    for history in histories(Truth(), 40, 14, 10):
        own: Any = {each.key: each for each in fit_history(history, 1 - LGD).parameters}
        other = likelihood_fit(history, Truth())
        if own["level"].value and own["reversion"].risk_neutral == own["reversion"].value:
            gaps.append([(own[k].value - getattr(other, k)) / own[k].standard_error for k in KEYS])
    print(f"Less the likelihood's, in standard errors, over {len(gaps)} histories:")
    for key, gap in zip(KEYS, np.abs(gaps).T, strict=True):
        print(f"  {key}: median size {np.median(gap):.2f}, largest {gap.max():.2f}")
    return bool(np.median(np.abs(gaps), axis=0).max() < 1)
