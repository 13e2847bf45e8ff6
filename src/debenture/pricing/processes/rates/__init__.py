"""Default-free discounting under each model of the short rate."""

import datetime
from dataclasses import replace

import numpy as np

from debenture.market.yield_curve import bootstrap
from debenture.model.rates import Rates
from debenture.numerics.arrays import Floats
from debenture.numerics.quadrature import panel_rule
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.processes.rates.vasicek import Vasicek

ShortRate = Vasicek | Cir | RegimeSwitching


def short_rate(rates: Rates, today: datetime.date | None = None) -> ShortRate:
    if rates.model == "regime-switching":
        return RegimeSwitching.of(rates)
    if rates.curve is not None:
        assert not isinstance(rates.curve, str), "a curve's file is read before pricing"
        curve = bootstrap(rates.curve, today)
        first = curve.rates[0]
        return Vasicek(first, first, rates.reversion or 0.0, rates.volatility or 0.0, curve)
    rate = rates.rate or 0.0
    mean, reversion = rate if rates.mean is None else rates.mean, rates.reversion or 0.0
    if rates.model == "cir" and rates.volatility:
        return Cir(rate, mean, reversion, rates.volatility)
    return Vasicek(rate, mean, reversion, rates.volatility or 0.0)


def real_world_rate(priced: ShortRate, rates: Rates) -> ShortRate:
    """It moves as in the real world, and still gives every zero its market price."""
    if isinstance(priced, RegimeSwitching):
        return RegimeSwitching.of(rates, real_world=True)
    return replace(priced, risk_price=(rates.risk_price or 0.0) if priced.is_random else 0.0)


def rule_between_knots(edges: Floats, rates: ShortRate) -> tuple[Floats, Floats]:
    """Nodes and weights in time, on these panels cut at every corner of the discount curve."""
    knots = rates.knots
    edges = np.union1d(edges, knots[(knots > edges[0]) & (knots < edges[-1])])
    return panel_rule(edges, 4 if isinstance(rates, RegimeSwitching) else 10)
