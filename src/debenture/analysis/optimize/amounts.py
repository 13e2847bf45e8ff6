"""The amounts of debt that a firm can sell at par, in a row along one number."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.numerics.peaks import Peak, peak
from debenture.pricing.query import Query

UNSOLD = Estimate(math.nan)


class Values(NamedTuple):
    """For each place in the row. They are `UNSOLD` where there is no such debt."""

    firm: list[Estimate]
    debt: list[Estimate]


class Optimum(NamedTuple):
    query: Query
    rougher: list[Query]  # whose figures differ from the query's by about their error
    caveat: str = ""


def value_to_beat(query: Query) -> float:
    """A hazard rate costs nothing without debt, and can cost much with the least of it."""
    has_options = any(claim.is_derivative for claim in query.claims)
    return query.assets.value if query.firm.hazard and not has_options else -math.inf


class Amounts(ABC):
    """The debts keep their proportions, and each has the coupon that sells it at par."""

    nodes: int  # that a peak is interpolated on

    @abstractmethod
    def scanned(self) -> Floats:
        """The places at which debt was found to sell."""

    @abstractmethod
    def values(self, places: Floats) -> Values: ...

    @abstractmethod
    def optimum(self) -> Optimum | None:
        """None where the firm's value has no peak."""

    @abstractmethod
    def is_best_without_debt(self) -> bool: ...

    @abstractmethod
    def capacity(self) -> Estimate | None:
        """The most that the debt can be worth, or None where it has no limit."""

    def peaks(
        self, places: Floats, heights: Floats, read: Callable[[Values], list[Estimate]]
    ) -> list[Peak]:
        """Those that a rough scan shows, each found accurately, the highest first."""
        rises = np.diff(heights) > 1e-10 * np.abs(heights[1:])
        found = (
            peak(lambda at: read(self.values(at)), places[i], places[i + 2], self.nodes)
            for i in np.flatnonzero(rises[:-1] & ~rises[1:]).tolist()
        )
        return sorted(filter(None, found), key=lambda top: -top.height.value)
