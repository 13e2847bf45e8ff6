"""Continuous piecewise polynomials on a line, and Galerkin's matrices for them."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule

Indices = NDArray[np.intp]


@cache
def _reference(degree: int) -> tuple[Floats, Numbers]:
    """Chebyshev's extreme points on [−1, 1], and the coefficients of their Lagrange polynomials."""
    nodes = chebyshev.chebpts2(degree + 1)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, degree))


@dataclass(frozen=True)
class Mesh:
    """A function is held as its values at `nodes`, and is constant beyond the two ends.

    A matrix has a row for each test function and a column for each trial function.
    """

    edges: tuple[float, ...]
    degree: int

    @cached_property
    def nodes(self) -> Floats:
        inner = (
            self._lows[:, None] + self.widths[:, None] * (_reference(self.degree)[0][:-1] + 1) / 2
        )
        return np.append(inner, self.edges[-1])

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def points(self) -> Floats:
        """[element, point], where `form` needs its coefficients."""
        return self._lows[:, None] + self.widths[:, None] * unit_rule(self.degree + 4)[0]

    def form(self, coefficients: Numbers, test_slope: bool, trial_slope: bool) -> Floats:
        """The integrals of coefficient × test × trial, with either of those differentiated."""
        elements = np.arange(len(self.widths))
        weights = coefficients * self.widths[:, None] * unit_rule(self.degree + 4)[1]
        tests = self._basis(elements, self.points, test_slope) * weights[..., None]
        return self._assembled(
            elements, elements, tests, self._basis(elements, self.points, trial_slope)
        )

    def reading(self, places: Floats, *, slope: bool = False) -> Floats:
        """Rows that give a function's value at each place, or its slope just above."""
        elements = self._element(places)
        rows = np.zeros((len(places), len(self.nodes)))
        values = self._basis(elements, places[:, None], slope)[:, 0]
        np.put_along_axis(rows, self._numbers(elements), values, axis=1)
        return rows

    def integral(self, low: float, high: float = math.inf, power: float = 0.0) -> Floats:
        """Of each test function times exp(power × x)."""
        lows, (nodes, weights) = np.maximum(self._lows, low), unit_rule(self.degree + 4)
        widths = np.maximum(np.minimum(self.edges[1:], high) - lows, 0.0)[:, None]
        elements, points = np.arange(len(lows)), lows[:, None] + widths * nodes
        weights = widths * weights * np.exp(power * points)
        parts = np.einsum("eq,eqi->ei", weights, self._basis(elements, points, False))
        return np.bincount(self._numbers(elements).ravel(), parts.ravel()).astype(float)

    def shifts(self, sizes: Floats, weights: Floats) -> Floats:
        """The weighted sum, over `sizes`, of the integrals of test(x) × trial(x + size).

        Each is cut at the edges of both functions, and so is exact.
        """
        edges = np.array(self.edges)
        shifted = np.clip(edges - sizes[:, None], edges[0], edges[-1])
        cuts = np.sort(np.hstack([np.broadcast_to(edges, shifted.shape), shifted]))
        which, piece = np.nonzero(np.diff(cuts) > 0)
        lows, widths = cuts[which, piece], cuts[which, piece + 1] - cuts[which, piece]
        nodes, shares = unit_rule(self.degree + 1)
        points, middles = lows[:, None] + widths[:, None] * nodes, lows + widths / 2
        rows, columns = self._element(middles), self._element(middles + sizes[which])
        tests = (
            self._basis(rows, points, False) * np.outer(weights[which] * widths, shares)[..., None]
        )
        return self._assembled(
            rows, columns, tests, self._basis(columns, points + sizes[which, None], False)
        )

    @cached_property
    def _lows(self) -> Floats:
        return np.array(self.edges[:-1])

    def _element(self, places: Floats) -> Indices:
        return np.maximum(np.searchsorted(self._lows, places, side="right") - 1, 0)

    def _numbers(self, elements: Indices) -> Indices:
        return self.degree * elements[:, None] + np.arange(self.degree + 1)

    def _basis(self, elements: Indices, points: Floats, slope: bool) -> Floats:
        """[element, point, its function]."""
        widths, series = self.widths[elements, None], _reference(self.degree)[1]
        local = np.clip(2 * (points - self._lows[elements, None]) / widths - 1, -1, 1)
        if slope:
            series = chebyshev.chebder(2 * series)
        flat = chebyshev.chebvander(local.ravel(), len(series) - 1) @ series
        values: Floats = flat.reshape(*local.shape, -1)
        return values / widths[..., None] if slope else values

    def _assembled(self, rows: Indices, columns: Indices, tests: Floats, trials: Floats) -> Floats:
        count = len(self.nodes)
        places = count * self._numbers(rows)[:, :, None] + self._numbers(columns)[:, None, :]
        blocks = tests.transpose(0, 2, 1) @ trials
        sums = np.bincount(places.ravel(), blocks.ravel(), count * count)
        return sums.astype(float).reshape(count, count)


@lru_cache(maxsize=16)
def mass_matrix(mesh: Mesh) -> Floats:
    return mesh.form(1.0, False, False)


def evolution(mass: Floats, motion: Floats, squarings: int) -> Floats:
    """exp(mass⁻¹ motion), however stiff it is, with the value at the first node held.

    Padé's (4, 5) approximant damps what it cannot follow, where SciPy's would lose every digit
    (Güttel and Nakatsukasa 2016).
    """
    step, mass, motion = np.zeros_like(mass), mass.copy(), motion.copy()
    mass[0], motion[0] = np.eye(1, len(mass)), 0.0
    for pole, residue in _pade_fractions():
        system = motion / 2**squarings - pole * mass
        scales = 1 / np.abs(system).max(axis=1, keepdims=True)
        step += (residue * np.linalg.solve(system * scales, mass * scales)).real
    for _ in range(squarings):
        step = step @ step
        step[np.abs(step) < 1e-100] = 0.0  # subnormal numbers are slow
    return step


@cache
def _pade_fractions() -> list[tuple[complex, complex]]:
    """One of each conjugate pair stands for both."""
    top, bottom = (
        np.polynomial.Polynomial(
            [sign**k * math.comb(order, k) / math.perm(9, k) for k in range(order + 1)]
        )
        for sign, order in ((1, 4), (-1, 5))
    )
    poles = [pole for pole in np.asarray(bottom.roots(), dtype=complex).tolist() if pole.imag >= 0]
    return [(p, complex(top(p) / bottom.deriv()(p)) * (2 if p.imag else 1)) for p in poles]
