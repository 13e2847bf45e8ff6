"""All the other firms at once, by Hipp's series for the logarithm of their transform.

A firm that loses w (as a transform) with chance p adds log(1 + p (w − 1)). Its powers of w are
multiples of the loss, so all firms' terms go into one histogram, and one transform. Where p is over
a half, the firm is taken to default and to hand the loss back with chance 1 − p.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, interpolate, sparse, special

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.book import Codes
from debenture.portfolio.loss.one_factor.firms import Firms, Kinds, Moments, log_survival
from debenture.portfolio.loss.one_factor.lattice import Cut, Lattice
from debenture.portfolio.loss.one_factor.years import Years

_MANY = 500  # kinds times severities, above which those nearly alike are merged


class Pool:
    """`roughness` is 1 at first. The check run, `is_check`, is worse in every approximation."""

    def __init__(
        self, firms: Firms, chosen: Codes, lattice: Lattice, roughness: float, is_check: bool
    ) -> None:
        self.lattice, self.order, self.is_check = lattice, 5 if is_check else 8, is_check
        self.severities = firms.severities(min(0.5 * roughness, 0.8))
        points = self.severities.points
        self.kinds = kinds = Kinds(firms, chosen, None)
        if kinds.count * len(points) > _MANY:
            step = (0.02 if firms.is_random else 0.005) * roughness
            self.kinds = kinds = Kinds(firms, chosen, step)
        self.rows = np.flatnonzero(np.isin(firms.firm, chosen))
        self.member = np.searchsorted(chosen, firms.firm[self.rows])
        self.row_losses = firms.losses(self.rows, points)
        # Within a kind, a row's share goes by its own probability.
        self.tilt = firms.probability[self.rows] / kinds.probability[kinds.kind[self.member]]
        self.losses = losses = _summer(self.member) @ self.row_losses
        by_kind = _summer(kinds.kind)
        self.sums, self.squares = by_kind @ losses, by_kind @ losses**2
        self.counts = np.bincount(kinds.kind)
        self.squared_means = self._squared_means(by_kind)
        at, self.shares = lattice.rounded(losses)
        used = np.bincount(at.ravel(), minlength=lattice.points + 1) > 0
        used[-1] = True
        self.sizes, self.column = np.flatnonzero(used), (np.cumsum(used) - 1)[at]
        self.cell = (kinds.kind[:, None] * len(points) + np.arange(len(points)))[..., None]
        cells = np.broadcast_to(self.cell, at.shape).ravel()
        self.numbers = sparse.csr_array(  # of firms, by size and by kind and severity
            (self.shares.ravel(), (self.column.ravel(), cells)), (len(self.sizes), self.sums.size)
        )
        k, m = np.arange(self.order + 1)[:, None], np.arange(self.order + 1)
        self.differences = special.comb(k, m) * (-1.0) ** m  # (1 − w) to the k, in powers of w

    def _squared_means(self, by_kind: Numbers) -> Numbers:
        """For each kind, the sum of its firms' squared mean losses, as a function of the factor."""
        if len(self.severities.points) == 1:
            return lambda z: self.squares.T
        knots = np.linspace(-9, 6, 31)
        means = self.losses @ self.severities.chances(knots).T
        spline = interpolate.CubicSpline(knots, (by_kind @ means**2).T)
        return lambda z: spline(np.maximum(z, knots[0]))

    def moments(self, years: Years) -> Moments:
        p, odds = self.kinds.chances(years), self.severities.chances(years.z)
        mean, square = (np.sum((p @ sums) * odds, axis=1) for sums in (self.sums, self.squares))
        variance = square - np.sum(p * p * self.squared_means(years.z), axis=1)
        return Moments(mean, variance, log_survival(p) @ self.counts)

    def _sides(self, p: Floats) -> Iterator[tuple[int, Floats]]:
        """Losses with their chances, then losses handed back with theirs."""
        yield 1, np.where(p <= 0.5, p, 0.0)
        if np.any(p > 0.5):
            yield -1, np.where(p > 0.5, 1 - p, 0.0)

    def _by_size(self, by_kind: Floats, odds: Floats) -> Floats:
        """Sums over the firms of each size, for each year."""
        if odds.shape[1] == 1:
            return np.asarray(self.numbers @ by_kind.T)
        cells = np.multiply(by_kind.T[:, None], odds.T, order="C")
        return np.asarray(self.numbers @ cells.reshape(-1, len(odds)))

    def transform(self, years: Years) -> Numbers:
        lattice, sizes = self.lattice, self.sizes[:-1]
        p, odds = self.kinds.chances(years), self.severities.chances(years.z)
        logs = np.zeros((lattice.length, len(years)))
        logs[0] = self._by_size(log_survival(p), odds)[-1]
        for sign, chance in self._sides(p):
            chance = np.asfortranarray(chance)
            power, terms = np.ones_like(chance), []
            for k in range(1, self.order + 1):
                power *= chance
                terms.append(self._by_size(power, odds)[:-1] / -k)
            for m, term in enumerate(np.tensordot(self.differences[1:].T, terms, 1)):
                at = sign * m * sizes
                term *= lattice.damping(at)[:, None]
                if m == 0:
                    logs[0] += term.sum(axis=0)
                elif m * sizes.max(initial=0) < lattice.length:
                    logs[at] += term
                else:
                    np.add.at(logs, at % lattice.length, term)
        if len(self.severities.points) > 1:
            spread = self._missing_variance(years, p, odds) / (2 * lattice.step**2)
            for move, weight in ((-1, 1), (0, -2), (1, 1)):
                logs[move] += weight * lattice.damping(move) * spread
        exponent = fft.rfft(logs.T)
        is_taken = p > 0.5
        if is_taken.any():
            steps = sizes @ self._by_size(is_taken.astype(float), odds)[:-1]
            whole = np.floor(steps + 1e-7)
            exponent += whole[:, None] * lattice.log_step
            return np.exp(exponent) * (1 + np.outer(steps - whole, np.expm1(lattice.log_step)))
        return np.exp(exponent)

    def _missing_variance(self, years: Years, p: Floats, odds: Floats) -> Floats:
        """The series gives two defaults one severity, and leaves out that of a loss taken as sure.

        This is added back where defaults are many enough for it to be normal.
        """
        of_loss = odds @ self.squares.T - self.squared_means(years.z)
        missing = np.sum(p * p * of_loss, axis=1)
        missing *= -np.expm1(-((p @ self.counts / 4) ** 2)) * (0.7 if self.is_check else 1.0)
        return np.asarray(np.clip(missing, 0, (self.lattice.top / 8) ** 2))

    def in_tail(self, years: Years, whole: Numbers, cut: Cut | None) -> Floats:
        """The chance of a default in the worst outcomes: by half, kind and severity, and size."""
        halves = (years.halves[:, half] > 0 for half in (0, 1))
        return np.array([self._rates(years[half], cut and whole[half], cut) for half in halves])

    def _rates(self, years: Years, whole: Numbers, cut: Cut | None) -> Floats:
        p = self.kinds.chances(years)
        odds = self.severities.chances(years.z) * 2 * years.weights[:, None]
        rates = np.repeat((p.T @ odds).reshape(-1, 1), len(self.sizes), axis=1)
        if cut is None or not len(years):
            return rates
        # Dividing a firm out of the whole is the same series again.
        multiples = np.arange(1 - self.order, self.order + 1)
        reached = cut.reached(whole, np.outer(multiples, self.sizes[:-1]))
        rates[:, :-1] = 0
        for sign, chance in self._sides(p):
            side = reached[:, self.order :] if sign > 0 else reached[:, self.order - 1 :: -1]
            power = p * ((p <= 0.5) if sign > 0 else (p > 0.5))
            counts = np.flatnonzero(power.any(axis=0))
            cells = (counts[:, None] * odds.shape[1] + np.arange(odds.shape[1])).ravel()
            weights, chance = power[:, counts, None] * odds[:, None], chance[:, counts]
            total = np.zeros((len(cells), len(self.sizes) - 1))
            for k in range(self.order):
                total += weights.reshape(len(years), -1).T @ (self.differences[k, :-1] @ side)
                weights *= chance[..., None]
            rates[cells, :-1] += total
        return rates

    def by_row(self, rates: Floats) -> Floats:
        """Each row's expected loss in the worst outcomes, from the sum of `in_tail` over years."""
        scale = self.lattice.own_shares(self.losses, self.sizes[self.column])
        by_firm = np.sum(rates[self.cell, self.column] * self.shares * scale, axis=-1)
        return np.asarray(self.tilt * np.sum(self.row_losses * by_firm[self.member], axis=1))


def _summer(codes: Codes) -> Numbers:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
