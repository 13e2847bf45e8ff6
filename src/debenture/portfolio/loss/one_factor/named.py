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
        self.at, self.shares = lattice.rounded(self.losses.ravel())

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
        lattice, tiers = self.lattice, self._tiers(years)
        masses = self.shares * lattice.damping(self.at) * (self.at < lattice.points)
        outcome = np.repeat(np.arange(len(self.at)), 2)
        if odds.shape[1] == 1:
            kernel = np.zeros((len(self.at), lattice.length))
            np.add.at(kernel, (outcome, self.at.ravel()), masses.ravel())
            change = np.asarray(fft.rfft(kernel) - 1)
            transform = np.dot(tiers, change.view(float)).view(complex)
            transform += 1
            return transform
        spread = sparse.csr_array(
            (masses.ravel(), (outcome, self.at.ravel())), (len(self.at), lattice.length)
        )
        mixed = (tiers[:, :, None] * odds[:, None]).reshape(len(years), -1) @ spread
        mixed[:, 0] += 1 - tiers.sum(axis=1)
        return fft.rfft(mixed)

    def in_tail(self, years: Years, odds: Floats, whole: Numbers, cut: Cut | None) -> Floats:
        """Each row's expected loss in the worst outcomes. Without a cut, all are among them."""
        weighted = years.weights[:, None] * self._tiers(years)
        by_outcome = weighted.T @ odds
        if cut is not None:
            own = self.transform(years, odds)
            rest = np.divide(whole, own, out=np.zeros_like(whole), where=own != 0)
            at = self.at.reshape(*self.losses.shape, 2)
            # Rounding up costs more than rounding down, so it has more of the loss.
            exact = self.losses[..., None] / self.lattice.step
            shares = self.shares.reshape(at.shape) * np.where(
                exact < self.lattice.points - 1, at / np.maximum(exact, 1e-300), 1.0
            )
            for tier, weights in enumerate(weighted.T):
                if odds.shape[1] == 1:
                    reached = cut.reached(weights @ rest, at[tier], weights.sum())
                else:
                    each = cut.reached(rest, at[tier])
                    reached = np.einsum("yv,yvs->vs", weights[:, None] * odds, each)
                by_outcome[tier] = np.sum(reached * shares[tier], axis=1)
        from_tier = np.cumsum(by_outcome[::-1], axis=0)[::-1]
        return np.asarray(np.sum(self.row_losses * from_tier[self.tier], axis=1))
