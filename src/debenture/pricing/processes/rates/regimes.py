"""Bansal and Zhou's two-factor regime-switching rate, which changes once a month.

The usual recursion for its bond prices takes the log of an average for the average of the logs,
and is far off for long bonds. Here the price is carried back month by month on a grid of both
factors, which is exact but for interpolation.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from debenture.errors import refuse
from debenture.model.rates import MONTHS, Rates
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.processes.rates.vasicek import Vasicek

Pair = tuple[float, float]

_NODES, _FEWER_NODES = 96, 72
_ALL_MONTHS = 1000 * MONTHS  # one table serves every question about the far future
_HIGHEST_FACTOR = 6.0  # 600% a year: a path that gets there is soon discounted to nothing


class Step(NamedTuple):
    """A month in one regime: x' = level + keep × x + √x × (deviation × shock − premium)."""

    level: float
    keep: float
    deviation: float
    premium: float


@dataclass(frozen=True, slots=True)
class RegimeSwitching:
    values: Pair
    regime: int
    transition: tuple[Pair, Pair]
    steps: tuple[tuple[Step, ...], ...]  # [factor][the regime that is entered]
    real_steps: tuple[tuple[Step, ...], ...] = ()  # if any, paths take these, and prices do not

    is_random, is_flat, is_piecewise_flat = True, False, False

    @classmethod
    def of(cls, rates: Rates, *, real_world: bool = False) -> "RegimeSwitching":
        factors, affine = rates.full_factors(), rates.risk_premium == "affine"

        def step(mean: float, reversion: float, volatility: float, price: float) -> Step:
            return Step(
                reversion * mean / MONTHS,
                1 - (reversion + price * affine) / MONTHS,
                volatility / math.sqrt(MONTHS),
                0.0 if affine else price * volatility / MONTHS,
            )

        def steps(is_priced: bool) -> tuple[tuple[Step, ...], ...]:
            return tuple(
                tuple(map(step, f["mean"], f["reversion"], f["volatility"], prices))
                for f in factors
                for prices in [f["risk_price"] if is_priced else (0.0, 0.0)]
            )

        values = factors[0]["value"], factors[1]["value"]
        real_steps = steps(False) if real_world else ()
        return cls(values, rates.regime, rates.full_transition(), steps(True), real_steps)

    @property
    def moving(self) -> "RegimeSwitching":
        return replace(self, steps=self.real_steps, real_steps=()) if self.real_steps else self

    @property
    def rate(self) -> float:
        return sum(self.values)

    @property
    def knots(self) -> Floats:
        """The forward rate jumps every month."""
        return np.arange(1, _ALL_MONTHS + 1, dtype=float) / MONTHS

    @property
    def _variances(self) -> Floats:
        """Of each factor's next change, a year."""
        deviations = np.array([[step.deviation for step in factor] for factor in self.steps])
        variances: Floats = (
            MONTHS * np.maximum(self.values, 0) * (deviations**2 @ self.transition[self.regime])
        )
        return variances

    @property
    def shock_volatility(self) -> float:
        return math.sqrt(self._variances.sum())

    def shocked(self, by: float) -> "RegimeSwitching":
        first, second = (self.values + by * self._variances / self._variances.sum()).tolist()
        return replace(self, values=(first, second))

    @property
    def gaussian(self) -> Vasicek:
        """A Vasicek rate that stays at today's level on average, and moves about as much."""
        keep = np.mean([factor[self.regime].keep for factor in self.steps])
        return Vasicek(
            self.rate, self.rate, max(MONTHS * (1 - float(keep)), 0.0), self.shock_volatility
        )

    def discount(self, maturity: Numbers) -> Numbers:
        return np.exp(self.tangents(maturity)[self.regime, 0])

    @property
    def reach(self) -> float:
        """The last whole year whose discount is large enough to be worked out."""
        return float((_tangent_table(self, _ALL_MONTHS, _NODES).shape[-1] - 1) // MONTHS)

    def discount_error(self, maturity: float) -> float:
        """From the grid, and from reading a maturity between two months off a straight line."""
        rough, fine = (
            self.tangents(maturity, nodes)[self.regime, 0] for nodes in (_FEWER_NODES, _NODES)
        )
        part = MONTHS * maturity % 1
        between = part * (1 - part) * self.shock_volatility**2 * maturity / MONTHS**2
        return float(math.exp(fine) * (abs(rough - fine) + between))

    def tangent_error(self, term: float) -> float:
        """Relative, of a zero read off today's tangent with both factors halved or doubled."""
        level, *slopes = self.tangents(term)[self.regime]
        gaps = []
        for scale in (0.5, 2.0):
            moved = replace(self, values=(scale * self.values[0], scale * self.values[1]))
            tangent = level + (scale - 1) * np.dot(slopes, self.values)
            gaps.append(math.expm1(tangent - moved.tangents(term)[self.regime, 0]))
        return max(gaps, key=abs)

    def tangents(self, term: Numbers, nodes: int = _NODES) -> Floats:
        """[regime, log price at today's factors and its slope in each, term]."""
        months = MONTHS * np.asarray(term)
        needed = math.ceil(float(months.max(initial=0.0)))
        length = 120 * max(math.ceil(needed / 120), 1)
        table = _tangent_table(self, max(length, _ALL_MONTHS) if length > 1200 else length, nodes)
        if needed >= table.shape[-1]:
            remedy = (
                "these factors drive the rate so high that bonds past "
                f"{(table.shape[-1] - 1) / MONTHS:.3g} "
                "years cannot be priced; shorten the maturities, or lower the risk prices"
            )
            raise refuse("rates.model", "regime-switching", remedy)
        whole = np.arange(table.shape[-1])
        return np.array([[np.interp(months, whole, row) for row in regime] for regime in table])


@lru_cache(maxsize=32)
def _tangent_table(rates: RegimeSwitching, months: int, nodes: int) -> Floats:
    (first, *first_moves), (second, *second_moves) = (
        _factor_grid(value, steps, nodes)
        for value, steps in zip(rates.values, rates.steps, strict=True)
    )
    prices, rows = np.ones((2, nodes, nodes)), []
    for _ in range(months + 1):
        today = first @ prices @ second.T
        price = today[:, 0, 0]
        if price.min() < 1e-9:
            break
        rows.append([np.log(price), today[:, 1, 0] / price, today[:, 0, 1] / price])
        entered = [first_moves[z] @ prices[z] @ second_moves[z].T for z in range(2)]
        prices = np.tensordot(rates.transition, entered, axes=1)
    return np.transpose(rows)


def _factor_grid(value: float, steps: tuple[Step, ...], nodes: int) -> list[Floats]:
    """The weights that read a value and a slope at `value`; then each regime's discounted move."""
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    scale = max(4 * max(step.deviation for step in steps) ** 2, 1e-3)
    grid = np.linspace(math.asinh(-2.0), math.asinh(_HIGHEST_FACTOR / scale), nodes)
    spline = make_interp_spline(grid, np.eye(nodes), k=5)
    here, factor = math.asinh(value / scale), scale * np.sinh(grid)[:, None]
    shocks, weights = np.polynomial.hermite_e.hermegauss(13)
    matrices = [np.array([spline(here), spline(here, 1) / math.hypot(scale, value)])]
    for step in steps:
        moved = (
            step.level
            + step.keep * factor
            + np.sqrt(factor.clip(0)) * (step.deviation * shocks - step.premium)
        )
        spread = spline(np.arcsinh(moved / scale).clip(grid[0], grid[-1]))
        matrices.append(np.exp(-factor / MONTHS) * (weights / weights.sum() @ spread))
    return matrices
