"""Smooth hazard curves through issuers' bond prices, each with one bond left out in turn.

A curve is a vector: the survival probabilities at `TIMES`, and then those times the recovery. A
price is linear in it, so all of an issuer's prices on all of its curves are a product of matrices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.fitting.market import Flags
from debenture.market.yields import Discounting
from debenture.numerics.arrays import Floats

Places = NDArray[np.intp]

TIMES: Floats = np.concatenate(
    [np.arange(24) / 12, np.arange(8, 40) / 4, np.arange(20, 80) / 2, np.arange(40, 122, 2)]
)
_WAVES, _HALFWAY = 6, 8.0  # the hazard is a sum of cosines of t / (t + _HALFWAY)
# The usual size of each key, as a share of the hazard. The level is all but free.
_SIZES = np.array([10, *0.8 / np.arange(1, _WAVES) ** 1.75, 0])
_LEAST_LEVEL = 0.005
_LEAST_NOISE, _NOISE_SHARE = 1e-4, 0.02  # in spread, and as a share of it
_CUTOFF = 5.0  # in noises, past which a quote has no weight
_ROUGH = 15.0  # times the least noise
_RECOVERY, _RECOVERY_DOUBT, _HIGHEST_RECOVERY = 0.3, 0.15, 0.9
_STEPS = 12
_MOST_CELLS = 500_000  # of pairs of bonds at a time


def _integrals() -> Floats:
    """Of each wave, from 0 to each time."""
    middles = (TIMES[1:] + TIMES[:-1]) / 2
    waves = np.cos(np.pi * np.outer(middles / (middles + _HALFWAY), np.arange(_WAVES)))
    return np.vstack([np.zeros(_WAVES), np.cumsum(waves * np.diff(TIMES)[:, None], axis=0)])


_INTEGRALS = _integrals()


class Payments(NamedTuple):
    """Those of many bonds, end to end. `values` are discounted to settlement, free of default."""

    owners: Places
    times: Floats  # from settlement
    values: Floats

    def total(self, terms: Floats) -> Floats:
        return np.asarray(np.bincount(self.owners, terms), float)

    @property
    def lives(self) -> Floats:
        return np.asarray(self.times[np.append(np.diff(self.owners) != 0, True)])

    def at_spreads(self, spreads: Floats) -> tuple[Floats, Floats]:
        """The prices, and the spread durations."""
        values = self.values * np.exp(-spreads[self.owners] * self.times)
        prices = self.total(values)
        return prices, self.total(values * self.times) / prices

    def spreads(self, prices: Floats) -> Floats:
        spreads = np.zeros(len(prices))
        for _ in range(50):
            trial, durations = self.at_spreads(spreads)
            spreads += (step := np.log(trial / prices) / durations)
            if not (np.abs(step) > 1e-12).any():
                break
        return spreads

    def loadings(self, rates: Discounting) -> Floats:
        """A row for each bond, which times a curve is its price."""
        place = np.interp(self.times, TIMES, np.arange(len(TIMES))).clip(max=len(TIMES) - 1.001)
        cells, later = self.owners * len(TIMES) + place.astype(int), place % 1
        size = len(self.lives) * len(TIMES)
        paid = np.bincount(cells, self.values * (1 - later), size)
        paid += np.bincount(cells + 1, self.values * later, size)
        covered = ((self.lives[:, None] - TIMES[:-1]) / np.diff(TIMES)).clip(0, 1)
        recovered = covered * rates.discount((TIMES[1:] + TIMES[:-1]) / 2)
        return np.hstack([paid.reshape(-1, len(TIMES)), np.diff(recovered, prepend=0, append=0)])


class Quoted(NamedTuple):
    """A row for each bond. `doubts` are the errors in spread that its quote alone explains."""

    loadings: Floats
    prices: Floats
    spreads: Floats
    durations: Floats
    doubts: Floats


class Curves(NamedTuple):
    """For each bond, the curve of the others; and whether its issuer's whole curve rejects it."""

    own: Floats
    whole: Floats  # of all the issuer's bonds
    is_outlier: Flags
    is_rough: Flags  # whether the curve misses its bonds by too much to be of use
    is_whole_rough: Flags


def left_out_curves(quoted: Quoted, issuers: list[Places], recovery: float | None) -> Curves:
    """Issuers of one size are fitted together. A bond in none of the `issuers` gets NaN."""
    own, whole = np.full((2, *quoted.loadings.shape), np.nan)
    is_outlier, is_rough, is_whole_rough = np.zeros((3, len(quoted.prices)), bool)
    for size in {len(rows) for rows in issuers}:
        alike = np.array([rows for rows in issuers if len(rows) == size])
        for rows in np.array_split(alike, min(len(alike), alike.size * size // _MOST_CELLS + 1)):
            bonds = Quoted(*(column[rows] for column in quoted))
            for left in np.array_split(np.arange(size), size**2 // _MOST_CELLS + 1):
                used = left[:, None] != np.arange(size)
                own[rows[:, left]], is_rough[rows[:, left]], _ = _fit(bonds, used, recovery)
            whole[rows], is_whole_rough[rows], weights = _fit(
                bonds, np.ones((1, size), bool), recovery
            )
            is_outlier[rows] = weights[:, 0] == 0
    return Curves(own, whole, is_outlier, is_rough, is_whole_rough)


def _fit(bonds: Quoted, used: Flags, recovery: float | None) -> tuple[Floats, Flags, Floats]:
    """Gauss and Newton's steps, first with Huber's weights and then with Tukey's.

    The axes are the issuer, the curve, and the bond or key. The keys are the waves' sizes and then
    the recovery. Nothing of a curve, not even its start, depends on a bond that it has not `used`.
    """
    count, size = bonds.prices.shape
    others = np.nonzero(used)[1].reshape(len(used), -1)
    level = np.median(bonds.spreads[:, others], axis=-1, keepdims=True)
    usual = np.zeros((count, len(used), _WAVES + 1))
    usual[..., -1] = _RECOVERY if recovery is None else recovery
    usual[..., :1] = level / (1 - usual[..., -1:])
    sizes = np.maximum(usual[..., :1], _LEAST_LEVEL) * _SIZES
    sizes[..., -1] = _RECOVERY_DOUBT if recovery is None else 1e-9
    keys, stiffness = usual.copy(), sizes**-2
    least = _LEAST_NOISE + _NOISE_SHARE * np.abs(level)
    terms = np.column_stack([np.ones(len(TIMES)), _INTEGRALS])
    products = bonds.loadings.reshape(count, -1, len(TIMES)).swapaxes(1, 2)[..., None]
    products = (np.ascontiguousarray(products) * terms[:, None]).reshape(count, len(TIMES), -1)
    for step in range(_STEPS):
        both = (_survival(keys) @ products).reshape(count, len(used), size, 2, -1)
        moments = both[..., 0, :] + keys[..., -1:, None] * both[..., 1, :]
        prices, durations = np.maximum(moments[..., 0], 1e-6), bonds.durations[:, None]
        misses = np.log(prices / bonds.prices[:, None]) / durations
        slopes = np.concatenate([moments[..., 1:], -both[..., 1, :1]], axis=-1)
        slopes /= (prices * durations)[..., None]
        kept = np.take_along_axis(np.abs(misses), others[None], axis=-1)
        noise = np.maximum(1.48 * np.median(kept, axis=-1, keepdims=True), least)
        variances = noise**2 + bonds.doubts[:, None] ** 2
        ratios = misses**2 / variances
        if step < _STEPS // 2:
            trust = np.maximum(ratios, 1) ** -0.5
        else:
            trust = np.maximum(1 - ratios / _CUTOFF**2, 0) ** 2
        weighted = (slopes * (used * trust / variances)[..., None]).swapaxes(-1, -2)
        normal = weighted @ slopes + stiffness[..., None] * np.eye(_WAVES + 1)
        pull = weighted @ misses[..., None] + (stiffness * (usual - keys))[..., None]
        move = np.linalg.solve(normal, pull)[..., 0]
        keys += move / np.maximum(np.abs(move / sizes).max(axis=-1, keepdims=True) / 2, 1)
        if recovery is None:
            keys[..., -1] = keys[..., -1].clip(0, _HIGHEST_RECOVERY)
    survival = _survival(keys)
    curves = np.concatenate([survival, keys[..., -1:] * survival], axis=-1)
    return curves, ~(noise < _ROUGH * least)[..., 0], trust


def _survival(keys: Floats) -> Floats:
    return np.asarray(np.exp(-(keys[..., :-1] @ _INTEGRALS.T).clip(-20, 200)))
