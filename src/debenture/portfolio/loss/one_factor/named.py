"""A firm whose transform is taken exactly: a large one, or one with several probabilities."""

import numpy as np
from scipy import fft, sparse

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.one_factor.firms import Firms, Moments, Severities, log_survival
from debenture.portfolio.loss.one_factor.lattice import Cut, Lattice
from debenture.portfolio.loss.one_factor.years import Years


class Named:
    """Its outcomes are how many tiers of its rows default, likeliest first, and how severely.

    `odds` is always the chance of each severity in each of the years.
    """

    def __init__(self, firms: Firms, firm: int, lattice: Lattice, severities: Severities) -> None:
        self.lattice, self.correlation = lattice, firms.correlation[firm]
        self.rows = slice(firms.starts[firm], firms.stops[firm])
        negated, self.tier = np.unique(-firms.probability[self.rows], return_inverse=True)
        self.thresholds = firms.book.thresholds_at(-negated)
        self.row_losses = firms.losses(self.rows, severities.points)
        last = np.cumsum(np.bincount(self.tier)) - 1
        self.losses = np.cumsum(self.row_losses, axis=0)[last]
        self.at, shares = lattice.rounded(self.losses)
        self.shares = shares * lattice.own_shares(self.losses, self.at)
        self.masses = shares * lattice.damping(self.at) * (self.at < lattice.points)

    def _tiers(self, years: Years) -> Floats:
        """The chance that each tier is the last to default."""
        chances = years.chances(self.thresholds, self.correlation)
        chances[:, :-1] -= chances[:, 1:]
        return chances

    def moments(self, years: Years, odds: Floats) -> Moments:
        tiers = self._tiers(years)
        mean, square = (np.sum(tiers * (odds @ self.losses.T**n), axis=1) for n in (1, 2))
        return Moments(mean, square - mean**2, log_survival(tiers.sum(axis=1)))

    def transform(self, years: Years, odds: Floats) -> Numbers:
        length, tiers = self.lattice.length, self._tiers(years)
        if odds.shape[1] == 1:
            kernel = np.zeros((len(self.at), length))
            np.add.at(kernel, (np.arange(len(kernel))[:, None], self.at[:, 0]), self.masses[:, 0])
            ones = np.ones((1, length // 2 + 1))
            basis = np.concatenate([ones, fft.rfft(kernel) - 1]).view(float)
            return (np.column_stack([np.ones(len(tiers)), tiers]) @ basis).view(complex)
        starts = np.arange(0, self.at.size + 1, 2)
        spread: Numbers = sparse.csr_array(
            (self.masses.ravel(), self.at.ravel(), starts), (self.losses.size, length)
        )
        mixed: Floats = (tiers[:, :, None] * odds[:, None]).reshape(len(years), -1) @ spread
        mixed[:, 0] += 1 - tiers.sum(axis=1)
        return np.ascontiguousarray(fft.rfft(mixed))

    def in_tail(self, years: Years, odds: Floats, whole: Numbers, cut: Cut | None) -> Floats:
        """Each row's expected loss in the worst outcomes, by each half of the rule.

        Without a cut, all outcomes of these years are among the worst.
        """
        weighted = years.halves.T[:, None] * self._tiers(years).T  # by half, tier and year
        by_outcome = weighted @ odds
        if cut is not None:
            rest = self.transform(years, odds)
            rest += 1e-300  # where its own transform is 0, so is the whole
            np.divide(whole, rest, out=rest)
            for tier, at in enumerate(self.at):
                weights = weighted[:, tier]
                if odds.shape[1] == 1:
                    summed = (weights @ rest.view(float)).view(complex)
                    reached = cut.reached(summed, at, weights.sum(axis=1)[:, None, None])
                else:
                    reached = np.tensordot(weights, odds[..., None] * cut.reached(rest, at), 1)
                by_outcome[:, tier] = np.sum(reached * self.shares[tier], axis=-1)
        from_tier = np.cumsum(by_outcome[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(np.sum(self.row_losses * from_tier[:, self.tier], axis=-1))
