"""The 99.9% shortfall of 100,000 names in 20 sectors, beside plain simulation in NumPy."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import special

from benchmarks.timing import fastest, report
from debenture.portfolio.loss.book import Book
from debenture.portfolio.loss.measures import Asked, Tail
from debenture.portfolio.loss.simulation.importance import ImportanceSampling

NAMES, SECTORS = 100_000, 20


def book_of(names: int) -> Book:
    random = np.random.default_rng(0)
    return Book(
        exposure=random.lognormal(0, 1, names),
        lgd=random.uniform(0.3, 0.7, names),
        probability=10 ** random.uniform(-3.5, -1.3, names),
        firm=np.arange(names),
        sector=random.integers(SECTORS, size=names),
        correlation=random.uniform(0.12, 0.3, names),
        factors=0.5 + 0.5 * np.eye(SECTORS),
    )


def ours(book: Book) -> Tail:
    return ImportanceSampling().tail(book, Asked(groups={"sector": book.sector}))


def plain_losses(book: Book, draws: int) -> np.ndarray:
    """As one would write it, in blocks that stay in the cache, and with no contributions."""
    random, root = np.random.default_rng(1), np.linalg.cholesky(book.factors)
    own, amounts = np.sqrt(1 - book.correlation), book.exposure * book.lgd
    limits, loadings = special.ndtri(book.probability) / own, np.sqrt(book.correlation) / own
    size, losses = max(100_000 // len(own), 1), []
    for _ in range(draws // size):
        factors = random.standard_normal((size, SECTORS)) @ root.T
        latent = random.standard_normal((size, len(own))) + loadings * factors[:, book.sector]
        losses.append((latent < limits) @ amounts)
    return np.concatenate(losses)


def plain_draws(tail: Tail, error: float) -> float:
    """How many reach this relative error. The excess over the VaR is read off our own curve."""
    (_, (var, _), (shortfall, _)), curve = tail.levels[-1], tail.exceedance
    excess = np.maximum(curve.losses - var, 0)
    # The curve ends where a twentieth of the tail is left; beyond, it is taken as exponential.
    scale, left = shortfall - var, curve.probabilities[-1]
    square = np.trapezoid(2 * excess * curve.probabilities, curve.losses)
    square += 2 * left * scale * (excess[-1] + scale)
    return (1.96 / (error * shortfall * 0.001)) ** 2 * (square - (0.001 * scale) ** 2)


def main() -> list[bool]:
    print(f"Portfolio loss: {NAMES:,} names in {SECTORS} sectors, on one thread")
    small, book, draws = book_of(NAMES // 10), book_of(NAMES), 500
    tail = ours(book)
    tasks = lambda: ours(small), lambda: ours(book), lambda: plain_losses(book, draws)
    tenth, whole, plain = fastest(*tasks, rounds=2, clock=time.process_time)
    shortfall = tail.levels[-1].shortfall
    error, needed = shortfall.error / shortfall.value, plain_draws(tail, 0.01)
    plain *= needed / draws
    print(f"  ours: {whole:.2f} s for {tail.draws:,} draws, with contributions, to {error:.2%}")
    print(f"  plain simulation: {plain:,.0f} s for {needed:,.0f} draws, to 1%")
    run = subprocess.run([sys.executable, "-m", __name__], capture_output=True, check=True)
    return [
        report("error, in percent", 100 * error, 1, at_most=True),
        report("times faster", plain / whole, 100),
        report("megabytes", int(run.stdout) / 1000, 1000, at_most=True),
        report("cost of ten times the names", whole / tenth, 12, at_most=True),
    ]


if __name__ == "__main__":
    ours(book_of(NAMES))
    print(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
