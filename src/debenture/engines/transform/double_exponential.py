"""First passage under double-exponential jumps, whose transform Kou and Wang (2003) give.

The assets either creep down to the barrier or jump through it, and the overshoot of a jump is
exponential whenever it comes.
"""

import math

import numpy as np

from debenture.engines.transform.hits import Hits, Weight
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.laplace import LaplaceRule
from debenture.pricing.query import Query


class DoubleExponential:
    def __init__(self, query: Query, rule: LaplaceRule, barrier_growth: float) -> None:
        self._query, self._rule, self._growth = query, rule, barrier_growth
        parts = query.assets.jumps.components
        self._up = next(((p.intensity, p.tail) for p in parts if p.tail > 0), (0.0, 0.5))
        self._falls, self.overshoot = next(
            ((p.intensity, -p.tail) for p in parts if p.tail < 0), (0.0, 0.5)
        )

    def hits(self, weight: Weight, dates: Floats) -> Hits:
        rate, barrier, mean = self._query.rates.rate, self._query.firm.barrier(), self.overshoot
        discount = {Weight.ONE: 0.0, Weight.CASH: rate, Weight.ASSETS: rate - self._growth}[weight]
        first, second = self._roots(self._rule.points / dates[:, None] + discount)
        distance, decay = math.log(self._query.assets.value / barrier), 1 / mean
        near, far = np.exp(-distance * first), np.exp(-distance * second)
        creeps = ((decay - first) * near + (second - decay) * far) / (second - first)
        jumps = (decay - first) * (second - decay) * (near - far) / (decay * (second - first))
        sizes = (barrier, barrier / (1 + mean)) if weight is Weight.ASSETS else (1.0, 1.0)
        return Hits(self._rule, dates, np.full(2, rate), np.stack([creeps, jumps], axis=-1) * sizes)

    def _roots(self, points: Numbers) -> Numbers:
        """The two β right of the axis at which exp(−β × the log distance) grows at these rates."""
        query, (rises, up), down = self._query, self._up, self.overshoot
        drift = query.assets.log_drift + query.rates.rate - self._growth
        poles = np.polymul([up, 1.0], [-down, 1.0])
        fixed = np.polymul([query.assets.volatility**2 / 2, -drift, -rises - self._falls], poles)
        fixed[3:] += rises * np.array([-down, 1.0]) + self._falls * np.array([up, 1.0])
        quartic = fixed - points[..., None] * np.append([0.0, 0.0], poles)
        companion = np.zeros((*points.shape, 4, 4), dtype=complex)
        companion[..., 0, :], companion[..., 1:, :3] = -quartic[..., 1:] / fixed[0], np.eye(3)
        roots = np.moveaxis(np.sort(np.linalg.eigvals(companion))[..., 2:], -1, 0)
        coefficients = np.moveaxis(quartic, -1, 0)
        for _ in range(2):  # a small root loses digits beside a large one
            value = slope = 0 * roots
            for coefficient in coefficients:
                value, slope = value * roots + coefficient, slope * roots + value
            roots = roots - value / slope
        return roots
