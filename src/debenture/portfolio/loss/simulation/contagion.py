"""Wong and Hodges' contagion: a default raises other firms' hazards for the rest of the horizon.

A firm's own hazard is constant, and the copula sets how much hazard it can bear. Times here are
shares of the horizon, and 1 stands for no default.
"""

import numpy as np
from scipy import sparse

from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.book import Codes


class Contagion:
    def __init__(self, source: Codes, affected: Codes, rise: Floats, hazards: Floats) -> None:
        """`rise` and each firm's own `hazards` are for the whole horizon."""
        self.sources, self._source = np.unique(source, return_inverse=True)
        self._hazards = hazards[self.sources, None]
        shape = len(hazards), len(self.sources)
        self._rises = sparse.csr_array((rise, (affected, self._source)), shape=shape)
        among = self._rises[self.sources].tocoo()
        self._from, self._to, links = among.col, among.row, np.arange(among.nnz)
        self._gather = sparse.csr_array((among.data, (among.row, links)), (shape[1], among.nnz))

    def added(self, bearable: Floats) -> Floats:
        """The hazard that each firm gains by the horizon, given what each source can bear.

        The hazard summed over time is convex and linear in pieces. So Newton's steps fall to the
        default times and stop, along chains and round cycles alike.
        """
        with np.errstate(divide="ignore"):
            times = np.minimum(bearable / self._hazards, 1.0)
            while True:
                starts = times[self._from]
                begun = starts < times[self._to]
                rates = self._hazards + self._gather @ begun.astype(float)
                sooner = np.minimum((bearable + self._gather @ (begun * starts)) / rates, times)
                if not np.any(sooner < times):
                    return np.asarray(self._rises @ (1 - times))
                times = sooner
