"""Random and quasi-random numbers for a block of lanes.

Every number is a function of a key and a counter. So it does not matter which thread draws it,
or when.
"""

import math

import numpy as np

from debenture.numerics.arrays import Record
from debenture.numerics.bits import reverse_bits
from debenture.numerics.compiler import kernel, lane_function
from debenture.numerics.vector_maths import single_log, single_sincos, uniform_from_bits

LANE_BITS = 8
LANES = 1 << LANE_BITS

_HALF = LANES // 2
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@lane_function
def draw(key: np.uint64, counter: int) -> np.uint64:
    """The output of SplitMix64 at this position of the stream that `key` names."""
    bits = key + np.uint64(counter + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def random_normals(key: np.uint64, scratch: Record, normals: Record) -> None:
    """Independent normals by Box and Muller, from the stream that `key` names.

    They have seven digits and reach 6.6 deviations: enough to fill in a path between its knots.
    `scratch` has room for a block in single precision.
    """
    radii, turns = scratch[:_HALF], scratch[_HALF:]
    for i in range(_HALF):
        bits = draw(key, i)
        radii[i] = np.int32(bits >> np.uint64(33))
        turns[i] = np.int32(bits)
    for i in range(_HALF):
        uniform = (radii[i] + np.float32(0.5)) * np.float32(2.0**-31)
        radii[i] = np.sqrt(np.float32(-2.0) * single_log(uniform))
    for i in range(_HALF):
        half_turns = abs(turns[i]) * np.float32(2.0**-31) - np.float32(0.5)
        sine, cosine = single_sincos(half_turns * np.float32(math.pi))
        normals[i] = radii[i] * sine
        normals[i + _HALF] = radii[i] * (cosine if turns[i] > 0 else -cosine)


@kernel
def sobol_uniforms(
    key: np.uint64, directions: Record, block: int, points: Record, uniforms: Record
) -> None:
    """One dimension of a block of Sobol points, with the Owen scrambling that `key` names.

    A point is held with its first digit in the lowest bit. Adding and multiplying carry only
    upwards, so each digit is flipped by a hash of those before it, as Owen's scrambling asks
    (Laine and Karras 2011). `points` is scratch space.
    """
    first = np.uint64(0)
    for bit in range(LANE_BITS, len(directions)):
        if (block >> (bit - LANE_BITS)) & 1:
            first ^= directions[bit]
    points[0] = first
    for bit in range(LANE_BITS):
        direction = directions[bit]
        known, new = points[: 1 << bit], points[1 << bit :]
        for i in range(len(known)):
            new[i] = known[i] ^ direction

    shift, second_shift, last_shift = draw(key, 0), draw(key, 1), draw(key, 2)
    odd, second_odd = draw(key, 3) | np.uint64(1), draw(key, 4) | np.uint64(1)
    for i in range(LANES):
        digits = (points[i] + shift) * odd
        digits ^= digits * np.uint64(0x9C6F3B5D6C50B47C)
        digits = (digits + second_shift) * second_odd
        digits ^= digits * np.uint64(0xD2A74E91B82F1E52)
        uniforms[i] = uniform_from_bits(reverse_bits(digits + last_shift))
