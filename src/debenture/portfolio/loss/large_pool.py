"""The VaR of a book split into ever smaller firms, so that only systematic risk is left."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage, optimize, sparse, special

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.book import Book
from debenture.portfolio.loss.measures import Figure
from debenture.portfolio.loss.one_factor.years import default_chances, t_scale
from debenture.portfolio.loss.recovery import mean_lgd

_REACH = 8.0
_REPEATS, _LINES, _DRAWS = 8, 64, 2**16
_STUDENT = 2.365  # at 95%, for that many repeats
_TABLE_ERROR = 2e-4


def large_pool_var(book: Book, confidences: Sequence[float], seed: int = 0) -> tuple[Figure, ...]:
    """Vasicek's formula for one Gaussian factor, and otherwise line sampling. Links are ignored."""
    if book.has_one_factor and book.degrees is None:
        z = -special.ndtri(np.asarray(confidences))
        chances = default_chances(book.thresholds, book.correlation[book.firm], z, np.ones_like(z))
        losses = (chances * mean_lgd(book, z)) @ book.exposure
        return tuple(Figure(loss, 1e-14 * loss) for loss in losses.tolist())
    if not book.expected_losses.any():
        return tuple(Figure(0.0, 0.0) for _ in confidences)
    loss, dimensions = _conditional_loss(book)
    along = np.linspace(-7, 7, 113)
    direction = _towards_losses(loss, dimensions, max(1.0, special.ndtri(max(confidences))))
    lines = _lines(direction, seed)
    logs = np.stack([np.log(loss(lines + step * direction)) for step in along], axis=1)
    figures = []
    for confidence in confidences:
        value = _quantile(logs, along, confidence)
        repeats = [_quantile(part, along, confidence) for part in np.split(logs, _REPEATS)]
        noise = _STUDENT * float(np.std(repeats, ddof=1)) / _REPEATS**0.5
        step = abs(value - _quantile(logs[:, ::2], along[::2], confidence))
        figures.append(Figure(value, noise + step + _TABLE_ERROR * value))
    if any(figure.error > 0.01 * figure.value for figure in figures):
        others = _sampled(loss, dimensions, confidences, seed)
        figures = [min(pair, key=lambda f: f.error) for pair in zip(figures, others, strict=True)]
    return tuple(figures)


def _sampled(
    loss: Callable[[Floats], Floats], dimensions: int, confidences: Sequence[float], seed: int
) -> list[Figure]:
    """From widened normals, for sectors so loosely tied that no one direction is the bad one."""
    random, variance = np.random.default_rng(seed), 1 + min(2.0, 8 / dimensions)
    repeats = []
    for _ in range(_REPEATS):
        normals = random.standard_normal((_DRAWS, dimensions))
        losses = loss(normals * variance**0.5)
        logs = dimensions * np.log(variance) + (1 - variance) * np.sum(normals**2, axis=1)
        order = np.argsort(-losses)
        over = np.cumsum(np.exp(logs[order] / 2)) / _DRAWS
        repeats.append(np.interp(1 - np.asarray(confidences), over, losses[order]))
    values = np.mean(repeats, axis=0)
    errors = _STUDENT * np.std(repeats, axis=0, ddof=1) / _REPEATS**0.5 + _TABLE_ERROR * values
    return list(map(Figure, values.tolist(), errors.tolist()))


def _conditional_loss(book: Book) -> tuple[Callable[[Floats], Floats], int]:
    """The expected loss given independent normals, and how many it takes. The last drives the χ².

    It is tabulated for each sector, with rows that are nearly alike taken together.
    """
    is_one = book.has_one_factor
    sector = np.zeros_like(book.firm) if is_one else book.sector[book.firm]
    values, vectors = np.linalg.eigh(np.ones((1, 1)) if is_one else book.factors)
    root = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-10]
    sharpness = max(0.05, min(1.0, 1.5 * np.sqrt(1 - book.correlation.max())))
    z = np.linspace(-_REACH, _REACH, int(64 / sharpness) + 1)
    scales = np.ones(1) if book.degrees is None else t_scale(z, book.degrees)
    tables = {}
    for code in np.unique(sector[book.expected_losses > 0]):
        rows = np.flatnonzero((sector == code) & (book.expected_losses > 0))
        p, correlation = book.probability[rows], book.correlation[book.firm[rows]]
        key = np.round(np.minimum(special.ndtri(p), 9) / (0.02 * sharpness))
        key += 1e6 * np.round(np.arcsin(np.sqrt(correlation)) / 0.01)
        _, kind = np.unique(key, return_inverse=True)
        members: Numbers = sparse.csr_array((book.exposure[rows], (kind, np.arange(len(rows)))))
        at_stake = mean_lgd(book, z, rows) @ members.T
        weight = members @ book.lgd[rows]
        p, correlation = (members @ (book.lgd[rows] * x) / weight for x in (p, correlation))
        thresholds = book.thresholds_at(p)
        table = [
            np.sum(at_stake * default_chances(thresholds, correlation, z, z * 0 + scale), axis=1)
            for scale in scales
        ]
        tables[code] = ndimage.spline_filter(np.squeeze(table), mode="mirror")
    least = 1e-12 * book.expected_losses.sum()

    def loss(normals: Floats) -> Floats:
        factors = normals[:, : root.shape[1]] @ root.T
        total = np.zeros(len(normals))
        for code, table in tables.items():
            at = [normals[:, -1], factors[:, code]][-table.ndim :]
            cells = (np.clip(at, -_REACH, _REACH) + _REACH) / (z[1] - z[0])
            total += ndimage.map_coordinates(table, cells, mode="mirror", prefilter=False)
        return np.asarray(np.maximum(total, least))

    return loss, root.shape[1] + (book.degrees is not None)


def _towards_losses(loss: Callable[[Floats], Floats], dimensions: int, distance: float) -> Floats:
    """The direction in which the loss at that distance is about the greatest."""
    steps = np.eye(dimensions)
    starts = np.concatenate([steps, -steps])
    direction: Floats = starts[np.argmax(loss(distance * starts))]
    for _ in range(8):
        point = distance * direction
        slope = loss(point + 0.3 * steps) - loss(point - 0.3 * steps)
        direction = direction + 0.9 * slope / max(float(np.linalg.norm(slope)), 1e-300)
        direction /= np.linalg.norm(direction)
    return direction


def _lines(direction: Floats, seed: int) -> Floats:
    """Where each line crosses the plane through 0. Each repeat is a mirrored Latin hypercube."""
    random = np.random.default_rng(seed)
    across = np.linalg.svd(direction[None])[2][1:]
    shape = (_REPEATS, _LINES, len(across))
    strata = np.argsort(random.random(shape), axis=1)
    half = special.ndtri((strata + random.uniform(1e-9, 1, shape)) / _LINES) @ across
    return np.asarray(np.concatenate([half, -half], axis=1).reshape(-1, len(direction)))


def _quantile(logs: Floats, along: Floats, confidence: float) -> float:
    """Of a loss whose logarithm is linear between the points of each line."""
    before, after, edges = logs[:, :-1], logs[:, 1:], special.ndtr(-along)
    masses = -np.diff(edges)

    def excess(level: float) -> float:
        is_over = before > level
        line, cell = np.nonzero(is_over != (after > level))
        share = (level - before[line, cell]) / (after[line, cell] - before[line, cell])
        later = special.ndtr(-along[cell] - share * (along[1] - along[0])) - edges[cell + 1]
        mass = is_over.sum(axis=0) @ masses + np.where(is_over[line, cell], -later, later).sum()
        return float(mass / len(logs) - (1 - confidence))

    return float(np.exp(optimize.brentq(excess, logs.min() - 1e-9, logs.max(), xtol=1e-7)))
