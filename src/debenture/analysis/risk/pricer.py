"""Which engine values a set of neighbouring cases, and how hard a simulation works on them."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from debenture.analysis import bond_terms
from debenture.analysis.risk.cases import Case
from debenture.analysis.solve.equity_risk import Values
from debenture.engines.choice import ENGINES, choose_engine, second_opinion
from debenture.engines.engine import Engine, Probe, Settings
from debenture.numerics.estimate import Estimate
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query

if TYPE_CHECKING:
    from debenture.engines.exercise import ExerciseEngine

# Paths × steps for one valuation. A firm needs about five of those for each of its inputs.
_USUAL_WORK = 1e6
_MOST_EXTRA_EFFORT = 3  # for a tolerance that was asked for; each step costs fourfold
_UNSHARED = 0.15  # of the error in what a bond's terms add; finer grids bear it out 98 times in 100


class Pricer:
    """All its simulations have one seed, so their noise is shared and cancels in differences."""

    def __init__(
        self,
        engine: str,
        settings: Settings,
        *,
        least_paths: int = 0,
        share_of_work: float = 1.0,
        is_second_opinion: bool = False,
    ) -> None:
        self._name, self._settings = engine, replace(settings, progress=None)
        self._least_paths, self._work = least_paths, share_of_work * _USUAL_WORK
        self._is_second_opinion = is_second_opinion
        self._efforts: dict[tuple[str, bool], int] = {}
        self._exact: dict[tuple[str, Query], Valuation] = {}
        self._changes: dict[Query, Values] = {}
        self.engines: list[str] = []
        self.paths = 0

    def engine(self, queries: Sequence[Query]) -> Engine:
        """One for all of them. Raises `InputError` if an engine that was named falls short."""
        first = _covering([choose_engine(query, self._name) for query in queries], queries)
        if self._is_second_opinion:
            first = _covering([second_opinion(query, first) for query in queries], queries)
        if bond_terms.bonds_with_terms(queries[0]):
            # The steps must also suit the engine that values the terms.
            first, name = copy(first), self._exercise_engine(queries[0]).name
            first.precision = max(
                first.precision, *(e.precision for e in ENGINES if e.name == name)
            )
        return first

    def changes(self, query: Query) -> Values:
        """What the bonds' calls, puts and changing coupons add."""
        if not bond_terms.bonds_with_terms(query):
            return {}
        if query not in self._changes:
            engine = self._exercise_engine(query)
            if engine.name not in self.engines:
                self.engines.append(engine.name)
            found = bond_terms.adjustments(query, engine, self._settings)
            self._changes[query] = {
                n: _nearby(c, engine.name) for n, c in bond_terms.changes(query, found).items()
            }
        return self._changes[query]

    def _exercise_engine(self, query: Query) -> "ExerciseEngine":
        return bond_terms.exercise_engine(query, self._name, is_second=self._is_second_opinion)

    def probe(self, engine: Engine, query: Query) -> Probe:
        if engine.name not in self.engines:
            self.engines.append(engine.name)
        effort = 0 if engine.is_exact else self._effort(engine, query)
        probe = engine.probe(query, self._settings, effort)

        def value(near: Query) -> Valuation:
            valuation = self._exact.get((engine.name, near)) or probe(near)
            if engine.is_exact:
                self._exact[engine.name, near] = valuation
            self.paths += valuation.paths
            return valuation

        return value

    def values(self, engine: Engine, cases: Sequence[Case]) -> list[Values]:
        """On the same paths, where the dates are the same. The last case has all the factors."""
        probes = {case.maturities: case.query for case in cases}
        built = {dates: self.probe(engine, query) for dates, query in probes.items()}
        return [case.values(built[case.maturities], self.changes(case.query)) for case in cases]

    def _effort(self, engine: Engine, query: Query) -> int:
        """By work and not by time, so that one seed gives the same digits on any machine."""
        key = engine.name, query.wants_equity
        if key not in self._efforts:
            least = engine.probe(query, self._settings, 0)(query)
            if not least.paths:
                return 0
            usual = math.floor(math.log(self._work / (least.paths * (least.steps + 2)), 4))
            asked = math.ceil(math.log(max(self._least_paths / least.paths, 1), 4))
            self._efforts[key] = max(usual, min(asked, usual + _MOST_EXTRA_EFFORT), 0)
        return self._efforts[key]


def relative_step(engine: Engine, order: int = 1) -> float:
    """That balances the engine's error against the truncation, in a derivative of this order."""
    return 0.3 * float(engine.precision ** (1 / (order + 2)))


def _nearby(change: Estimate, engine: str) -> Estimate:
    """Neighbouring cases share a grid, so most of their error cancels. A simulation's may not."""
    if engine == "monte-carlo":
        return change
    return Estimate(change.value, slack=_UNSHARED * change.error)


def _covering(preferred: list[Engine], queries: Sequence[Query]) -> Engine:
    return next(e for e in (*preferred, *ENGINES) if not any(map(e.obstacle, queries)))
