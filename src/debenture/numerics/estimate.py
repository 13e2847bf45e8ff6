"""A number that carries its numerical error through arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from debenture.numerics.arrays import Numbers

ROUNDING = 4 * math.ulp(1.0)


# Never changed once made. It is not frozen, as that would make each one thrice as slow to build.
@dataclass(slots=True, unsafe_hash=True)
class Estimate:
    """A value with the three parts of its 95% half-width, propagated to first order.

    `noise` has an entry for each independent source of sampling error. Estimates from one run
    share those sources, so what they have in common cancels in a difference. `bias` is the signed
    allowance for the time step, and cancels likewise. `slack` is a plain bound, such as rounding,
    and never cancels.
    """

    value: float
    noise: Numbers = 0.0
    bias: float = 0.0
    slack: float = 0.0

    @property
    def sampling_error(self) -> float:
        if isinstance(self.noise, float):
            return abs(self.noise)
        # hypot, unlike a sum of squares, keeps an error of 1e-200.
        return math.hypot(*np.ravel(self.noise).tolist())

    @property
    def error(self) -> float:
        random = math.hypot(self.sampling_error, self.bias)
        return random + self.slack + ROUNDING * abs(self.value)

    def through(self, value: float, slope: float) -> Estimate:
        """A smooth function of this estimate, given the function's value and slope here."""
        return Estimate(value, slope * self.noise, slope * self.bias, abs(slope) * self.slack)

    def clipped(self, low: float, high: float) -> Estimate:
        """Moved into a range that holds the true value, which can only bring it closer."""
        return self.through(min(max(self.value, low), high), 1.0)

    def agrees_with(self, other: Estimate) -> bool:
        """Whether the two differ by at most twice the root of their summed squared errors."""
        return abs(self.value - other.value) <= 2 * math.hypot(self.error, other.error)

    def __add__(self, other: Estimate | float) -> Estimate:
        if not isinstance(other, Estimate):
            other = Estimate(other)
        rounding = ROUNDING * min(abs(self.value), abs(other.value))
        return Estimate(
            self.value + other.value,
            self.noise + other.noise,
            self.bias + other.bias,
            self.slack + other.slack + rounding,
        )

    __radd__ = __add__

    def __neg__(self) -> Estimate:
        return self * -1.0

    def __sub__(self, other: Estimate | float) -> Estimate:
        return self + -other

    def __rsub__(self, other: float) -> Estimate:
        return -self + other

    def __mul__(self, factor: float) -> Estimate:
        return self.through(self.value * factor, factor)

    __rmul__ = __mul__

    def __truediv__(self, other: Estimate) -> Estimate:
        ratio = self.value / other.value
        return (self - ratio * other).through(ratio, 1 / other.value)


def weighted_sum(estimates: Iterable[Estimate], weights: Numbers) -> Estimate:
    return sum((e * w for e, w in zip(estimates, weights.tolist(), strict=True)), Estimate(0.0))
