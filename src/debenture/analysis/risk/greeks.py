"""The derivatives of every claim along one move of the firm, or why there are none."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from debenture.analysis.risk.cases import Case
from debenture.analysis.risk.pricer import Pricer, relative_step
from debenture.analysis.solve.equity_risk import Values, reach_of
from debenture.errors import InputError, refuse
from debenture.numerics.differences import CENTRAL, ONE_SIDED, bend, derivative, truncation
from debenture.numerics.estimate import Estimate
from debenture.pricing.firm import ResolvedFirm

# The firm, moved by so much. It raises `InputError` where there is no such firm.
Move = Callable[[float], Case]

_SIDES = {"below": -1.0, "above": 1.0}
_NUDGE = 1e-6  # of the scale: enough to see which way a move goes
_REACHES = 4  # that a move by its whole scale may take the firm towards default
_ROUNDING = 1e-10  # of the assets


@dataclass(frozen=True)
class Greek:
    first: Estimate | None = None
    second: Estimate | None = None
    side: str | None = None  # "both", "below" or "above"
    reason: str = ""  # why there is none, or only one side's
    below: Estimate | None = None  # where the two sides differ
    above: Estimate | None = None
    is_settled: bool = True  # False if a shorter step should do better
    is_bent: bool = False


Greeks = dict[str, Greek]


def greeks_along(
    move: Move, scale: float, pricer: Pricer, names: Sequence[str], order: int = 1
) -> Greeks:
    """With `order` 2, the steps are wide enough for the second derivatives too."""
    return _Line(move, scale, pricer, names, order).greeks()


class _Line:
    def __init__(
        self, move: Move, scale: float, pricer: Pricer, names: Sequence[str], order: int
    ) -> None:
        self._move, self._scale, self._pricer = cache(move), scale, pricer
        self._names, self._order = names, order
        self._here = self._case(0.0)

    def greeks(self) -> Greeks:
        nudge, neighbours = _NUDGE * self._scale, []
        for sign in _SIDES.values():
            with suppress(InputError):
                neighbours.append(self._case(sign * nudge))
        if neighbours and all(case == self._here for case in neighbours):
            return dict.fromkeys(self._names, Greek(Estimate(0.0), Estimate(0.0), "both"))
        query = self._here.query
        for case in neighbours:
            if shift := abs(_cushion(case.query.firm) - _cushion(query.firm)):
                limit = max(_REACHES * reach_of(query) * nudge / shift, 100 * nudge)
                self._scale = min(self._scale, limit)

        central: Greeks = {}
        if all(case.order_of_events == self._here.order_of_events for case in neighbours):
            with suppress(InputError):
                central = self._refined(CENTRAL)
        if central and not any(greek.is_bent for greek in central.values()):
            return central
        smooth = {name: greek for name, greek in central.items() if not greek.is_bent}
        return self._by_sides() | smooth

    def _case(self, by: float) -> Case:
        case = self._move(by + 0.0)
        if case.query.assets.value <= case.query.firm.floor():
            raise refuse("assets.value", case.query.assets.value, "the firm would be in default")
        return case

    def _by_sides(self) -> Greeks:
        """At the edge of a range, or where the values may have a corner or a jump."""
        sides: dict[str, Greeks] = {}
        for side, sign in _SIDES.items():
            try:
                sides[side] = self._refined([sign * node for node in ONE_SIDED], side)
            except InputError as error:
                key, remedy, _ = error.problems[0]
                reason = f"a step {side} it is refused ({key}: {remedy.partition(';')[0]})"
                sides[side] = dict.fromkeys(self._names, Greek(reason=reason))
        return {name: _joined(sides["below"][name], sides["above"][name]) for name in self._names}

    def _refined(self, nodes: Sequence[float], side: str = "both") -> Greeks:
        """The step is shortened for as long as the truncation is most of an error that matters."""
        best: Greeks = {}
        step = math.inf
        for _ in range(3):
            step, greeks = self._differences(nodes, side, step / 4)
            for name, greek in greeks.items():
                old = best.get(name)
                is_worse = old and old.first and greek.first and old.first.error < greek.first.error
                best[name] = replace(old, is_bent=greek.is_bent) if old and is_worse else greek
            if all(greek.is_settled for greek in greeks.values()):
                break
        return best

    def _step(self, nodes: Sequence[float], longest: float) -> float:
        """Short enough to stay in the key's range, and to keep every date in its order."""
        queries = [self._case(nodes[0] * _NUDGE * self._scale / ONE_SIDED[0]).query]
        for _ in range(2):  # the engine for the farther cases may want a wider step
            wanted = self._scale * relative_step(self._pricer.engine(queries), self._order)
            step, refusals = min(wanted, longest), 0
            while True:
                try:
                    cases = [self._case(node * step) for node in nodes]
                except InputError:
                    refusals += 1
                    if refusals > (1 if nodes is CENTRAL else 6):
                        raise
                else:
                    if len({case.order_of_events for case in cases}) == 1:
                        break
                    if step < 1e-4 * wanted:
                        raise refuse("maturity", None, "other dates lie too close to this one")
                step /= 2
            queries = [case.query for case in cases]
        return step

    def _differences(
        self, nodes: Sequence[float], side: str, longest: float
    ) -> tuple[float, Greeks]:
        step = self._step(nodes, longest)
        cases = [self._case(node * step) for node in nodes]
        engine = self._pricer.engine([case.query for case in cases])
        rows = self._pricer.values(engine, cases)
        here: Values = rows[0] if nodes is CENTRAL else self._own_values()
        goal = 3 * relative_step(engine) ** 2
        # A simulation is not run again for a sensitivity that is small beside other claims'.
        changes = (abs(rows[1][n].value - v.value) for n, v in rows[0].items() if n in rows[1])
        small = 0.0 if engine.is_exact else max(changes, default=0.0) / step / 4

        def greek_of(name: str) -> Greek:
            if any(name not in row for row in (here, *rows)):
                return Greek(reason="the spread has no finite value nearby")
            values = [row[name] for row in rows]
            first, second = (derivative(nodes, step, values, order) for order in (1, 2))
            cut = truncation(nodes, step, values)
            matters = max(goal * abs(first.value), goal * small, first.error - cut)
            if nodes is CENTRAL:
                gap = bend(step, values)
                first += Estimate(0.0, slack=gap)
                is_settled = max(cut, gap) <= 3 * matters
                return Greek(first, second, side, is_settled=is_settled, is_bent=gap > 3 * matters)
            jump = derivative(nodes, step, values, 0) - here[name]
            if abs(jump.value) > 3 * jump.error + _ROUNDING * self._here.query.assets.value:
                return Greek(reason=f"the value jumps just {side} it")
            return Greek(first, second, side, is_settled=cut <= 3 * matters)

        return step, {name: greek_of(name) for name in self._names}

    def _own_values(self) -> Values:
        return self._pricer.values(self._pricer.engine([self._here.query]), [self._here])[0]


def _joined(below: Greek, above: Greek) -> Greek:
    if below.first and above.first:
        if not below.first.agrees_with(above.first):
            reason = "the sensitivities below and above it differ"
            return Greek(reason=reason, below=below.first, above=above.first)
        return Greek(
            _between(below.first, above.first), _between(below.second, above.second), "both"
        )
    if below.first or above.first:
        return replace(below if below.first else above, reason=below.reason or above.reason)
    return Greek(reason="; ".join(dict.fromkeys([below.reason, above.reason])))


def _between(one: Estimate | None, other: Estimate | None) -> Estimate | None:
    if one is None or other is None:
        return None
    return (one + other) * 0.5 + Estimate(0.0, slack=abs(one.value - other.value) / 2)


def _cushion(firm: ResolvedFirm) -> float:
    """About the log of the assets over what threatens them, but finite where nothing does."""
    owed = sum(c.owed * (c.principal(firm.rates) if c.is_derivative else 1.0) for c in firm.owed)
    threat = firm.barrier() if firm.has_barrier else owed
    return -math.log(threat / firm.assets.value + 0.1)
