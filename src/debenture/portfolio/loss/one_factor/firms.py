"""The firms of a book that may or may not cause a loss, and what each would cost."""

from typing import NamedTuple

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.book import Book, Codes
from debenture.portfolio.loss.one_factor.years import Years
from debenture.portfolio.loss.recovery import lgd_law


class Severities(NamedTuple):
    """Values of the normal that drives a firm's LGD. A fixed LGD needs one."""

    points: Floats
    correlation: float

    def chances(self, z: Floats) -> Floats:
        """Of each point, in each year."""
        logs = -0.5 * (self.points + self.correlation * z[:, None]) ** 2 / (1 - self.correlation**2)
        return np.asarray(special.softmax(logs, axis=1))


class Moments(NamedTuple):
    """Of the loss of some firms, in each year."""

    mean: Floats
    variance: Floats
    log_no_loss: Floats


class Firms:
    def __init__(self, book: Book) -> None:
        self.book, self.is_random = book, bool(book.random_lgd and book.random_lgd.deviation > 0)
        level, slope = lgd_law(book)
        expected = book.expected_losses
        is_sure = (book.probability >= 1) & (slope == 0)
        self.sure_losses = np.where(is_sure, expected, 0.0)
        rows = np.flatnonzero((expected > 0) & ~is_sure)
        # By firm, and within a firm from the likeliest row. All arrays by row are in this order.
        self.rows = rows = rows[np.lexsort((-book.probability[rows], book.firm[rows]))]
        codes, self.starts, self.firm = np.unique(
            book.firm[rows], return_index=True, return_inverse=True
        )
        self.stops = np.append(self.starts[1:], len(rows))[: len(codes)]
        self.exposure, self.level, self.slope = book.exposure[rows], level[rows], slope[rows]
        self.loss = self.exposure * book.lgd[rows]
        self.expected_loss = float(expected[rows].sum())
        self.most = float(np.where(self.slope > 0, self.exposure, self.loss).sum())
        self.correlation, self.probability = book.correlation[codes], book.probability[rows]
        self.is_nested = self.probability[self.starts] > self.probability[self.stops - 1]
        self.size = np.bincount(self.firm, self.loss).astype(float)
        # What the likeliest rows of a firm cost at least, at least half the time in a bad year.
        is_first = self.probability == self.probability[self.starts][self.firm]
        self.median = np.bincount(self.firm, is_first * self.losses(slice(None), np.zeros(1))[:, 0])

    def losses(self, rows: Codes | slice, severities: Floats) -> Floats:
        """Of those rows, at each severity."""
        if not self.is_random:
            return self.loss[rows, None]
        lgd = special.ndtr(self.level[rows, None] + self.slope[rows, None] * severities)
        return np.asarray(self.exposure[rows, None] * lgd)

    def severities(self, step: float) -> Severities:
        if not (self.is_random and self.book.random_lgd):
            return Severities(np.zeros(1), 0.0)
        correlation = self.book.random_lgd.correlation
        step *= np.sqrt(1 - correlation**2) / max(1.0, self.slope.max())
        return Severities(np.arange(-5.0, 7.0, step), correlation)


class Kinds:
    """Firms by their probability and correlation. With a `step`, those nearly alike are one."""

    def __init__(self, firms: Firms, chosen: Codes, step: float | None) -> None:
        p, correlation = firms.probability[firms.starts[chosen]], firms.correlation[chosen]
        key = p + 1j * correlation
        if step:
            loading = np.sqrt(correlation / (1 - correlation))
            probit = np.minimum(special.ndtri(p), 9) / np.sqrt(1 - correlation)
            key = np.round(probit / step) + 1j * np.round(loading / step)
        _, self.kind = np.unique(key, return_inverse=True)
        weight = firms.size[chosen]
        total = np.bincount(self.kind, weight)
        self.count = len(total)
        self.probability = np.bincount(self.kind, weight * p) / total
        self.correlation = np.bincount(self.kind, weight * correlation) / total
        self.thresholds = firms.book.thresholds_at(self.probability)

    def chances(self, years: Years) -> Floats:
        return years.chances(self.thresholds, self.correlation)


def log_survival(chances: Floats) -> Floats:
    return np.asarray(np.log1p(-np.minimum(chances, 1 - 1e-16)))
