"""The kinds of year over which to integrate. In each of them the firms are independent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats, Numbers

_GOOD_REACH = 5.5
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Years:
    """Points of a rule whose even and odd halves are rules too, so their gap bounds its error."""

    z: Floats
    scale: Floats
    halves: Floats  # the weights of each half: twice the whole rule's, or 0

    @property
    def weights(self) -> Floats:
        return np.asarray(self.halves.mean(axis=1))

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, chosen: Numbers) -> Years:
        return Years(self.z[chosen], self.scale[chosen], self.halves[chosen])

    def chances(self, thresholds: Floats, correlation: Numbers) -> Floats:
        return default_chances(thresholds, correlation, self.z, self.scale)


def spaced_years(step: float, left_out: float, degrees: float | None) -> Years:
    """The trapezoidal rule, or for Student's t a golden-ratio lattice, which suits any ridge.

    `left_out` is about the probability of the bad years that lie beyond it.
    """
    reach = max(_GOOD_REACH, -float(special.ndtri(left_out)))
    if degrees is not None:
        reach += 0.3
        step *= 0.8 / (reach + _GOOD_REACH)
    index = np.arange(-int(reach / step), int(_GOOD_REACH / step) + 1)
    z = (index + 0.25) * step  # off centre, or a symmetry could make the halves agree
    weights = step * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    if degrees is None:
        return Years(z, np.ones_like(z), 2 * weights[:, None] * np.eye(2)[index % 2])
    y = (index * _GOLDEN % 1) * (reach + _GOOD_REACH) - reach
    weights *= (reach + _GOOD_REACH) * np.exp(-y * y / 2) / np.sqrt(2 * np.pi)
    years = Years(z, t_scale(y, degrees), 2 * weights[:, None] * np.eye(2)[index % 2])
    return years[np.hypot(z, y) < reach]


def t_scale(normal: Floats, degrees: float) -> Floats:
    """The root of a χ² over its degrees, at the same quantile as a normal."""
    half, tail = degrees / 2, special.ndtr(-np.abs(normal))
    gamma = np.where(normal < 0, special.gammaincinv(half, tail), special.gammainccinv(half, tail))
    return np.asarray(np.sqrt(np.maximum(gamma / half, 1e-300)))


def default_chances(thresholds: Floats, correlation: Numbers, z: Floats, scale: Floats) -> Floats:
    """A row for each year, and a column for each threshold."""
    own = np.sqrt(1 - correlation)
    distance = scale[:, None] * (thresholds / own) - z[:, None] * (np.sqrt(correlation) / own)
    return np.asarray(special.ndtr(distance))
