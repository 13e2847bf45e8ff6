"""A random hazard rate as the credit state."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from debenture.engines.exercise.credit_axes import (
    DEVIATIONS,
    Axis,
    RateAxis,
    crowded,
    root_nodes,
    root_reach,
)
from debenture.engines.exercise.credit_step import Motion
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.default.terms import FACE, MARKET_VALUE
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.query import Query

_CELLS = 14  # at a fineness of 1


def felt_hazard(query: Query, claim: Claim, moving: Numbers, time: float) -> Numbers:
    """Losing a share of the market value is as losing all at that share of the hazard."""
    hazard = query.firm.hazard
    assert hazard is not None
    whole = hazard.scale * (moving + hazard.stepped(time)[0])
    if query.terms.split == MARKET_VALUE:
        whole = whole * (1 - query.firm.fraction(claim))
    return np.maximum(whole, 0.0) if hazard.is_floored else whole


def claimed(query: Query, claim: Claim, rates: RateAxis, times: Floats) -> Floats:
    """[time, rate]: what 1 of face claims at default."""
    if query.terms.claim_basis == FACE:
        return np.ones((len(times), len(rates)))
    return rates.zero(times, claim.maturity)


def fixed_recovery(query: Query, claim: Claim, rates: RateAxis, times: Floats) -> Floats:
    """[time, rate]."""
    fraction = 0.0 if query.terms.split == MARKET_VALUE else query.firm.fraction(claim)
    return fraction * claimed(query, claim, rates, times)


class HazardState:
    """The nodes are of the hazard's moving part."""

    def __init__(self, query: Query, claim: Claim, rates: RateAxis, fineness: int) -> None:
        self._query, self._claim, self._rates = query, claim, rates
        self._hazard = hazard = query.firm.hazard or Hazard(0.0)
        self.axis = Axis(_nodes(hazard, rates, claim.maturity, _CELLS * fineness))
        self.start = self.axis.reading(hazard.level)
        self.dates = list(hazard.times)

    def motions(self, times: Floats, rates: Floats) -> Iterator[Motion]:
        hazard, nodes, middles = self._hazard, self.axis.nodes, (times[1:] + times[:-1]) / 2
        variance = hazard.volatility**2 * np.maximum(nodes, 0.0)
        variance += hazard.rate_shock**2 + hazard.equity_shock**2
        felt = felt_hazard(self._query, self._claim, nodes, middles[0])
        recoveries = fixed_recovery(self._query, self._claim, self._rates, middles)
        for rate, recovery in zip(rates, recoveries, strict=True):
            drift = hazard.drift - hazard.reversion * nodes + hazard.rate_loading * rate[:, None]
            yield Motion(drift, variance, hazard.rate_shock, felt, recovery[:, None])

    def before(
        self, date: float, values: Floats, recovers: Floats, coupons: Floats, faces: Floats
    ) -> Floats:
        return values + coupons + faces


def _nodes(hazard: Hazard, rates: RateAxis, years: float, cells: int) -> Floats:
    low, high = _reach(hazard, rates, years)
    # One that is explosive is seen closely only for as long as the firm is likely to last.
    near = _reach(hazard, rates, min(years, 1 / max(-hazard.reversion, 1e-9)))
    is_pushed_up = hazard.rate_loading == 0 or (
        hazard.rate_loading > 0 and (isinstance(rates.rates, Cir) or low >= 0)
    )
    is_shaken = hazard.rate_shock or hazard.equity_shock
    if is_pushed_up and hazard.drift >= 0 and not is_shaken:
        width = 0.15 * math.sqrt(near[1] / high)
        return root_nodes(max(low, 0.0), hazard.level, high, width, cells)
    return crowded(low, hazard.level, high, 0.04 * (near[1] - near[0]), cells)


def _reach(hazard: Hazard, rates: RateAxis, years: float) -> tuple[float, float]:
    """The rate that it loads on is taken to stay halfway to either end of its own nodes."""
    paths = rates.rates_over(np.linspace(0, years, 9))
    usual = paths @ rates.start
    pushes = (hazard.rate_loading * (paths + usual[:, None]) / 2).ravel()
    lows, highs = zip(
        *(
            root_reach(
                hazard.level, hazard.drift + push, hazard.reversion, hazard.volatility, years
            )
            for push in (pushes.min(), pushes.max())
        ),
        strict=True,
    )
    shocks = math.hypot(hazard.rate_shock, hazard.equity_shock)
    reach = DEVIATIONS * shocks * math.sqrt(years * exprel(-2 * hazard.reversion * years))
    return min(lows) - reach, max(highs) + reach
