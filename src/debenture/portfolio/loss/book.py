"""A book of exposures as the engines see it: plain arrays, for one horizon and one scenario."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from debenture.numerics.arrays import Floats

Codes = NDArray[np.intp]  # 0, 1, 2 and so on, with none left out


class RandomLgd(NamedTuple):
    """See `recovery.py` for the law."""

    deviation: float
    correlation: float  # with a bad year in the firm's sector: from 0 to 1


class Links(NamedTuple):
    """The default of each `source` firm adds `rise` to the hazard of its `affected` firm."""

    source: Codes
    affected: Codes
    rise: Floats  # a year


@dataclass(frozen=True, eq=False)
class Book:
    """A row defaults when its firm's (√ρ Z + √(1 − ρ) ε) / S is under the row's threshold.

    Z is the factor of the firm's sector, so a low Z is a bad year. S is 1 for the Gaussian copula,
    and for Student's t the root of a χ² over its degrees, shared by all firms.
    """

    # For each row.
    exposure: Floats  # not negative
    lgd: Floats  # the mean given that the row defaults, whether or not it is random
    probability: Floats
    firm: Codes
    # For each firm.
    sector: Codes
    correlation: Floats  # ρ, with a like firm in its sector: from 0 to under 1
    factors: Floats = field(default_factory=lambda: np.ones((1, 1)))  # the correlations of the Z
    degrees: float | None = None
    random_lgd: RandomLgd | None = None
    links: Links | None = None
    horizon: float = 1.0

    @property
    def has_one_factor(self) -> bool:
        used = np.unique(self.sector)
        return bool(np.all(self.factors[np.ix_(used, used)] >= 1 - 1e-12))

    @property
    def expected_losses(self) -> Floats:
        """Of each row. They are exact, but leave out what links add."""
        return self.exposure * self.lgd * self.probability

    @property
    def thresholds(self) -> Floats:
        """Of each row; infinite where the probability is 0 or 1."""
        return self.thresholds_at(self.probability)

    def thresholds_at(self, p: Floats) -> Floats:
        if self.degrees is None:
            return np.asarray(special.ndtri(np.minimum(p, 1)))
        inner = special.stdtrit(self.degrees, np.clip(p, 1e-100, 1 - 1e-16))
        return np.where(p <= 0, -np.inf, np.where(p >= 1, np.inf, inner))

    @property
    def effective_names(self) -> float:
        """One over the Herfindahl index of the firms' exposures."""
        by_firm = np.bincount(self.firm, self.exposure)
        total = by_firm.sum()
        return float(1 / np.sum((by_firm / total) ** 2)) if total > 0 else 0.0
