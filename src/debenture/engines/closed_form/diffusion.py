"""The log of the diffusing assets over their forward, at one date.

A `tilted` law has each outcome weighted by the assets. Each law gives its density, and the edges
of panels on which that is smooth, out to where it underflows.
"""

import math

import numpy as np
from scipy.special import exprel, gammainc, gammaincc

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.bessel import log_scaled_bessel
from debenture.numerics.normal import normal_density
from debenture.pricing.firm import ResolvedFirm

# Across a panel the density falls by about e^6 at most.
_FALLS = np.arange(6.0, 760.0, 6.0)
_OUTWARDS = np.concatenate([[1.0, 2.0], np.sqrt(2 * _FALLS), 40 * 1.2 ** np.arange(1, 8)])
_DEVIATIONS = np.concatenate([-_OUTWARDS[::-1], [0.0], _OUTWARDS])
# Beyond these, no digit of a probability moves.
_LEAST_ELASTICITY = 1e-20
_LEAST_LOG_VARIANCE = -200.0


class Lognormal:
    at_zero = 0.0

    def __init__(self, variance: float, tilted: bool) -> None:
        self.mean = variance / 2 if tilted else -variance / 2
        self.deviation = math.sqrt(variance)

    def edges(self) -> Floats:
        edges: Floats = self.mean + self.deviation * _DEVIATIONS
        return edges

    def density(self, logs: Floats) -> Numbers:
        return normal_density((logs - self.mean) / self.deviation) / self.deviation


class Cev:
    """The assets to the power −elasticity, suitably scaled, are a Bessel process at time 1.

    Its index is ±1 / (2 elasticity). Where that is negative it can end at 0: that is the assets'
    mass at zero, or, when tilted, what their mean lacks of the forward.
    """

    def __init__(self, elasticity: float, log_variance: float, tilted: bool) -> None:
        self._elasticity, self._tilt = elasticity, 0.5 if tilted else -0.5
        self._index = -self._tilt / elasticity
        self._log_start = _log_start(elasticity, log_variance)
        self._start = math.exp(self._log_start)
        is_absorbed = elasticity < 0 and not tilted
        self.at_zero = float(gammaincc(-self._index, self._start**2 / 2)) if is_absorbed else 0.0

    def edges(self) -> Floats:
        """Even in the process around its mode, and in its log towards 0, where it is a power."""
        square = self._start**2
        mode = math.sqrt(max(square + 2 * self._index, 0.0) + 1)
        shift = math.log(mode) - self._log_start
        if square > 4 * abs(self._index):
            shift = math.log1p((2 * self._index + 1) / square) / 2
        around = np.log1p(_DEVIATIONS[-mode < _DEVIATIONS] / mode)
        inwards = np.append(np.arange(0.5, 8, 0.5), _FALLS / (2 + 2 * max(self._index, 0.0)))
        return np.unique(-(shift + np.append(around, -inwards)) / self._elasticity)

    def density(self, logs: Floats) -> Numbers:
        rise = -self._elasticity * logs
        log_end = self._log_start + rise
        move = self._start * np.expm1(rise) if self._start > 1 else np.exp(log_end) - self._start
        bessel = log_scaled_bessel(abs(self._index), self._log_start + log_end)
        scale = math.log(abs(self._elasticity)) + 2 * log_end
        return np.exp(scale + bessel + self._tilt * logs - move**2 / 2)


def diffusion(firm: ResolvedFirm, assets: float, term: float, tilted: bool) -> Lognormal | Cev:
    log_variance = float(_log_variance(firm, assets, term))
    if abs(firm.assets.elasticity) < _LEAST_ELASTICITY:
        return Lognormal(math.exp(log_variance), tilted)
    return Cev(firm.assets.elasticity, log_variance, tilted)


def share_of_forward(firm: ResolvedFirm, assets: Numbers, term: Numbers) -> Numbers:
    """The mean of the assets over their forward, which is under 1 with a positive elasticity."""
    if firm.assets.elasticity < _LEAST_ELASTICITY:
        return 1.0
    log_start = _log_start(firm.assets.elasticity, _log_variance(firm, assets, term))
    return gammainc(0.5 / firm.assets.elasticity, np.exp(2 * log_start) / 2)


def _log_variance(firm: ResolvedFirm, assets: Numbers, term: Numbers) -> Numbers:
    """Of the variance that builds up along the forward's path. The drift acts only through it."""
    process = firm.assets
    stretch = process.elasticity * np.log(assets / process.reference)
    log_volatility = math.log(process.volatility) + stretch
    growth = 2 * process.elasticity * (firm.rates.rate + process.drift) * term
    clock = np.maximum(growth, 0.0) + np.log(term * exprel(-np.abs(growth)))
    return np.maximum(2 * log_volatility + clock, _LEAST_LOG_VARIANCE)


def _log_start(elasticity: float, log_variance: Numbers) -> Numbers:
    return -math.log(abs(elasticity)) - log_variance / 2
