"""What every engine returns: the few expectations from which all results follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate


class Legs(NamedTuple):
    """What default does to one unit of a claim.

    Losses are computed directly, never as a difference of two prices, so that a spread of 1e-20
    keeps its digits.
    """

    default_probability: Estimate
    recovered_fraction: Estimate  # of a debt's claim at default, counted as 0 with no default
    lost_principal: Estimate  # the default-free value of the face or payoff, less the recovery
    lost_annuity: Estimate  # of a coupon of 1 a year, where the claim has a frequency
    protection: Estimate  # the face less the recovery, paid at default: if insured, or for a put
    principal_gap: Estimate  # the simulated default-free value less the formula's, if simulated


class Residuals(NamedTuple):
    """What the assets leave for others than today's creditors."""

    shareholders: Estimate  # before the coupons that they pay, and before tax
    default_costs: Estimate
    # Where the debt is refinanced, it is valued as if all were due at the last maturity. Where it
    # grows, the later debt is all that the assets pay on the growth, and the last entry is unused.
    later_debt: Estimate  # what later creditors receive, less the faces that they pay off
    default_free_debt: Estimate  # all the debt, had there been no default


# Engines work on a flat vector: each claim's legs in turn, and then the residuals.
PROBABILITY, RECOVERED, LOST_PRINCIPAL, LOST_ANNUITY, PROTECTION, PRINCIPAL_GAP = range(
    len(Legs._fields)
)
LEGS = len(Legs._fields)
SHAREHOLDERS, DEFAULT_COSTS, LATER_DEBT, DEFAULT_FREE_DEBT = range(-len(Residuals._fields), 0)


def vector_length(claims: int) -> int:
    return claims * LEGS + len(Residuals._fields)


def by_claim(vector: NDArray[Any]) -> NDArray[Any]:
    """A view with a row for each claim and a column for each leg."""
    return vector[:SHAREHOLDERS].reshape(-1, LEGS)


@dataclass(frozen=True)
class Valuation:
    """An engine's answer to a query. Only the legs that the query asks for have meaning."""

    vector: Sequence[Estimate]
    paths: int = 0
    steps: int = 0

    @classmethod
    def within(cls, values: Floats, bounds: Floats) -> "Valuation":
        """From values and bounds on their errors. One that cannot be told from 0 becomes 0."""
        known = np.where(np.abs(values) > bounds, values, 0.0)
        slack = bounds + np.abs(values - known)
        return cls(
            [Estimate(v, slack=e) for v, e in zip(known.tolist(), slack.tolist(), strict=True)]
        )

    def legs(self, claim: int) -> Legs:
        return Legs(*self.vector[claim * LEGS : (claim + 1) * LEGS])

    @property
    def residuals(self) -> Residuals:
        return Residuals(*self.vector[SHAREHOLDERS:])
