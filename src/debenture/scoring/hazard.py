"""A yearly hazard of default from two lines, and its likelihood."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from debenture.numerics.arrays import Floats
from debenture.scoring.effects import Line, Loss, fit_lines
from debenture.scoring.features import Columns

YEARS = np.arange(1, 6)
_MIX = np.array([1 / YEARS**2, 1 - 1 / YEARS**2])  # the weights of `near` and `far` in each year


class Fates(NamedTuple):
    """For each row and each of the next five years: was it seen to begin it, and did it fail?"""

    at_risk: NDArray[np.bool_]
    failed: NDArray[np.bool_]

    @classmethod
    def of(cls, years_to_default: Floats, years_seen: Floats) -> "Fates":
        """`years_to_default` is NaN for a survivor. A year seen only in part counts for no one."""
        wait = years_to_default[:, None]
        at_risk = (years_seen[:, None] >= YEARS) & ~(wait <= YEARS - 1)
        return cls(at_risk, at_risk & (wait <= YEARS))

    def rows(self, chosen: NDArray[np.bool_]) -> "Fates":
        return Fates(self.at_risk[chosen], self.failed[chosen])


class Hazard(NamedTuple):
    """The log odds of default in year k, given survival to it, are near / k² + far (1 - 1/k²)."""

    near: Line
    far: Line

    def __call__(self, features: Columns) -> Floats:
        """The probability of default within each of one to five years."""
        # No matrix product, whose last digit would depend on the number of rows.
        odds = np.outer(self.near(features), _MIX[0]) + np.outer(self.far(features), _MIX[1])
        return np.asarray(-np.expm1(-np.cumsum(np.logaddexp(0, odds), axis=1)))


def fit_hazard(
    features: Columns,
    knots: Columns,
    fates: Fates,
    ridge: float = 2.0,
    stiffness: float = 10.0,
    kinship: float = 10.0,
) -> Hazard:
    near, far = fit_lines(
        features,
        knots,
        _likelihood(fates),
        lines=2,
        start=float(logit(fates.failed.sum() / fates.at_risk.sum())),
        ridge=ridge,
        stiffness=stiffness,
        kinship=kinship,
    )
    return Hazard(near, far if fates.failed[:, 1:].any() else near)


def _likelihood(fates: Fates) -> Loss:
    at_risk, failed = fates.at_risk.astype(float), fates.failed.astype(float)
    pairs = (_MIX[:, None] * _MIX).reshape(4, -1).T

    def loss(scores: Floats) -> tuple[float, Floats, Floats]:
        odds = scores @ _MIX
        chance = expit(odds)
        total = np.vdot(at_risk, np.logaddexp(0, odds)) - np.vdot(failed, odds)
        curvature = (at_risk * chance * (1 - chance)) @ pairs
        return float(total), (at_risk * chance - failed) @ _MIX.T, curvature.reshape(-1, 2, 2)

    return loss
