"""The falling solution of φ'' = (1 − 2 μ u) φ' + 2 λ u φ, where u = exp(c x + a constant).

It is a Whittaker function, which no library computes for a complex λ, or near c = 0 or μ = 0. So
its log slope η = −φ'/φ, which obeys a Riccati equation, is carried down from far above. That is
the stable direction. A step is a Taylor series; where the equation is stiff, a whole panel is
found at once by defect correction (Agocs and Barnett 2024).
"""

import cmath
import math
from pathlib import Path

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.compiler import entry_point, kernel
from debenture.numerics.quadrature import unit_rule

_NODES = 12
_REACH = 7.0  # e-folds in a Taylor step
_STIFF = 400.0  # e-folds in a panel
_FORGOTTEN = 42.0  # e-folds, after which the starting guess is lost in rounding


def _panel_tables() -> tuple[Floats, Floats]:
    """On [0, 1]: the derivative at Gauss's nodes; the nodes, the weights and the value at 0."""
    nodes, weights = unit_rule(_NODES)
    legendre = np.polynomial.legendre
    inverse = np.linalg.inv(legendre.legvander(2 * nodes - 1, _NODES - 1))
    slopes = legendre.legvander(2 * nodes - 1, _NODES - 2) @ legendre.legder(2 * inverse)
    return slopes, np.array([nodes, weights, legendre.legval(-1.0, inverse)])


_SLOPES, _PANEL = _panel_tables()
_RECIPROCALS = 1 / (np.arange(1.0, 201) * np.arange(2.0, 202))


def falling_solution(
    rates: Numbers, places: Floats, drift: float, log_scale: float, growth: float
) -> tuple[Numbers, Numbers]:
    """[λ, place]: η at each of the falling `places`, and how much ln φ has risen from the last.

    `drift` is μ, and ln u = `log_scale` + `growth` × x. A rise may be off by a multiple of 2πi.
    """
    slopes, rises = np.empty((2, len(rates), len(places)), dtype=complex)
    scratch = np.empty((2, _NODES), dtype=complex)
    _sweep(rates.astype(complex), places, drift, log_scale, growth, scratch, slopes, rises)
    return slopes, rises


@kernel
def _scale(log_scale: float) -> float:
    return math.exp(min(log_scale, 280.0))


@kernel
def _frozen(rate: complex, drift: float, u: float) -> tuple[complex, complex]:
    """η if u were constant, and half the speed at which an error in it dies away."""
    half = drift * u - 0.5
    root = cmath.sqrt(half * half + 2.0 * rate * u)
    return (half + root if half >= 0.0 else 2.0 * rate * u / (root - half)), root


@kernel
def _size(number: complex) -> float:
    return abs(number.real) + abs(number.imag)


@kernel
def _series(rate: complex, drift: float, u: float, growth: float) -> complex:
    """η from the power series in u, where u falls to 0 as x grows."""
    term, value, slope = 1.0 + 0.0j, 1.0 + 0.0j, 0.0j
    for n in range(1, 200):
        term *= 2.0 * u * (rate - drift * growth * (n - 1)) / (growth * n * (growth * n - 1.0))
        value += term
        slope -= growth * n * term
        if _size(term) * n * abs(growth) <= 1e-17 * _size(slope):
            break
    return slope / value


@kernel
def _taylor_step(
    eta: complex, rate: complex, drift: float, u: float, growth: float, width: float
) -> tuple[complex, complex]:
    """η at the step's foot, and the factor by which φ has grown.

    In the variable t with u = u₀ (1 + c t), each coefficient follows from the two before.
    """
    t = math.expm1(-growth * width) / growth
    pull, push = 2.0 * drift * u, 2.0 * rate * u * t * t
    before, term = 1.0 + 0.0j, -eta * t
    value, slope = before + term, term
    for n in range(len(_RECIPROCALS)):
        on_term = (n + 1) * t * (1.0 - pull - growth * (n + 1)) * _RECIPROCALS[n]
        on_before = (push - pull * growth * n * t * t) * _RECIPROCALS[n]
        before, term = term, on_term * term + on_before * before
        value += term
        slope += (n + 2) * term
        if n > 2 and (n + 2) * (_size(term) + _size(before)) <= 1e-17 * _size(slope):
            break
    return -(1.0 + growth * t) / t * slope / value, value


@kernel
def _stiff_panel(
    rate: complex, drift: float, log_scale: float, growth: float, width: float, scratch: Numbers
) -> tuple[complex, complex]:
    """`log_scale` is ln u at the panel's foot. What came from above is forgotten at once."""
    etas, defects = scratch[0], scratch[1]
    for i in range(_NODES):
        etas[i] = _frozen(rate, drift, _scale(log_scale + growth * width * _PANEL[0, i]))[0]
    for _ in range(7):
        for i in range(_NODES):
            u, slope = _scale(log_scale + growth * width * _PANEL[0, i]), 0.0j
            for j in range(_NODES):
                slope += _SLOPES[i, j] * (etas[j] - etas[i])
            other = etas[i] + 1.0 - 2.0 * drift * u
            defects[i] = (slope / width - etas[i] * other + 2.0 * rate * u) / (etas[i] + other)
        for i in range(_NODES):
            etas[i] += defects[i]
    foot, rise = 0.0j, 0.0j
    for i in range(_NODES):
        foot += _PANEL[2, i] * etas[i]
        rise += width * _PANEL[1, i] * etas[i]
    return foot, rise


def _sweep_down(
    rates: Numbers,
    places: Floats,
    drift: float,
    log_scale: float,
    growth: float,
    scratch: Numbers,
    slopes: Numbers,
    rises: Numbers,
) -> None:
    widest = min(0.35 / abs(growth), 4.0)
    for row in range(len(rates)):
        rate, left, forgotten = rates[row], 0.0, 0.0
        for _ in range(100_000):
            u = _scale(log_scale + growth * (places[0] + left))
            eta, root = _frozen(rate, drift, u)
            if u * max(_size(rate) / (1.0 + abs(growth)), abs(drift)) < -2.0 * growth:
                eta = _series(rate, drift, u, growth)
                break
            if forgotten > _FORGOTTEN:
                break
            is_stiff = _size(root) * widest > 4.0 * _STIFF
            width = widest if is_stiff else min(widest, 4.0 / max(root.real, 1e-9))
            after = _frozen(rate, drift, _scale(log_scale + growth * (places[0] + left + width)))
            left += width
            forgotten += 2.0 * width * min(root.real, after[1].real)

        for column in range(len(places)):
            foot, rise, factor = log_scale + growth * places[column], 0.0j, 1.0 + 0.0j
            if column:
                left = places[column - 1] - places[column]
            while left > 0.0:
                u, width = _scale(foot + growth * left), min(widest, left)
                half = drift * u - 0.5
                speed = math.sqrt(_size(half * half + 2.0 * rate * u))
                if speed * width > 2.0 * _STIFF:
                    lower = foot + growth * (left - width)
                    eta, part = _stiff_panel(rate, drift, lower, growth, width, scratch)
                    rise += part
                else:
                    width = min(width, 1.0 / (speed / _REACH + abs(half) / 3.0 + 1e-9))
                    eta, part = _taylor_step(eta, rate, drift, u, growth, width)
                    factor *= part
                    if _size(factor) > 1e100:
                        rise, factor = rise + cmath.log(factor), 1.0 + 0.0j
                left -= width
            slopes[row, column], rises[row, column] = eta, rise + cmath.log(factor)


_sweep = entry_point(_sweep_down, [Path(__file__)], "the solver for CEV assets", "a few seconds")
