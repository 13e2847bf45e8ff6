"""When a Brownian motion begins its first long stay under a barrier.

The Laplace transform is that of Chesney, Jeanblanc-Picqué and Yor (1997). Its inverse has a corner
after each whole period, so over the first few it is expanded in delays, and each is inverted alone.
"""

import math

import numpy as np
from scipy.special import erfcx

from debenture.numerics.arrays import Floats, Numbers

# After so many periods the corners have died away to rounding.
SHARP_PERIODS = 7
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def stay_density(
    times: Floats, log_weights: Floats, start: float, period: float, left: float, order: int
) -> Floats:
    """Times exp(`log_weights`). From under the barrier, the path must reach it within `left`."""
    density = _inverse(times, log_weights, abs(start), period, 0.0, order)
    if start < 0:
        density -= _inverse(times - left, log_weights, -start, period, left, order)
    return density


def _inverse(
    times: Floats, log_weights: Floats, distance: float, period: float, late: float, order: int
) -> Floats:
    """For the paths that reach the barrier after the time `late`, from which `times` count.

    The contour is a vertical line in q = √(2 × the transform's variable), just past the saddle.
    The integrand is a bell there, so the trapezoid rule keeps the digits of a tiny density.
    """
    is_sharp = times < SHARP_PERIODS * period
    counts = np.where(is_sharp, np.ceil(times / period).clip(0), 1).astype(int)
    places, delays = np.nonzero(np.arange(SHARP_PERIODS) < counts[:, None])
    since = np.maximum(times[places] - delays * period, 1e-100)[:, None]

    step = 0.36 + 1.2 / order
    heights = step * (np.arange(math.ceil(8.4 / step)) + 0.5)
    q = distance / (since + late) + (2.6 + 1j * heights) / np.sqrt(since)
    exponent = log_weights[places, None] + q * q * since / 2
    arrival = (
        _late_arrival(q, exponent, distance, late) if late else np.exp(exponent - q * distance)
    )

    z = q * math.sqrt(period)
    ratio = erfcx(z / math.sqrt(2)) / 2 - 1 / (_ROOT_TWO_PI * z)
    series = ratio ** delays[:, None]
    whole = ~is_sharp[places]
    series[whole] = 1 / (1 - ratio[whole] * np.exp(-(z[whole] ** 2) / 2))
    terms = (arrival * series).real.sum(axis=1) * step / np.sqrt(since[:, 0] * period)
    return np.bincount(places, terms, len(times)) / (math.pi * _ROOT_TWO_PI)


def _late_arrival(q: Numbers, exponent: Numbers, distance: float, late: float) -> Numbers:
    """exp(`exponent`) × E[exp(−q × the distance at `late`)], over the paths yet to arrive."""
    near, far = ((q * late + sign * distance) / math.sqrt(2 * late) for sign in (-1, 1))
    is_past = near.real < 0  # where erfcx would overflow, so it is reflected
    sign = np.where(is_past, -1.0, 1.0)
    tails = np.exp(exponent - distance**2 / (2 * late)) * (sign * erfcx(sign * near) - erfcx(far))
    bulk = np.where(is_past, exponent + q * (q * late / 2 - distance), -np.inf)
    return tails / 2 + np.exp(bulk)
