"""Debt at par when the shareholders choose the barrier: the row runs along the barrier's log."""

import math

import numpy as np

from debenture.analysis.optimize.amounts import Amounts, Optimum, Values, value_to_beat
from debenture.engines.transform.endogenous import financed, keeps_equity
from debenture.engines.transform.fixed_barrier import needs_mesh
from debenture.engines.transform.fixed_barrier.balance import Issuer
from debenture.engines.transform.par_curve import ParPoints, par_points
from debenture.errors import refuse
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.pricing.query import Query

# Barriers to scan, over the assets. A mesh costs a solve for each.
_MANY = np.concatenate(
    [np.geomspace(1e-9, 0.04, 18), np.linspace(0.06, 0.9, 29), 1 - np.geomspace(0.08, 1e-3, 10)]
)
_FEW = np.concatenate([[1e-6, 1e-3, 0.01, 0.04], np.linspace(0.1, 0.9, 9), [0.95, 0.98, 0.995]])
_NEXT_TO_ZERO = np.array([1e-13, 1e-9])
_ROUNDING = 1e-12


class ByBarrier(Amounts):
    """The scan stops at a pole, past which the coupons and the tax saved have no meaning."""

    def __init__(self, query: Query) -> None:
        self._query, self._issuer = query, Issuer(query)
        self.nodes = 7 if needs_mesh(query.firm) else 9
        barriers = query.assets.value * (_FEW if needs_mesh(query.firm) else _MANY)
        scan = par_points(self._issuer, barriers, 0)
        is_sold = np.isfinite(scan.firm_values)
        if is_sold.sum() < 3:
            remedy = "no debt sells at par with a barrier that the shareholders would choose"
            raise refuse("default.rule", "endogenous", f"{remedy}; use a covenant")
        first = int(is_sold.argmax())
        end = first + int(np.append(is_sold[first:], False).argmin())
        self._places = np.log(barriers[first:end])
        self._firm, self._debt = scan.firm_values[first:end], scan.debt_values[first:end]
        self._has_pole = end < len(barriers) and bool(np.all(np.diff(self._debt[-2:]) > 0))
        # Only then can light debt be sold with the barrier at zero, which is a corner of the row.
        self._has_corner = query.assets.elasticity < -0.5 and is_sold[0]

    def scanned(self) -> Floats:
        return np.array(self._places)

    def values(self, places: Floats) -> Values:
        fine, rough = self._points(np.exp(places))
        return Values(
            _estimates(fine.firm_values, rough.firm_values),
            _estimates(fine.debt_values, rough.debt_values),
        )

    def optimum(self) -> Optimum | None:
        corner = self._firm[0] if self._has_corner else -math.inf
        for top in self.peaks(self._places, self._firm, lambda values: values.firm):
            if top.height.value > max(corner, value_to_beat(self._query)):
                place = top.place
                found = self._at(np.exp([place.value, place.value + place.error]))
                if keeps_equity(found.query):
                    return found
        if not (self._has_corner and self._falls_from_corner()) or self.is_best_without_debt():
            return None
        query, rougher, _ = self._at(self._query.assets.value * _NEXT_TO_ZERO)
        return Optimum(
            query.with_barrier(0.0),
            [other.with_barrier(0.0) for other in rougher],
            "There is no interior optimum: the firm is worth most with as much debt as "
            "leaves the barrier at zero, so that a default destroys nothing. That rests on the "
            "volatility of nearly exhausted assets; a higher assets.elasticity gives a peak.",
        )

    def capacity(self) -> Estimate | None:
        if self._has_pole:
            return None
        tops = [top.height for top in self.peaks(self._places, self._debt, lambda v: v.debt)]
        if self._has_corner and self._debt[0] >= self._debt.max() * (1 - 1e-6):
            lowest, low = self.values(np.log(self._query.assets.value * _NEXT_TO_ZERO)).debt
            tops.append(lowest + Estimate(0.0, slack=abs(low.value - lowest.value)))
        highest = max(tops, key=lambda top: top.value, default=None)
        # With no peak in the scan, the debt rises to a barrier at today's assets.
        if highest is None or highest.value < self._debt.max() * (1 - 1e-3):
            last = self.values(self._places[-2:]).debt
            return last[1] + Estimate(0.0, slack=3 * abs(last[1].value - last[0].value))
        return highest

    def is_best_without_debt(self) -> bool:
        return bool(self._firm.max(initial=0) <= self._query.assets.value * (1 + 1e-8))

    def _falls_from_corner(self) -> bool:
        """Or else never climbs above it."""
        moves = self._firm / self._firm[0] - 1
        return bool(np.all(moves[np.abs(moves) > 1e-6][:1] < 0))

    def _points(self, barriers: Floats) -> tuple[ParPoints, ParPoints]:
        """At two resolutions, which are the same where the first is exact."""
        rough = par_points(self._issuer, barriers, 1)
        return (rough if rough.is_exact else par_points(self._issuer, barriers, 2)), rough

    def _at(self, barriers: Floats) -> Optimum:
        """At the first barrier. Another is as far from it as its error."""
        fine, rough = self._points(barriers)
        chosen = [(fine, index) for index in range(len(barriers))]
        query, *rougher = (
            financed(self._query, float(barriers[i]), points.faces[i], points.coupons[i])
            for points, i in chosen + ([] if rough.is_exact else [(rough, 0)])
        )
        return Optimum(query, rougher)


def _estimates(fine: Floats, rough: Floats) -> list[Estimate]:
    return [
        Estimate(value, bias=value - other, slack=_ROUNDING * abs(value))
        for value, other in zip(fine.tolist(), rough.tolist(), strict=True)
    ]
