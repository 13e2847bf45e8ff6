"""What default takes from one unit of a debt, before anything is recovered."""

import math
from typing import NamedTuple

import numpy as np

from debenture.claims.retirement import Retirement
from debenture.engines.transform.fixed_barrier.passage import Passage
from debenture.numerics.arrays import Floats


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


def asset_annuity(passage: Passage, rate: float, decay: float, retirement: Retirement) -> Floats:
    """[barrier, reading]: the assets a year until default, on what is outstanding.

    Discounted at `rate`, the assets are expected to fall at `decay`.
    """

    def lost(weights: Floats) -> Floats:
        assets: Floats = (weights @ passage.states[..., None])[..., 0]
        return assets

    term, speed, dates = retirement.term, retirement.speed, np.array([retirement.term])
    if term == math.inf:
        return (passage.assets - lost(passage.discounted(rate + speed))) / (decay + speed)
    left = math.exp(-decay * term) * (passage.assets - lost(passage.by(dates, rate - decay)[0]))
    level = (passage.assets - lost(passage.by(dates, rate)[0]) - left) / decay
    if not retirement.is_straight:
        return level
    return (passage.assets - (lost(passage.by(dates, rate, 2)[0]) + level) / term) / decay
