"""Where the draws are sent: shifted factors and twisted defaults, after Glasserman and Li (2005).

Both are mixtures that include the book's own law, so no weight can be large.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from debenture.numerics.arrays import Floats

# Multiples of the fitted shifts, for the body, lower confidences, the highest and beyond it.
_RUNGS, _RUNG_SHARES = np.array([0.7, 1.0, 1.35]), np.array([0.2, 0.5, 0.1])
_GOOD_SHARE = 0.1
_TWIST_SHARES = np.array([0.25, 0.25, 0.5])  # none, to the lower loss, to the higher
_INFECTED, _CHAIN, _CHAINED_SHARE = 0.6, 3, 0.7  # at each link, the links, and of the draws
_SUREST = 0.9  # a twisted default stays in doubt


@dataclass(frozen=True, eq=False)
class Proposal:
    shifts: Floats  # of the independent normals: a row for each way into the tail
    shares: Floats
    targets: tuple[float, float]  # the losses that the large firms' defaults are twisted to reach
    good_years: Floats | None  # signs that turn the shifts to them, where a survival may be rare

    def shifted(self, choice: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The normals, a column for each draw, and their weights."""
        shifts = np.vstack([0 * self.shifts[:1], *(rung * self.shifts for rung in _RUNGS)])
        shares = np.append(1 - _RUNG_SHARES.sum(), np.outer(_RUNG_SHARES, self.shares))
        if self.good_years is not None:
            shifts = np.vstack([shifts, self.good_years * self.shifts])
            shares = np.append((1 - _GOOD_SHARE) * shares, _GOOD_SHARE * self.shares)
        moved = normals + shifts[np.searchsorted(np.cumsum(shares)[:-1], choice)].T
        return moved, 1 / np.sum(_densities(shifts, shares, moved), axis=0)

    def twisted(
        self,
        choice: Floats,
        uniforms: Floats,
        chances: Floats,
        sizes: Floats,
        rest: Floats,
        rises: Floats | None,
    ) -> tuple[Floats, Floats]:
        """The large firms' uniforms, under their `chances` more often, and the draws' weights.

        `rest` is what the other firms have lost, and `rises` has the links among these, by source.
        """
        own = np.clip(chances, 1e-30, 1 - 1e-12)
        lower, higher = (_twist(own, sizes, target - rest) for target in self.targets)
        # However unlikely a firm's default or its survival, its size may make it matter.
        least = 0.5 * sizes[:, None] / sizes.sum()
        lower = np.clip(lower, least, 1 - least)
        if rises is not None:
            passed_on = own * np.einsum("sa,a->s", -np.expm1(-rises / 2), sizes)[:, None]
            lower = np.maximum(lower, 0.5 * passed_on / (passed_on.sum(axis=0) + 1e-300))
        edges = np.cumsum(_TWIST_SHARES)
        kind = np.searchsorted(edges[:-1], choice)
        used = np.where(kind == 0, own, np.where(kind == 1, lower, higher))
        fails = uniforms < used
        ratios = [
            np.exp(
                np.minimum(np.log(np.where(fails, q / own, (1 - q) / (1 - own))).sum(axis=0), 600)
            )
            for q in (lower, higher)
        ]
        density = _TWIST_SHARES[0] + _TWIST_SHARES[1] * ratios[0] + _TWIST_SHARES[2] * ratios[1]
        margins = (uniforms - used) / (1 - used)
        if rises is not None:
            chained = (edges[kind] - choice) / _TWIST_SHARES[kind] < _CHAINED_SHARE
            ratio = _infect(margins, fails, chained, sizes, rises)
            density = density * (1 - _CHAINED_SHARE + _CHAINED_SHARE * ratio)
        spared = np.minimum(own + margins * (1 - own), 1 - 1e-16)
        return np.where(fails, uniforms * own / used, spared), 1 / density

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


def _infect(
    margins: Floats,
    fails: NDArray[np.bool_],
    chained: NDArray[np.bool_],
    sizes: Floats,
    rises: Floats,
) -> Floats:
    """Narrow the uniform margins by which firms survive, link by link from those that fail.

    Only the `chained` draws are changed. Return every draw's density, had it been one of them.
    """
    ratio, seen = np.ones(margins.shape[1]), fails.copy()
    for link in range(_CHAIN):
        added = np.einsum("sa,sn->an", rises, fails.astype(float)) * ~seen
        firms, draws = np.nonzero(added)
        own = np.clip(-np.expm1(-added[firms, draws] * 0.7 ** (link + 1)), 1e-9, _SUREST)
        raised = np.maximum(own, _INFECTED * sizes[firms] / np.bincount(draws, sizes[firms])[draws])
        used, drawn = np.where(chained[draws], raised, own), margins[firms, draws]
        falls = drawn < used
        margins[firms, draws] = np.where(
            falls, drawn * own / used, own + (drawn - used) * (1 - own) / (1 - used)
        )
        np.multiply.at(ratio, draws, np.where(falls, raised / own, (1 - raised) / (1 - own)))
        fails = np.zeros_like(fails)
        fails[firms, draws], seen[firms, draws] = falls, True
    return ratio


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
