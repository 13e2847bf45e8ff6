"""How often the simulations' 95% errors hold, over drawn books whose exact losses are known."""

import numpy as np

from benchmarks.loss_books import KINDS, drawn_book, exact, exact_linked, linked_book
from benchmarks.timing import report
from debenture.portfolio.loss.measures import Asked
from debenture.portfolio.loss.simulation.importance import ImportanceSampling

MEASURES = ("VaR", "shortfall", "rows", "sectors", "deviation", "tranche")


def held(kind: str, seed: int) -> list[float]:
    book = linked_book(seed) if kind == "links" else drawn_book(kind, seed, size=40)
    truth = exact_linked(book, 0.999)[0] if book.links else exact(book, 0.999)
    sector = book.firm % 2
    losses, points = np.arange(len(truth.masses)), (0.3 * truth.var, 0.8 * truth.var + 1)
    tail = ImportanceSampling().tail(
        book, Asked(tranches=(points,), groups={"sector": sector}, seed=seed)
    )
    pairs = [
        (tail.levels[-1].var, truth.var),
        (tail.levels[-1].shortfall, truth.shortfall),
        (tail.contributions, truth.contributions),
        (tail.groups["sector"], np.bincount(sector, truth.contributions)),
        (tail.standard_deviation, np.sqrt(np.cov(losses, aweights=truth.masses.clip(0), ddof=0))),
        (tail.tranches[0].expected_loss, truth.masses @ (losses.clip(*points) - points[0])),
    ]
    shares = [np.mean(abs(value - true) <= error + 1e-7) for (value, error), true in pairs]
    return [*shares, tail.draws]


def main(books: int = 30) -> list[bool]:
    print(f"Portfolio loss: errors that hold, in percent, of {books} books of each kind")
    print(" " * 18 + "".join(f"{name:>10}" for name in MEASURES) + "     draws")
    shares = []
    for kind in (*KINDS, "links"):
        *means, draws = np.mean([held(kind, seed) for seed in range(books)], axis=0)
        shares.append(100 * np.array(means))
        print(
            f"  {kind:16}" + "".join(f"{x:10.1f}" for x in shares[-1]) + f"{draws:10,.0f}",
            flush=True,
        )
    overall = zip(MEASURES, np.mean(shares, axis=0), strict=True)
    return [
        report(name, share, 90) & report(name, share, 99, at_most=True) for name, share in overall
    ]
