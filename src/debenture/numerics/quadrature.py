"""Gauss-Legendre rules."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from debenture.numerics.arrays import Floats


@cache
def unit_rule(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panel_rule(edges: ArrayLike, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights of one rule between each pair of neighbouring `edges`."""
    points = np.asarray(edges, dtype=float)
    widths = np.diff(points)[:, None]
    nodes, weights = unit_rule(order)
    return (points[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()
