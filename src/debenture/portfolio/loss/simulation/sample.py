"""Risk measures, with their errors, from independent runs of weighted losses."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.loss.book import Codes
from debenture.portfolio.loss.measures import Exceedance, Figure, Figures, Level, Tranche

RUNS = 32
_STUDENT = float(special.stdtrit(RUNS - 1, 0.975)) / math.sqrt(RUNS)
_CURVE_POINTS = 240


class Cut(NamedTuple):
    """The tail is all losses `over` the VaR, and a `share` of those from `under` it to there.

    The true VaR is between `low` and `high`.
    """

    under: float
    over: float
    share: float
    low: float
    high: float

    def weigh(self, losses: Floats) -> Floats:
        return np.where(losses > self.over, 1.0, self.share * (losses >= self.under))


class Unseen(NamedTuple):
    """What defaults and survivals that are too rare to be drawn could add to the loss's moments."""

    mean: float
    variance: float


def error_of(runs: Floats) -> Numbers:
    """Of the mean over the first axis."""
    return _STUDENT * np.std(runs, axis=0, ddof=1)


def figure_of(runs: Floats) -> Figure:
    return Figure(float(np.mean(runs)), float(error_of(runs)))


def grouped(
    values: Floats, noise: Floats, unseen: Floats, groups: Mapping[str, Codes]
) -> tuple[Figures, dict[str, Figures]]:
    """By row and by group, from each run's `noise` and the size of what no run may have drawn."""

    def figures(codes: Codes) -> Figures:
        errors = error_of(np.array([np.bincount(codes, run) for run in noise]))
        largest = np.zeros(len(errors))
        np.maximum.at(largest, codes, unseen)
        return Figures(np.asarray(np.bincount(codes, values), float), np.hypot(errors, largest))

    rows = Figures(values, np.hypot(error_of(noise), unseen))
    return rows, {name: figures(codes) for name, codes in groups.items()}


class Sample:
    """`losses` and `weights` have a row for each run. The weights' expectation is 1.

    `mean` is the expected loss, where it is known.
    """

    def __init__(self, losses: Floats, weights: Floats, mean: float | None = None) -> None:
        self.losses, self.weights, self._mean = losses, weights, mean
        order = np.argsort(-losses, axis=None, kind="stable")
        self._falling = losses.ravel()[order]
        self._mass = np.cumsum(weights.ravel()[order]) / losses.size

    def quantile(self, beyond: float) -> float:
        """The least loss that is exceeded with at most this probability."""
        place = int(np.searchsorted(self._mass, beyond * (1 + 1e-12), side="right"))
        return float(self._falling[min(place, len(self._falling) - 1)])

    def means(self, values: Numbers) -> Floats:
        return np.asarray(np.mean(self.weights * values, axis=1))

    def cut(self, confidence: float) -> Cut:
        beyond = 1 - confidence
        var = self.quantile(beyond)
        # The same defaults, added in another order, are the same loss.
        slack = 1e-11 * float(self._falling[0]) + 1e-300
        above, reached = (
            self.means(self.losses > var + slack),
            self.means(self.losses >= var - slack),
        )
        share = min((beyond - above.mean()) / (reached.mean() - above.mean()), 1.0)
        low = self.quantile(beyond + error_of(reached)) if len(above) > 1 else var
        high = self.quantile(beyond - error_of(above)) if len(above) > 1 else var
        return Cut(var - slack, var + slack, float(max(share, 0)), low - slack, high + slack)

    def excess(self, confidence: float) -> Floats:
        """Each run's estimate of the shortfall less the VaR."""
        var = self.quantile(1 - confidence)
        if var == 0 and self._mean is not None and self._is_zero(confidence):
            return np.full(len(self.losses), self._mean / (1 - confidence))
        return self.means(np.maximum(self.losses - var, 0)) / (1 - confidence)

    def _is_zero(self, confidence: float) -> bool:
        """Whether the VaR is surely 0, which puts every loss in the tail."""
        chance = figure_of(self.means(self.losses > 0))
        return chance.value + 2 * chance.error < 1 - confidence

    def level(self, confidence: float) -> Level:
        var, cut = self.quantile(1 - confidence), self.cut(confidence)
        below, above = cut.under - cut.low, cut.high - cut.over
        # Where losses come in steps, the VaR may be a whole step away on one side alone.
        error = max(below, above)
        return Level(confidence, Figure(var, error), figure_of(var + self.excess(confidence)))

    def _controlled(self, values: Floats) -> Floats:
        """Each run's mean, less what the weights' sum and a known mean loss say of its noise."""
        controls = [self.weights - 1]
        if (mean := self._mean) is not None:
            controls.append((self.weights * self.losses - mean) / (mean or 1.0))
        weighted = self.weights * values
        centred = [control - control.mean() for control in controls]
        products = [[np.mean(one * other) for other in centred] for one in centred]
        slopes = np.linalg.lstsq(products, [np.mean(one * weighted) for one in centred], 1e-12)[0]
        runs = weighted.mean(axis=1)
        for slope, control in zip(slopes, controls, strict=True):
            runs -= slope * control.mean(axis=1)
        return np.asarray(runs)

    def deviation(self, mean: float, unseen: Unseen) -> Figure:
        variance = figure_of(self._controlled((self.losses - mean) ** 2))
        deviation = math.sqrt(max(variance.value, 0.0))
        lowest = math.sqrt(max(variance.value - variance.error, 0.0))
        highest = math.sqrt(deviation**2 + math.hypot(variance.error, unseen.variance))
        return Figure(deviation, max(deviation - lowest, highest - deviation))

    def tranche(self, attachment: float, detachment: float, unseen: Unseen) -> Tranche:
        width = detachment - attachment
        is_hit = self.losses > attachment * (1 + 1e-11)
        taken = np.clip(self.losses - attachment, 0, width) * is_hit
        # Controls help in the body of the distribution. In the tail they would only add noise.
        is_body = self.means(is_hit).mean() > 0.02
        loss, hit = (
            figure_of(self._controlled(values) if is_body else self.means(values))
            for values in (taken, is_hit.astype(float))
        )
        # The rule of three, where few draws pass a point. None are aimed at the lowest losses.
        over = 0.3 * self._mass[9] * (is_hit.sum() < RUNS)
        under, spared = map(self._doubt, (~is_hit, self.losses < detachment * (1 - 1e-11)))
        missed = over * width + max(spared * width, under * min(attachment, width))
        return Tranche(
            attachment,
            detachment,
            Figure(
                min(max(loss.value, 0.0), width),
                math.hypot(loss.error, missed, unseen.mean * hit.value),
            ),
            Figure(min(max(hit.value, 0.0), 1.0), math.hypot(hit.error, over + under)),
        )

    def _doubt(self, is_low: NDArray[np.bool_]) -> float:
        """In the probability of the lowest losses, if they are too rare for plain draws."""
        is_rare = min(is_low.sum(), self.weights[is_low].sum()) < RUNS
        return float(is_rare * max(0.3 * (self._mass[-1] - self._mass[-11]), 3 / is_low.size))

    def exceedance(self, confidence: float) -> Exceedance:
        points = np.unique(np.linspace(0, self.quantile((1 - confidence) / 20), _CURVE_POINTS))
        places = np.searchsorted(points * (1 + 1e-11), self.losses)
        masses = np.array(
            [np.bincount(*run, len(points) + 1) for run in zip(places, self.weights, strict=True)]
        )
        runs = np.cumsum(masses[:, :0:-1], axis=1)[:, ::-1] / self.losses.shape[1]
        # Less its share of the noise in the weights' sum, which keeps it a probability.
        totals = self.weights.mean(axis=1)
        chances = runs.mean(axis=0) / totals.mean()
        return Exceedance(points, chances, error_of(runs - np.outer(totals, chances)))
