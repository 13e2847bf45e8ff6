"""Nodes in the log of the assets over the frame's level, crowded around that level."""

import math
from functools import cached_property

import numpy as np

from debenture.engines.finite_difference.march import ABSORBING, CONSECUTIVE
from debenture.engines.finite_difference.timeline import Timeline
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.interpolation import on_lattice
from debenture.numerics.quadrature import unit_rule
from debenture.pricing.firm import ResolvedFirm

_SPACING = 0.3  # at a fineness of 1
_DEVIATIONS = 6.5
_FAR = 21.0  # from the level, assets are as good as exhausted, or as infinite


class AssetGrid:
    """A place is width × sinh(spacing × its index from the barrier).

    The scheme is of second order only with the barrier on a node where paths end or restart at it,
    and midway between two where it just counts their time.
    """

    def __init__(
        self, firm: ResolvedFirm, timeline: Timeline, kind: int, start: float, fineness: int
    ) -> None:
        assets = firm.assets
        volatility = assets.local_volatility * math.exp(min(-assets.elasticity * start, 0) / 2)
        self._width = max(0.6 * volatility * math.sqrt(timeline.soonest), 1e-5)
        fineness *= timeline.crowding[0]
        self._spacing, self._start = _SPACING / fineness, start
        low, high = (
            math.ceil(math.asinh(reach / self._width) / _SPACING) * fineness
            for reach in _reaches(firm, timeline, start)
        )
        self.under = 0 if kind == ABSORBING else low
        self._origin = self.under - (0.0 if kind in (ABSORBING, CONSECUTIVE) else 0.5)
        self.count = self.under + high + 1
        self.places = self.place(np.arange(self.count))
        self._reflects = assets.elasticity > 0

    def place(self, indices: Numbers) -> Floats:
        places: Floats = self._width * np.sinh(self._spacing * (indices - self._origin))
        return places

    def index(self, places: Numbers) -> Floats:
        indices = self._origin + np.arcsinh(places / self._width) / self._spacing
        clipped: Floats = np.clip(indices, 0, self.count - 1)
        return clipped

    def start(self) -> Floats:
        """Today's assets, from the nodes on their own side of the barrier."""
        low, high = (
            (0, math.floor(self._origin)) if self._start < 0 else (self.under, self.count - 1)
        )
        weights: Floats = on_lattice(self.index(np.array([self._start])), low, high, self.count)[0]
        return weights

    def cells(self, count: int) -> tuple[Floats, Floats]:
        """[node, point]: places across each of the lowest cells; and their weights."""
        points, weights = unit_rule(6)
        return self.place(np.arange(count)[:, None] + points - 0.5), weights

    def cells_under(self) -> tuple[Floats, Floats]:
        """Those under the barrier, or the barrier itself where it absorbs."""
        return self.cells(self.under) if self.under else (np.zeros((1, 1)), np.ones(1))

    @cached_property
    def stencils(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The first four of a `Motion`, with a node more for the firms that have defaulted.

        ∂xx − ∂x is exact for the assets themselves. Mass that reaches an end stays there, but for
        assets with a positive elasticity, which come back from infinity.
        """
        gaps = np.diff(self.places)
        down, up = gaps[:-1], gaps[1:]
        slope, bend = np.zeros((2, self.count + 1, 3))
        inner = slice(1, self.count - 1)
        slope[inner, 0], slope[inner, 2] = -up / down / (up + down), down / up / (up + down)
        ratio = np.expm1(np.minimum(up, 100)) / -np.expm1(-down)
        bend[inner, 2] = 1 / (down * ratio - up)
        bend[inner, 0] = bend[inner, 2] * ratio
        bend[self.count - 1, 0] = self._reflects / gaps[-1]
        for stencil in (slope, bend):
            stencil[:, 1] = -stencil[:, 0] - stencil[:, 2]
        is_far = (self.places > max(self._start, 0) + 1) | (self.places < min(self._start, 0) - 2)
        upwind = np.append(is_far * np.gradient(self.places), 0.0)
        return np.append(self.places, 0.0), slope, bend, upwind


def _reaches(firm: ResolvedFirm, timeline: Timeline, start: float) -> tuple[float, float]:
    """How far under the level, and above it, the assets can go."""
    end, rates, terms = float(timeline.stops[-1]), firm.rates.gaussian, firm.terms
    drift = abs(firm.assets.drift - terms.growth) + max(abs(rates.rate), abs(rates.mean))
    if (moving := firm.rates.moving.gaussian).risk_price or moving != rates:
        drift += abs(float(moving.expected_rate(end)))
    drift += float(np.abs(rates.shift_accrual(timeline.stops) / timeline.stops).max())

    def reach(time: float) -> float:
        shaken = rates.volatility * float(rates.duration(time))
        volatility = firm.assets.local_volatility + shaken * (1 + abs(firm.target.sensitivity))
        return drift * time + _DEVIATIONS * volatility * math.sqrt(time)

    between_checks = 1 / (terms.checks_a_year or math.inf)
    stay = min(end, terms.grace_period + between_checks) if firm.has_barrier else end
    low = max(-start, 0) + reach(stay or end) + firm.assets.local_volatility**2 * stay / 2
    high = max(start, 0) + reach(end) + math.log(firm.debt / min(c.owed for c in firm.owed))
    if terms.refinances:
        high += abs(firm.target.offset) + abs(firm.target.sensitivity) * drift
        low += abs(firm.target.offset)
    has_payments = len(timeline.stops) > 1 and (
        firm.assets.dividends_a_year
        or any((c.coupon and c.from_assets) or c.maturity < end for c in firm.owed)
    )
    if firm.assets.elasticity < 0 or has_payments:
        low = max(low, _FAR - start)
    if firm.assets.elasticity > 0:
        high = max(high, _FAR + start)
    return min(low, 4 * _FAR + abs(start)), min(high, 4 * _FAR + abs(start))
