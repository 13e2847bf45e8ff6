"""Do the convolution's errors hold over drawn books, lumpy ones included? And are they narrow?"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from benchmarks.one_factor_references import Exact, enumerated, plain_book, recursed
from benchmarks.timing import report
from debenture.portfolio.loss.book import Book
from debenture.portfolio.loss.measures import Asked
from debenture.portfolio.loss.one_factor.engine import OneFactor

FAMILIES = ("few", "few, t", "classes", "one huge", "equal", "lognormal")


def drawn(family: str, random: np.random.Generator) -> tuple[Book, np.ndarray | None, Exact]:
    """A book, the class of each row, and its exact losses."""
    counts = {
        "few": [1] * random.integers(1, 16),
        "few, t": [1] * random.integers(1, 6) + [random.integers(1, 40)],
        "classes": [*random.integers(1, 5, 2), *random.integers(5, 120, 2)],
        "one huge": [1, random.integers(1, 30), random.integers(300, 3000)],
        "equal": random.integers(10, 500, 2),
        "lognormal": [1] * random.integers(25, 250),
    }[family]
    size = len(counts)
    p = 10 ** random.uniform(-3.7, random.uniform(-2.5, -0.5), size)
    correlation = random.choice([0, 0.05, 0.12, 0.2, 0.3, 0.5, 0.9]) * random.uniform(0.7, 1, size)
    losses = random.lognormal(0, random.uniform(0.3, 1.8), size)
    if family == "lognormal":
        whole = np.ceil(losses * 30_000 / losses.sum()).astype(int)
        correlation = np.minimum(correlation, 0.4)
        return plain_book(whole, p, correlation), None, recursed(whole, p, correlation)
    if family == "one huge":
        losses[0] = losses[-1] * counts[-1] * 10 ** random.uniform(-2, 1)
    if family == "equal":
        losses[:] = losses[0]
    degrees = random.choice([3, 5, 10]) if family == "few, t" else None
    step = 0.08 if degrees else 0.02 if correlation.max() < 0.6 else 0.006
    classes = np.repeat(np.arange(size), counts)
    book = plain_book(losses[classes], p[classes], correlation[classes], degrees=degrees)
    return book, classes, enumerated(counts, losses, p, correlation, degrees, step)


def compared(book: Book, classes: np.ndarray | None, exact: Exact) -> dict[str, np.ndarray]:
    """For each measure, rows of the value, its error and the truth."""
    var, weights = exact.worst(0.999)
    points = (0.0, 0.31 * var + 1e-3, 0.83 * var + 2e-3, 1.57 * var + 3e-3)
    tranches = tuple(pairwise(points))
    groups = {} if classes is None else {"class": classes}
    tail = OneFactor().tail(book, Asked(tranches=tranches, groups=groups))
    found = defaultdict(list)
    found["deviation"].append((*tail.standard_deviation, exact.deviation))
    for level in tail.levels:
        var, weights = exact.worst(level.confidence)
        found["VaR"].append((*level.var, var))
        found["shortfall"].append((*level.shortfall, weights @ exact.losses))
    for tranche in tail.tranches:
        expected, hit = exact.tranche(tranche.attachment, tranche.detachment)
        found["tranche loss"].append((*tranche.expected_loss, expected))
        found["tranche hit"].append((*tranche.hit_probability, hit))
    if groups:
        found["contribution"] += zip(*tail.groups["class"], weights @ exact.parts, strict=True)
    return {name: np.array(rows) for name, rows in found.items()}


def main(books: int = 180, seed: int = 0) -> list[bool]:
    print(f"The convolution against exact losses, on {books} drawn books")
    random = np.random.default_rng(seed)
    results = [compared(*drawn(FAMILIES[i % len(FAMILIES)], random)) for i in range(books)]
    met = []
    for name in results[0]:
        value, error, truth = np.concatenate([each[name] for each in results if name in each]).T
        miss = np.abs(value - truth)
        met.append(report(f"{name}, % held", 100 * np.mean(miss <= error + 1e-12 * truth), 90))
        seen = miss > 1e-6 * truth + 1e-12
        if seen.any():
            print(
                f"    where it is out by a millionth, the median error is "
                f"{np.median(error[seen] / miss[seen]):.1f} times that"
            )
    _, error, truth = np.concatenate([each["shortfall"] for each in results]).T
    widest = 100 * np.max(error / truth)
    return [*met, report("widest error, % of the shortfall", widest, 0.5, at_most=True)]
