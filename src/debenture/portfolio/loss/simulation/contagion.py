"""Wong and Hodges' contagion: a default raises other firms' hazards for the rest of the horizon.

A firm's own hazard is constant, and the copula sets how much hazard it can bear. Times here are
shares of the horizon, and 1 stands for no default.
"""

from pathlib import Path

import numpy as np
from scipy import sparse

from debenture.numerics.arrays import Floats, Record
from debenture.numerics.compiler import entry_point
from debenture.portfolio.loss.book import Codes


class Contagion:
    def __init__(self, source: Codes, affected: Codes, rise: Floats, hazards: Floats) -> None:
        """`rise` and each firm's own `hazards` are for the whole horizon."""
        self._hazards = hazards
        self._rises = sparse.csr_array((rise, (affected, source)), shape=(len(hazards),) * 2)
        self.is_source = np.bincount(source, minlength=len(hazards)) > 0
        self.most = hazards + self._rises.sum(axis=1)  # were all its sources to default at once

    def added(self, bearable: Floats) -> Floats:
        """The hazard that each firm gains by the horizon, given what each source can bear.

        `bearable` has a row for each draw, and is infinite where a default cannot matter.
        """
        rises, times = self._rises, np.ones_like(bearable)
        links = rises.indptr.astype(np.int64), rises.indices.astype(np.int64), rises.data
        _default_times(*links, self._hazards, bearable, times)
        return np.asarray(rises @ np.ascontiguousarray(1 - times.T))


def _lower_times(
    begins: Record, sources: Record, rises: Record, hazards: Record, bearable: Record, times: Record
) -> None:
    """The hazard summed over time is convex and linear in pieces.

    So Newton's steps fall to the default times and stop, along chains and round cycles alike.
    """
    for draw in range(times.shape[0]):
        limits, own, has_moved = bearable[draw], times[draw], True
        while has_moved:
            has_moved = False
            for firm in range(len(own)):
                if limits[firm] < np.inf:
                    rate, needed = hazards[firm], limits[firm]
                    for link in range(begins[firm], begins[firm + 1]):
                        if own[sources[link]] < own[firm]:
                            rate += rises[link]
                            needed += rises[link] * own[sources[link]]
                    if rate > 0.0 and needed / rate < own[firm]:
                        own[firm], has_moved = needed / rate, True


_default_times = entry_point(_lower_times, [Path(__file__)], "the contagion in a book", "a second")
