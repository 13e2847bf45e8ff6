"""Exact losses under one factor, by methods that share no code with the convolution."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.book import Book


class Exact(NamedTuple):
    losses: Floats  # rising
    chances: Floats
    parts: Floats | None = None  # of each loss, by class

    def worst(self, confidence: float) -> tuple[float, Floats]:
        """The VaR, and each outcome's weight in the shortfall."""
        tail = 1 - confidence
        over = np.cumsum(self.chances[::-1])[::-1] - self.chances
        var = self.losses[np.argmax(over <= tail * (1 + 1e-9))]
        on = np.isclose(self.losses, var, rtol=1e-11, atol=0)
        weights = self.chances * ((self.losses > var) & ~on)
        weights[on] = self.chances[on] / self.chances[on].sum() * (tail - weights.sum())
        return var, weights / tail

    def tranche(self, low: float, high: float) -> tuple[float, float]:
        expected = self.chances @ (np.clip(self.losses, low, high) - low)
        return expected, self.chances @ (self.losses > low * (1 + 1e-11))

    @property
    def deviation(self) -> float:
        return np.sqrt(self.chances @ (self.losses - self.chances @ self.losses) ** 2)


def plain_book(losses: Numbers, probability: Numbers, correlation: Numbers, **more: object) -> Book:
    """A row for each firm, with an LGD of a half."""
    losses, p, correlation = np.array(np.broadcast_arrays(losses, probability, correlation), float)
    firms = np.arange(len(p))
    return Book(2 * losses, 0 * p + 0.5, p, firms, 0 * firms, correlation, **more)


def _conditional(p: Floats, correlation: Floats, degrees: float | None, step: float) -> tuple:
    """The chances of default at points of the factor and the χ², and the points' weights."""
    z = np.arange(-10, 7, step)
    weights, thresholds = step * stats.norm.pdf(z), stats.norm.ppf(p)
    if degrees is not None:
        chi = np.exp(np.arange(-50 / degrees - 1, 5, 0.2))
        weights = np.outer(weights, 0.2 * chi * stats.chi2.pdf(chi, degrees)).ravel()
        z, scales = np.repeat(z, len(chi)), np.tile(np.sqrt(chi / degrees), len(z))
        thresholds = np.outer(scales, stats.t.ppf(p, degrees))
    chances = special.ndtr((thresholds - np.outer(z, correlation**0.5)) / (1 - correlation) ** 0.5)
    return np.where(chances < 1e-200, 0, chances)[weights > 1e-25], weights[weights > 1e-25]


def enumerated(
    counts: Numbers,
    losses: Floats,
    p: Floats,
    correlation: Floats,
    degrees: float | None = None,
    step: float = 0.02,
) -> Exact:
    """Every number of defaults in each of a few classes of like firms."""
    chances, weights = _conditional(p, correlation, degrees, step)
    tables = [stats.binom.pmf(np.arange(n + 1), n, chances[:, [i]]) for i, n in enumerate(counts)]

    def joint(some: list[Floats], first: Floats) -> Floats:
        pair = lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1)  # noqa: E731
        return reduce(pair, some, first[:, None])

    middle = (len(tables) + 1) // 2
    outcomes = joint(tables[:middle], weights).T @ joint(tables[middle:], 0 * weights + 1)
    parts = np.indices(np.add(counts, 1)).reshape(len(counts), -1).T * losses
    order = np.argsort(parts.sum(axis=1))
    return Exact(parts.sum(axis=1)[order], outcomes.ravel()[order], parts[order])


def recursed(losses: Numbers, p: Floats, correlation: Floats, step: float = 0.08) -> Exact:
    """Whole-number losses, added one firm at a time."""
    total = np.zeros(losses.sum() + 1)
    order = np.argsort(losses)
    for chances, weight in zip(
        *_conditional(p[order], correlation[order], None, step), strict=True
    ):
        masses, end = np.zeros_like(total), 1
        masses[0] = weight
        for loss, chance in zip(losses[order], chances, strict=True):
            moved = chance * masses[:end]
            masses[:end] -= moved
            masses[loss : loss + end] += moved
            end += loss
        total += masses
    return Exact(np.arange(len(total), dtype=float), total)
