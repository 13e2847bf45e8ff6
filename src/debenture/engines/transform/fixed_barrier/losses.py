"""What default takes from one unit of a debt, before anything is recovered."""

import math
from typing import NamedTuple

import numpy as np

from debenture.engines.transform.fixed_barrier.passage import Passage
from debenture.numerics.arrays import Floats
from debenture.pricing.instruments.retirement import Retirement


class Losses(NamedTuple):
    annuity: Floats  # [barrier, reading], of a coupon of 1 a year
    repayments: Floats
    claims: Floats  # [barrier, reading, state]: the value today of the face outstanding at default


def rolled_losses(passage: Passage, rate: float, retirement: Retirement) -> Losses:
    term = retirement.term
    if term == math.inf:
        claims = passage.discounted(rate + retirement.speed)
        annuity = claims.sum(axis=-1) / (rate + retirement.speed)
        return Losses(annuity, retirement.speed * annuity, claims)

    def by_term(sums: int, discounts: int) -> Floats:
        weights: Floats = passage.by(np.array([term]), rate, sums, discounts)[0]
        return weights

    level = by_term(1, 1).sum(axis=-1)
    if retirement.is_straight:
        return Losses(by_term(2, 1).sum(axis=-1) / term, level / term, by_term(2, 0) / term)
    return Losses(level, by_term(0, 1).sum(axis=-1), by_term(1, 0))


def capped_assets(passage: Passage, rate: float, retirement: Retirement, levels: Floats) -> Floats:
    """[barrier, reading]: the assets up to the level a year, on what is outstanding."""
    if retirement.is_straight:
        return passage.capped_annuity(rate, levels, retirement.term, 2) / retirement.term
    return passage.capped_annuity(rate + retirement.speed, levels, retirement.term)
