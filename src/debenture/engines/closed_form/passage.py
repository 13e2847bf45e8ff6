"""First passage of a motion through a level below it, by the reflection principle."""

import numpy as np

from debenture.engines.closed_form.curved_passage import CurvedPassage
from debenture.engines.closed_form.motion import Motion
from debenture.formulas.first_passage import FirstPassage
from debenture.numerics.arrays import Numbers
from debenture.numerics.normal import normal_band

# Points on a circle, for a quotient that is 0/0 at its centre (Kassam and Trefethen 2005).
_CIRCLE = np.exp(1j * np.pi * (np.arange(10) + 0.5) / 10)


class Passage:
    """A motion from each of a column of `starts`, stopped at `barrier`, up to `until`.

    A barrier of −∞ is none. `resolution` matters only to a motion that is not straight.
    """

    def __init__(
        self, motion: Motion, starts: Numbers, barrier: float, until: Numbers, resolution: int
    ) -> None:
        self._starts, self._barrier, self._until = starts, barrier, until
        self._mean, self._variance = motion.moments(0.0, until)
        self._straight = FirstPassage(starts - barrier, self._mean, np.sqrt(self._variance))
        self._curved = None
        if barrier > -np.inf and not motion.is_straight:
            self._curved = CurvedPassage(motion, starts - barrier, until, resolution)

    @property
    def expected_exponential(self) -> Numbers:
        """E[exp(end)] with no barrier: what a probability under the tilted motion is scaled by."""
        return np.exp(self._starts + self._mean + self._variance / 2)

    def hit(self) -> Numbers:
        if self._barrier == -np.inf:
            return 0.0 * (self._starts + self._mean)
        ends_below = self._ends_within(-np.inf, self._barrier)
        return ends_below + self._hits_then_ends_within(self._barrier, np.inf)

    def survives_within(self, low: float, high: float) -> Numbers:
        """The probability of ending between two levels without having hit the barrier."""
        if self._barrier == -np.inf:
            return self._ends_within(low, high)
        low = max(low, self._barrier)
        return self._ends_within(low, high) - self._hits_then_ends_within(low, high)

    def discounted_hit(self, rate: Numbers) -> Numbers:
        """E[exp(−rate × τ); τ ≤ until], for a motion of constant speed and any complex rate."""
        return self._straight.discounted_hit(rate * self._until + 0j)

    def annuity_after_hit(self, rate: float) -> Numbers:
        """The value of 1 a year from the hit to `until`, at any rate, zero included."""
        rates = rate + _CIRCLE / self._until
        if abs(rate) * self._until > 0.5:
            rates = np.array([rate])
        ends = np.exp(-rates * self._until) * self.hit()
        return ((self.discounted_hit(rates) - ends) / rates).real.mean(axis=-1, keepdims=True)

    def _ends_within(self, low: float, high: float) -> Numbers:
        return _band(self._starts + self._mean, self._variance, low, high)

    def _hits_then_ends_within(self, low: float, high: float) -> Numbers:
        if self._curved is not None:
            mean, variance = self._curved.moments_left
            return self._curved.expect(_band(self._barrier + mean, variance, low, high))
        return self._straight.hits_then_ends_within(low - self._barrier, high - self._barrier)


def _band(mean: Numbers, variance: Numbers, low: float, high: float) -> Numbers:
    deviation = np.sqrt(variance)
    return normal_band((low - mean) / deviation, (high - mean) / deviation)
