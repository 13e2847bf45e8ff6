"""When, and how far under the barrier, a Brownian motion with drift runs out of grace.

Distances are from the barrier, in units of the volatility. A wait is the time of default less the
whole grace period, and a depth is the distance under the barrier then.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from debenture.engines.transform.grace.excursions import SHARP_PERIODS, stay_density
from debenture.formulas.first_passage import FirstPassage, bridge_survival
from debenture.numerics.arrays import Floats
from debenture.numerics.normal import normal_density

_DEVIATIONS = np.array([0.0, 2.8, 5.6, 8.6])


class Onset(NamedTuple):
    """A wait after which the density is smooth only in the root of the time since."""

    wait: float
    finest: float  # the smallest such root on which it varies
    reach: float = math.inf  # the root past which it no longer shows


@dataclass(frozen=True)
class Clock(ABC):
    start: float
    drift: float
    period: float
    left: float  # of the grace, for the stay under the barrier that is under way

    @abstractmethod
    def density(self, waits: Floats, depths: Floats, order: int) -> Floats:
        """Of a column of waits and their rows of depths, for paths that have met the barrier."""

    @property
    def distance(self) -> float:
        """That must be covered during the wait."""
        return max(self.start, 0.0)

    def onsets(self) -> list[Onset]:
        return [Onset(0.0, self.distance / 2 or math.sqrt(self.period) / 4)]

    def depth_edges(self) -> Floats:
        return _bell_edges(-self.drift * self.period, self.period)

    def unbroken_density(self, depths: Floats) -> Floats:
        """Of the depth when the grace runs out, for paths that never come up to the barrier."""
        deviation, centre = math.sqrt(self.left), -self.start - self.drift * self.left
        stays_under = bridge_survival(-self.start, depths, self.left)
        density: Floats = normal_density((depths - centre) / deviation) / deviation * stays_under
        return density

    def unbroken_edges(self) -> Floats:
        edges = _bell_edges(-self.start - self.drift * self.left, self.left)
        near = self.left / -self.start * np.array([2.0, 6.0, 16.0])
        return np.union1d(edges, near.clip(edges[0], edges[-1]))


class NoGrace(Clock):
    """First passage, which is at a depth of 0."""

    def density(self, waits: Floats, depths: Floats, order: int) -> Floats:
        passage = FirstPassage(self.start, self.drift * waits, np.sqrt(waits))
        density: Floats = np.exp(passage.log_density()) / waits
        return density


class Cumulative(Clock):
    """The times above and under the barrier are independent passage times, given the local time.

    What is left is the integral over that, which is Gaussian.
    """

    def density(self, waits: Floats, depths: Floats, order: int) -> Floats:
        period, drift, above = self.period, self.drift, self.distance
        under = depths + (above - self.start)
        deviation = np.sqrt(waits * period / (waits + period))
        tilt = (under / period + above / waits) * deviation
        mills = math.sqrt(math.pi / 2) * erfcx(tilt / math.sqrt(2))
        first = 1 - tilt * mills
        second = mills - tilt * first
        moments = deviation * (deviation * second + (under + above) * first) + under * above * mills
        exponent = (
            2 * drift * (above - self.start)
            - (above + drift * waits) ** 2 / (2 * waits)
            - (under + drift * period) ** 2 / (2 * period)
        )
        density: Floats = np.exp(exponent) * moments
        return density * (deviation / (math.pi * (waits * period) ** 1.5))

    def depth_edges(self) -> Floats:
        return _bell_edges(min(self.start, 0.0) - self.drift * self.period, self.period)


class Consecutive(Clock):
    """With no drift the depth is a Rayleigh variable, independent of the wait."""

    def density(self, waits: Floats, depths: Floats, order: int) -> Floats:
        period, times = self.period, waits[:, 0]
        log_weights = -self.drift * (self.start + self.drift * times / 2)
        begins = stay_density(times, log_weights, self.start, period, self.left, order)
        bell = np.exp(-((depths + self.drift * period) ** 2) / (2 * period))
        density: Floats = begins[:, None] / period * depths * bell
        return density

    @property
    def distance(self) -> float:
        return abs(self.start)

    def onsets(self) -> list[Onset]:
        """Each further period brings one, weaker than the last by three powers of the root."""
        root, onsets = math.sqrt(self.period), super().onsets()
        finest = self.distance / 2 or root
        if self.start < 0:
            finest = min(finest, math.sqrt(self.left) / 2, self.left / self.distance)
            gap = math.sqrt(self.period - self.left) or root
            onsets = [Onset(0.0, finest), Onset(self.left, max(min(finest, gap), 1e-4 * root))]
        elif self.start > 6 * root:
            return onsets
        return onsets + [
            Onset(first.wait + k * self.period, max(finest, root * 0.1 ** (9 / (1 + 3 * k))), root)
            for first in onsets
            for k in range(1, SHARP_PERIODS)
        ]


def _bell_edges(centre: float, variance: float) -> Floats:
    """Panels for the part of a normal density that lies above 0, however far out that is."""
    steps = _DEVIATIONS * math.sqrt(variance)
    edges = np.append(centre - steps, centre + np.hypot(steps, min(centre, 0.0)))
    return np.unique(edges.clip(0.0))
