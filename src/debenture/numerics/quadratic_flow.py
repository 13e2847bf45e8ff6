"""Differential equations with a quadratic right side, by Taylor series.

The series follow from a recurrence, so a step of order 20 costs little, and its polynomial gives
the solution anywhere within it.
"""

from pathlib import Path

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.compiler import entry_point

_ORDER = 20
_LAST_TERM = 1e-16
_LARGEST = 1e100
_MOST_STEPS = 5_000_000


def _flow(
    constant: Floats,
    linear: Floats,
    pairs: Numbers,
    weights: Floats,
    times: Floats,
    series: Numbers,
    values: Numbers,
) -> float:
    size, now, done, zero = len(constant), 0.0, 0, 0.0 * series[0, 0]
    for _ in range(_MOST_STEPS):
        step = 1e6
        for order in range(_ORDER):
            largest = 1e-300
            for i in range(size):
                total = zero + (constant[i] if order == 0 else 0.0)
                for j in range(size):
                    total += linear[i, j] * series[j, order]
                series[i, order + 1] = total
            for term in range(len(weights)):
                i, j, k = pairs[term, 0], pairs[term, 1], pairs[term, 2]
                total = zero
                for lower in range(order + 1 if weights[term] else 0):
                    total += series[j, lower] * series[k, order - lower]
                series[i, order + 1] += weights[term] * total
            for i in range(size):
                series[i, order + 1] *= 1.0 / (order + 1)
                if order >= _ORDER - 2:
                    last = abs(series[i, order + 1].real) / (1.0 + abs(series[i, 0].real))
                    last = max(last, abs(series[i, order + 1].imag) * 1e20)
                    largest = max(largest, last)
            if order >= _ORDER - 2:
                step = min(step, (_LAST_TERM / largest) ** (1.0 / (order + 1)))
        while True:
            is_inside = done < len(times) and times[done] <= now + step
            span = times[done] - now if is_inside else step
            for i in range(size):
                total = series[i, _ORDER]
                for order in range(_ORDER - 1, -1, -1):
                    total = total * span + series[i, order]
                if not abs(total.real) < _LARGEST:
                    return now
                values[min(done, len(times) - 1), i] = total
            if not is_inside:
                break
            done += 1
            if done == len(times):
                return np.inf
        if step < 1e-12 * now:
            break
        for i in range(size):
            series[i, 0] = values[done, i]
        now += step
    return now


_compiled = entry_point(_flow, [Path(__file__)], "the solver for hazards", "a few seconds")


def flow(
    start: Numbers,
    constant: Floats,
    linear: Floats,
    pairs: Numbers,
    weights: Floats,
    times: Floats,
) -> tuple[Numbers, float]:
    """y at rising times, as [time, component]; and when it explodes, or infinity if not by then.

    dy[i]/dt = constant[i] + linear[i] · y + the sum of weight × y[j] × y[k] over the rows
    (i, j, k) of `pairs`.

    The start may have an imaginary part of about 1e-20, which then carries a derivative.
    """
    series = np.zeros((len(constant), _ORDER + 1), start.dtype)
    series[:, 0] = start
    values = np.zeros((len(times), len(constant)), start.dtype)
    return values, _compiled(constant, linear, pairs, weights, times, series, values)
