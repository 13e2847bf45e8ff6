"""A barrier that grows at the rate, beside a hazard rate that steps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from debenture.formulas.covenant import Covenant
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule

_FIRST_RULE, _LATER_RULE = unit_rule(24), unit_rule(10)


class SteppedCovenant(NamedTuple):
    distance: Floats  # the log of the assets over the barrier
    volatility: Floats
    hazards: Floats  # along a first axis, one more than the times
    times: tuple[float, ...]

    def summed_hazard(self, years: Numbers) -> Floats:
        pieces = zip(self.hazards, pairwise((0.0, *self.times, np.inf)), strict=True)
        return np.asarray(sum(h * (np.clip(years, *span) - span[0]) for h, span in pieces))

    def log_default_probability(self, years: Numbers, risk_premium: Numbers = 0.0) -> Floats:
        flat = Covenant(self.distance, self.volatility, self.summed_hazard(years) / years)
        return flat.log_default_probability(years, risk_premium)

    def legs(self, rate: Floats, years: Numbers) -> tuple[Floats, Floats]:
        """The values of 1 paid at default, and of 1 a year until then."""
        unpaid = annuity = np.zeros_like(self.distance)
        for span in pairwise((0.0, *self.times, np.inf)):
            start, end = (np.sqrt(np.minimum(years, edge)) for edge in span)
            if np.all(end <= start):
                break
            rule = _LATER_RULE if span[0] else _FIRST_RULE
            nodes, weights = (each.reshape(-1, *(1,) * unpaid.ndim) for each in rule)
            roots = start + (end - start) * nodes  # of the times, which so crowd towards today
            values = 2 * roots * (end - start) * weights * np.exp(-rate * roots**2)
            logs = self.log_default_probability(roots**2)
            unpaid = unpaid + sum(values * np.exp(logs))
            annuity = annuity - sum(values * np.expm1(logs))
        return np.exp(self.log_default_probability(years) - rate * years) + rate * unpaid, annuity
