"""Each block's Brownian motions: pinned at the knots by Sobol points, and bridged in between."""

import math

import numpy as np

from debenture.engines.monte_carlo.layout import JUMP_DIMENSIONS
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES, draw, random_normals, sobol_uniforms
from debenture.numerics.vector_maths import exp, log, normal_quantiles, uniform_from_bits


@kernel
def draw_knots(
    key: np.uint64,
    block: int,
    has_jumps: bool,
    directions: Records,
    paths: Record,
    skeleton: Floats,
) -> None:
    """Standard normals. The best Sobol dimensions go to the first knot and the first jump."""
    knots, factors, extra = len(skeleton) - 1, skeleton.shape[1], JUMP_DIMENSIONS * has_jumps
    for dimension in range(knots * factors + extra):
        for_jump, place = dimension - factors, dimension - extra * (dimension >= factors)
        if 0 <= for_jump < extra:
            row = (
                paths.clock
                if for_jump == 0
                else paths.jump_normal
                if for_jump == 1
                else paths.jump_uniform
            )
            values = row[:LANES]
        else:
            values = skeleton[1 + place // factors, place % factors]
        if dimension < len(directions):
            sobol_uniforms(draw(key, dimension), directions[dimension], block, paths.lanes, values)
        else:
            stream = draw(draw(key, dimension), block)
            for i in range(LANES):
                values[i] = uniform_from_bits(draw(stream, i))
        if has_jumps and for_jump == 0:
            for i in range(LANES):
                values[i] = -log(values[i])
        elif not (has_jumps and for_jump == 2):
            normal_quantiles(values, paths.scratch, LANES)


@kernel
def blur(angle: float, skeleton: Floats) -> None:
    """Turn the assets' first two normals a little.

    A default at maturity would otherwise cut across a single Sobol dimension. Every scrambling
    could then count the same number of defaults, and their spread would show no error.
    """
    sine, cosine = math.sin(angle), math.cos(angle)
    first, second = skeleton[1, 0], skeleton[2, 0]
    for i in range(LANES):
        first[i], second[i] = (
            cosine * first[i] + sine * second[i],
            cosine * second[i] - sine * first[i],
        )


@kernel
def shift_and_weigh(
    drifts: Floats, slot: int, paths: Record, skeleton: Floats, exponents: Floats
) -> None:
    """Shift the normals along this slot's route, and weigh them against all slots' mixture."""
    weight, mixture, untilted = paths.alive, paths.mixture, paths.untilted
    slots, knots, factors = drifts.shape
    for knot in range(knots):
        for factor in range(factors):
            normals, shift = skeleton[knot + 1, factor], drifts[slot, knot, factor]
            if shift != 0.0:
                for i in range(LANES):
                    normals[i] += shift
    for i in range(LANES):
        mixture[i] = untilted[i] = 0.0
    for other in range(slots):
        is_tilted = other < len(exponents)
        exponent = exponents[other] if is_tilted else paths.scratch[:LANES]
        for i in range(LANES):
            exponent[i] = 0.0
        for knot in range(knots):
            for factor in range(factors):
                normals, shift = skeleton[knot + 1, factor], drifts[other, knot, factor]
                if abs(shift) > 0.0:
                    for i in range(LANES):
                        exponent[i] += shift * (normals[i] - 0.5 * shift)
        for i in range(LANES):
            density = exp(exponent[i])
            mixture[i] += density
            untilted[i] += 0.0 if is_tilted else density
    for i in range(LANES):
        weight[i] = slots / mixture[i]


@kernel
def pin_knots(knots: Records, skeleton: Floats) -> None:
    """Turn the normals into the motions' values at the knots."""
    for row in range(len(knots)):
        knot = knots[row]
        left_weight, right_weight, deviation = knot.left_weight, knot.right_weight, knot.deviation
        for factor in range(skeleton.shape[1]):
            left, right = skeleton[knot.left, factor], skeleton[knot.right, factor]
            value = skeleton[row + 1, factor]
            for i in range(LANES):
                value[i] = left_weight * left[i] + right_weight * right[i] + deviation * value[i]


@kernel
def draw_shocks(
    key: np.uint64,
    date: Record,
    loadings: Floats,
    paths: Record,
    skeleton: Floats,
    ahead: Floats,
    shocks: Floats,
) -> None:
    """This step's increments of the correlated motions."""
    pull, scatter = date.pull, date.scatter
    for factor in range(len(loadings)):
        way, shock = ahead[factor], shocks[factor]
        if date.leaves_knot:
            start, end = skeleton[date.from_knot, factor], skeleton[date.to_knot, factor]
            for i in range(LANES):
                way[i] = end[i] - start[i]
        if scatter > 0.0:
            random_normals(draw(key, factor), paths.singles, shock)
        for i in range(LANES):
            shock[i] = pull * way[i] + scatter * shock[i]
            way[i] -= shock[i]

    for driver in range(len(loadings) - 1, 0, -1):
        shock, own = shocks[driver], loadings[driver, driver]
        if own != 1.0:
            for i in range(LANES):
                shock[i] *= own
            for factor in range(driver):
                other, loading = shocks[factor], loadings[driver, factor]
                for i in range(LANES):
                    shock[i] += loading * other[i]
