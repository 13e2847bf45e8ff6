"""Default under jumps of any law, or at dated checks: Galerkin's method, one barrier at a time."""

import math
from functools import cache

import numpy as np
from scipy.special import hyp1f1

from debenture.engines.transform.fixed_barrier.generator import Generator
from debenture.engines.transform.fixed_barrier.passage import Passage, WatchedPassage
from debenture.market.schedule import SAME_DAY, check_dates
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.elements import evolution
from debenture.numerics.quadrature import unit_rule
from debenture.pricing.query import Query

_RATES_AT_ONCE = 32


class _Meshed(Passage):
    """The states are the nodes at and under the barrier."""

    def _lay_out(self, generator: Generator, barrier: float, starts: Floats, slope: bool) -> None:
        self._generator, self._barrier, mesh = generator, barrier, generator.mesh
        self._under = mesh.edges.index(0.0) * mesh.degree + 1
        self.states = barrier * np.exp(mesh.nodes[None, : self._under])
        starts = np.maximum(starts, barrier)
        self._readings = np.vstack(
            [mesh.reading(np.log(starts / barrier)), mesh.reading(np.zeros(1), slope=slope)]
        )
        self.ones = np.append(np.ones(len(starts)), float(not slope))
        self.assets = np.append(starts, barrier)[None]

    def _covered(self, levels: Floats) -> Floats:
        return self._generator.mesh.integral(self._place(levels))

    def _capped_assets(self, levels: Floats) -> Floats:
        under = self._generator.mesh.integral(-math.inf, self._place(levels), 1.0)
        return np.asarray(self._barrier * under + levels[0] * self._covered(levels))

    def _place(self, levels: Floats) -> float:
        return math.log(max(levels[0] / self._barrier, 1e-300))


class JumpPassage(_Meshed, WatchedPassage):
    def __init__(
        self, generator: Generator, barrier: float, starts: Floats, resolution: int
    ) -> None:
        super().__init__(resolution)
        self._lay_out(generator, barrier, starts, slope=True)
        self._mass = generator.mass[self._under :]
        self._motion = (generator.diffusion + generator.jumps)[self._under :]
        self._known_stays: dict[tuple[complex, ...], Numbers] = {}
        self.work = len(self._mass) ** 3 * len(self._rule.points)

    def _transform(self, rates: Numbers) -> Numbers:
        under, parts = self._under, []
        for first in range(0, len(rates), _RATES_AT_ONCE):
            system = rates[first : first + _RATES_AT_ONCE, None, None] * self._mass - self._motion
            parts.append(self._readings[:, :under] - self._stays(system) @ system[..., :under])
        return np.concatenate(parts)[:, None]

    def covered_annuity(self, rate: float, levels: Floats) -> Floats:
        annuity: Floats = self._annuities(np.array([rate]), self._covered(levels))[0]
        return annuity

    def _capped_transform(self, rates: Numbers, levels: Floats) -> Numbers:
        return self._annuities(rates, self._capped_assets(levels))

    def _annuities(self, rates: Numbers, paid: Floats) -> Numbers:
        """[rate, barrier, reading]. A search for the coupon comes back with the same rates."""
        if (key := tuple(rates.tolist())) not in self._known_stays:
            systems = (rate * self._mass[None] - self._motion for rate in key)
            self._known_stays[key] = np.array([self._stays(system) for system in systems])
        return self._known_stays[key] @ paid[self._under :]

    def _stays(self, system: Numbers) -> Numbers:
        """[rate, reading, node]: the discounted time that is spent there before default."""
        inner, readings = system[..., self._under :], self._readings[:, self._under :]
        return np.linalg.solve(inner.swapaxes(1, 2), readings.T[None]).swapaxes(1, 2)


class CheckedPassage(_Meshed):
    """Today is just after a check. The step from one check to the next is a matrix exponential."""

    def __init__(
        self, query: Query, generator: Generator, barrier: float, starts: Floats, resolution: int
    ) -> None:
        self._lay_out(generator, barrier, starts, slope=False)
        self._checks, self._squarings = query.terms.checks_a_year, 3 + resolution
        self._inverse = inverse = np.linalg.inv(generator.mass)
        self._motions = [generator.diffusion, generator.jumps]
        if query.assets.jumps.moves_volatility or not query.assets.elasticity:
            self._motions = [self._motions[0] + self._motions[1]]
        step = self._step(1 / self._checks) @ inverse
        below = generator.mesh.form(1.0 * (generator.mesh.points < 0), False, False)
        self._fails, self._lasts = step @ below[:, : self._under], step @ (generator.mass - below)
        has_annuity = bool(query.firm.hazard) or any(claim.needs_cover for claim in query.claims)
        steps = 1 + (generator.mesh.degree + 2) * has_annuity
        self._within = cache(self._steps_within)
        self.work = 20 * steps * len(self._motions) * len(step) ** 3
        self._alive, self._defaults = self._readings, list[Floats]()

    def discounted(self, rate: float) -> Floats:
        weights: Floats = (self._periods(rate) @ self._fails)[None]
        return math.exp(-rate / self._checks) * weights

    def by(self, dates: Floats, rate: float, sums: int = 1, discounts: int = 0) -> Floats:
        times = check_dates(float(dates.max()), self._checks)
        for _ in range(len(self._defaults), len(times)):
            self._defaults.append(self._alive @ self._fails)
            self._alive = self._alive @ self._lasts
        left, order = np.maximum(dates[:, None] - times, 0.0), sums + discounts
        weights = left ** (order - 1) / math.factorial(order - 1) * np.exp(-rate * times)
        weights *= hyp1f1(discounts, order, -rate * left) * (times < dates[:, None] + SAME_DAY)
        defaults = np.reshape(
            self._defaults[: len(times)], (len(times), 1, len(self.ones), self._under)
        )
        return np.tensordot(weights, defaults, 1)

    def covered_annuity(self, rate: float, levels: Floats) -> Floats:
        return self._annuity(rate, self._covered(levels))

    def capped_annuity(self, rate: float, levels: Floats, term: float, sums: int = 1) -> Floats:
        paid, period = self._capped_assets(levels), 1 / self._checks
        if term == math.inf:
            return self._annuity(rate, paid)
        total, alive = np.zeros(len(self.ones)), self._readings
        for start in np.arange(0.0, term - SAME_DAY, period).tolist():
            times, weights, steps = self._within(min(period, term - start + 1e-12))
            weights = (
                weights * np.exp(-rate * (start + times)) * (term - start - times) ** (sums - 1)
            )
            total, alive = total + alive @ (weights @ (steps @ paid)), alive @ self._lasts
        return total[None]

    def _annuity(self, rate: float, paid: Floats) -> Floats:
        times, weights, steps = self._within(1 / self._checks)
        period = np.tensordot(weights * np.exp(-rate * times), steps @ paid, 1)
        annuity: Floats = (self._periods(rate) @ period)[None]
        return annuity

    def _steps_within(self, length: float) -> tuple[Floats, Floats, Floats]:
        """A rule for the time after a check, with the step to each of its nodes."""
        roots, weights = unit_rule(self._generator.mesh.degree + 2)
        times = roots**2 * length
        steps = np.array([self._step(time) @ self._inverse for time in times])
        return times, 2 * roots * weights * length, steps

    def _periods(self, rate: float) -> Numbers:
        """The readings, summed with their discounts over every check that the firm passes."""
        system = np.eye(len(self._lasts)) - math.exp(-rate / self._checks) * self._lasts
        periods: Numbers = np.linalg.solve(system.T, self._readings.T).T
        return periods

    def _step(self, time: float) -> Floats:
        """With two motions, the jumps come after the diffusion, which has not felt them."""
        first, *second = (
            evolution(self._generator.mass, motion * time, self._squarings)
            for motion in self._motions
        )
        step: Floats = first @ second[0] if second else first
        return step
