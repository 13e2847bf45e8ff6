"""A barrier whose level is not known, on top of any engine: the idea of CreditGrades.

The firm is valued at many levels, and the legs are averaged. A firm with no grace is alive today,
so only levels under its assets count.
"""

import math
from collections.abc import Callable

import numpy as np

from debenture.engines.engine import Engine, Probe, Settings
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate, weighted_sum
from debenture.numerics.quadrature import panel_rule
from debenture.pricing.default.terms import FACE
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query
from debenture.pricing.tolerance import Gauge, Tolerance

_DEVIATIONS = 7.0
_LONGEST, _MOST_TERMS = 100.0, 8  # years, and the maturities that get levels of their own
_QUICK = 1e-6  # the precision of an engine whose valuations cost next to nothing


class WithUncertainBarrier:
    def __init__(self, engine: Engine) -> None:
        self._engine, self.name = engine, engine.name
        self.is_exact, self.precision = engine.is_exact, engine.precision

    def obstacle(self, query: Query) -> str | None:
        if not query.firm.has_uncertain_barrier:
            return self._engine.obstacle(query)
        low, *_, high = self._edges(query).tolist()
        ends = (at_level(query, low), at_level(query, high - 1e-6 * (high - low)))
        return next(filter(None, map(self._engine.obstacle, ends)), None)

    def value(self, query: Query, settings: Settings) -> Valuation:
        if not query.firm.has_uncertain_barrier:
            return self._engine.value(query, settings)
        if self.is_exact:
            return self._averaged(query, lambda _, known: self._engine.value(known, settings))
        tolerance, gauge = settings.tolerance, Gauge(query)
        least = 1 if tolerance == Tolerance() else 0
        for effort in range(least, 3 if tolerance.asked_bp is None else 5):
            valuation = self.probe(query, settings, effort)(query)
            if tolerance.worst(gauge.spreads(valuation)).error <= 1:
                break
        return valuation

    def probe(self, query: Query, settings: Settings, effort: int) -> Probe:
        if not query.firm.has_uncertain_barrier:
            return self._engine.probe(query, settings, effort)
        probes: dict[int, Probe] = {}

        def value(node: int, known: Query) -> Valuation:
            if node not in probes:
                probes[node] = self._engine.probe(known, settings, effort)
            return probes[node](known)

        return lambda near: self._averaged(near, value, is_rough=effort < 2)

    def _averaged(
        self, query: Query, value: Callable[[int, Query], Valuation], is_rough: bool = False
    ) -> Valuation:
        """The error of the average is its change from a rule of lower order."""
        edges = self._edges(query)
        orders = (8, 6) if self.precision < _QUICK else (4, 3) if self.is_exact else (3, 2)
        orders = (3, 2) if is_rough else orders
        means, paths, steps, node = [], 0, 0, 0
        for order in orders:
            logs, weights = _rule(query.firm, edges, order)
            found = [value(node + i, at_level(query, log)) for i, log in enumerate(logs.tolist())]
            node += len(found)
            paths += sum(valuation.paths for valuation in found)
            steps = max(steps, *(valuation.steps for valuation in found))
            columns = zip(*(valuation.vector for valuation in found), strict=True)
            means.append([weighted_sum(column, weights) for column in columns])
        vector = [
            fine + Estimate(0.0, bias=fine.value - rough.value)
            for fine, rough in zip(*means, strict=True)
        ]
        return Valuation(vector, paths, steps)

    def _edges(self, query: Query) -> Floats:
        """In the log of the level over the usual one. They crowd under today's assets, and meet
        where the barrier passes the debt."""
        deviation, terms, firm = query.terms.barrier_uncertainty, query.terms, query.firm
        mean, today = -(deviation**2) / 2, math.log(query.assets.value / firm.barrier())
        top = mean + _DEVIATIONS * deviation
        top = top if firm.has_grace else min(top, today)
        # Far in the lower tail, the law is crowded just under its top.
        under = max(mean - top, 0.0)
        low = mean - math.hypot(under, _DEVIATIONS * deviation)
        falls = _falls(query, today - low, 6 if self.precision < _QUICK else 4)
        bends = [*np.linspace(low, top, 7 if self.is_exact else 5), *(today - falls)]
        if firm.debt and self.is_exact:
            owed = firm.debt if terms.debt_basis == FACE or terms.level else 0.0
            at_debt = math.log(owed / firm.barrier()) if owed else -math.log(terms.debt_cover or 1)
            bends += [at_debt, at_debt - math.log(terms.debt_fraction or 1)]
        return np.unique(np.clip(bends, low, top))


def _falls(query: Query, most: float, count: int) -> Floats:
    """Falls in the log of the assets, between which the probability of so deep a fall is smooth.

    With little time or volatility, all of it lies in a sliver under today's assets. Where they
    drift down, it ends abruptly at the depth that they reach.
    """
    terms = [min(claim.maturity, _LONGEST) for claim in query.wanted] or [1.0]
    volatility, last = query.assets.local_volatility, max(terms)
    drift = -math.log(float(query.rates.discount(last))) / last + query.assets.log_drift
    # The barrier may stand still, or grow at the short rate.
    drifts = np.array([drift, query.assets.log_drift]) - query.terms.growth
    nearest = volatility * math.sqrt(min(*terms, 1.0))
    if drifts.max() > 0:
        nearest = min(nearest, volatility**2 / drifts.max())
    deviation = volatility * math.sqrt(last)
    deepest = min(5 * deviation + max(-drifts.min(), 0) * last, most)
    falls = [*np.geomspace(min(nearest, deepest) / 2, deepest, count), math.sqrt(deepest * most)]
    for term in sorted(set(terms))[-_MOST_TERMS:]:
        deviation = volatility * math.sqrt(term)
        for depth in -drifts[-drifts * term > deviation] * term:
            falls += [*(depth + deviation * np.array([-5, -2, 0, 2, 5]))]
    return np.array(falls)


def _rule(firm: ResolvedFirm, edges: Floats, order: int) -> tuple[Floats, Floats]:
    deviation = firm.terms.barrier_uncertainty
    logs, weights = panel_rule(edges, order)
    squares = (logs / deviation + deviation / 2) ** 2
    weights = weights * np.exp((squares.min() - squares) / 2)
    return logs, weights / weights.sum()


def at_level(query: Query, log: float) -> Query:
    terms, scale = query.terms, math.exp(log)
    scaled = ("level",) if terms.level else ("debt_cover", "option_cover")
    changes = {name: scale * getattr(terms, name) for name in scaled}
    return query.with_terms(barrier_uncertainty=0.0, **changes)
