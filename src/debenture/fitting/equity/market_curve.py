"""The firm that has a given 5-year CDS spread, and the curve that is usual at that level.

A covenant at the debt causes a share of the defaults, so that the spread follows the assets. A
hazard rate that steps at one, three and five years causes the rest, and gives the curve its slope.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from debenture.fitting.equity.market import (
    FITTED,
    MATURITY,
    MOST_VOLATILITY_RATIO,
    RECOVERY,
    volatility_at,
)
from debenture.formulas.covenant import Covenant
from debenture.formulas.stepped_covenant import SteppedCovenant
from debenture.numerics.arrays import Floats

TIMES = (1.0, 3.0, MATURITY)
LEAST_BP, MOST_BP = 1.0, 30_000.0
# `python -m benchmarks market_study` refits the slopes, and says if they have moved. At each 5-year
# spread, they are the forward hazard rates of years 0 to 1, 1 to 3 and over 5, over that of 3 to 5.
LEVELS_BP = (20.0, 80.0, 300.0, 800.0, 1600.0, 5000.0)
SLOPES = (
    (0.152, 0.437, 1.783),
    (0.168, 0.485, 1.25),
    (0.171, 0.537, 0.916),
    (0.23, 0.622, 0.777),
    (1.188, 1.42, 0.675),
    (1.873, 1.202, 0.658),
)
# Of the 5-year hazard at 100 bp. It grows as the spread's root, so that at any level the spread
# follows the share about as the market's does.
_BARRIER_SHARE = 0.1
_MOST_HITS = 0.5  # a likelier hit comes so soon that it alone would pass the short spreads
MOST_MARKUP = 1000.0  # of the assets' surplus over the equity
_EDGES = np.array([0.0, *TIMES, 10.0])


class Matched(NamedTuple):
    """`markup` is the assets less the debt, over the equity: it makes up for a jump to default."""

    assets: Floats
    markup: Floats
    covenant: SteppedCovenant


def forward_shape(cds_bp: Floats, slopes: ArrayLike = SLOPES) -> Floats:
    """The four forward hazard rates along a first axis, with a mean of 1 over five years."""
    first, second, last = (
        np.exp(np.interp(np.log(cds_bp), np.log(LEVELS_BP), logs)) for logs in np.log(slopes).T
    )
    mean = (first + 2 * second + 2) / MATURITY
    return np.array([first / mean, second / mean, 1 / mean, last / mean])


def matched(
    cds_bp: ArrayLike,
    equity: ArrayLike,
    share_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    horizon: ArrayLike = 1.0,
    slopes: ArrayLike = SLOPES,
) -> Matched:
    """For arrays that broadcast, unchecked. The equity keeps its value when priced to `horizon`."""
    inputs = (cds_bp, equity, share_volatility, debt, rate, horizon)
    arrays = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in inputs))
    table = np.reshape(arrays, (len(inputs), -1))
    # Each row's search stops where it settles, so that its digits depend on no other row.
    scales, markups = np.ones((2, table.shape[1]))
    rows = np.flatnonzero(np.isfinite(table).all(axis=0))
    settled = np.full((2, table.shape[1]), np.nan)
    for _ in range(200):
        target, *_, rates, years = own = table[:, rows]
        firms = _covenant(own, scales[rows], markups[rows], slopes)
        miss = target / spread_bp(firms, rates)
        wanted = np.exp(np.minimum(firms.summed_hazard(years), np.log(MOST_MARKUP)))
        is_open = np.abs(miss - 1) + np.abs(wanted / markups[rows] - 1) > 1e-9
        done = rows[~is_open]
        settled[:, done] = scales[done], markups[done]
        scales[rows], markups[rows] = scales[rows] * miss, wanted
        if not len(rows := rows[is_open]):
            break
    scale, markup = settled.reshape(2, *arrays[0].shape)
    with np.errstate(invalid="ignore"):
        firms = _covenant(np.array(arrays), scale, markup, slopes)
    return Matched(arrays[3] + markup * arrays[1], markup, firms)


def _covenant(inputs: Floats, scale: Floats, markup: Floats, slopes: ArrayLike) -> SteppedCovenant:
    """The barrier's forward hazard rates and the stepped ones sum to `scale` × the usual ones."""
    cds_bp, equity, share_volatility, debt = inputs[:4]
    hazard = cds_bp / 1e4 / (1 - RECOVERY)
    share = _BARRIER_SHARE * np.sqrt(cds_bp / 100)
    hits = np.minimum(-np.expm1(-share * hazard * MATURITY), _MOST_HITS)
    distance = np.log1p(markup * equity / np.maximum(debt, 1e-100 * equity))
    volatility = np.minimum(
        volatility_at(distance, -1 / ndtri(hits / 2) / np.sqrt(MATURITY)),
        MOST_VOLATILITY_RATIO * FITTED.shrunk(share_volatility),
    )
    edges = _EDGES.reshape(-1, *(1,) * hazard.ndim)
    logs = Covenant(distance, volatility, 0.0).log_default_probability(edges[1:])
    forward = np.diff(-np.log1p(-np.exp(logs)), axis=0, prepend=0.0) / np.diff(edges, axis=0)
    steps = np.maximum(scale * hazard * forward_shape(cds_bp, slopes) - forward, 0.0)
    return SteppedCovenant(distance, volatility, steps, TIMES)


def spread_bp(firms: SteppedCovenant, rate: Floats, years: float = MATURITY) -> Floats:
    at_default, annuity = firms.legs(rate, years)
    return 1e4 * (1 - RECOVERY) * at_default / annuity
