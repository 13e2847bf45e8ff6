"""Debt at par under any other rule of default: the row runs along the log of all the face."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from debenture.analysis.optimize.amounts import UNSOLD, Amounts, Optimum, Values, value_to_beat
from debenture.analysis.solve.resolution import Resolution
from debenture.engines.choice import choose_engine
from debenture.engines.engine import Settings
from debenture.errors import InputError
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.pricing.measures import DefaultFree, equity_and_tax_shield, levered_value
from debenture.pricing.query import Query

# Faces to scan, over the assets.
_SCAN = np.log([0.001, 0.01, 0.05, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.5, 2, 4])
_EFFORT = 2


class ByFace(Amounts):
    """Debt is sold if some coupon gives par, and shareholders who pay that are left anything."""

    def __init__(
        self, firm_with: Callable[[float], Firm], query: Query, settings: Settings
    ) -> None:
        self._firm_with, self._settings, self._is_exact = firm_with, settings, True
        self._at = cache(self._solve)
        self._scan, self._to_beat = math.log(query.assets.value) + _SCAN, value_to_beat(query)
        self._places: list[float] = []
        for done, place in enumerate(self._scan.tolist()):
            if settings.progress:
                settings.progress(done / len(_SCAN) / 2)
            if self._at(place) is None:
                break
            self._places.append(place)
        self.nodes = 9 if self._is_exact else 5
        self._limit = self._find_limit()

    def scanned(self) -> Floats:
        return np.array(self._places)

    def values(self, places: Floats) -> Values:
        found = [self._at(place) for place in places.tolist()]
        return Values(
            [point[1] if point else UNSOLD for point in found],
            [point[2] if point else UNSOLD for point in found],
        )

    def optimum(self) -> Optimum | None:
        places = self.scanned()
        heights = np.array([value.value for value in self.values(places).firm])
        tops = self.peaks(places, heights, lambda values: values.firm)
        if not tops or tops[0].height.value <= self._to_beat:
            return None
        place = tops[0].place
        best, near = self._at(place.value), self._at(place.value - place.error)
        assert best is not None and near is not None
        return Optimum(best[0].query, [near[0].query, *_moved_by_errors(best[0])])

    def is_best_without_debt(self) -> bool:
        values = self.values(self.scanned()).firm
        gains = (v - (self._to_beat if self._to_beat > 0 else values[0]) for v in values)
        return all(gain.value <= gain.error for gain in gains)

    def capacity(self) -> Estimate | None:
        return self._limit

    def _find_limit(self) -> Estimate | None:
        """By halving the last step of the scan, whose last amount that sells joins it."""
        count = len(self._places)
        if count == len(self._scan):
            return None
        if not count:
            return Estimate(0.0, slack=math.exp(self._scan[0]))
        low, high = self._scan[count - 1 : count + 1].tolist()
        while high - low > (1e-6 if self._is_exact else 0.01):
            middle = (low + high) / 2
            low, high = (middle, high) if self._at(middle) else (low, middle)
        if low > self._places[-1]:
            self._places.append(low)
        debt = self.values(np.array([low])).debt[0]
        return debt + Estimate(0.0, slack=2 * debt.value * (high - low))

    def _solve(self, place: float) -> tuple[Resolution, Estimate, Estimate] | None:
        quiet = Settings(self._settings.tolerance, self._settings.seed, self._settings.threads)
        try:
            resolution = Resolution(self._firm_with(math.exp(place)), quiet)
        except InputError:
            return None
        query = resolution.query
        engine = choose_engine(query)
        self._is_exact &= engine.is_exact
        valuation = engine.probe(query, quiet, _EFFORT)(query)
        equity = equity_and_tax_shield(query, valuation)[0]
        if equity.value < -equity.error:
            return None
        debts = (
            claim.owed * DefaultFree(claim, query.rates).risky_value(valuation.legs(index))
            for index, claim in enumerate(query.claims)
            if claim.owed and not claim.is_derivative
        )
        return resolution, levered_value(query, valuation), sum(debts, Estimate(0.0))


def _moved_by_errors(resolution: Resolution) -> list[Query]:
    errors = np.diag([unknown.error for unknown in resolution.unknowns])
    return [resolution.query_at(resolution.point + error) for error in errors]
