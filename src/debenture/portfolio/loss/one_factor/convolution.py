"""The distribution of the loss on one lattice, and each row's part in its tail."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.one_factor.firms import Firms, Kinds
from debenture.portfolio.loss.one_factor.lattice import Cut, Lattice
from debenture.portfolio.loss.one_factor.named import Named
from debenture.portfolio.loss.one_factor.pool import Pool
from debenture.portfolio.loss.one_factor.years import Years

FEW = 24  # a book of so few firms needs no pool
TIE = 1e-6  # a probability so near the confidence, relative to its tail, reaches it
_KEPT = 8_000_000
_CELLS = 200_000  # of a block's transforms, so that they stay in the processor's cache


@dataclass(frozen=True)
class Distribution:
    """Of the loss that is not sure."""

    lattice: Lattice
    over: Floats  # the probability of a loss over each point, from `-lead`
    mass: float  # of the years that it covers
    mean: float
    variance: float
    any_loss: float

    def point(self, tail: float, shift: Numbers = 0.0) -> int:
        """The first that is exceeded with at most that probability; `points` if none is."""
        is_under = (self.over + shift)[self.lattice.lead :] <= tail * (1 + TIE)
        return int(np.argmax(np.append(is_under, True)))

    def quantile(self, tail: float, shift: Numbers = 0.0) -> float:
        lattice, point = self.lattice, self.point(tail, shift)
        if self.any_loss <= tail * (1 + TIE):
            return 0.0
        if lattice.is_exact or not 0 < point < lattice.points:
            return point * lattice.step
        before, after = (self.over + shift)[lattice.lead + point - 1 :][:2]
        return float(point - 0.5 + min(1, (before - tail) / (before - after))) * lattice.step

    def excess(self, loss: float) -> float:
        """The mean of what is lost over that."""
        if loss <= 0:
            return self.mean - loss * self.mass
        steps = loss / self.lattice.step
        widths = np.clip(steps - np.arange(-self.lattice.lead, self.lattice.points), 0, 1)
        return float(
            self.mean - loss * self.mass + self.lattice.step * (self.mass - self.over) @ widths
        )

    def shortfall(self, tail: float) -> float:
        var = self.point(tail) * self.lattice.step if self.any_loss > tail else 0.0
        return var + self.excess(var) / tail

    def exceedance(self, losses: Floats) -> Floats:
        steps, over = losses / self.lattice.step, self.over[self.lattice.lead :]
        if self.lattice.is_exact:
            found = over[np.clip(steps + 1e-7, 0, len(over) - 1).astype(np.intp)]
        else:
            found = np.interp(
                steps, np.append(0, np.arange(len(over)) + 0.5), np.append(self.any_loss, over)
            )
        found = np.where(losses == 0, self.any_loss, np.clip(found, 0, self.any_loss))
        return np.where(losses < 0, 1.0, found)

    def cut(self, tail: float) -> Cut:
        point = min(self.point(tail), self.lattice.points - 1)
        before, after = np.append(self.mass, self.over)[self.lattice.lead + point :][:2]
        share = (tail - after) / max(before - after, 1e-300)
        return Cut(self.lattice, point, float(np.clip(share, 0, 1)))


class Convolution:
    def __init__(
        self,
        firms: Firms,
        years: Years,
        lattice: Lattice,
        tail: float,
        roughness: float = 1.0,
        is_check: bool = False,
    ) -> None:
        self.firms, self.years, self.lattice = firms, years, lattice
        self.is_live, is_named = _sorted_out(firms, years, lattice, tail)
        largest = firms.size[is_named].max(initial=lattice.step)
        self.severities = firms.severities(np.clip(3 * lattice.step / largest, 0.004, 0.4))
        named = np.flatnonzero(is_named).tolist()
        self.named = [Named(firms, firm, lattice, self.severities) for firm in named]
        pooled = np.flatnonzero(~is_named)
        self.pool = Pool(firms, pooled, lattice, roughness, is_check) if len(pooled) else None
        self._kept: list[tuple[Years, Floats, Numbers]] = []

    def _blocks(self, chosen: Numbers) -> Iterator[tuple[Years, Floats]]:
        years, cells = self.years[chosen], self.pool.sums.size // 8 if self.pool else 0
        size = max(16, _CELLS // max(self.lattice.length, cells))
        for start in range(0, len(years), size):
            block = years[start : start + size]
            yield block, self.severities.chances(block.z)

    def _live_blocks(self) -> Iterator[tuple[Years, Floats, Numbers]]:
        """With their transforms, which are kept for a second pass if they are small."""
        if self._kept:
            yield from self._kept
            return
        for years, odds in self._blocks(self.is_live):
            block = years, odds, self._transform(years, odds)
            if self.is_live.sum() * self.lattice.length < _KEPT:
                self._kept.append(block)
            yield block

    def _transform(self, years: Years, odds: Floats) -> Numbers:
        whole: Numbers = np.ascontiguousarray(self.pool.transform(years)) if self.pool else 1.0
        for firm in self.named:
            whole *= firm.transform(years, odds)
        return whole

    def halves(self) -> tuple[Distribution, Distribution]:
        """The distribution by the whole rule, and by its even half."""
        lattice = self.lattice
        transform = np.zeros((2, lattice.length // 2 + 1), complex)
        for years, _, each in self._live_blocks():
            transform += (years.halves.T @ each.view(float)).view(complex)
        sums = np.zeros((2, 4))
        for years, odds in self._blocks(slice(None)):
            parts = [firm.moments(years, odds) for firm in self.named]
            parts += [self.pool.moments(years)] if self.pool else []
            mean, variance, log_no_loss = np.sum(parts, axis=0)
            square = variance + (mean - self.firms.expected_loss) ** 2
            figures = [np.ones_like(mean), mean, square, -np.expm1(log_no_loss)]
            sums += years.halves.T @ np.transpose(figures)
        over = sums[:, :1] - np.cumsum(lattice.masses(transform), axis=1)
        return (
            Distribution(lattice, over.mean(axis=0), *sums.mean(axis=0).tolist()),
            Distribution(lattice, over[0], *sums[0].tolist()),
        )

    def in_tail(self, cut: Cut) -> Floats:
        """Each row's expected loss in the worst outcomes, by each half of the rule."""
        losses, rates = np.zeros((2, len(self.firms.rows))), np.zeros((2, 1, 1))
        beyond = ((years, odds, None) for years, odds in self._blocks(~self.is_live))
        for years, odds, whole in chain(self._live_blocks(), beyond):
            known = None if whole is None else cut
            for firm in self.named:
                losses[:, firm.rows] += firm.in_tail(years, odds, whole, known)
            if self.pool:
                rates = rates + self.pool.in_tail(years, whole, known)
        if self.pool:
            losses[:, self.pool.rows] = [self.pool.by_row(half) for half in rates]
        return losses


def _sorted_out(
    firms: Firms, years: Years, lattice: Lattice, tail: float
) -> tuple[Numbers, Numbers]:
    """The years in which the loss may be on the lattice, and the firms that the pool cannot take.

    The first is by Chernoff's bound. The pool's series converges slowly at chances near a half,
    which matters only for a firm that is large against the lattice or against the other firms.
    """
    count = len(firms.size)
    kinds = Kinds(firms, np.arange(count), 0.02)
    rates = np.array([4.0, 16.0, 64.0, 256.0])
    bites = -np.expm1(-np.outer(rates, firms.median) / lattice.top)
    by_kind = np.array([np.bincount(kinds.kind, bite) for bite in bites]).T
    severe = firms.severities(0.25)
    is_live, likeliest = np.zeros(len(years), bool), np.zeros(kinds.count)
    for start in range(0, len(years), 256):
        block = years[start : start + 256]
        p = kinds.chances(block)
        at_least = 0.98 * severe.chances(block.z)[:, severe.points >= 0].sum(axis=1, keepdims=True)
        bound = np.exp(np.min(rates - at_least * (p @ by_kind), axis=1))
        live = is_live[start : start + 256] = (bound > 1e-3) | (bound * block.weights > 1e-9 * tail)
        # A year that hardly counts needs only that the series does not diverge.
        p *= np.where(bound * block.weights > 1e-3 * tail, 1.0, 0.6)[:, None]
        likeliest = np.maximum(likeliest, p[live].max(axis=0, initial=0))
    chance = likeliest[kinds.kind]
    is_large = firms.size > lattice.top / 64
    is_named = firms.is_nested | (count <= FEW) | (is_large & (chance > 0.3))
    ranked = np.argsort(
        -(np.minimum(firms.size, lattice.top) ** 2) * firms.probability[firms.starts]
    )
    is_named[ranked[:4]] = True
    if firms.is_random:
        largest = np.argsort(-firms.size)[:FEW]
        is_named[largest] |= is_large[largest]
    return is_live, is_named
