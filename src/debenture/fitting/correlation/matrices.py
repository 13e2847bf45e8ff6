"""Asset correlations between two firms, by pair of sectors.

The diagonal holds each sector's own, which is the variance that its factor explains. So the matrix
is the covariance of the firms' systematic parts, and is valid just if positive semi-definite.
"""

import numpy as np

from debenture.numerics.arrays import Floats

DECIMALS = 4
_ROUNDOFF = 1e-12
_MOST_STEPS = 2_000


def factors_of(matrix: Floats) -> Floats:
    """The correlations of the sectors' factors. One that no firm loads on is independent."""
    loadings = np.sqrt(np.diag(matrix))
    scale = np.outer(loadings, loadings)
    factors = np.clip(np.divide(matrix, scale, out=np.zeros_like(scale), where=scale > 0), -1, 1)
    factors[factors > 1 - _ROUNDOFF] = 1
    np.fill_diagonal(factors, 1)
    return np.asarray(factors)


def is_valid(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDOFF * np.diag(matrix).min() - 1e-15)


def nearest(matrix: Floats) -> Floats:
    """The valid matrix with this diagonal that is nearest in least squares.

    By Higham's (2002) alternating projections, with Dykstra's correction.
    """
    own, near = np.diag(matrix), (matrix + matrix.T) / 2
    if is_valid(near):
        return near
    near, correction = near * np.outer(own > 0, own > 0), np.zeros_like(near)
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(shifted := near - correction)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        near, correction = valid.copy(), valid - shifted
        np.fill_diagonal(near, own)
        if np.abs(near - valid).max() < 1e-10:
            break
    near = factors_of((valid + valid.T) / 2) * np.sqrt(np.outer(own, own))
    np.fill_diagonal(near, own)
    return near


def nearest_rounded(matrix: Floats) -> Floats:
    """The same to `DECIMALS`, and still valid: the pairs are shrunk a little if need be."""
    own = np.diag(np.diag(matrix).round(DECIMALS))
    pairs = nearest(matrix - np.diag(np.diag(matrix)) + own) - own
    candidates = (
        (own + (1 - shrunk) * pairs).round(DECIMALS) + 0.0
        for shrunk in (0, *np.geomspace(1e-4, 1, 40))
    )
    return np.asarray(next(filter(is_valid, candidates)))
