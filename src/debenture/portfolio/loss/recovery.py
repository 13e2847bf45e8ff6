"""Random recovery, low when defaults are many: Andersen and Sidenius' probit law.

A row loses Φ(level + slope V) of its exposure, where V = −q Z + √(1 − q²) η, q is the correlation,
and η is one normal for each firm. The slope gives the stated deviation where q is 0. The level
makes the mean *given that the row defaults* its stated LGD, so the expected loss does not change.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats
from debenture.numerics.normal import normal_density
from debenture.portfolio.loss.book import Book, Codes

_STEEPEST = 3.0  # an LGD near 0 or 1 has no room for a large deviation, and gets what this gives
_BLOCK = 4096


@lru_cache(maxsize=1)
def lgd_law(book: Book) -> tuple[Floats, Floats]:
    """The level and slope of each row. An LGD of 0 or 1 stays fixed."""
    level, slope = special.ndtri(book.lgd), np.zeros(len(book.lgd))
    if book.random_lgd is None:
        return level, slope
    deviation, correlation = book.random_lgd
    free = np.flatnonzero(np.isfinite(level))
    probits, which = np.unique(level[free], return_inverse=True)
    slope[free] = _slopes(probits, deviation)[which]
    level[free] *= np.hypot(1, slope[free])
    tie = slope * correlation * np.sqrt(book.correlation[book.firm])
    tied = np.flatnonzero((tie != 0) & (book.probability > 0) & (book.probability < 1))
    tied = tied[np.argsort(book.probability[tied])]
    for start in range(0, len(tied), _BLOCK):
        rows = tied[start : start + _BLOCK]
        rest = np.sqrt(1 + slope[rows] ** 2 - tie[rows] ** 2)
        assets, weights = _assets_in_default(book.probability[rows], book.degrees)
        level[rows] = rest * _centre(-(tie[rows] / rest)[:, None] * assets, weights, book.lgd[rows])
    return level, slope


def mean_lgd(book: Book, z: Floats, rows: Codes | slice = slice(None)) -> Floats:
    """Of those rows, for each value of their factor."""
    if book.random_lgd is None:
        return np.tile(book.lgd[rows], (len(z), 1))
    level, slope = (part[rows] for part in lgd_law(book))
    tie = slope * book.random_lgd.correlation
    return np.asarray(special.ndtr((level - z[:, None] * tie) / np.sqrt(1 + slope**2 - tie**2)))


def _slopes(probits: Floats, deviation: float) -> Floats:
    """By bisection: the variance is m (1 − m) − 2 T(probit, 1 / √(1 + 2 slope²)), with Owen's T."""
    mean = special.ndtr(probits)
    wanted = (mean * (1 - mean) - deviation**2) / 2
    slope = np.zeros_like(probits)
    for step in _STEEPEST / 2.0 ** np.arange(1, 31 if deviation > 0 else 1):
        is_short = special.owens_t(probits, (1 + 2 * (slope + step) ** 2) ** -0.5) > wanted
        slope += step * is_short
    return slope


def _normal_rule(order: int) -> tuple[Floats, Floats]:
    points, weights = special.roots_hermitenorm(order)
    return special.ndtr(points), weights / weights.sum()


def _assets_in_default(probability: Floats, degrees: float | None) -> tuple[Floats, Floats]:
    """Points for each row, and their weights, for √ρ Z + √(1 − ρ) ε given the row's default."""
    distinct, which = np.unique(probability, return_inverse=True)
    shares, weights = _normal_rule(16)
    below = np.maximum(distinct[:, None] * shares, 1e-100)
    if degrees is None:
        return special.ndtri(below)[which], weights
    latent = special.stdtrit(degrees, below)
    # Given the t variable x, the χ² is one with a degree more, over 1 + x² / degrees.
    shares, more = _normal_rule(6)
    roots = np.sqrt(special.chdtri(degrees + 1, shares))
    assets = (latent / np.hypot(np.sqrt(degrees), latent))[:, :, None] * roots
    return assets.reshape(len(distinct), -1)[which], np.outer(weights, more).ravel()


def _centre(offsets: Floats, weights: Floats, mean: Floats) -> Floats:
    """The c at which Φ(c + offsets) has that mean, by Newton's method on the probit."""
    wanted, middle = special.ndtri(mean), offsets @ weights
    centre: Floats = wanted * np.sqrt(1 + (offsets - middle[:, None]) ** 2 @ weights) - middle
    for _ in range(20):
        points = centre[:, None] + offsets
        found = special.ndtri(np.clip(special.ndtr(points) @ weights, 1e-300, 1 - 1e-16))
        step = (wanted - found) * normal_density(found) / (normal_density(points) @ weights)
        centre += step
        if np.abs(step).max() < 1e-5:
            break
    return centre
