"""When to call and when to put, by least squares on the paths (Longstaff and Schwartz 2001).

Two regressions are made at each stop. The first values the bond without options. That value is
most of what decides an exercise, so the second bends at its quantiles. Both also fit hedges:
multiples of the next Brownian moves, which have no mean and take out most of the noise.
"""

from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.engines.exercise.regression_dates import Stops
from debenture.engines.exercise.regression_paths import Paths
from debenture.numerics.arrays import Floats, Numbers

# Three policies are followed. The second may call on half of the dates. The third learns from half
# of the paths, with half of the bends.
BEST, SPARSE, ROUGH = range(3)
ROWS = 11  # of `Values`

_STATE_BENDS = np.array([0.005, 0.02, 0.06, 0.15, 0.35, 0.7])
_VALUE_BENDS = np.array([0.02, 0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.98])
_NEAR = 0.3  # the share of the paths that count as near to an exercise
_CLEAR = 0.015  # of the face: further than this from a price, the decision is plain
_MOST_HEDGE_ROWS, _PATHS_A_COEFFICIENT = 16, 12
_GONE = 1e-6  # a path with less weight than this teaches nothing


class Values(NamedTuple):
    """On each path, for 1 of face, in the money of one stop and given that the firm is alive."""

    straight: Floats  # the bond without options
    coupons: Floats  # that less the plain bond
    options: Floats  # this and the rest are [policy, path]
    face: Floats  # redeemed early
    premium: Floats


@dataclass
class _Lesson:
    """What was learnt at one stop."""

    scales: dict[int, tuple[float, float, Floats]] = field(default_factory=dict)
    fits: dict[str, Floats] = field(default_factory=dict)


class Policy:
    """It learns from the first paths that it is given, and is only followed on later ones."""

    def __init__(self, stops: Stops, plain_coupon: float, paths: Paths) -> None:
        self._stops, self._plain_coupon = stops, plain_coupon
        self._lessons = [_Lesson() for _ in stops.times]
        self._sweep(paths, learns=True)

    def follow(self, paths: Paths) -> Values:
        """Today's values."""
        return self._sweep(paths, learns=False)

    def _sweep(self, paths: Paths, learns: bool) -> Values:
        stops, count = self._stops, paths.alive.shape[1]
        rows = np.zeros((ROWS, count))
        values = Values(rows[0], rows[1], *rows[2:].reshape(3, 3, count))
        last = len(stops.times) - 1
        rows[0], later_cash = 1.0, paths.cash(last)
        values.options[:] = max(min(stops.call(last, paths) or 1.0, 1.0), stops.puts[last]) - 1
        for stop in reversed(range(last)):
            cash, later = paths.cash(stop), stop + 1
            unit = 1 / (cash * np.maximum(paths.alive[stop], 1e-30))
            rows *= paths.alive[later] * later_cash * unit
            rows[0] += paths.recovered[later] * unit
            if fraction := stops.fraction(later):
                coupon, paid = stops.coupon(later, paths), paths.paid[later] * later_cash * unit
                rows[0] += paid * coupon
                rows[1] += paid * (coupon - self._plain_coupon * fraction)
            _Step(self._lessons[stop], paths, stop, learns).take(stops, values)
            later_cash = cash
        return values


class _Step:
    """One stop's hedges and decisions."""

    def __init__(self, lesson: _Lesson, paths: Paths, stop: int, learns: bool) -> None:
        self._lesson, self._paths, self._stop, self._learns = lesson, paths, stop, learns
        self._weights = paths.alive[stop]
        self._living = np.flatnonzero(self._weights > _GONE) if learns else np.empty(0, int)
        self._few = self._living[:: 1 + len(self._living) // 4096]  # enough for a quantile

    def take(self, stops: Stops, values: Values) -> None:
        paths, stop = self._paths, self._stop
        scaled = (self._scaled(i, s[stop], _STATE_BENDS) for i, s in enumerate(paths.states))
        splines = [spline for spline in scaled if len(spline)]
        lines, one = [spline[0] for spline in splines], np.ones(len(self._weights), np.float32)
        bends = [row for spline in splines for row in spline[1:]]
        products = [a * b for i, a in enumerate(lines) for b in lines[: i + 1]]
        basis, shocks = np.array([one, *lines, *bends, *products]), paths.shocks[:, stop + 1]
        targets = [values.straight, values.coupons]
        level, hedges = self._hedged("straight", basis, shocks, targets)
        if not stops.flows.has_options:
            return

        call, put = stops.call(stop, paths), float(stops.puts[stop])
        price = call if call is not None else put if put > -np.inf else 0.0
        dirty = price + stops.accrued(stop, paths)
        index = self._scaled(-1, (level[0] - dirty).astype(np.float32), _VALUE_BENDS)
        tilts = [line * row for line in lines[:3] for row in index[::3]] if len(lines) > 1 else []
        basis = np.array([one, *index, *basis[1:], *tilts])
        self._hedged("options", basis, hedges[0], list(values.options))
        if call is None and put == -np.inf:
            return

        is_rough = np.ones(len(basis), dtype=bool)
        is_rough[3 : 1 + len(index) : 2] = is_rough[len(basis) - len(tilts) :] = False
        is_rough[1 + len(index) + len(lines) :][: len(bends) : 2] = False
        gain = dirty - values.straight
        bounds: list[Numbers] = [*[0.0] * (call is not None), *[put - price] * (put > -np.inf)]
        excess = self._excess(basis, is_rough, values.options - gain, bounds)
        if call is not None:
            calls = excess > 0
            calls[SPARSE] &= not stops.is_between[stop]
            _redeem(values, calls, gain, call)
        if put > -np.inf:
            _redeem(values, excess < put - price, gain + put - price, put)

    def _scaled(self, key: int, state: Floats, quantiles: Floats) -> list[Floats]:
        """The state in deviations from its mean, and its excess over some of its quantiles."""
        if self._learns and len(self._living) > 10 * _PATHS_A_COEFFICIENT:
            seen = np.sort(state[self._few]).astype(float)
            mean, deviation = float(seen.mean()), float(seen.std())
            if deviation > 1e-6 * max(abs(mean), 0.1):
                knots = np.unique(seen[(quantiles * len(seen)).astype(int)])
                knots = knots[(knots > seen[0]) & (knots < seen[-1])]
                self._lesson.scales[key] = mean, deviation, (knots - mean) / deviation
        if key not in self._lesson.scales:
            return []
        mean, deviation, knots = self._lesson.scales[key]
        line = np.clip((state - mean) * (1 / deviation), -8.0, 8.0)
        # Each bend faces its own tail, which keeps the rows far from collinear.
        return [line, *(np.maximum(line - k if k > 0 else k - line, 0) for k in knots.tolist())]

    def _hedged(
        self, name: str, basis: Floats, shocks: NDArray[np.floating], targets: list[Floats]
    ) -> tuple[Floats, Floats]:
        """Take the hedges off the targets. Gives [target, path] fits and [target, shock, path]."""
        sizes = basis[:_MOST_HEDGE_ROWS]
        if self._learns:
            moves = (shocks[:, None] * sizes).reshape(-1, basis.shape[1])
            fit = _least_squares(np.concatenate([basis, moves]), np.array(targets), self._weights)
            self._lesson.fits[name] = fit.astype(np.float32)
        level, ratios = np.split(self._lesson.fits[name], [len(basis)], axis=1)
        hedges = (ratios.reshape(-1, len(sizes)) @ sizes).reshape(len(targets), *shocks.shape)
        if self._learns:  # a fit may run wild in a state that it has hardly seen
            seen = np.abs(hedges[..., self._few]) if len(self._few) else 0 * hedges
            self._lesson.fits[f"most {name}"] = 2 * np.quantile(seen, 0.99, axis=2, keepdims=True)
        most = self._lesson.fits[f"most {name}"].astype(np.float32)
        np.clip(hedges, -most, most, out=hedges)
        hedges *= shocks
        for target, hedge in zip(targets, hedges, strict=True):
            target -= hedge.sum(axis=0)
        return level[:1] @ basis, hedges

    def _excess(
        self, basis: Floats, is_rough: NDArray[np.bool_], targets: Floats, bounds: list[Numbers]
    ) -> Floats:
        """The fitted value of going on, less the price.

        A second fit leans on the paths that are near to an exercise, and decides all but the
        clear cases.
        """
        fits = self._lesson.fits

        def fitted(name: str, weights: Floats) -> Floats:
            if self._learns:
                fit, half = np.zeros((len(targets), len(basis))), slice(len(weights) // 2)
                fit[:ROUGH] = _least_squares(basis, targets[:ROUGH], weights)
                fit[ROUGH, is_rough] = _least_squares(
                    basis[is_rough, half], targets[ROUGH:, half], weights[half]
                )
                fits[name] = fit.astype(np.float32)
            return fits[name] @ basis

        wide, weights = fitted("wide", self._weights), self._weights
        distances = reduce(np.minimum, (np.abs(wide - bound) for bound in bounds))
        if len(self._living):
            near = max(float(np.quantile(distances[BEST, self._few], _NEAR)), 1e-6)
            weights = weights / (1 + (distances[BEST] / near) ** 2)
        return np.where(distances > _CLEAR, wide, fitted("near", weights))


def _redeem(values: Values, where: NDArray[np.bool_], gain: Floats, price: Floats | float) -> None:
    np.copyto(values.options, gain, where=where)
    np.copyto(values.face, 1.0, where=where)
    np.copyto(values.premium, price - 1.0, where=where)


def _least_squares(rows: Floats, targets: Floats, weights: Floats) -> Floats:
    """[target, row]. Where few paths are left, only the first rows are used."""
    fit = np.zeros((len(targets), len(rows)))
    used = max(np.count_nonzero(weights > _GONE * weights.max()) // _PATHS_A_COEFFICIENT, 1)
    roots = np.sqrt(np.maximum(weights, 0), dtype=float)
    weighted = rows[:used] * roots
    gram = weighted @ weighted.T
    sizes = np.sqrt(gram.diagonal()) + 1e-100
    ridge = np.diag(np.append(1e-14, np.full(len(gram) - 1, 1e-7)))
    moments = weighted @ (targets * roots).T / sizes[:, None]
    fit[:, :used] = np.linalg.solve(gram / np.outer(sizes, sizes) + ridge, moments).T / sizes
    return fit
