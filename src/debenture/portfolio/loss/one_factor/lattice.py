"""Losses as whole numbers of a step, and their Fourier transforms."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.book import Codes

_DAMPING = 20.0  # so a loss that wraps round the transform counts e to the minus this


class Lattice:
    """Only losses under `points` steps are told apart. A larger one is known by its mean alone."""

    def __init__(self, step: float, points: int, is_exact: bool = False) -> None:
        self.step, self.points, self.is_exact = step, points, is_exact
        self.length = fft.next_fast_len(2 * max(points, 16), real=True)
        self.lead = points // 16  # the pool's series can put a little mass under 0
        self.rate = _DAMPING / self.length

    @property
    def top(self) -> float:
        return self.step * self.points

    def rounded(self, losses: Floats) -> tuple[Codes, Floats]:
        """The points either side of each loss, and the chances of each that keep its mean.

        Both gain a last axis of two. `points` stands for all that lies beyond.
        """
        steps = np.minimum(losses / self.step, self.points)
        steps = np.round(steps) if self.is_exact else steps
        below = steps.astype(np.intp)
        either = np.stack([below, np.minimum(below + 1, self.points)], axis=-1)
        return either, np.stack([1 - (steps - below), steps - below], axis=-1)

    def damping(self, at: Numbers) -> Floats:
        return np.asarray(np.exp(-self.rate * at))

    @cached_property
    def log_step(self) -> Numbers:
        """The logarithm of the transform of a loss of one step."""
        return -self.rate - 2j * np.pi * np.arange(self.length // 2 + 1) / self.length

    def masses(self, transform: Numbers) -> Floats:
        """At each point from `-lead`."""
        damped = fft.irfft(transform, self.length)
        parts = damped[..., self.length - self.lead :], damped[..., : self.points]
        return np.concatenate(parts, axis=-1) * self._undamping

    @cached_property
    def _undamping(self) -> Floats:
        return self.damping(-np.arange(-self.lead, self.points))

    def own_shares(self, losses: Floats, at: Codes) -> Floats:
        """What each point of a rounded loss is, as a multiple of that loss."""
        exact = losses[..., None] / self.step
        return np.where(exact < self.points - 1, at / np.maximum(exact, 1e-300), 1.0)


class Cut(NamedTuple):
    """The worst outcomes: those over a point of the lattice, and a share of those on it."""

    lattice: Lattice
    point: int
    share: float

    def reached(self, transform: Numbers, added: Codes, mass: Numbers = 1.0) -> Floats:
        """The chance of being among them after each added number of steps."""
        masses = self.lattice.masses(transform)
        at = self.point + self.lattice.lead - added
        on = np.clip(at, 0, masses.shape[-1] - 1)
        under = np.cumsum(masses, axis=-1)[..., on] - self.share * masses[..., on]
        return np.asarray(mass - (at >= 0) * under)


def common_unit(losses: Floats, least: float) -> float | None:
    """The largest amount, of at least `least`, of which every loss is a multiple."""
    unit = float(losses.min())
    while unit >= least:
        left = np.abs(losses / unit - np.round(losses / unit))
        if left.max() < 1e-9:
            return unit
        unit = float(losses.min()) / round(losses.min() / (unit * _measure(left.max())))
    return None


def _measure(fraction: float) -> float:
    """Euclid's greatest common measure of 1 and a fraction, to rounding."""
    larger = 1.0
    while fraction > 1e-7:
        larger, fraction = fraction, abs(math.remainder(larger, fraction))
    return larger if larger < 1 else 1e-7
