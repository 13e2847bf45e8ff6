"""Any diffusing firm as a model: its equity is tabulated by the engines, and inverted."""

import math
from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from debenture.analysis.curve import credit_curve
from debenture.analysis.request import Request
from debenture.analysis.solve.resolution import Resolution
from debenture.engines.choice import choose_engine
from debenture.engines.transform.endogenous import with_best_barrier
from debenture.errors import refuse
from debenture.fitting.equity.models import Implied, no_fit
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats
from debenture.pricing.default.terms import ZERO_LEVEL
from debenture.pricing.measures import equity_and_tax_shield
from debenture.pricing.query import Query
from debenture.pricing.resolve import resolve

_DEGREES = (8, 16, 32, 64, 128)
_PRECISION = 1e-7  # of the table, in the equity's log
_DISTANCE_NODES = 13


class Template:
    """`firm` has the last day's debt and rate. Its `assets.value` is the volatility's reference."""

    step: ClassVar[float] = 0.01

    def __init__(self, firm: Firm, horizon: float) -> None:
        self._firm, self._horizon, self._query = firm, horizon, resolve(firm)
        self.debt, self.reference = self._query.firm.debt, self._query.assets.reference
        self._settings, self._last_barrier = Request(threads=1).settings, 0.0
        self._ranges: dict[tuple[float, float], tuple[float, float]] = {}  # to start searches from

    def implied(self, equity: Floats, volatility: float, elasticity: float) -> Implied:
        """The table is of the equity's log against that of the assets above the barrier."""
        query, barrier = self._query_at(volatility, elasticity)
        query = query.asked_about_equity()
        engine = choose_engine(query.with_assets(value=barrier + self.reference))
        if not engine.is_exact:
            remedy = (
                f"only the {engine.name} engine values its equity, which is too rough to invert "
                "for each day; use one debt, or debts that are due together or rolled over"
            )
            raise refuse("model", self._firm.name or None, remedy)
        probe = engine.probe(query.with_assets(value=barrier + self.reference), self._settings, 0)

        @cache
        def log_equity(place: float) -> float:
            there = query.with_assets(value=barrier + math.exp(place))
            return math.log(max(equity_and_tax_shield(there, probe(there))[0].value, 1e-300))

        logs = np.log(equity)
        cushion = max(self.debt - barrier, 0.0)
        last = self._ranges.get(key := (logs.min(), logs.max()))
        start = last[1] if last else math.log(equity.max() + cushion)
        high = _place_of(log_equity, logs.max() + 0.03, start)
        low = _place_of(log_equity, logs.min() - 0.03, last[0] if last else high)
        self._ranges[key] = low, high
        table = _tabulated(log_equity, low, high)
        slope, grid = table.deriv(), np.linspace(low, high, 257)
        if slope(grid).min() <= 0:
            remedy = "its equity does not always rise with the assets, so it cannot be inverted"
            raise refuse("model", self._firm.name or None, remedy)
        places = np.interp(logs, table(grid), grid)
        for _ in range(3):
            places -= (table(places) - logs) / slope(places)
        return Implied(barrier + np.exp(places), slope(places) * equity / np.exp(places), barrier)

    def distances(self, assets: Floats, volatility: float, elasticity: float) -> Floats:
        """NaN where the default probability is too small for the engine to resolve."""
        barrier = self._query_at(volatility, elasticity)[1]
        places = np.log(assets - barrier)
        margin = 1e-3 * min(volatility, 1.0)
        nodes = np.linspace(places.min() - margin, places.max() + margin, _DISTANCE_NODES)
        # The last day is a node, so that its figure is the engine's own.
        nodes[1 + np.abs(nodes[1:-1] - places[-1]).argmin()] = places[-1]
        found = {}
        for node in nodes.tolist():
            keys = {"value": barrier + math.exp(node), "volatility": volatility}
            there = self._firm.assets.model_copy(update=keys | {"elasticity": elasticity})
            firm = self._firm.model_copy(update={"assets": there})
            (point,) = credit_curve(firm, Request(threads=1), [self._horizon]).points
            pd = point.default_probability
            if min(pd, 1 - pd) > 100 * point.default_probability_error:
                found[node] = -float(ndtri(pd))
        if len(found) < 2:
            return np.full(len(assets), np.nan)
        spline = CubicSpline(list(found), list(found.values()), extrapolate=False)
        return np.asarray(spline(places), float)

    def snapshot(self, equity: float, equity_volatility: float, elasticity: float) -> list[float]:
        changes = {"equity.value": float(equity), "equity.volatility": equity_volatility}
        firm = edited(self._firm, changes | {"assets.elasticity": elasticity})
        solved = Resolution(firm, self._settings)
        return [query.assets.volatility for query in (solved.query, *solved.other_solutions)]

    def _query_at(self, volatility: float, elasticity: float) -> tuple[Query, float]:
        query = self._query.with_assets(volatility=volatility, elasticity=elasticity)
        if query.terms.is_endogenous:
            query = with_best_barrier(query, self._last_barrier)
            self._last_barrier = query.terms.level
        barrier = query.firm.floor() if query.firm.has_continuous_barrier else 0.0
        return query, barrier if barrier > ZERO_LEVEL else 0.0


def _place_of(rising: Callable[[float], float], level: float, place: float) -> float:
    """Where the function is within 0.02 of the level, by secants inside a bracket."""
    low, high = -math.inf, math.inf
    miss = rising(place) - level
    if abs(miss) < 0.02:
        return place
    slope = max((rising(place + 1e-3) - level - miss) / 1e-3, 0.5)
    for _ in range(60):
        if abs(miss) < 0.02:
            return place
        low, high = (low, place) if miss > 0 else (place, high)
        trial = place - min(max(miss / slope, -2.0), 2.0)
        trial = trial if low < trial < high else (low + high) / 2
        if trial == place:
            break
        new = rising(trial) - level
        slope, place, miss = max((new - miss) / (trial - place), 0.01), trial, new
    raise no_fit(f"an equity of {math.exp(level):.3g}")


def _tabulated(function: Callable[[float], float], low: float, high: float) -> Chebyshev:
    for degree in _DEGREES:
        nodes = chebyshev.chebpts2(_DEGREES[-1] + 1)[:: _DEGREES[-1] // degree]
        values = [function(low + (high - low) * (node + 1) / 2) for node in nodes.tolist()]
        series = chebyshev.chebfit(nodes, values, degree)
        if np.abs(series[-2:]).max() < _PRECISION:
            return Chebyshev(series, domain=[low, high])
    raise no_fit("this history smoothly")
