"""Laplace transforms by quadrature, inverted by Euler summation (Abate and Whitt 1995)."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import panel_rule, unit_rule


class LaplaceRule(NamedTuple):
    """For the value of a function at time 1. Other times are scaled to that."""

    points: Numbers  # where the transform is needed
    weights: Floats
    times: Floats  # where a function is needed to transform it
    kernel: Numbers

    def transform(self, values: Floats) -> Numbers:
        """From [..., time, column] to [..., point, column]."""
        return self.kernel.real @ values + 1j * (self.kernel.imag @ values)

    def invert(self, transforms: Numbers) -> Floats:
        """Over the last axis."""
        values: Floats = transforms.real @ self.weights
        return values


class EulerRule(NamedTuple):
    points: Numbers
    weights: Floats


@cache
def euler_rule(damping: float, terms: int, averaged: int = 12) -> EulerRule:
    """The value at time 1 is the weighted sum of the transform's real parts, to exp(−damping)."""
    count = terms + averaged + 1
    weights = np.ones(count)
    weights[terms:] = (
        np.cumsum([math.comb(averaged, k) for k in range(averaged + 1)])[::-1] / 2**averaged
    )
    weights *= math.exp(damping / 2) * (-1.0) ** np.arange(count)
    weights[0] /= 2
    return EulerRule(damping / 2 + 1j * np.pi * np.arange(count), weights)


@cache
def laplace_rule(damping: float, terms: int, depth: int) -> LaplaceRule:
    """With `depth` quarterings of the first panel.

    The future cannot affect the value at time 1, so functions are cut off at time 2, where the
    summation is blind to the break.
    """
    points, weights = euler_rule(damping, terms)
    edges = np.linspace(0, 2, math.ceil(len(points) / 2) + 1)[1:]
    edges = np.append(edges[0] / 4.0 ** np.arange(depth, 0, -1), edges)
    times, sizes = panel_rule(edges, 14)
    roots, root_sizes = unit_rule(14)  # the first panel is smooth in the root of time
    times = np.append(edges[0] * roots**2, times)
    sizes = np.append(2 * edges[0] * roots * root_sizes, sizes)
    return LaplaceRule(points, weights, times, np.exp(-np.outer(points, times)) * sizes)
