"""The falling solution of φ'' = (1 − 2 μ u) φ' + 2 λ u φ, where u = exp(c x + a constant).

It is a Whittaker function, which no library computes for a complex λ, or near c = 0 or μ = 0. So
its log slope η = −φ'/φ, which obeys a Riccati equation, is carried down from far above. That is
the stable direction. A step is a Taylor series; where the equation is stiff, a whole panel is
found at once by defect correction (Agocs and Barnett 2024). Values of λ that are alike in size
take the same steps, as the lanes of a vector.
"""

import cmath
import math
from pathlib import Path

import numpy as np

from debenture.numerics.arrays import Floats, Numbers, Record
from debenture.numerics.compiler import entry_point, kernel
from debenture.numerics.quadrature import unit_rule

_NODES = 12
_REACH = 7.0  # e-folds in a Taylor step
_STIFF = 400.0  # e-folds in a panel
_FORGOTTEN = 42.0  # e-folds, after which the starting guess is lost in rounding
_LANES, _ALIKE = 32, 2.0  # at most so many λ go together, within this ratio of sizes

# Complex numbers are held as a row of real parts and a row of imaginary ones.
_WORKSPACE = np.dtype(
    [(name, float, (2, _LANES)) for name in ("rate", "before", "term", "value", "slope")]
    + [(name, complex, _LANES) for name in ("eta", "factor", "rise")]
    + [("panel", complex, (2, _NODES))]
)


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
    order, work = np.argsort(np.abs(rates)), np.empty(1, _WORKSPACE)
    _sweep(rates.astype(complex), order, places, drift, log_scale, growth, work, slopes, rises)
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
    count: int, drift: float, u: float, growth: float, width: float, work: Record
) -> None:
    """Carry η to the step's foot, and multiply the factor by which φ has grown.

    In the variable t with u = u₀ (1 + c t), each coefficient follows from the two before.
    """
    rate, before, term, value, slope = work.rate, work.before, work.term, work.value, work.slope
    t, pull = math.expm1(-growth * width) / growth, 2.0 * drift * u
    for i in range(count):
        before[0, i], before[1, i] = 1.0, 0.0
        slope[0, i] = term[0, i] = -t * work.eta[i].real
        value[1, i] = slope[1, i] = term[1, i] = -t * work.eta[i].imag
        value[0, i] = 1.0 + term[0, i]
    for n in range(len(_RECIPROCALS)):
        on_term = (n + 1) * t * (1.0 - pull - growth * (n + 1)) * _RECIPROCALS[n]
        push, drag = 2.0 * u * t * t * _RECIPROCALS[n], pull * growth * n * t * t * _RECIPROCALS[n]
        unsettled = 0
        for i in range(count):
            last, earlier = complex(term[0, i], term[1, i]), complex(before[0, i], before[1, i])
            pushed = complex(push * rate[0, i] - drag, push * rate[1, i]) * earlier
            real, imaginary = on_term * last.real + pushed.real, on_term * last.imag + pushed.imag
            before[0, i], before[1, i] = last.real, last.imag
            term[0, i], term[1, i] = real, imaginary
            value[0, i] += real
            value[1, i] += imaginary
            slope[0, i] += (n + 2) * real
            slope[1, i] += (n + 2) * imaginary
            recent = abs(real) + abs(imaginary) + abs(last.real) + abs(last.imag)
            unsettled += (n + 2) * recent > 1e-17 * (abs(slope[0, i]) + abs(slope[1, i]))
        if n > 2 and not unsettled:
            break
    for i in range(count):
        grown = complex(value[0, i], value[1, i])
        work.eta[i] = -(1.0 + growth * t) / t * complex(slope[0, i], slope[1, i]) / grown
        work.factor[i] *= grown
        if _size(work.factor[i]) > 1e100:
            work.rise[i] += cmath.log(work.factor[i])
            work.factor[i] = 1.0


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


@kernel
def _start(count: int, drift: float, log_scale: float, growth: float, work: Record) -> float:
    """Set η far enough above the first place, whose ln u is `log_scale`, and give how far."""
    rate, widest = work.rate, min(0.35 / abs(growth), 4.0)
    largest, least_real, least_imaginary = 0.0, math.inf, math.inf
    for i in range(count):
        largest = max(largest, abs(rate[0, i]) + abs(rate[1, i]))
        least_real = min(least_real, rate[0, i])
        least_imaginary = min(least_imaginary, abs(rate[1, i]))
    # The real part of a root rises with both parts of λ, so no lane forgets more slowly than this.
    slowest, left, forgotten = complex(least_real, least_imaginary), 0.0, 0.0
    for _ in range(100_000):
        u = _scale(log_scale + growth * left)
        is_near_zero = u * max(largest / (1.0 + abs(growth)), abs(drift)) < -2.0 * growth
        if is_near_zero or forgotten > _FORGOTTEN:
            break
        root = _frozen(slowest, drift, u)[1]
        is_stiff = _size(root) * widest > 4.0 * _STIFF
        width = widest if is_stiff else min(widest, 4.0 / max(root.real, 1e-9))
        left += width
        after = _frozen(slowest, drift, _scale(log_scale + growth * left))[1]
        forgotten += 2.0 * width * min(root.real, after.real)
    for i in range(count):
        own = complex(rate[0, i], rate[1, i])
        work.eta[i] = _series(own, drift, u, growth) if is_near_zero else _frozen(own, drift, u)[0]
    return left


@kernel
def _descend(
    count: int, left: float, drift: float, foot: float, growth: float, work: Record
) -> None:
    """Carry η down by `left`, to where ln u is `foot`, and set the rise in ln φ."""
    rate, widest = work.rate, min(0.35 / abs(growth), 4.0)
    for i in range(count):
        work.rise[i], work.factor[i] = 0.0, 1.0
    while left > 0.0:
        u, width = _scale(foot + growth * left), min(widest, left)
        half, least, most = drift * u - 0.5, math.inf, 0.0
        for i in range(count):
            square = abs(half * half + 2.0 * u * rate[0, i]) + abs(2.0 * u * rate[1, i])
            least, most = min(least, square), max(most, square)
        if math.sqrt(least) * width > 2.0 * _STIFF:
            lower = foot + growth * (left - width)
            for i in range(count):
                own = complex(rate[0, i], rate[1, i])
                work.eta[i], part = _stiff_panel(own, drift, lower, growth, width, work.panel)
                work.rise[i] += part
        else:
            width = min(width, 1.0 / (math.sqrt(most) / _REACH + abs(half) / 3.0 + 1e-9))
            _taylor_step(count, drift, u, growth, width, work)
        left -= width
    for i in range(count):
        work.rise[i] += cmath.log(work.factor[i])


def _sweep_down(
    rates: Numbers,
    order: Numbers,
    places: Floats,
    drift: float,
    log_scale: float,
    growth: float,
    workspace: Numbers,
    slopes: Numbers,
    rises: Numbers,
) -> None:
    work, first = workspace[0], 0
    while first < len(rates):
        count = 0
        while count < min(_LANES, len(rates) - first):
            rate = rates[order[first + count]]
            if count and abs(rate) > _ALIKE * abs(rates[order[first]]):
                break
            work.rate[0, count], work.rate[1, count] = rate.real, rate.imag
            count += 1
        left = _start(count, drift, log_scale + growth * places[0], growth, work)
        for column in range(len(places)):
            if column:
                left = places[column - 1] - places[column]
            _descend(count, left, drift, log_scale + growth * places[column], growth, work)
            for i in range(count):
                row = order[first + i]
                slopes[row, column], rises[row, column] = work.eta[i], work.rise[i]
        first += count


_sweep = entry_point(_sweep_down, [Path(__file__)], "the solver for CEV assets", "a few seconds")
