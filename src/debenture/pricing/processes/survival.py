"""Survival under an affine hazard, by the Riccati equations of Wong and Hodges (2001)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from debenture.errors import InputError, refuse
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import panel_rule
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.rates import ShortRate
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

# The log of an expectation is the constant plus each other term times its factor today.
ON_HAZARD, ON_SIGNAL, ON_RATE, CONSTANT = range(4)

_COVARYING = [(j, k) for j in range(CONSTANT) for k in range(j + 1)]
_PRODUCTS = np.array([*((CONSTANT, *pair) for pair in _COVARYING), [ON_HAZARD] * 3, [ON_RATE] * 3])

_HIGHEST_LOG = 200.0
_NUDGE = 1e-20
_NO_RATE = Vasicek(0.0, 0.0)


class Survival(NamedTuple):
    """At each time, with paths weighted by their discount or not."""

    log: Floats  # of the probability
    hazard: Floats  # its mean among those that have survived


def not_affine(hazard: Hazard, rates: ShortRate) -> str | None:
    if hazard.floor_binds:
        return "a hazard that is floored at zero"
    if not hazard.follows_rate or isinstance(rates, Vasicek):
        return None
    is_shaken = hazard.rate_shock or (hazard.signal_loading and hazard.signal.rate_correlation)
    if isinstance(rates, Cir) and not is_shaken:
        return None
    return "a hazard that shares its shocks with CIR rates, or follows regime-switching ones"


def log_survival(hazard: Hazard, rates: ShortRate, times: Floats, is_discounted: bool) -> Floats:
    """The times must rise. Discounted, it is a bond that recovers nothing over a riskless one."""
    return _survival(hazard, rates, times, is_discounted, 0.0).log


def survival(hazard: Hazard, rates: ShortRate, times: Floats, is_discounted: bool) -> Survival:
    """The mean hazard is a derivative, which an imaginary nudge gives with no loss of digits."""
    return _survival(hazard, rates, times, is_discounted, 1j * _NUDGE)


def affine_terms(hazard: Hazard, times: Floats) -> Floats:
    """[time, term] of the log of survival, where the rate stays as it is today."""
    return np.asarray(_terms(hazard, _NO_RATE, times, False, 0.0), float)


def _survival(
    hazard: Hazard, rates: ShortRate, times: Floats, is_discounted: bool, nudge: complex
) -> Survival:
    rate, accrued = hazard.stepped(times)
    log, mean = -hazard.scale * accrued, hazard.scale * rate
    with np.errstate(over="ignore", invalid="ignore"):
        if hazard.is_independent and not hazard.volatility:
            rate, accrued = hazard.unshocked(times)
            parts = [Survival(-hazard.scale * accrued, hazard.scale * rate)]
        else:
            parts = [_moving_part(hazard, rates, times, is_discounted, nudge)]
        parts += [contagion(own, hazard.scale * jump, times) for own, jump in hazard.counterparties]
        for part in parts:
            log, mean = log + part.log, mean + part.hazard
    if not (log.max() < _HIGHEST_LOG and math.isfinite(log.sum() + mean.sum())):
        raise _explosion(float(times[((log < _HIGHEST_LOG) & np.isfinite(log + mean)).argmin()]))
    return Survival(log, mean)


def _moving_part(
    hazard: Hazard, rates: ShortRate, times: Floats, is_discounted: bool, nudge: complex
) -> Survival:

    if not hazard.follows_rate:
        rates, is_discounted = _NO_RATE, False
    assert isinstance(rates, Vasicek | Cir)
    factors = np.array([hazard.level, hazard.signal.level, rates.rate, 1.0])
    logs = _terms(hazard, rates, times, is_discounted, nudge) @ factors
    if isinstance(rates, Vasicek) and rates.curve:
        logs, rates = logs + _curve_part(hazard, rates, times, nudge), replace(rates, curve=None)
    riskless = rates.log_zero(times, rates.rate) if is_discounted else 0.0
    return Survival(logs.real - riskless, hazard.scale * logs.imag / _NUDGE)


def _curve_part(hazard: Hazard, rates: Vasicek, times: Floats, nudge: complex) -> Numbers:
    """What a curve's shift does through the hazard, as a sum of lasting rises in the rate.

    The forward rate rises at the knots, and the convexity of a fitted rate all the time.
    """
    assert rates.curve is not None

    def response(lags: Floats) -> Numbers:
        return _terms(hazard, _NO_RATE, np.maximum(lags, 0.0), False, nudge)[:, ON_RATE]

    rises = zip(rates.pillars, np.diff(rates.curve.rates), strict=True)
    logs = sum(rise * response(times - at) for at, rise in rises if rise and at < times[-1])
    if not rates.is_random:
        return logs
    speeds = abs(hazard.reversion) + hazard.volatility, hazard.signal.decay, rates.reversion
    ends = 0.5 ** np.arange(1, math.log2(1 + max(speeds) * times[-1]) + 2)
    for share, weight in zip(*panel_rule(np.unique([0, *ends, *(1 - ends), 1]), 8), strict=True):
        at = share * times
        slope = rates.volatility**2 * rates.duration(at) * np.exp(-rates.reversion * at)
        logs = logs + weight * times * slope * response(times - at)
    return logs


def _terms(
    hazard: Hazard, rates: Vasicek | Cir, times: Floats, is_discounted: bool, nudge: complex
) -> Numbers:
    """[time, term], with no curve. Their imaginary parts carry the slope in the last hazard."""
    from debenture.numerics.quadratic_flow import flow  # a known hazard needs no numba

    signal = hazard.signal
    constant = np.array([-hazard.scale, 0.0, -float(is_discounted), 0.0])
    linear = np.array(
        [
            [-hazard.reversion, 0.0, 0.0, 0.0],
            [hazard.signal_loading, -signal.decay, 0.0, 0.0],
            [hazard.rate_loading, 1.0, -rates.reversion, 0.0],
            [
                hazard.drift,
                -(signal.volatility**2) / 2 - signal.dividend,
                rates.reversion * rates.mean,
                0.0,
            ],
        ]
    )
    covariances = _covariances(hazard, rates)
    weights = [covariances[j][k] / (1 + (j == k)) for j, k in _COVARYING]
    weights += [
        hazard.volatility**2 / 2,
        rates.root_volatility**2 / 2 if isinstance(rates, Cir) else 0,
    ]
    start = np.array([nudge, 0, 0, 0])
    terms, explodes = flow(start, constant, linear, _PRODUCTS, np.array(weights), times)
    if explodes < math.inf:
        raise _explosion(explodes)
    return terms


def _covariances(hazard: Hazard, rates: Vasicek | Cir) -> list[list[float]]:
    """Of the Gaussian shocks to the hazard, the signal and the rate."""
    volatility, correlation = hazard.signal.volatility, hazard.signal.rate_correlation
    loadings = (
        (hazard.rate_shock, hazard.equity_shock),
        (volatility * correlation, volatility * math.sqrt(1 - correlation**2)),
        (rates.volatility if isinstance(rates, Vasicek) else 0.0, 0.0),
    )
    return [[a * c + b * d for c, d in loadings] for a, b in loadings]


def contagion(own: float, jump: float, times: Floats) -> Survival:
    """In logs, and in a form with no 0/0 where the jump equals the counterparty's hazard."""
    gap: Numbers = abs(own - jump) * times
    after = np.log(own * times * exprel(-gap) + 1e-300) - min(own, jump) * times
    log = np.logaddexp(-own * times, after)
    return Survival(log, jump * np.exp(after - log))


def _explosion(time: float) -> InputError:
    remedy = (
        f"its equations explode by {time:.3g} years, so there is no finite price. Ask about a "
        "shorter maturity, raise its reversion, lower its loadings and shocks, or set "
        "floored = true"
    )
    return refuse("default.intensity", None, remedy)


def long_hazard(hazard: Hazard, rates: Vasicek | Cir) -> float | None:
    """The rate at which discounted survival falls in the far future, where it settles."""
    scale, signal = hazard.scale, hazard.signal
    rest = scale * hazard.steps[-1] + sum(min(own, scale * j) for own, j in hazard.counterparties)
    pull = math.hypot(hazard.reversion, math.sqrt(2 * scale) * hazard.volatility) + hazard.reversion
    if not scale:
        return 0.0
    if pull <= 0:
        stays = hazard.is_independent and not (hazard.drift or (hazard.reversion and hazard.level))
        return rest + scale * hazard.level if stays else None
    if hazard.signal_loading and not signal.decay:
        return None
    on_hazard = -2 * scale / pull
    on_signal = hazard.signal_loading * on_hazard / (signal.decay or 1.0)
    coupling, covariances = hazard.rate_loading * on_hazard + on_signal, _covariances(hazard, rates)
    loads = np.array([on_hazard, on_signal])
    growth = hazard.drift * on_hazard - (signal.volatility**2 / 2 + signal.dividend) * on_signal
    growth += float(loads @ np.array(covariances)[:2, :2] @ loads) / 2
    with_rate = float(loads @ covariances[ON_RATE][:2])
    speed = rates.reversion
    if isinstance(rates, Cir):
        roots = [speed**2 + 2 * rates.root_volatility**2 * (1 - c) for c in (coupling, 0.0)]
        if roots[0] < 0:
            return None
        own, riskless = (2 / (speed + math.sqrt(root) or 1.0) for root in roots)
        growth += speed * rates.mean * (riskless - own * (1 - coupling))
    elif rates.is_random and (coupling or with_rate):
        if not speed:
            return None
        growth += (coupling - 1) / speed * with_rate
        growth += (rates.volatility / speed) ** 2 * coupling * (coupling / 2 - 1)
    if isinstance(rates, Vasicek):
        growth += coupling * float(rates.expected_rate(1e9))
    return rest - growth
