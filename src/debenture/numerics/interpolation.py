"""Polynomial interpolation, as weights on the values at the nodes."""

import math

import numpy as np

from debenture.numerics.arrays import Floats, Numbers


def lagrange(nodes: Floats, points: Numbers) -> Floats:
    """[point, node]."""
    own = np.eye(len(nodes), dtype=bool)
    gaps = np.asarray(points, dtype=float)[..., None, None] - nodes
    weights: Floats = np.where(own, 1.0, gaps / (nodes[:, None] - nodes + own)).prod(axis=-1)
    return weights


def derivative(nodes: Floats) -> Floats:
    """The matrix from a polynomial's values to its slopes."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    matrix: Floats = products[:, None] / products / gaps
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix


def on_lattice(places: Floats, low: int, high: int, size: int) -> Floats:
    """[place, size]: by the nearest four of the whole numbers from `low` to `high`."""
    order = min(4, high - low + 1)
    if len(places) == 1:  # the usual case, for which arrays cost ten times as much
        place, row = float(places[0]), np.zeros((1, size))
        first = min(max(math.floor(place) - 1, low), high - order + 1)
        nodes = range(first, first + order)
        for node in nodes:
            row[0, node] = math.prod((place - n) / (node - n) for n in nodes if n != node)
        return row
    firsts = np.clip(np.floor(places).astype(int) - 1, low, high - order + 1)[:, None]
    weights, offsets = np.zeros((len(places), size)), np.arange(order)
    values = lagrange(offsets.astype(float), places - firsts[:, 0])
    np.put_along_axis(weights, firsts + offsets, values, axis=1)
    return weights
