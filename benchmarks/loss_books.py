"""Drawn books in two sectors, and their exact losses by quadrature and the Fourier transform."""

from typing import NamedTuple

import numpy as np
from scipy import special

from debenture.portfolio.loss.book import Book

KINDS = ("even", "lumpy", "one large name", "sectors apart", "Student's t")


class Exact(NamedTuple):
    masses: np.ndarray  # of each whole loss
    var: float
    shortfall: float
    contributions: np.ndarray


def drawn_book(kind: str, seed: int, names: int | None = None) -> Book:
    """Losses are whole numbers. A few firms have a second row, with its own probability."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    names = names or int(random.integers(15, 30 if kind == "Student's t" else 90))
    firm = np.append(np.arange(names), random.integers(names, size=3))
    exposure = np.ceil(random.lognormal(2, 1.2 if kind == "lumpy" else 0.4, len(firm)).clip(0, 400))
    probability = 10 ** random.uniform(-3.7, -1.3, len(firm))
    if kind == "one large name":
        exposure[0], probability[0] = random.integers(60, 600), 10 ** random.uniform(-5, -2)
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
    size = amounts.sum() + 1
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
    masses, beyond = np.fft.irfft(whole, size), 1 - confidence
    var = int(np.searchsorted(np.cumsum(masses), confidence))
    tail = 1.0 * (np.arange(size) > var)
    tail[var] = (beyond - masses @ tail) / masses[var]
    contributions = amounts * (np.fft.irfft(parts, size) @ tail) / beyond
    return Exact(masses, var, contributions.sum(), contributions)
