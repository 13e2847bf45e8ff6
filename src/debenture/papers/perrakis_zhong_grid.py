"""Perrakis and Zhong's own sums for half-yearly default: the trapezoid rule on a grid that ends.

A path that leaves the top of the grid is lost, and so never defaults. The paper gives neither the
top nor the number of steps. Both are inferred, and are the same for every row.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import chndtr, ive, ndtr

from debenture.papers.paper import Number, Numbers, Row

Array = NDArray[np.float64]
STEP, PAYOUT = 0.5, 0.06
JUMP_INPUTS = ("jump_intensity", "jump_mean", "jump_sd")
_INPUTS = ("beta", "avg_maturity", "coupon_held", "face", "boundary_held", *JUMP_INPUTS)
_ASSETS, _VOLATILITY, _RATE, _TAX, _RECOVERY = 100, 0.2, 0.08, 0.35, 0.5
_DRIFT = _RATE - PAYOUT


def _lognormal(barrier: float, top: float, steps: int, *jumps: float) -> tuple[Array, Array]:
    """On nodes that are even in the logarithm of the assets."""
    intensity, mean, deviation = jumps
    nodes, width = np.linspace(math.log(barrier), math.log(top), steps + 1, retstep=True)
    start = np.append(nodes, math.log(_ASSETS))[:, None]
    move = nodes - start - (_DRIFT - _VOLATILITY**2 / 2) * STEP
    default, density = np.zeros(len(move)), np.zeros_like(move)
    for count in range(7 if intensity else 1):
        chance = math.exp(-intensity * STEP) * (intensity * STEP) ** count / math.factorial(count)
        spread = math.sqrt(_VOLATILITY**2 * STEP + count * deviation**2)
        score = (move - count * mean) / spread
        default += chance * ndtr(score[:, 0])
        density += chance * np.exp(-(score**2) / 2) / (spread * math.sqrt(2 * math.pi))
    return default, density * width


def _cev(barrier: float, top: float, steps: int, elasticity: float) -> tuple[Array, Array]:
    """On nodes that are even in the power of the assets that has a noncentral chi-square law."""
    power, order = -2 * elasticity, 0.5 / abs(elasticity)
    scale = -2 * _DRIFT / (elasticity * _VOLATILITY**2 * math.expm1(power * _DRIFT * STEP))
    first, last = (scale * (assets / _ASSETS) ** power for assets in (barrier, top))
    nodes, width = np.linspace(first, last, steps + 1, retstep=True)
    centres = np.append(nodes, scale) * math.exp(power * _DRIFT * STEP)
    if elasticity < 0:
        survival = chndtr(centres, 2 * order, first)
    else:
        survival = chndtr(first, 2 + 2 * order, centres)
    start, end = np.sqrt(centres)[:, None], np.sqrt(nodes)
    bessel = (end / start) ** (0.5 / elasticity) * ive(order, start * end)
    return 1 - survival, np.exp(-((end - start) ** 2) / 2) * bessel * abs(width) / 2


def on_grid(row: Row, top: float = 400, steps: int = 300) -> Numbers:
    """A row of Table 4 or 5 that has no binomial jumps."""
    return _on_grid(top, steps, *(float(row[key] or 0) for key in _INPUTS))


@cache
def _on_grid(top: float, steps: int, *inputs: float) -> Numbers:
    elasticity, maturity, coupon, face, barrier, *jumps = inputs
    # The chances of default and of each move, from each node and then from today's assets.
    default, moves = (
        _cev(barrier, top, steps, elasticity)
        if elasticity
        else _lognormal(barrier, top, steps, *jumps)
    )
    moves[:, [0, -1]] /= 2
    moves = np.pad(moves, ((0, 0), (0, 1)))

    def paid_at_default(rate: float) -> float:
        growth = math.exp(rate * STEP) * np.eye(len(default))
        return float(np.linalg.solve(growth - moves, default)[-1])

    retirement = 1 / maturity
    safe, shield = (coupon + retirement * face) / (_RATE + retirement), _TAX * coupon / _RATE
    debt = safe - (safe - _RECOVERY * barrier) * paid_at_default(_RATE + retirement)
    firm = _ASSETS + shield - (shield + (1 - _RECOVERY) * barrier) * paid_at_default(_RATE)
    return {
        "firm_value": Number(firm),
        "equity_value": Number(firm - debt),
        "debt_value": Number(debt),
        "spread_bp": Number(1e4 * (coupon / debt - _RATE)),
        "leverage": Number(debt / firm),
    }
