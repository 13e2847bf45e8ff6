"""First passage of a Brownian motion with drift through a barrier below it.

Weights and normal tails are multiplied as logarithms, so that a remote default keeps its digits.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from debenture.numerics.arrays import Numbers
from debenture.numerics.normal import normal_band

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class Term(NamedTuple):
    """exp(`log_weight`) N(`z`). The log of the weight is `power` × the distance to the barrier."""

    log_weight: Numbers
    power: Numbers
    z: Numbers

    @property
    def log(self) -> Numbers:
        return self.log_weight + log_ndtr(self.z)


class FirstPassage(NamedTuple):
    """The motion starts `distance` above the barrier. The others are of its move to the horizon."""

    distance: Numbers
    mean: Numbers
    deviation: Numbers

    def default_terms(self, cushion: Numbers = None) -> tuple[Term, Term]:
        """They sum to the probability of a hit, or of ending more than `cushion` under the start.

        The cushion is at most the distance. The second term is the reflection principle's.
        """
        cushion = self.distance if cushion is None else cushion
        power = self._power
        mirrored = (cushion - 2 * self.distance + self.mean) / self.deviation
        return (
            Term(0.0, 0.0, -(cushion + self.mean) / self.deviation),
            Term(power * self.distance, power, mirrored),
        )

    def hit_terms(self, discount: Numbers) -> tuple[Term, Term]:
        """They sum to the value of 1 paid at a hit. `discount` is the rate × the horizon.

        It must be complex if it may be so negative that the terms are.
        """
        distance, mean, deviation = self
        square = mean**2 + 2 * discount * deviation**2
        root = np.sqrt(square if np.iscomplexobj(square) else np.maximum(square, 0.0))
        root = root * np.copysign(1.0, mean)
        steep = -(mean + root) / deviation**2
        gentle = 2 * discount / (mean + root + (steep == 0))  # the other root, with no cancellation
        return (
            Term(steep * distance, steep, (root - distance) / deviation),
            Term(gentle * distance, gentle, (-root - distance) / deviation),
        )

    def with_delta(self, terms: tuple[Term, Term]) -> Numbers:
        """Two rows: the sum of the terms, and its derivative in the start."""
        total = delta = 0.0
        for term in terms:
            value = np.exp(term.log)
            density = np.exp(term.log_weight - term.z**2 / 2 - _LOG_ROOT_TWO_PI)
            total, delta = total + value, delta + term.power * value - density / self.deviation
        return np.array([total, delta])

    def discounted_hit(self, discount: Numbers) -> Numbers:
        return sum(np.exp(term.log) for term in self.hit_terms(discount))

    def log_default_probability(self, cushion: Numbers = None) -> Numbers:
        """An infinite distance is no barrier."""
        with np.errstate(invalid="ignore"):
            below, image = (term.log for term in self.default_terms(cushion))
            total = np.logaddexp(below, np.where(self.distance == np.inf, -np.inf, image))
        return np.minimum(total, 0.0)

    def log_survival(self) -> Numbers:
        below, image = self.default_terms()
        above = log_ndtr(-below.z)
        hit = np.minimum(image.log - above, -1e-15)  # the log of their share that hit on the way
        return above + np.where(hit < -1, np.log1p(-np.exp(hit)), np.log(-np.expm1(hit)))

    def log_density(self) -> Numbers:
        """Of a hit at the horizon, per unit of the log of time."""
        z = (self.distance + self.mean) / self.deviation
        return np.log(self.distance / self.deviation) - z * z / 2 - _LOG_ROOT_TWO_PI

    def hits_then_ends_within(self, low: Numbers, high: Numbers) -> Numbers:
        """The probability of that, for two heights above the barrier."""
        image = self.mean - self.distance
        low, high = (low - image) / self.deviation, (high - image) / self.deviation
        return normal_band(low, high, self._power * self.distance)

    @property
    def _power(self) -> Numbers:
        return -2 * self.mean / self.deviation**2


def bridge_survival(start: Numbers, end: Numbers, variance: Numbers) -> Numbers:
    """The probability of no hit between two known distances, on the same side of the barrier."""
    return -np.expm1(-2 * start * end / variance)
