"""Sobol direction numbers, with their bits reversed as the scrambling wants them.

SciPy has the same numbers, but offers only finished points, and importing them takes longer than
most simulations run.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

DIMENSIONS = 256
_BITS = 32


@cache
def reversed_directions() -> NDArray[np.uint64]:
    """A row for each dimension and a column for each bit of a point's index."""
    lines = (files(__package__) / "sobol_numbers.txt").read_text(encoding="utf-8").splitlines()
    rows = [[1] * _BITS]
    for line in lines:
        if not line.startswith("#"):
            polynomial, *initial = map(int, line.split())
            rows.append(_extended(polynomial, initial))
    return np.array(
        [[int(f"{odd:0{bit + 1}b}"[::-1], 2) for bit, odd in enumerate(row)] for row in rows],
        dtype=np.uint64,
    )


def _extended(polynomial: int, initial: list[int]) -> list[int]:
    degree = len(initial)
    lags = [lag for lag in range(1, degree + 1) if polynomial >> (degree - lag) & 1]
    numbers = list(initial)
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for lag in lags:
            following ^= numbers[-lag] << lag
        numbers.append(following)
    return numbers
