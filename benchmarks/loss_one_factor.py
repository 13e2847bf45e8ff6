"""The 99.9% shortfall under one factor, against the `merton` package's simulation."""

import time
from functools import partial

import numpy as np

import debenture
from benchmarks.timing import fastest, report


def loans(names: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    return {
        "exposure": random.lognormal(0, 1, names),
        "default_probability": np.exp(random.uniform(np.log(0.001), np.log(0.05), names)),
    }


def main() -> list[bool]:
    from merton.portfolio import Portfolio

    print("The shortfall of 1,000 names, with each one's contribution")
    books = [loans(names) for names in (1000, 10_000, 100_000)]
    ours = [partial(debenture.portfolio_loss, book, correlation=0.2) for book in books]
    rival = Portfolio(
        books[0]["default_probability"], exposures=books[0]["exposure"], correlation=0.2
    )
    start = time.process_time()
    theirs = rival.simulate(100_000).expected_shortfall(0.999)
    peer = time.process_time() - start
    small, middle, large = fastest(*ours, clock=time.process_time)
    level = ours[0]().levels[-1]
    print(
        f"  {level.expected_shortfall:.2f} in {1000 * small:.0f} ms; {theirs:.2f} in {peer:.1f} s"
    )
    print(f"  10,000 names: {middle:.2f} s; 100,000 names: {large:.2f} s")
    error = 100 * level.expected_shortfall_error / level.expected_shortfall
    return [
        report("error, % of the shortfall", error, 0.5, at_most=True),
        report("times faster than merton's 100,000 draws", peer / small, 100),
        report("100,000 names over 10,000", large / middle, 12, at_most=True),
    ]
