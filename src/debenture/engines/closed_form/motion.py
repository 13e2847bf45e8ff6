"""How the log of the assets moves, when they are measured in units of the debt."""

from dataclasses import dataclass, replace

import numpy as np

from debenture.numerics.arrays import Numbers
from debenture.pricing.processes.rates.vasicek import Vasicek


@dataclass(frozen=True, slots=True)
class Motion:
    """A Gaussian process with independent increments, under one of several measures.

    The unit is the zero due at `unit_maturity`, or with None, the bank account. The measure is
    that of the zero due at `measure`, or with None, the risk-neutral one. A `tilted` motion has
    its paths weighted by the exponential of their end.
    """

    rates: Vasicek
    volatility: float
    correlation: float
    growth: float  # of the assets over the unit, under the unit's own measure
    unit_maturity: float | None
    measure: Numbers = None
    tilted: bool = False

    def under(self, measure: Numbers) -> "Motion":
        return replace(self, measure=measure)

    def tilt(self) -> "Motion":
        return replace(self, tilted=True)

    @property
    def is_straight(self) -> bool:
        """Whether the mean is a multiple of the variance, as the reflection principle needs."""
        if not self.rates.is_random:
            return True
        if self.unit_maturity is None:
            return self.measure is None or self.correlation == 0
        return self.growth == self.rates.risk_price == 0 and bool(
            self.measure == self.unit_maturity
        )

    def moments(self, start: Numbers, length: Numbers) -> tuple[Numbers, Numbers]:
        """The mean and variance of the move over `length`, however short, from `start`."""
        if not self.rates.is_random:
            return self._combine(length, 0.0, 0.0, 0.0, 0.0)
        first, second = self.rates.duration_integrals(length)
        unit, unit_decay = self._duration(self.unit_maturity, start + length)
        other, other_decay = self._duration(self.measure, start + length)

        def product(level: Numbers, decay: Numbers) -> Numbers:
            mixed = unit * decay + level * unit_decay
            return unit * level * length + mixed * first + unit_decay * decay * second

        return self._combine(
            length,
            unit * length + unit_decay * first,
            product(unit, unit_decay),
            other * length + other_decay * first,
            product(other, other_decay),
        )

    def speeds(self, time: Numbers) -> tuple[Numbers, Numbers]:
        """The rates at which the mean and the variance grow."""
        unit, _ = self._duration(self.unit_maturity, time)
        other, _ = self._duration(self.measure, time)
        return self._combine(1.0, unit, unit * unit, other, unit * other)

    def _duration(self, maturity: Numbers, time: Numbers) -> tuple[Numbers, Numbers]:
        if maturity is None:
            return 0.0, 0.0
        left = maturity - time
        return self.rates.duration(left), np.exp(-self.rates.reversion * left)

    def _combine(
        self, length: Numbers, unit: Numbers, square: Numbers, other: Numbers, mixed: Numbers
    ) -> tuple[Numbers, Numbers]:
        """From the integrals of 1, of the two zeros' durations, and of their products."""
        cross = self.correlation * self.volatility * self.rates.volatility
        rate_variance = self.rates.volatility**2
        variance = self.volatility**2 * length + 2 * cross * unit + rate_variance * square
        change_of_measure = cross * (unit - other) + rate_variance * (square - mixed)
        convexity = variance / 2 if self.tilted else -variance / 2
        growth = self.growth * length + self.rates.risk_price * self.rates.volatility * unit
        return growth + change_of_measure + convexity, variance
