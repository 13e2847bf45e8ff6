"""The compiled loops over a book's rows, for a block of draws at a time."""

import math
from pathlib import Path

from debenture import numerics
from debenture.numerics.arrays import Record
from debenture.numerics.compiler import entry_point, kernel, lane_function
from debenture.numerics.random import LANES, draw, sobol_uniforms
from debenture.numerics.vector_maths import normal_cdf, normal_quantiles, uniform_from_bits

# The rows of the scratch space.
_UNIFORM, _RECOVERY, _CHANCE, _AMOUNT, _REST, _REACHED, _LATER, _TAIL, _EDGE, _SPARE = range(10)
SCRATCH = 10


@kernel
def _draw_firm(block: Record, firm: int, work: Record) -> None:
    uniforms, given = work[_UNIFORM], firm - (len(block.firms) - len(block.uniforms))
    if given >= 0:
        for i in range(LANES):
            uniforms[i] = block.uniforms[given, i]
    else:
        key = draw(block.key, 2 * firm)
        for i in range(LANES):
            uniforms[i] = uniform_from_bits(draw(key, i))
    if block.lgd_correlation >= 0.0:
        shocks, factor = work[_RECOVERY], block.factors[block.firms[firm].sector]
        key, shared = draw(block.key, 2 * firm + 1), block.lgd_correlation
        for i in range(LANES):
            shocks[i] = uniform_from_bits(draw(key, i))
        normal_quantiles(shocks, work[_SPARE], LANES)
        own = math.sqrt(1.0 - shared * shared)
        for i in range(LANES):
            shocks[i] = own * shocks[i] - shared * factor[i]


@kernel
def _weigh_row(block: Record, firm: int, place: int, work: Record) -> None:
    """The row's chance of default given the factors, and what it would lose."""
    row, chances, amounts = block.rows[place], work[_CHANCE], work[_AMOUNT]
    given = place - (len(block.rows) - len(block.chances))
    if given >= 0:
        for i in range(LANES):
            chances[i] = block.chances[given, i]
    else:
        factor, scale = block.factors[block.firms[firm].sector], block.scale
        threshold, loading = row.threshold, block.firms[firm].loading
        for i in range(LANES):
            chances[i] = normal_cdf(threshold * scale[i] - loading * factor[i])
    amount, level, slope, shocks = row.amount, row.level, row.slope, work[_RECOVERY]
    if slope > 0.0:
        for i in range(LANES):
            amounts[i] = amount * normal_cdf(level + slope * shocks[i])
    else:
        for i in range(LANES):
            amounts[i] = amount


def _add_losses(block: Record, begin: int, end: int, work: Record, losses: Record) -> None:
    uniforms, chances, amounts = work[_UNIFORM], work[_CHANCE], work[_AMOUNT]
    for firm in range(begin, end):
        _draw_firm(block, firm, work)
        for place in range(block.firms[firm].begin, block.firms[firm].end):
            _weigh_row(block, firm, place, work)
            for i in range(LANES):
                losses[i] += amounts[i] * (uniforms[i] < chances[i])


@lane_function
def _in_tail(loss: float, cut: Record) -> float:
    at_var: float = cut.share if loss >= cut.under else 0.0
    return 1.0 if loss > cut.over else at_var


@lane_function
def _at_edge(loss: float, cut: Record) -> float:
    return 1.0 if (loss >= cut.low) & (loss <= cut.high) else 0.0


@kernel
def _dot(left: Record, right: Record, spare: Record) -> float:
    """In a fixed order."""
    for i in range(32):
        spare[i] = 0.0
    for start in range(0, LANES, 32):
        these, those = left[start:], right[start:]
        for i in range(32):
            spare[i] += these[i] * those[i]
    total = 0.0
    for i in range(8):
        total += (spare[i] + spare[i + 8]) + (spare[i + 16] + spare[i + 24])
    return total


def _add_shares(
    block: Record,
    losses: Record,
    weights: Record,
    cut: Record,
    work: Record,
    by_row: Record,
    by_firm: Record,
) -> None:
    """Each row's loss, and each firm's probability, in the tail and at its edge.

    Both are expectations over the firm's own default, given the factors and all other firms.
    """
    uniforms, chances, amounts = work[_UNIFORM], work[_CHANCE], work[_AMOUNT]
    rest, reached, later = work[_REST], work[_REACHED], work[_LATER]
    tail, edge, spare = work[_TAIL], work[_EDGE], work[_SPARE]
    for firm in range(len(block.firms)):
        _draw_firm(block, firm, work)
        begin, end = block.firms[firm].begin, block.firms[firm].end
        for i in range(LANES):
            rest[i] = losses[i]
        for i in range(LANES):
            reached[i] = later[i] = tail[i] = edge[i] = 0.0
        for place in range(begin, end):
            _weigh_row(block, firm, place, work)
            for i in range(LANES):
                rest[i] -= amounts[i] * (uniforms[i] < chances[i])
            for i in range(LANES):
                reached[i] += amounts[i]
        # The likeliest row comes first, so a row defaults in each outcome from its own onwards.
        for place in range(end - 1, begin - 1, -1):
            if place < end - 1:
                _weigh_row(block, firm, place, work)
            for i in range(LANES):
                tail[i] += (
                    weights[i] * (chances[i] - later[i]) * _in_tail(rest[i] + reached[i], cut)
                )
            for i in range(LANES):
                edge[i] += (
                    weights[i] * (chances[i] - later[i]) * _at_edge(rest[i] + reached[i], cut)
                )
            for i in range(LANES):
                reached[i] -= amounts[i]
                later[i] = chances[i]
            by_row[0, place] += _dot(amounts, tail, spare)
            by_row[1, place] += _dot(amounts, edge, spare)
        for i in range(LANES):
            tail[i] += weights[i] * (1.0 - later[i]) * _in_tail(rest[i], cut)
        for i in range(LANES):
            edge[i] += weights[i] * (1.0 - later[i]) * _at_edge(rest[i], cut)
        for i in range(LANES):
            later[i] = 1.0
        by_firm[0, firm] += _dot(later, tail, spare)
        by_firm[1, firm] += _dot(later, edge, spare)


def _fill_uniforms(
    keys: Record, directions: Record, block: int, points: Record, uniforms: Record
) -> None:
    for dimension in range(len(keys)):
        sobol_uniforms(keys[dimension], directions[dimension], block, points, uniforms[dimension])


_SOURCES = [Path(__file__), *Path(numerics.__file__).parent.glob("*.py")]
_WAIT = "a few seconds"
add_losses = entry_point(_add_losses, _SOURCES, "the simulation of a book", _WAIT)
add_shares = entry_point(_add_shares, _SOURCES, "the contributions to a shortfall", _WAIT)
fill_uniforms = entry_point(_fill_uniforms, _SOURCES, "the Sobol points", "a second")
