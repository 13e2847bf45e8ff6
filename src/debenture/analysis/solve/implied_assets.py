"""A search for every asset value and volatility that gives the observed equity.

For each volatility one asset value gives the equity's value. Along that curve the equity's
volatility need not be monotone: under a covenant, quiet assets may have to sit just above the
barrier, where the equity is wild. So the whole curve is scanned.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from debenture.analysis.solve.equity_risk import EquityMeter
from debenture.errors import InputError, refuse
from debenture.formulas.flat_barrier_assets import volatility_range
from debenture.model.assets import Equity
from debenture.numerics.roots import bracketed_root, lowest_point
from debenture.pricing.measures import DefaultFree
from debenture.pricing.query import Query

# The assets are sought between these multiples of the equity, above the barrier.
_NEAREST, _FARTHEST = 1e-7, 1e9


def no_assets(equity: float, volatility: float, misses: list[float]) -> InputError:
    """`misses` are the logs of the equity volatilities that were found, over the given one."""
    if not misses:
        remedy = (
            "no asset value gives it, whatever their volatility; check that it is in the "
            "debts' units"
        )
        return refuse("equity.value", equity, remedy)
    if min(misses) > 0:
        reason = f"gives an equity volatility under {volatility * math.exp(min(misses)):.3g}"
    else:
        reason = f"tried gives an equity volatility over {volatility * math.exp(max(misses)):.3g}"
    remedy = (
        f"no assets fit: under this model no asset volatility {reason}. Check the equity's "
        "figures, or change the model: a lower barrier, a shorter maturity, or standing debt"
    )
    return refuse("equity.volatility", volatility, remedy)


def no_assets_at(equity: float, volatility: float) -> InputError:
    remedy = (
        f"no asset value gives it while their volatility is held at {volatility:.3g}; make the "
        "shock smaller, or name a volatility in it"
    )
    return refuse("equity.value", equity, remedy)


def also_fits(assets: float, volatility: float) -> str:
    return (
        f"This equity also fits assets of about {assets:.4g} with a volatility of "
        f"{volatility:.3g}. The lower volatility is used."
    )


class _NoAssetsError(Exception):
    """At this volatility, no asset value gives the equity's value."""


class AssetSearch:
    def __init__(
        self,
        query: Query,
        equity: Equity,
        place: Callable[[float, float], Query | None],
        meter_for: Callable[[Query], EquityMeter],
        precision: float,
    ) -> None:
        """`place` gives the firm with these assets and volatility, or None if it has defaulted."""
        self._equity, self._place, self._meter_for = equity, place, meter_for
        self._precision = precision
        self._barrier = query.firm.floor()
        owed = sum(claim.owed * DefaultFree(claim, query.rates).value for claim in query.firm.owed)
        self._whole = equity.value + max(owed, 0.0)  # a forward's holder may owe the firm more
        self._first_guess = math.log(max(self._whole - self._barrier, equity.value))
        self._log_cushions: dict[float, float] = {}

    def solutions(self) -> list[Query]:
        """Lowest volatility first, each good to about the precision. Raises if there is none."""
        low, high = volatility_range(self._equity.value, self._equity.volatility, self._whole)
        spacing = 0.7 if self._precision > 1e-6 else 0.4
        grid = np.linspace(high, low, math.ceil((high - low) / spacing) + 2).tolist()
        misses = {point: miss for point in grid if (miss := self._miss_or_none(point)) is not None}

        # Two solutions can hide between neighbours, around the lowest point.
        if min(misses.values(), default=0.0) > 0:
            best, points = min(misses, key=misses.__getitem__), sorted(misses)
            place = points.index(best)
            if 0 < place < len(points) - 1:
                point = lowest_point(self._miss_or_most, points[place - 1], points[place + 1], 0.01)
                misses[point] = self._miss_or_most(point)

        found = []
        for left, right in pairwise(sorted(misses.items())):
            if (left[1] > 0) != (right[1] > 0):
                try:
                    root = bracketed_root(self._miss, left, right, self._precision)
                    found.append(self._fitting_value(root)[0])
                except _NoAssetsError:
                    continue
        if not found:
            raise no_assets(self._equity.value, self._equity.volatility, list(misses.values()))
        return found

    def at_volatility(self, volatility: float) -> Query:
        """With the equity's value, whatever that makes of its volatility."""
        try:
            return self._fitting_value(math.log(volatility))[0]
        except _NoAssetsError:
            raise no_assets_at(self._equity.value, volatility) from None

    def _miss_or_none(self, log_volatility: float) -> float | None:
        try:
            return self._miss(log_volatility)
        except _NoAssetsError:
            return None

    def _miss_or_most(self, log_volatility: float) -> float:
        miss = self._miss_or_none(log_volatility)
        return math.inf if miss is None else miss

    def _miss(self, log_volatility: float) -> float:
        """The log of the model's equity volatility over the observed one."""
        query, meter = self._fitting_value(log_volatility)
        risk = max(meter.risk(query).value, 1e-300)
        return math.log(risk / self._equity.value / self._equity.volatility)

    def _fitting_value(self, log_volatility: float) -> tuple[Query, EquityMeter]:
        """The firm at this volatility, with the assets that give the equity's value."""
        target, known = self._equity.value, self._log_cushions

        meter: EquityMeter | None = None

        @cache
        def firm(log_cushion: float) -> Query | None:
            return self._place(self._barrier + math.exp(log_cushion), math.exp(log_volatility))

        def excess(log_cushion: float) -> float:
            nonlocal meter
            if (query := firm(log_cushion)) is None:
                return math.asinh(-1)
            meter = meter or self._meter_for(query)
            return math.asinh(meter.value(query).value / target - 1)

        start = (
            known[min(known, key=lambda v: abs(v - log_volatility))] if known else self._first_guess
        )
        lowest = math.log(max(target * _NEAREST, self._barrier * 1e-9))
        near, step = (start, excess(start)), 0.0
        while abs(near[1]) > self._precision:
            step = 3 * step or -near[1] * min(1.0, 4 * target / math.exp(start))
            point = min(max(near[0] + step, lowest), math.log(self._whole * _FARTHEST))
            if point == near[0]:
                raise _NoAssetsError
            far = (point, excess(point))
            if (far[1] > 0) != (near[1] > 0):
                precision = self._precision * min(1.0, target / math.exp(start))
                near = (bracketed_root(excess, near, far, precision), 0.0)
            else:
                near = far
        known[log_volatility] = near[0]
        if (query := firm(near[0])) is None or meter is None or abs(excess(near[0])) > 0.05:
            raise _NoAssetsError  # the equity leaps over its value, at the debt's capacity
        return query, meter
