"""The constant volatility at which lognormal assets would give each default probability."""

import math
from collections.abc import Sequence

import numpy as np

from debenture.engines.support import timed_part
from debenture.formulas.first_passage import FirstPassage
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.estimate import Estimate
from debenture.pricing.default.pieces import barrier_is_cash
from debenture.pricing.query import Query

_LOG_VOLATILITIES = np.log(np.geomspace(1e-4, 20, 160))
_STEP = 1e-6


def implied_volatilities(
    query: Query, maturities: Sequence[float], probabilities: Sequence[Estimate]
) -> list[Estimate | None]:
    """Those assets have no jumps, the same expected return and a barrier that is always watched.

    None where the firm has no such twin, or its probability cannot be told from 0 or 1. Of two
    volatilities, the one nearer the firm's own is taken.
    """
    if not _has_twin(query):
        return [None] * len(maturities)
    twin = _Twin(query, np.array(maturities)[:, None])
    is_known = np.array([p.error < p.value < 1 - p.error for p in probabilities])
    targets = np.log(np.where(is_known, [p.value for p in probabilities], 0.5))[:, None]

    gaps = twin.log_probability(_LOG_VOLATILITIES) - targets
    crosses = (gaps[:, :-1] < 0) != (gaps[:, 1:] < 0)
    distances = np.abs(_LOG_VOLATILITIES[:-1] - math.log(query.assets.local_volatility))
    cells = np.where(crosses, distances, np.inf).argmin(axis=1)[:, None]
    low, high = _LOG_VOLATILITIES[cells], _LOG_VOLATILITIES[cells + 1]
    logs = (low + high) / 2
    with np.errstate(all="ignore"):
        for _ in range(6):  # Newton's method, kept inside the cell
            here, above = np.hsplit(twin.log_probability(np.hstack([logs, logs + _STEP])), 2)
            vegas = (above - here) / _STEP
            moves = (targets - here) / vegas
            logs = np.clip(logs + moves, low, high)
    is_known &= crosses.any(axis=1) & (np.abs(moves[:, 0]) < 1e-6)
    return [
        p.through(volatility, volatility / (vega * p.value))
        + Estimate(0.0, slack=volatility * (abs(move) + 1e-13 / abs(vega)))
        if known
        else None
        for p, known, volatility, vega, move in zip(
            probabilities,
            is_known.tolist(),
            *(column[:, 0].tolist() for column in (np.exp(logs), vegas, moves)),
            strict=True,
        )
    ]


def _has_twin(query: Query) -> bool:
    """Whether the firm has one barrier and one test at maturity, with no other source of risk."""
    owed = query.firm.owed
    return (
        query.rates.is_flat
        and query.terms.is_structural
        and not query.firm.has_uncertain_barrier
        and len({(type(claim), claim.maturity) for claim in owed}) == 1
        and not (query.terms.refinances or owed[0].is_derivative or timed_part(query))
        and not (owed[0].coupon and owed[0].from_assets)
        and (query.firm.barrier() > 0 if query.firm.has_barrier else not query.is_rolled)
    )


class _Twin:
    """In the log of the assets over the barrier, or over the debt where there is none."""

    def __init__(self, query: Query, maturities: Floats) -> None:
        first, rate = query.firm.owed[0], query.rates.rate
        is_standing = first.is_standing
        barrier = query.firm.barrier() if query.firm.has_barrier else 0.0
        self._terms = np.minimum(maturities, math.inf if is_standing else first.maturity)
        is_fixed = query.is_rolled or query.terms.level > 0 or barrier_is_cash(query.firm)
        growth = 0.0 if is_fixed or not (barrier or is_standing) else rate
        self._drift = rate + query.assets.risk_premium - query.assets.payout - growth
        self._to_barrier = math.log(query.assets.value / barrier) if barrier else math.inf
        is_due = first.is_bond & (maturities > first.maturity - SAME_DAY)
        is_tested = query.terms.tests_faces & (is_due | (is_standing and not barrier))
        to_face: Numbers = math.log(query.assets.value / query.firm.debt)
        to_face += 0.0 if is_standing else growth * self._terms
        self._to_end = np.minimum(np.where(is_tested, to_face, math.inf), self._to_barrier)

    def log_probability(self, log_volatilities: Numbers) -> Numbers:
        variances = np.exp(2 * log_volatilities) * self._terms
        means = self._drift * self._terms - variances / 2
        passage = FirstPassage(self._to_barrier, means, np.sqrt(variances))
        return passage.log_default_probability(self._to_end)
