"""First passage of lognormal or CEV assets with no jumps, for many barriers at once."""

import math

import numpy as np
from scipy.special import exprel

from debenture.engines.transform.fixed_barrier.passage import WatchedPassage
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule
from debenture.pricing.query import Query

_LOGNORMAL = 1e-15  # an elasticity under this changes no digit


class DiffusionPassage(WatchedPassage):
    """E[exp(−λτ)] is φ(assets) / φ(barrier), for the φ that falls as the assets rise."""

    def __init__(self, query: Query, barriers: Floats, starts: Floats, resolution: int) -> None:
        super().__init__(resolution, query.rates.rate)
        self._order, self.is_exact = 8 + 4 * resolution, True
        self._drift, self._reference = query.rates.rate + query.assets.drift, query.assets.reference
        # The log of 1 / variance is straight in the log of the assets.
        self._log_scale = -2 * math.log(query.assets.volatility)
        self._growth = -2 * query.assets.elasticity
        self._starts = np.log(starts / query.assets.reference)
        # So far down, a barrier is as good as at zero.
        depth = min(42 / min(self._growth, 1), 400) if self._growth > 0 else 400
        lowest = min(self._starts.min(), 0.0) - depth
        self._barriers = np.maximum(np.log(barriers) - math.log(query.assets.reference), lowest)
        self.states, self.ones = barriers[:, None], np.append(np.ones(len(starts)), 0.0)
        self.assets = np.hstack([np.maximum(starts, self.states), self.states])

    def _transform(self, rates: Numbers) -> Numbers:
        count = len(self._starts)
        slopes, logs = self._solution(rates, np.append(self._starts, self._barriers))
        falls = logs[:, None, :count] - logs[:, count:, None]
        hits = np.exp(np.where(self._starts > self._barriers[:, None], falls, 0.0))
        return np.concatenate([hits, -slopes[:, count:, None]], axis=-1)[..., None]

    def covered_annuity(self, rate: float, levels: Floats) -> Floats:
        self.is_exact = False
        return np.asarray(self._paid_above(np.array([rate]), levels, 1.0, 0.0)[0].real)

    def _capped_transform(self, rates: Numbers, levels: Floats) -> Numbers:
        hits, decays = self._transform(rates)[..., 0], (rates - self._drift)[:, None, None]
        whole = (self.assets - hits * self.states) / decays
        return whole - self._paid_above(rates, levels, -levels[:, None], 1.0)

    def _paid_above(self, rates: Numbers, levels: Floats, fixed: Numbers, share: float) -> Numbers:
        """[rate, barrier, reading]: `fixed` and a `share` of the assets a year, above the level.

        Its slope is ζ − η × itself. Above the level ζ follows from the same payments with no end,
        and under it ζ dies away.
        """
        barriers, by_rate = self._barriers[:, None], rates[:, None, None]
        starts = np.maximum(self._starts, barriers)
        levels = np.maximum(np.log(np.maximum(levels, 1e-300) / self._reference)[:, None], barriers)
        tops = np.minimum(starts, levels)
        depths = tops - barriers + 1e-300
        scales = self._scale(tops)
        speeds = np.sqrt((self._drift * scales - 0.5) ** 2 + 2 * np.abs(rates).max() * scales)
        edges = np.geomspace(np.minimum(0.5 / speeds, depths / 4), depths, 14, axis=-1)
        widths, (nodes, weights) = np.diff(edges, prepend=0.0)[..., None], unit_rule(self._order)
        points = (tops[..., None, None] - edges[..., None] + widths * nodes).reshape(
            *tops.shape, -1
        )
        weights = (widths * weights).reshape(points.shape)

        groups = (starts, levels, barriers, points)
        slopes, logs = self._solution(rates, np.concatenate([group.ravel() for group in groups]))
        ends = np.cumsum([group.size for group in groups])[:-1]
        at_start, at_level, at_barrier, at_points = (
            part.reshape(len(rates), *group.shape)
            for part, group in zip(np.split(logs, ends, axis=1), groups, strict=True)
        )

        def growing(places: Floats) -> Numbers:
            return share and share * self._reference * np.exp(places) / (by_rate - self._drift)

        endless = fixed / by_rate + growing(levels)
        height = growing(levels) + slopes[:, ends[0] : ends[1], None] * endless

        def decay(place: Floats, log: Numbers, level: Floats, log_at_level: Numbers) -> Numbers:
            gap, larger = level - place, self._scale(level if self._growth > 0 else place)
            pull = 2 * self._drift * larger * gap * exprel(-abs(self._growth) * gap)
            return _fallen(log_at_level - log - gap + pull)

        decays = decay(points, at_points, levels[..., None], at_level[..., None])
        under = (weights * decays * _fallen(at_start[..., None] - at_points)).sum(axis=-1)
        above = fixed / by_rate + growing(starts) - endless * _fallen(at_start - at_level)
        slope = height * decay(barriers, at_barrier, levels, at_level)
        return np.concatenate([above * (starts > levels) + height * under, slope], axis=-1)

    def _scale(self, places: Floats) -> Floats:
        return np.exp(np.minimum(self._log_scale + self._growth * places, 280))

    def _solution(self, rates: Numbers, places: Floats) -> tuple[Numbers, Numbers]:
        """[rate, place]: η, and ln φ counted from the first place."""
        if abs(self._growth) < _LOGNORMAL:
            scale = math.exp(self._log_scale)
            half = self._drift * scale - 0.5
            root = np.sqrt(half**2 + 2 * rates * scale)[:, None]
            slopes = half + root if half >= 0 else 2 * rates[:, None] * scale / (root - half)
            return slopes + 0 * places, slopes * (places[0] - places)

        from debenture.numerics.riccati import falling_solution  # lognormal assets need no numba

        order = np.argsort(-places)
        slopes, rises = falling_solution(
            rates, places[order], self._drift, self._log_scale, self._growth
        )
        back = np.argsort(order)
        first, logs = back[0], np.zeros_like(rises)
        np.cumsum(rises[:, first + 1 :], axis=1, out=logs[:, first + 1 :])
        logs[:, :first] = -np.cumsum(rises[:, first:0:-1], axis=1)[:, ::-1]
        return slopes[:, back], logs[:, back]


def _fallen(logs: Numbers) -> Numbers:
    """A factor that is at most 1, but for rounding or where it is not used."""
    return np.exp(logs - np.maximum(logs.real, 0.0))
