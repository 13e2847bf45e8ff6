"""The law of default at a barrier that stays where it is, under a flat rate."""

from abc import ABC, abstractmethod

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.laplace import euler_rule

# Euler's damping and terms. An error of exp(−damping) is left however many terms there are, so the
# damping must rise by over ln 2 for the change from one to the next to bound it.
_INVERSIONS = ((24, 11), (25.5, 15), (26.4, 40), (27.2, 110), (28, 270))
_AVERAGED = 19
_MOST_SHIFT = 1.7  # of the contour, times the date: it multiplies the rounding by exp of that
RESOLUTIONS = range(len(_INVERSIONS))
MOST_WORK = 3e10  # some seconds' worth: rather than go past it, a wider error is given


class Passage(ABC):
    """Expectations at default, as weights on the assets that it leaves: [barrier, reading, state].

    There is a reading for each starting value of the assets, and a last one at the barrier. That
    is the slope in the log of the assets, or under dated checks the value just above. When the
    equity's last reading is 0, the shareholders are indifferent between going on and defaulting.
    """

    states: Floats  # [barrier, state]: the assets at default
    ones: Floats  # [reading] of a constant 1
    assets: Floats  # [barrier, reading] of the assets themselves
    is_exact = False  # to rounding, in all that has been asked of it so far
    work = 0.0  # multiplications for one date, roughly, where they are many

    @abstractmethod
    def discounted(self, rate: float) -> Floats:
        """E[exp(−rate × τ)]."""

    @abstractmethod
    def by(self, dates: Floats, rate: float, sums: int = 1, discounts: int = 0) -> Floats:
        """For each date T, E[exp(−rate × τ) k(T − τ); τ ≤ T].

        k has the Laplace transform 1 / (s^sums × (s + rate)^discounts). So it is 1 by default, the
        time left with two sums, and an annuity for that time with one of each.
        """

    @abstractmethod
    def covered_annuity(self, rate: float, levels: Floats) -> Floats:
        """[barrier, reading]: 1 a year until default, while the assets are above the level."""

    @abstractmethod
    def capped_annuity(self, rate: float, levels: Floats, term: float, sums: int = 1) -> Floats:
        """[barrier, reading]: the lesser of the assets and the level a year, until default.

        It ends at `term` if that comes first. With two `sums`, it is weighted by the time left.
        """


class WatchedPassage(Passage):
    """Under a continuous covenant, everything follows from the Laplace transform of τ."""

    def __init__(self, resolution: int, short_rate: float = 0.0) -> None:
        """With a `short_rate`, probabilities come from the same solves as values at that rate."""
        self._short_rate = short_rate
        self._rule = euler_rule(*_INVERSIONS[resolution], _AVERAGED)
        self._known: dict[tuple[float, ...], Numbers] = {}
        self._capped: tuple[tuple[float, ...], Numbers] = ((), None)

    @abstractmethod
    def _transform(self, rates: Numbers) -> Numbers:
        """[rate, barrier, reading, state]."""

    @abstractmethod
    def _capped_transform(self, rates: Numbers, levels: Floats) -> Numbers:
        """[rate, barrier, reading]."""

    def capped_annuity(self, rate: float, levels: Floats, term: float, sums: int = 1) -> Floats:
        self.is_exact = False
        points = self._rule.points / term if term < np.inf else np.zeros(1)
        if (key := (rate, term, *levels.tolist())) != self._capped[0]:
            self._capped = key, self._capped_transform(points + rate, levels)
        weights = self._rule.weights / term / points**sums if term < np.inf else np.ones(1)
        return np.asarray(np.tensordot(weights, self._capped[1], 1).real)

    def discounted(self, rate: float) -> Floats:
        if (rate,) not in self._known:
            self._known[rate,] = self._transform(np.array([rate]))[0].real
        weights: Floats = self._known[rate,]
        return weights

    def by(self, dates: Floats, rate: float, sums: int = 1, discounts: int = 0) -> Floats:
        self.is_exact = False
        shift = self._short_rate - rate
        shift *= 0 < shift * dates.max() <= _MOST_SHIFT
        points, key = self._rule.points / dates[:, None] + shift, (rate + shift, *dates.tolist())
        if key not in self._known:
            self._known[key] = self._transform((points + rate).ravel())
        transforms = self._known[key].reshape(*points.shape, -1)
        scales = (np.exp(shift * dates) / dates)[:, None]
        weights = scales * self._rule.weights / (points**sums * (points + rate) ** discounts)
        values: Floats = (weights[:, None] @ transforms).real
        return values.reshape(len(dates), *self._known[key].shape[1:])
