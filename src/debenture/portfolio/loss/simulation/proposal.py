"""Where the draws are sent: shifted factors and twisted defaults, after Glasserman and Li (2005).

Both are mixtures that include the book's own law, so no weight can be large.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats

# Multiples of the fitted shifts, for the body, lower confidences, the highest and beyond it.
_RUNGS, _RUNG_SHARES = np.array([0.7, 1.0, 1.35]), np.array([0.2, 0.5, 0.1])
_TWIST_SHARES = np.array([0.25, 0.25, 0.5])  # none, to the lower loss, to the higher
_SUREST = 0.9  # a twisted default stays in doubt


@dataclass(frozen=True, eq=False)
class Proposal:
    shifts: Floats  # of the independent normals: a row for each way into the tail
    shares: Floats
    targets: tuple[float, float]  # the losses that the large firms' defaults are twisted to reach

    def shifted(self, choice: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The normals, a column for each draw, and their weights."""
        shifts = np.vstack([0 * self.shifts[:1], *(rung * self.shifts for rung in _RUNGS)])
        shares = np.append(1 - _RUNG_SHARES.sum(), np.outer(_RUNG_SHARES, self.shares))
        moved = normals + shifts[np.searchsorted(np.cumsum(shares)[:-1], choice)].T
        return moved, 1 / np.sum(_densities(shifts, shares, moved), axis=0)

    def twisted(
        self, choice: Floats, uniforms: Floats, chances: Floats, sizes: Floats, rest: Floats
    ) -> tuple[Floats, Floats]:
        """The large firms' uniforms, under their `chances` more often, and the draws' weights.

        `rest` is what the other firms have lost.
        """
        own = np.clip(chances, 1e-30, 1 - 1e-12)
        lower, higher = (_twist(own, sizes, target - rest) for target in self.targets)
        # However unlikely a firm's default, its size may make it matter.
        lower = np.maximum(lower, 0.5 * sizes[:, None] / sizes.sum())
        used = np.choose(
            np.searchsorted(np.cumsum(_TWIST_SHARES)[:-1], choice), [own, lower, higher]
        )
        fails = uniforms < used
        ratios = [
            np.exp(
                np.minimum(np.log(np.where(fails, q / own, (1 - q) / (1 - own))).sum(axis=0), 600)
            )
            for q in (lower, higher)
        ]
        density = _TWIST_SHARES[0] + _TWIST_SHARES[1] * ratios[0] + _TWIST_SHARES[2] * ratios[1]
        spared = own + (uniforms - used) * (1 - own) / (1 - used)
        return np.where(fails, uniforms * own / used, np.minimum(spared, 1 - 1e-16)), 1 / density

    def refitted(self, normals: Floats, weights: Floats) -> "Proposal":
        """Nearer to these weighted draws from the tail: cross-entropy, by steps of EM."""
        if not weights.max() > 0:
            return self
        weights = weights / weights.max()
        counts = weights * weights.sum() / np.sum(weights**2)
        inertia = 1 + len(normals) / 2  # in draws, so that a few cannot move a shift far
        shifts, shares = self.shifts, self.shares
        for _ in range(4):
            densities = _densities(shifts, shares, normals)
            owned = densities / densities.sum(axis=0) * counts
            totals = owned.sum(axis=1)
            pulls = np.einsum("kn,dn->kd", owned, normals)
            shifts = (pulls + inertia * self.shifts) / (totals + inertia)[:, None]
            shares = 0.85 * totals / totals.sum() + 0.15 / len(totals)
        return replace(self, shifts=shifts, shares=shares)


def _densities(shifts: Floats, shares: Floats, normals: Floats) -> Floats:
    # Unlike a matrix product, einsum gives the same digits on any number of threads.
    logs = np.einsum("kd,dn->kn", shifts, normals) - np.sum(shifts**2, axis=1)[:, None] / 2
    return np.asarray(shares[:, None] * np.exp(logs))


def _twist(chances: Floats, sizes: Floats, gaps: Floats) -> Floats:
    """Chances under which the mean loss fills each gap, where these firms can fill it."""
    twisted = chances.copy()
    open_ = (gaps > 1e-9 * sizes.max()) & (gaps < 1.2 * sizes.sum())
    own, gaps = chances[:, open_], gaps[open_]
    # A firm counts for no more than the gap, or the largest would take all the twist.
    amounts = np.minimum(sizes[:, None], gaps)
    unit = amounts.max(axis=0)
    amounts, goal = amounts / unit, np.minimum(gaps, _SUREST * amounts.sum(axis=0)) / unit
    odds, tilt, raised = special.logit(own), np.zeros(len(gaps)), own
    for _ in range(5):
        parts = amounts * raised
        mean, slope = parts.sum(axis=0), np.sum(parts * amounts * (1 - raised), axis=0)
        tilt = np.maximum(tilt + np.clip(np.log(goal / mean) * mean / slope, -4, 4), 0)
        raised = np.minimum(1 / (1 + np.exp(-odds - tilt * amounts)), 1 - 1e-12)
    twisted[:, open_] = np.maximum(own, np.minimum(raised, _SUREST))
    return twisted
