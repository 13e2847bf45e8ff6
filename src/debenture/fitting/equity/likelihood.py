"""The likelihood of an equity history (Duan, 1994), given that the firm survived it."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import exprel

from debenture.fitting.equity.models import Implied
from debenture.formulas.first_passage import FirstPassage, bridge_survival
from debenture.numerics.arrays import Floats, Numbers


class AssetPath:
    """Implied assets on the scale where their volatility is constant: their log, if lognormal.

    The steps start at the first points and end at the last ones. These overlap in an unbroken
    path. Under CEV, the drift on that scale is held over each step, and over the whole history
    in the probability of surviving it.
    """

    def __init__(
        self,
        implied: Implied,
        steps: Floats,
        reference: float,
        volatility: float,
        elasticity: float,
    ) -> None:
        self._implied, self._steps, self._volatility = implied, steps, volatility
        self._starts, self._ends = slice(len(steps)), slice(-len(steps), None)
        self._logs, self._elasticity = np.log(implied.assets / reference), elasticity
        self._levels = self._levelled(self._logs)
        self._barrier = math.log(implied.barrier / reference) if implied.barrier else None
        self._stretch = np.exp(-elasticity * self._logs)
        self._drag = 0.5 * volatility**2 * (1 + elasticity) / self._stretch[self._starts]
        roots = np.sqrt(steps)
        rises = self._levels[self._ends] - self._levels[self._starts]
        self._moves = rises / roots + self._drag * roots
        self._loadings = self._stretch[self._starts] * roots
        self._information = float(self._loadings @ self._loadings)
        self._plain_drift = float(self._moves @ self._loadings) / self._information
        self.shocks: Floats = self._moves - self._plain_drift * self._loadings

    def plain_drift(self) -> tuple[float, float]:
        """By least squares, with its variance."""
        return self._plain_drift, self._volatility**2 / self._information

    def drift(self) -> tuple[float, float]:
        """The likeliest, with its variance at this volatility."""
        plain, variance = self.plain_drift()
        if self._barrier is None:
            return plain, variance
        scale = math.sqrt(variance)

        def loss(z: float) -> float:
            return z * z / 2 + self._log_survival(plain + scale * z)

        best = float(minimize_scalar(loss, bracket=(0.0, -1.0)).x)
        step = 0.02 * (1 + abs(best))
        bend = (loss(best + step) - 2 * loss(best) + loss(best - step)) / step**2
        return plain + scale * best, variance / bend if bend > 0 else math.inf

    def log_likelihood(self) -> float:
        """Of the equity after the first day, at the likeliest drift."""
        implied, variance, drift = self._implied, self._volatility**2, self.drift()[0]
        shocks = self._moves - drift * self._loadings
        scales = (implied.deltas * implied.assets / self._stretch)[self._ends]
        total = -0.5 * float(shocks @ shocks) / variance
        total -= float(np.log(scales * np.sqrt(2 * math.pi * variance * self._steps)).sum())
        if self._barrier is None:
            return total
        room = self._levels - self._levelled(self._barrier)
        survived = bridge_survival(room[self._starts], room[self._ends], variance * self._steps)
        return total + float(np.log(survived).sum()) - self._log_survival(drift)

    def _levelled(self, logs: Numbers) -> Numbers:
        return logs * exprel(-self._elasticity * logs) if self._elasticity else logs

    def _log_survival(self, drift: float) -> float:
        years = float(self._steps.sum())
        room = self._levels[0] - self._levelled(self._barrier)
        # A stretch above the typical one would leave the likelihood with no peak in the drift.
        stretch = min(math.sqrt(self._information / years), self._stretch[0])
        mean = (drift * stretch - self._drag[0]) * years
        return float(FirstPassage(room, mean, self._volatility * math.sqrt(years)).log_survival())
