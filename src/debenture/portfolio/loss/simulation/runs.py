"""What both simulations do alike: share out the work, and draw until the errors are small."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from debenture.engines.engine import Spread
from debenture.portfolio.loss.book import Book, Codes
from debenture.portfolio.loss.measures import Asked, Figure
from debenture.portfolio.loss.simulation.sample import RUNS, Sample, Unseen
from debenture.portfolio.workers import on_threads

_FEW = 5

Task = tuple[int, range]  # a run, and some of its blocks


def obstacle(book: Book) -> str | None:
    return "a link that lowers a hazard" if book.links and any(book.links.rise < 0) else None


@contextmanager
def workers(asked: Asked) -> Iterator[Spread]:
    if asked.spread or asked.threads <= 1:
        yield asked.spread or map
    else:
        with on_threads(asked.threads) as spread:
            yield spread


def tasks(blocks: range, size: int) -> list[Task]:
    starts = range(0, len(blocks), size)
    return [(run, blocks[start : start + size]) for run in range(RUNS) for start in starts]


def excess_error(sample: Sample, asked: Asked, tolerance: float, *others: Figure) -> float:
    """The worst error of a shortfall, or of these other figures, over what is allowed."""
    figures = [*(sample.level(each).shortfall for each in asked.confidences), *others]
    worst = max((error / value for value, error in figures if value > 0), default=0.0)
    return worst / (asked.tolerance or tolerance)


def unseen(book: Book, draws: int, twisted: Codes | None = None) -> Unseen:
    """From the largest rows down, until the draws should hold a few of their rare outcomes."""
    amounts, chances = book.exposure * book.lgd, np.minimum(book.probability, 1 - book.probability)
    rows = np.argsort(-amounts, kind="stable")
    if twisted is not None:
        rows = rows[~np.isin(rows, twisted)]
    rows = rows[np.cumsum(chances[rows]) * draws < _FEW]
    by_firm = np.bincount(book.firm[rows], (amounts * np.sqrt(chances))[rows])
    return Unseen(float(np.sum((amounts * chances)[rows])), float(np.sum(by_firm**2)))


def reporter(asked: Asked) -> Callable[[float], None]:
    """Progress that never goes back."""
    most = 0.0

    def report(share: float) -> None:
        nonlocal most
        most = max(most, share)
        if asked.progress:
            asked.progress(most)

    return report
