"""The three estimators, on plain arrays: the equity at each date, and the years between them.

Given share `prices`, each step runs from a day's equity to what those same shares are worth on the
next, so that shares issued or bought back are no return.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chndtrix, ndtri

from debenture.errors import InputError, refuse
from debenture.fitting.equity.likelihood import AssetPath
from debenture.fitting.equity.models import EquityModel, no_fit
from debenture.numerics.arrays import Floats
from debenture.numerics.roots import bracketed_root

WIDTH = float(ndtri(0.975))  # of a 95% interval on each side, in standard errors

_LOWEST, _HIGHEST = np.array([math.log(1e-5), -6.0]), np.array([math.log(5.0), 2.0])
_MOST_STEPS = 60


class Estimates(NamedTuple):
    volatility: float  # at the model's reference
    elasticity: float
    covariance: Floats  # of the volatility's log, and of the elasticity if that was estimated
    kurtosis: float  # of the returns
    drift: float | None = None
    drift_variance: float | None = None
    log_likelihood: float | None = None
    other_volatilities: tuple[float, ...] = ()


def equity_returns(equity: Floats, steps: Floats) -> tuple[float, float]:
    """Their sample volatility a year, and their kurtosis."""
    returns = np.diff(np.log(equity))
    shocks = (returns - steps * returns.sum() / steps.sum()) / np.sqrt(steps)
    if not np.abs(shocks).max() > 1e-9:
        raise refuse("equity", None, "it does not vary, so it has no volatility; check the column")
    return math.sqrt(shocks @ shocks / (len(shocks) - 1)), _kurtosis(shocks)


def snapshot(
    model: EquityModel,
    equity: Floats,
    steps: Floats,
    elasticity: float = 0.0,
    prices: Floats | None = None,
) -> Estimates:
    """The two equations on the last day, with the sample volatility of the whole history.

    That is not the last day's volatility if the leverage has moved. The iteration has no such
    bias, so the interval is widened until it holds 95% of the iteration's.
    """
    observed, kurtosis = equity_returns(equity if prices is None else prices, steps)
    volatility, *others = model.snapshot(equity[-1], observed, elasticity)
    try:
        unbiased = kmv(model, equity, steps, elasticity, prices)
    except InputError:
        moved = observed * math.exp(_sampling_error(kurtosis, len(steps)))
        error = abs(math.log(model.snapshot(equity[-1], moved, elasticity)[0] / volatility))
    else:
        error = math.sqrt(unbiased.covariance[0, 0])
        bias = abs(math.log(volatility / unbiased.volatility)) / error
        reach = math.sqrt(chndtrix(0.95, 1, bias**2)) if bias < 5 else bias + ndtri(0.95)
        error *= reach / WIDTH
    covariance = np.array([[error**2]])
    return Estimates(volatility, elasticity, covariance, kurtosis, other_volatilities=tuple(others))


def kmv(
    model: EquityModel,
    equity: Floats,
    steps: Floats,
    elasticity: float = 0.0,
    prices: Floats | None = None,
) -> Estimates:
    """The volatility at which the implied assets show that same volatility."""
    points = _points(equity, prices)

    @cache
    def path(point: float) -> AssetPath:
        return _path(model, points, steps, point, elasticity)

    def miss(point: float) -> float:
        shocks = path(point).shocks
        return 0.5 * math.log(max(float(shocks @ shocks) / len(steps), 1e-300)) - point

    point = _first_guess(model, equity, steps, prices)
    near, far, reach = (point, miss(point)), None, 1.5
    while far is None or (far[1] > 0) == (near[1] > 0):
        near = far or near
        step = math.copysign(min(max(reach * abs(near[1]), model.step), 1.0), near[1])
        point, reach = min(max(near[0] + step, _LOWEST[0]), _HIGHEST[0]), 2 * reach
        if point == near[0] or not math.isfinite(near[1]):
            raise no_fit("this history by the KMV iteration")
        far = (point, miss(point))
    point = bracketed_root(miss, near, far, model.step**3)
    slope = (miss(point + model.step) - miss(point)) / model.step
    kurtosis = _kurtosis(path(point).shocks)
    covariance = np.array([[(_sampling_error(kurtosis, len(steps)) / slope) ** 2]])
    drift, variance = path(point).plain_drift()
    sensitivity = (path(point + model.step).plain_drift()[0] - drift) / model.step
    variance += sensitivity**2 * float(covariance[0, 0])
    return Estimates(math.exp(point), elasticity, covariance, kurtosis, drift, variance)


def duan(
    model: EquityModel,
    equity: Floats,
    steps: Floats,
    elasticity: float | None = 0.0,
    prices: Floats | None = None,
) -> Estimates:
    """Maximum likelihood, with errors from its curvature. An elasticity of None is estimated."""
    size, points = 2 if elasticity is None else 1, _points(equity, prices)

    @cache
    def path(log_volatility: float, own_elasticity: float = elasticity or 0.0) -> AssetPath:
        return _path(model, points, steps, log_volatility, own_elasticity)

    start = np.array([_first_guess(model, equity, steps, prices), 0.0])[:size]
    widths = model.step * np.array([1.0, 5.0])[:size]
    point, covariance = _peak(lambda at: path(*at).log_likelihood(), start, widths)
    best = path(*point)
    drift, variance = best.drift()
    gradient = np.array([path(*point + m).drift()[0] - drift for m in np.diag(widths)]) / widths
    return Estimates(
        math.exp(point[0]),
        float(point[1]) if elasticity is None else elasticity,
        covariance,
        _kurtosis(best.shocks),
        drift,
        variance + float(gradient @ covariance @ gradient),
        best.log_likelihood(),
    )


def _peak(
    height: Callable[[Floats], float], point: Floats, widths: Floats
) -> tuple[Floats, Floats]:
    """By Newton's method on differences, with the inverse of the curvature there."""
    size, moves = len(point), np.diag(widths)
    lowest, highest = _LOWEST[:size], _HIGHEST[:size]
    for _ in range(_MOST_STEPS):
        here = height(point)
        up, down = (np.array([height(point + side * m) for m in moves]) for side in (1, -1))
        slope, bend = (up - down) / 2, np.diag(2 * here - up - down)
        if size == 2:
            across = 2 * here - height(point + widths) - height(point - widths)
            bend[0, 1] = bend[1, 0] = (across - bend.trace()) / 2
        if not np.isfinite(bend).all():
            break
        bends, axes = np.linalg.eigh(bend)
        step = axes @ (slope @ axes / np.maximum(np.abs(bends), 1e-12))
        if bends[0] > 1e-9 and step @ slope < 1e-5:
            return point + step * widths, np.linalg.inv(bend) * np.outer(widths, widths)
        step *= widths / max(np.abs(step).max() * widths[0] / 0.7, 1.0)
        if size == 2 and not lowest[1] < point[1] + step[1] < highest[1]:
            if point[1] in (lowest[1], highest[1]):
                remedy = (
                    f"the likelihood still rises at {point[1]:g}, the end of its range, so this "
                    "history does not settle it; give it a value, or lengthen the window"
                )
                raise refuse("elasticity", "estimate", remedy)
            step *= 1.001 * (np.clip(point + step, lowest, highest)[1] - point[1]) / step[1]
        trials = (np.clip(point + step / 2**halving, lowest, highest) for halving in range(8))
        better = next((trial for trial in trials if height(trial) > here), None)
        if better is None:
            # Within a twentieth of a standard error, the differences' own bias can hide the rise.
            if bends[0] > 1e-9 and abs(step / widths @ slope) < 2.5e-3 and point[0] > lowest[0]:
                return point, np.linalg.inv(bend) * np.outer(widths, widths)
            break
        point = better
    raise no_fit("this history by maximum likelihood")


def _points(equity: Floats, prices: Floats | None) -> Floats:
    if prices is None:
        return equity
    return np.concatenate([equity[:-1], equity[:-1] * prices[1:] / prices[:-1]])


def _path(
    model: EquityModel, equity: Floats, steps: Floats, log_volatility: float, elasticity: float
) -> AssetPath:
    volatility = math.exp(log_volatility)
    implied = model.implied(equity, volatility, elasticity)
    return AssetPath(implied, steps, model.reference, volatility, elasticity)


def _first_guess(model: EquityModel, equity: Floats, steps: Floats, prices: Floats | None) -> float:
    """The volatility's log, if the debt were safe."""
    volatility = equity_returns(equity if prices is None else prices, steps)[0]
    volatility *= float(np.mean(equity / (equity + model.debt)))
    return float(np.clip(math.log(volatility), _LOWEST[0], _HIGHEST[0]))


def _kurtosis(shocks: Floats) -> float:
    squares = shocks * shocks
    return float(len(squares) * (squares @ squares) / squares.sum() ** 2)


def _sampling_error(kurtosis: float, returns: int) -> float:
    """Of the log of a sample volatility. Tails are never taken as thinner than normal."""
    return math.sqrt((max(kurtosis, 3.0) - 1) / (4 * (returns - 1)))
