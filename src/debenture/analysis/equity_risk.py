"""The equity's value and its instantaneous volatility, under the firm's own model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from debenture.claims.book import Book
from debenture.claims.factors import ASSETS, Factors
from debenture.claims.jumps import JumpLaw
from debenture.claims.measures import equity_and_tax_shield
from debenture.engines.engine import Probe
from debenture.numerics.estimate import Estimate
from debenture.numerics.roots import bracketed_root


class _Move(NamedTuple):
    factor: int
    volatility: float
    step: float  # that is safe to take in it
    moved: Callable[[float], Book]
    jumps: JumpLaw


@dataclass(frozen=True)
class EquityMeter:
    probe: Probe
    bump: float  # for differences, as a share of the distance over which the equity bends
    extrapolates: bool  # from a second bump, twice as wide: a noisy engine needs wide ones
    jump_nodes: int  # on each side of no jump

    def value(self, book: Book) -> Estimate:
        return equity_and_tax_shield(book, self.probe(book))[0]

    def risk(self, book: Book) -> Estimate:
        """The equity's standard deviation in money, per root of a year, from all factors."""
        factors = Factors.of(book)
        rows, exposures, variance = [], [], Estimate(0.0)
        for row, volatility, step, moved, jumps in self._moves(book, factors):
            rows.append(row)
            exposures.append(volatility * self._slope(moved, step))
            if jumps:
                variance += self._jump_variance(moved, jumps)
        loadings = factors.loadings[rows]
        weights = loadings @ (np.array([exposure.value for exposure in exposures]) @ loadings)
        for exposure, weight in zip(exposures, weights.tolist(), strict=True):
            variance += exposure.through(exposure.value * weight, 2 * weight)
        deviation = math.sqrt(max(variance.value, 1e-300))
        return variance.through(deviation, 0.5 / deviation)

    def _slope(self, moved: Callable[[float], Book], step: float) -> Estimate:
        def across(width: float) -> Estimate:
            return (self.value(moved(width)) - self.value(moved(-width))) * (0.5 / width)

        slope = across(step)
        if not self.extrapolates:
            return slope + Estimate(0.0, slack=abs(slope.value) * self.bump**2 / 3)
        correction = (slope - across(2 * step)) * (1 / 3)
        return slope + correction + Estimate(0.0, slack=abs(correction.value) * self.bump)

    def _jump_variance(self, moved: Callable[[float], Book], jumps: JumpLaw) -> Estimate:
        """The equity after a jump is read off a spline. One through the barrier leaves nothing."""
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        def margin(size: float) -> float:
            book = moved(size)
            return (
                math.log(book.assets / max(book.barrier(), 1e-300))
                if book.has_continuous_barrier
                else 1.0
            )

        sizes, intensities = jumps.quadrature()
        likely = np.append(sizes[intensities * sizes**2 > 1e-7 * (intensities @ sizes**2)], 0.0)
        ends = [
            end
            if margin(end) > 0
            else bracketed_root(margin, (0.0, margin(0.0)), (end, margin(end)), 1e-9)
            for end in (likely.min(), likely.max())
        ]
        shares = np.linspace(0, 1, self.jump_nodes + 1) ** 2
        nodes = np.unique(np.outer(ends, shares)) * (1 - 1e-6)
        values = [self.value(moved(node)) for node in nodes.tolist()]
        today = values[int(np.abs(nodes).argmin())]
        survives = ((ends[0] <= sizes) | (ends[0] == likely.min())) & (
            (sizes <= ends[1]) | (ends[1] == likely.max())
        )

        def variance(stride: int) -> Estimate:
            basis = CubicSpline(nodes[::stride], np.eye(len(nodes))[::stride])(
                np.clip(sizes, ends[0], ends[1])
            )
            basis *= survives[:, None]
            changes = basis @ [value.value for value in values] - today.value
            slopes = (2 * intensities * changes) @ basis
            linear = sum(
                (v * s for v, s in zip(values, slopes.tolist(), strict=True)),
                today * float(-2 * intensities @ changes),
            )
            return linear.through(float(intensities @ changes**2), 1.0)

        fine = variance(1)
        return fine + Estimate(0.0, slack=abs(fine.value - variance(2).value) / 4)

    def _moves(self, book: Book, factors: Factors) -> Iterator[_Move]:
        rates, barrier = book.rates, book.barrier()
        first = min(claim.maturity for claim in book.claims)
        room = math.inf
        if book.has_continuous_barrier and barrier:
            room = math.log(book.assets / barrier)
        elif book.has_barrier:
            first = min(first, 1 / max(book.terms.checks_a_year, 1))
        reach = min(book.local_volatility * math.sqrt(first), room, 1.0)
        step = self.bump * reach

        def with_assets_moved(by: float) -> Book:
            return replace(book, assets=book.assets * math.exp(by))

        yield _Move(ASSETS, book.local_volatility, step, with_assets_moved, book.jumps)

        if factors.rate and rates.shock_volatility:
            rate_step = step / float(rates.gaussian.duration(book.horizon))
            if rates.gaussian is not rates:  # a square-root rate must stay above zero
                # A power of two is met again, and its bond prices need not be solved again.
                rate_step = 2.0 ** math.floor(math.log2(min(rate_step, rates.rate / 4)))
            yield _Move(
                factors.rate,
                rates.shock_volatility,
                rate_step,
                lambda by: replace(book, rates=rates.shocked(by)),
                JumpLaw(),
            )

        for row in sorted(set(factors.stock_of) - {0}):
            on_stock = [
                c
                for c, its_row in zip(book.claims, factors.stock_of, strict=True)
                if its_row == row
            ]
            stock = on_stock[0].underlying
            size = sum(claim.owed for claim in on_stock) * max(
                stock.price, *(c.strike for c in on_stock)
            )
            own_reach = min(
                stock.volatility * math.sqrt(first), reach * (barrier or book.assets) / size, 1.0
            )

            def with_stock_moved(
                by: float, stock: object = stock, price: float = stock.price
            ) -> Book:
                moved = {"price": price * math.exp(by)}
                claims = (
                    replace(c, stock=c.underlying.model_copy(update=moved))
                    if c.stock == stock
                    else c
                    for c in book.claims
                )
                return replace(book, claims=tuple(claims))

            yield _Move(
                row, stock.volatility, self.bump * own_reach, with_stock_moved, on_stock[0].jumps
            )
