"""Vasicek's or CIR's short rate from its history, by the exact likelihood of each step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel, ive, ndtri

from debenture.errors import refuse
from debenture.fitting.market import DatedSeries
from debenture.fitting.quotes.results import FittedKey, RatesFit, RateStep
from debenture.fitting.quotes.search import bound_warnings
from debenture.market.calendars import DAYS_A_YEAR
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats

_KEYS = ("mean", "reversion", "volatility")
_BOUNDS = {
    "vasicek": ((-0.2, 0.5), (1e-3, 500.0), (1e-6, 0.49)),
    "cir": ((1e-5, 0.5), (1e-3, 500.0), (1e-4, 1.99)),
}
_FEWEST = 10
_BIAS = 4.0  # in the reversion, times the years of data
_ENOUGH_REVERSIONS = 15.0  # the reversion times the years; under it the intervals are too narrow


def fit_rate_history(history: DatedSeries, firm: Firm, process: str) -> RatesFit:
    """The likelihood is conditional on the first rate, and time is calendar time."""
    dates, rates = history.dates, history.values
    _check(history, process)
    steps = np.diff(dates).astype(float) / DAYS_A_YEAR
    density = _cir_log_density if process == "cir" else _vasicek_log_density

    # The search is over the mean in percent, and the logs of the other two.
    def values_at(point: Floats) -> Floats:
        return np.array([point[0] / 100, *np.exp(point[1:])])

    def point_of(values: Floats) -> Floats:
        return np.array([100 * values[0], *np.log(values[1:])])

    def cost(point: Floats) -> float:
        with np.errstate(all="ignore"):
            total = density(rates[:-1], rates[1:], steps, *values_at(point)).sum()
        return -float(total) if np.isfinite(total) else 1e300

    lows, highs = np.array(_BOUNDS[process]).T
    bounds = np.column_stack([point_of(lows), point_of(highs)])
    start = point_of(np.clip(_rough(rates, steps, process), lows, highs))
    inward = np.where(start < bounds.mean(axis=1), 0.2, -0.2)
    simplex = np.vstack([start, start + np.diag(inward)])
    options: Any = {"xatol": 1e-6, "fatol": 1e-7, "maxfev": 3000, "initial_simplex": simplex}
    best = minimize(cost, start, method="Nelder-Mead", bounds=bounds.tolist(), options=options)
    if best.fun >= 1e300:
        raise refuse("--process", process, "gives this history no likelihood; try the other one")
    values, is_held = values_at(best.x), np.abs(best.x[:, None] - bounds).min(axis=1) < 1e-3
    errors = _deviations(cost, best.x, ~is_held) * [0.01, *values[1:]]
    mean, reversion, span = values[0], values[1], steps.sum()
    # The mean's error goes as 1 / reversion, so it is taken at the reversion less its bias.
    errors[0] *= reversion / max(reversion - _BIAS / span, reversion / 4)
    parameters = tuple(
        FittedKey(
            key=f"rates.{key}",
            value=float(values[at]),
            standard_error=float(errors[at]) if np.isfinite(errors[at]) else None,
            error=float(errors[at] * ndtri(0.975)) if np.isfinite(errors[at]) else None,
            low=float(lows[at]),
            high=float(highs[at]),
            at_bound=bool(is_held[at]),
        )
        for at, key in enumerate(_KEYS)
    )
    warnings = [*history.remarks(), *bound_warnings(parameters)]
    if reversion * span < _ENOUGH_REVERSIONS:
        warnings.append(
            f"{span:.3g} years are few for so slow a reversion: the intervals of the mean and the "
            "reversion may be too narrow, and the rate may not revert at all."
        )
    if not best.success:
        warnings.append("The search was still moving when it stopped. Check the history.")
    fitted = {"model": process, "rate": float(rates[-1])}
    expected = mean + (rates[:-1] - mean) * np.exp(-reversion * steps)
    return RatesFit(
        firm=edited(firm, {"rates": fitted | dict(zip(_KEYS, values.tolist(), strict=True))}),
        observations=len(rates),
        measure="real-world",
        parameters=parameters,
        log_likelihood=-float(best.fun),
        steps=tuple(
            RateStep(date=str(date), rate=rate, expected=forecast)
            for date, rate, forecast in zip(
                dates[1:], rates[1:].tolist(), expected.tolist(), strict=True
            )
        ),
        converged=bool(best.success),
        dropped=history.dropped,
        warnings=tuple(warnings),
        notes=(
            *history.notes(),
            "These are real-world parameters. Pricing takes them as risk-neutral, which leaves out "
            "any term premium; a fit to a curve has it.",
            f"The reversion is biased upward, by about {_BIAS / span:.2g} for so many years.",
        ),
    )


def _check(history: DatedSeries, process: str) -> None:
    rates = history.values
    if len(rates) < _FEWEST:
        raise refuse(history.name, None, f"has {len(rates)} rates; give {_FEWEST} or more")
    if not np.ptp(rates):
        raise refuse(history.name, None, "never moves, so it has no volatility; use a flat rate")
    if process == "cir" and (bad := rates <= 0).any():
        remedy = (
            f"needs rates above 0, and {bad.sum()} are not, the first on {history.dates[bad][0]}; "
            "use vasicek, or a history without them"
        )
        raise refuse("--process", process, remedy)


def _rough(rates: Floats, steps: Floats, process: str) -> Floats:
    """From the sizes of the moves and of the level's swings."""
    variance = (np.diff(rates) ** 2).sum() / steps.sum()
    scale = rates.mean() if process == "cir" else 1.0
    return np.array([rates.mean(), variance / (2 * rates.var()), np.sqrt(variance / scale)])


def _vasicek_log_density(
    before: Floats, after: Floats, steps: Floats, mean: float, reversion: float, volatility: float
) -> Floats:
    shocks = after - mean - (before - mean) * np.exp(-reversion * steps)
    variances = volatility**2 * steps * exprel(-2 * reversion * steps)
    logs: Floats = -(np.log(2 * np.pi * variances) + shocks**2 / variances) / 2
    return logs


def _cir_log_density(
    before: Floats, after: Floats, steps: Floats, mean: float, reversion: float, volatility: float
) -> Floats:
    """A scaled non-central chi-square."""
    scale = 2 / (volatility**2 * steps * exprel(-reversion * steps))
    u, v = scale * before * np.exp(-reversion * steps), scale * after
    order = 2 * reversion * mean / volatility**2 - 1
    bessel = np.log(ive(order, 2 * np.sqrt(u * v)))
    logs: Floats = np.log(scale) - (u**0.5 - v**0.5) ** 2 + order / 2 * np.log(v / u) + bessel
    return logs


def _deviations(cost: Callable[[Floats], float], point: Floats, is_free: np.ndarray) -> Floats:
    """From the curvature. NaN for a key that is held, and for all if this is no peak."""
    moves, deviations = 2e-3 * np.eye(len(point))[is_free], np.full(len(point), np.nan)

    def second(a: Floats, b: Floats) -> float:
        return cost(point + a + b) - cost(point + a - b) - cost(point - a + b) + cost(point - a - b)

    curvature = np.array([[second(a, b) for a in moves] for b in moves]) / (4 * 2e-3**2)
    if len(moves) and np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature).min() > 0:
        deviations[is_free] = np.sqrt(np.diag(np.linalg.inv(curvature)))
    return deviations
