"""Derivatives from a few values, with the error of the values and of the truncation."""

import math
from collections.abc import Sequence

import numpy as np

from debenture.numerics.estimate import Estimate

# In steps, nearest first. One side starts just off the centre, so that it never sees the other.
CENTRAL, ONE_SIDED = (0.0, -1.0, 1.0, -2.0, 2.0), (1e-4, 1.0, 2.0, 3.0)


def interpolated(
    nodes: Sequence[float], step: float, values: Sequence[Estimate], order: int
) -> Estimate:
    """That derivative at zero of the polynomial through the values. Shared noise cancels."""
    powers = np.vander(nodes, increasing=True)
    weights = np.linalg.inv(powers)[order] * math.factorial(order) / step**order
    first = values[0].value  # taken out, so that equal values give exactly 0
    terms = ((value - first) * w for value, w in zip(values, weights.tolist(), strict=True))
    return sum(terms, Estimate(0.0 if order else first))


def truncation(
    nodes: Sequence[float], step: float, values: Sequence[Estimate], order: int = 1
) -> float:
    """What the farther nodes change in a derivative: far more, as a rule, than they leave."""
    rough = interpolated(nodes[:3], step, values[:3], order)
    return abs(interpolated(nodes, step, values, order).value - rough.value)


def derivative(
    nodes: Sequence[float], step: float, values: Sequence[Estimate], order: int = 1
) -> Estimate:
    allowance = Estimate(0.0, slack=truncation(nodes, step, values, order))
    return interpolated(nodes, step, values, order) + allowance


def bend(step: float, values: Sequence[Estimate]) -> float:
    """How far the slopes on the two sides of `CENTRAL` values differ, beyond their errors."""
    gap = interpolated(CENTRAL, step, values, 4) * (step**3 / 2)
    return max(abs(gap.value) - 1.5 * gap.error, 0.0)
