"""The equity's value and its instantaneous volatility, under the firm's own model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from debenture.claims.book import Book
from debenture.claims.factors import ASSETS, Factors
from debenture.claims.measures import equity_and_tax_shield
from debenture.engines.engine import Probe
from debenture.numerics.estimate import Estimate


@dataclass(frozen=True)
class EquityMeter:
    probe: Probe
    tax_rate: float
    bump: float  # for central differences, as a share of the distance over which the equity bends

    def value(self, book: Book) -> Estimate:
        return equity_and_tax_shield(book, self.probe(book), self.tax_rate)[0]

    def risk(self, book: Book) -> Estimate:
        """The equity's standard deviation in money, per root of a year, from all factors."""
        factors = Factors.of(book)
        rows, exposures = [], []
        for row, volatility, step, moved in self._moves(book, factors):
            slope = (self.value(moved(step)) - self.value(moved(-step))) * (0.5 / step)
            rows.append(row)
            exposures.append(
                volatility * (slope + Estimate(0.0, slack=abs(slope.value) * self.bump**2 / 3))
            )
        loadings = factors.loadings[rows]
        values = np.array([exposure.value for exposure in exposures])
        deviation = float(np.linalg.norm(values @ loadings))
        weights = loadings @ (values @ loadings) / (deviation or 1.0)
        return sum((e * w for e, w in zip(exposures, weights.tolist(), strict=True)), Estimate(0.0))

    def _moves(
        self, book: Book, factors: Factors
    ) -> Iterator[tuple[int, float, float, Callable[[float], Book]]]:
        """Each factor, its volatility, a safe step in it, and the book after such a step."""
        rates, barrier = book.rates, book.barrier()
        room = math.log(book.assets / barrier) if barrier else math.inf
        first = min(claim.maturity for claim in book.claims)
        reach = min(book.volatility * math.sqrt(first), room, 1.0)
        step = self.bump * reach
        yield (
            ASSETS,
            book.volatility,
            step,
            lambda by: replace(book, assets=book.assets * math.exp(by)),
        )

        if factors.rate:
            yield (
                factors.rate,
                rates.volatility,
                step / float(rates.duration(book.last_maturity)),
                lambda by: replace(book, rates=replace(rates, rate=rates.rate + by)),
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

            yield row, stock.volatility, self.bump * own_reach, with_stock_moved
