"""Drawn books in two sectors, and their exact losses by quadrature and the Fourier transform."""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, special

from debenture.portfolio.loss.book import Book, Links

KINDS = ("even", "lumpy", "one large name", "sectors apart", "Student's t")


class Exact(NamedTuple):
    masses: np.ndarray  # of each whole loss
    var: float
    shortfall: float
    contributions: np.ndarray


def drawn_book(kind: str, seed: int, size: int = 7) -> Book:
    """Losses are whole numbers, about `size` each. A few firms have a second, nested row."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    names = int(random.integers(15, 30 if kind == "Student's t" else 90))
    firm = np.append(np.arange(names), random.integers(names, size=3))
    exposure = np.ceil(
        size * random.lognormal(0, 1.2 if kind == "lumpy" else 0.4, len(firm)).clip(0, 50)
    )
    probability = 10 ** random.uniform(-3.7, -1.3, len(firm))
    if kind == "one large name":
        exposure[0], probability[0] = size * random.integers(9, 80), 10 ** random.uniform(-5, -2)
    between = random.uniform(-0.3, 0.1) if kind == "sectors apart" else random.uniform(0.2, 0.9)
    sector = np.arange(names) % 2
    return Book(
        exposure=2 * exposure,
        lgd=np.full(len(firm), 0.5),
        probability=probability,
        firm=firm,
        sector=sector,
        correlation=random.uniform(0.3 if kind == "sectors apart" else 0.02, 0.45, 2)[sector],
        factors=np.array([[1, between], [between, 1]]),
        degrees=random.uniform(4, 12) if kind == "Student's t" else None,
    )


def exact(book: Book, confidence: float) -> Exact:
    amounts = np.rint(book.exposure * book.lgd).astype(int)
    size = fft.next_fast_len(int(amounts.sum()) + 1)
    turns = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    nodes, between = np.linspace(-7, 7, 43), book.factors[0, 1]
    x, y = np.meshgrid(nodes, nodes)
    joint = np.exp(-(x * x - 2 * between * x * y + y * y) / (2 - 2 * between**2))
    scales, weights = np.ones(1), np.ones(1)
    if book.degrees:
        scales = np.exp(np.linspace(-4.5, 1.2, 39))
        weights = scales**book.degrees * np.exp(-book.degrees * scales**2 / 2)
    whole, parts = 0, np.zeros((len(amounts), len(turns)), complex)
    for scale, weight in zip(scales, weights / weights.sum() / joint.sum(), strict=True):
        sectors, given = np.ones((2, len(nodes), len(turns)), complex), {}
        for firm, (sector, rho) in enumerate(zip(book.sector, book.correlation, strict=True)):
            rows = np.flatnonzero(book.firm == firm)
            rows = rows[np.argsort(-book.probability[rows])]
            limits = book.thresholds[rows, None] * scale - np.sqrt(rho) * nodes
            chances = special.ndtr(limits / np.sqrt(1 - rho))[:, :, None]
            only = -np.diff(chances, axis=0, append=0)
            outcomes = only * turns ** np.cumsum(amounts[rows])[:, None, None]
            transform = 1 - chances[0] + outcomes.sum(axis=0)
            sectors[sector] *= transform
            given |= {row: outcomes[k:].sum(axis=0) / transform for k, row in enumerate(rows)}
        both = [weight * sectors[s] * (joint @ sectors[1 - s]) for s in (0, 1)]
        whole = whole + both[0].sum(axis=0)
        for row, ratio in given.items():
            parts[row] += np.sum(ratio * both[book.sector[book.firm[row]]], axis=0)
    masses = np.fft.irfft(whole, size)
    var, tail = _tail(masses, confidence)
    contributions = amounts * (np.fft.irfft(parts, size) @ tail)
    return Exact(masses, var, contributions.sum(), contributions)


def linked_book(seed: int, names: int = 8) -> Book:
    """Independent firms but for their links, which make chains and cycles."""
    random = np.random.default_rng(seed)
    source = random.integers(names, size=names + 2)
    affected = (source + random.integers(1, names, len(source))) % names
    return Book(
        exposure=np.ceil(random.lognormal(4, 1, names)),
        lgd=np.ones(names),
        probability=10 ** random.uniform(-3.7, -1.3, names),
        firm=np.arange(names),
        sector=np.zeros(names, np.intp),
        correlation=np.zeros(names),
        links=Links(source, affected, 10 ** random.uniform(-1.5, 0.3, len(source))),
        horizon=2.0,
    )


def exact_linked(book: Book, confidence: float) -> tuple[Exact, np.ndarray]:
    """And each firm's expected loss. The set of firms in default is a Markov chain."""
    names, (source, affected, rise) = len(book.firm), book.links
    states = np.arange(2**names)
    failed = states[:, None] >> np.arange(names) & 1
    rates = np.zeros((len(states), len(states)))
    for firm in range(names):
        own = -np.log1p(-book.probability[firm]) / book.horizon
        hazards = own + failed[:, source] @ (rise * (affected == firm))
        rates[states, states | 1 << firm] += hazards * (1 - failed[:, firm])
    chances = linalg.expm((rates - np.diag(rates.sum(axis=1))) * book.horizon)[0]
    losses = failed * book.exposure
    totals = losses.sum(axis=1).astype(int)
    masses = np.bincount(totals, chances)
    var, tail = _tail(masses, confidence)
    contributions = chances * tail[totals] @ losses
    return Exact(masses, var, contributions.sum(), contributions), chances @ losses


def _tail(masses: np.ndarray, confidence: float) -> tuple[int, np.ndarray]:
    """The VaR, and each loss's weight in the shortfall."""
    var = int(np.searchsorted(np.cumsum(masses), confidence))
    tail = 1.0 * (np.arange(len(masses)) > var)
    tail[var] = (1 - confidence - masses @ tail) / masses[var]
    return var, tail / (1 - confidence)
