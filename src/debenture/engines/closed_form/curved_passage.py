"""First passage where the reflection principle is off by a little.

Briys and de Varenne's formulas hold under the measure of the firm's own bond. Under any other,
the risk-neutral one included, or with a payout, the barrier is slightly curved in the motion's
own clock. The density of the hit is then the tangent's density, less a correction that solves
Durbin's (1985) integral equation. Its adjoint is solved here, because that is smooth and the same
for every start.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit

from debenture.engines.closed_form.motion import Motion
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.normal import normal_density
from debenture.numerics.quadrature import unit_rule


class CurvedPassage:
    """Expectations of what is paid at the hit, as a function of its date."""

    def __init__(self, motion: Motion, distance: Floats, until: float, resolution: int) -> None:
        # Payments are polynomials in the root of the time left, known at Chebyshev points.
        degree = 8 * resolution + 7
        roots = (1 + chebyshev.chebpts1(degree + 1)) / 2
        left = until * roots**2
        self.moments_left = motion.moments(until - left, left)

        def basis(root: Numbers) -> Numbers:
            return chebyshev.chebvander(2 * root - 1, degree)

        turns, weights = unit_rule(degree + 5)
        sines, cosines = np.sin(np.pi / 2 * turns), np.cos(np.pi / 2 * turns)
        kernel = _tangent_density(motion, 0.0, until - left[:, None], np.outer(left, sines**2))
        kernel *= np.outer(left, np.pi * weights * sines * cosines)
        self._equation = basis(roots) + np.einsum(
            "ij,ijk->ik", kernel, basis(np.outer(roots, cosines))
        )

        logits, weights = _logit_rule(motion, float(distance.min()), until, resolution)
        passed, remaining = expit(logits), expit(-logits)
        density = _tangent_density(motion, distance, 0.0, until * passed)
        self._integrals = (density * (until * passed * remaining * weights)) @ basis(
            np.sqrt(remaining)
        )

    def expect(self, payments: Floats) -> Numbers:
        """Of `payments`, given at the dates that `moments_left` belongs to."""
        return self._integrals @ np.linalg.solve(self._equation, payments)[:, None]


def _tangent_density(motion: Motion, distance: Numbers, start: Numbers, length: Numbers) -> Numbers:
    mean, variance = motion.moments(start, length)
    drift, variance_rate = motion.speeds(start + length)
    deviation = np.sqrt(variance)
    z = (distance + mean) / deviation
    return (z * variance_rate / deviation - drift) * normal_density(z) / deviation


def _logit_rule(
    motion: Motion, nearest: float, until: float, resolution: int
) -> tuple[Floats, Floats]:
    """A trapezoid rule in the logit of the date, which resolves a spike at either end."""
    mean, variance = motion.moments(0.0, until)
    sharpness = abs(mean) / math.sqrt(variance) + 1e-9
    step = max(min(0.8, 4 / sharpness), 1e-3) / (resolution + 1)
    earliest = math.log(min(nearest**2 / variance, 1.0) / (1 + sharpness) ** 2) - 7
    grid = np.arange(earliest, 9.3, step)
    return grid + np.exp(grid - 6), step * (1 + np.exp(grid - 6))
