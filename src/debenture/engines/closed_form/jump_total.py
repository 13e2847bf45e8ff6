"""The law of the sum of all the jumps' log sizes over a term.

Each form gives the probability of lying `beyond` levels, above for a side of 1 and below for −1,
and the `edges` between which that is smooth. All sums are of positive terms, so that small tails
keep their digits. Outcomes too rare to list are left out, and their mass is `omitted`.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, ndtr

from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.processes.jumps import Component, JumpLaw

# The least probability of an outcome that is listed: the first of these that leaves few enough.
_FLOORS = (1e-48, 1e-32, 1e-22, 1e-16)
_MOST_ATOMS = 10_000
_MOST_CURVES = 400
_MOST_PAIRS = 500_000
_MOST_JUMPS = 1e6
_REACH = 15


class Atoms:
    """Jumps of a few sizes, or none."""

    deviations = 0.0

    def __init__(self, sizes: Floats, masses: Floats, omitted: float) -> None:
        self.means = self.edges = sizes
        self.masses, self.omitted = masses, omitted
        self._below = np.append(0.0, np.cumsum(masses))
        self._above = np.append(np.cumsum(masses[::-1])[::-1], 0.0)

    def beyond(self, levels: Floats, side: int) -> Numbers:
        return (self._above if side > 0 else self._below)[np.searchsorted(self.means, levels)]


class Normals:
    """Lognormal jumps: a normal for each number of them."""

    def __init__(self, part: Component, counts: Floats, masses: Floats, omitted: float) -> None:
        self.masses, self.omitted = masses, omitted
        self.means = part.mean * counts
        self.deviations = np.maximum(part.deviation * np.sqrt(counts), 1e-150)
        # Each normal's edges are moved to a lattice, so that those that overlap share them.
        steps = 2.0 ** np.round(np.log2(self.deviations))[:, None]
        points = self.means[:, None] + np.outer(self.deviations, np.arange(-_REACH, _REACH + 1))
        self.edges = np.unique(np.round(points / steps) * steps * (counts[:, None] > 0))

    def beyond(self, levels: Floats, side: int) -> Numbers:
        return ndtr(side * (self.means - levels[:, None]) / self.deviations) @ self.masses


class Gammas:
    """Double-exponential jumps. Those up and down cancel, leaving so many of one kind (Kou)."""

    def __init__(self, scales: dict[int, float], counts: dict[int, Floats], omitted: float) -> None:
        self._scales, self.omitted = scales, omitted
        self._none = counts[1][0] * counts[-1][0]
        self._left = {
            side: _uncancelled(counts[side], counts[-side], scales[side] / scales[-side])
            for side in (1, -1)
        }
        roots = np.arange(0, math.sqrt(max(map(len, counts.values()))) + _REACH, 0.5)
        self.edges = np.union1d(scales[1] * roots**2, -scales[-1] * roots**2)

    def beyond(self, levels: Floats, side: int) -> Numbers:
        outward, masses = side * levels > 0, np.empty_like(levels)
        masses[outward] = self._mixture(gammaincc, side, levels[outward])
        inside = self._mixture(gammainc, -side, levels[~outward])
        masses[~outward] = self._left[side].sum() + self._none + inside
        return masses

    def _mixture(self, tail: np.ufunc, side: int, levels: Floats) -> Numbers:
        shapes = np.arange(1, len(self._left[side]) + 1)
        return tail(shapes, np.abs(levels)[:, None] / self._scales[side]) @ self._left[side]


JumpTotal = Atoms | Normals | Gammas


@lru_cache(maxsize=64)
def jump_total(law: JumpLaw, term: float, tilted: bool) -> JumpTotal | None:
    """None where there are too many outcomes to sum. `tilted` weights each by its factor."""
    parts = [part.tilted(1.0, 1.0) if tilted else part for part in law.components]
    if any(part.intensity * term > _MOST_JUMPS for part in parts):
        return None
    form = _atoms
    if any(part.deviation or part.tail for part in parts):
        form = _normals if parts[0].deviation else _gammas
    return next(filter(None, (form(parts, term, floor) for floor in _FLOORS)), None)


def _atoms(parts: list[Component], term: float, floor: float) -> JumpTotal | None:
    masses: Numbers
    sizes, masses, omitted = np.zeros(1), np.ones(1), 0.0
    for part in parts:
        counts, poisson, rare = _poisson(part.intensity * term, floor)
        if len(sizes) * len(counts) > _MOST_PAIRS:
            return None
        sums = np.add.outer(sizes, part.mean * counts).ravel()
        _, firsts, places = np.unique(sums.round(14), return_index=True, return_inverse=True)
        masses = np.bincount(places, np.outer(masses, poisson).ravel())
        kept = masses >= floor
        omitted += rare + masses[~kept].sum()
        sizes, masses = sums[firsts][kept], masses[kept]
    return Atoms(sizes, masses, omitted) if len(sizes) <= _MOST_ATOMS else None


def _normals(parts: list[Component], term: float, floor: float) -> JumpTotal | None:
    (part,) = parts
    counts, masses, omitted = _poisson(part.intensity * term, floor)
    return Normals(part, counts, masses, omitted) if len(counts) <= _MOST_CURVES else None


def _gammas(parts: list[Component], term: float, floor: float) -> JumpTotal | None:
    numbers: dict[int, Numbers]
    scales, numbers, omitted = {1: 1.0, -1: 1.0}, {1: np.ones(1), -1: np.ones(1)}, 0.0
    for part in parts:
        counts, masses, rare = _poisson(part.intensity * term, floor)
        if counts[-1] > _MOST_CURVES:
            return None
        side = 1 if part.tail > 0 else -1
        scales[side], numbers[side] = abs(part.tail), np.bincount(counts.astype(int), masses)
        omitted += rare
    return Gammas(scales, numbers, omitted)


def _poisson(mean: float, floor: float) -> tuple[Floats, Floats, float]:
    """The numbers whose mass reaches `floor`, their masses, and a bound on that of the rest."""
    mode, reach = math.floor(mean), math.ceil(_REACH * (math.sqrt(mean) + 4))
    counts = np.arange(max(mode - reach, 0), mode + reach, dtype=float)
    fewer = np.cumprod((counts[counts < mode][::-1] + 1) / mean)[::-1]
    masses = np.concatenate([fewer, [1.0], np.cumprod(mean / counts[counts > mode])])
    masses /= masses.sum()
    kept = masses >= floor
    return counts[kept], masses[kept], floor + float(masses[~kept].sum())


def _uncancelled(own: Floats, other: Floats, ratio: float) -> Floats:
    """The probability that 1, 2, … exponentials are left, from those of each number of two kinds.

    `ratio` is the mean of one's own kind over the other's. So many of the other kind use up a
    negative binomial number of one's own.
    """
    used, against = np.arange(len(own))[:, None], np.arange(1, len(other))
    ways = gammaln(used + against) - gammaln(used + 1) - gammaln(against)
    cancelled = np.exp(ways - used * math.log1p(ratio) - against * math.log1p(1 / ratio))
    masses = cancelled @ other[1:]
    masses[0] += other[0]
    return np.correlate(own, masses, "full")[len(own) :]
