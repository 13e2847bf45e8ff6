"""More paths, or more dates and a better policy, until a bond's terms meet the tolerance."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.special import stdtrit

from debenture.engines.choice import choose_engine
from debenture.engines.engine import Settings
from debenture.engines.exercise.adjustment import Adjustment
from debenture.engines.exercise.regression_dates import Stops
from debenture.engines.exercise.regression_paths import PathSource, usual_level
from debenture.engines.exercise.regression_policy import BEST, ROUGH, ROWS, SPARSE, Policy
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.sampling import REPLICATES, Sample
from debenture.engines.monte_carlo.schemes import BRIDGE
from debenture.market.bond_flows import BondFlows
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.numerics.random import LANES
from debenture.pricing.measures import DefaultFree
from debenture.pricing.query import Query

_HALF_WIDTH = stdtrit(REPLICATES - 1, 0.975) / math.sqrt(REPLICATES * (REPLICATES - 1))

# Work is counted in numbers noted of the paths: a few seconds' worth, or minutes if asked for.
_USUAL_WORK, _MOST_WORK = 1.5e8, 1e10
_NUMBERS_TO_LEARN, _MOST_NUMBERS_TO_LEARN, _NUMBERS_AT_ONCE = 4e7, 8e7, 1e7  # of 4 bytes each
_BLOCKS_TO_LEARN, _FINEST, _MOST_THREADS = 96, 8, 4
_COST_TO_LEARN = 10  # in blocks of every replicate
_ROUNDING = 1e-6  # paths are noted in single precision
_RARE_GAIN = 0.02  # from an exercise so rare that no path has it

# What the days between the dates add, and the allowance for it, in gaps from half as many dates.
# It falls as the spacing does. It falls as the root where the best call is at the corner of a
# make-whole's price, and for the face that is called; it is then 2.4 gaps.
_FIRST, _ROOT_OR_FIRST = (1.0, 0.5), (1.7, 0.9)


def adjust_to_tolerance(query: Query, flows: BondFlows, settings: Settings) -> Adjustment:
    """Of the query's last claim. The errors tell whether the limit on work came first."""
    limit = _USUAL_WORK if settings.tolerance.asked_bp is None else _MOST_WORK
    design = Design.of(usual_level(query), BRIDGE, settings.tolerance.roughness)
    plain = _plain_value(query, settings)
    sample, blocks, done = _Sample(query, design, flows, settings, 1), 2, 0.0
    while blocks * REPLICATES * LANES < settings.least_paths:
        blocks *= 2
    while True:
        done += (blocks - sample.blocks) * sample.work_a_block
        sample.grow(blocks)
        adjustment = sample.adjustment(plain)
        worst = settings.tolerance.worst([sample.spread(adjustment)])
        if worst.error <= 1:
            return adjustment
        # The biases are measured on the paths, so they too may be noise until that is small.
        is_biased = (
            worst.sampling_error < min(0.25, worst.error / 3)
            or worst.error > 1 + 3 * worst.sampling_error
        )
        finer = 2 * (2 * blocks + _COST_TO_LEARN * sample.fineness) * sample.work_a_block
        if is_biased and sample.fineness < _FINEST and done + finer < limit:
            sample = _Sample(query, design, flows, settings, 2 * sample.fineness)
            done += _COST_TO_LEARN * sample.fineness * sample.work_a_block
        elif done + blocks * sample.work_a_block < limit and worst.sampling_error > 0.05:
            blocks *= 2
        else:
            return adjustment


def _plain_value(query: Query, settings: Settings) -> Estimate | None:
    """The plain bond, where an engine can value it without simulating."""
    engine, last = choose_engine(query), len(query.claims) - 1
    if engine.name == BRIDGE.name:
        return None
    legs = engine.value(query, settings).legs(last)
    return DefaultFree(query.claims[last], query.rates).risky_value(legs)


class _Sample:
    def __init__(
        self, query: Query, design: Design, flows: BondFlows, settings: Settings, fineness: int
    ) -> None:
        self._flows, self._settings, self.fineness, self.blocks = flows, settings, fineness, 0
        self._unit = DefaultFree(query.claims[-1], query.rates)
        stops = Stops(flows, query.firm, fineness)
        self._source = source = PathSource(query, design, stops.times, fineness)
        size = source.numbers_a_path * LANES
        self.work_a_block = REPLICATES * (size + source.steps * LANES)
        self._together = int(np.clip(_NUMBERS_AT_ONCE // size, 1, REPLICATES))
        room = _NUMBERS_TO_LEARN if fineness == 1 else _MOST_NUMBERS_TO_LEARN
        learnt = int(np.clip(room // size, 8, _BLOCKS_TO_LEARN * fineness))
        paths = source.draw(settings.seed, range(REPLICATES, REPLICATES + learnt), 0)
        self._policy = Policy(stops, self._unit.claim.coupon, paths)
        self._sums = np.zeros((ROWS, REPLICATES))
        self._step_bias = self._plain_step_bias(design)

    def _plain_step_bias(self, design: Design) -> float:
        """What the step may cost the whole plain bond, from the usual grids, where the steps here
        are shorter. At first order it is 5/3 of the allowance that is left after extrapolating."""
        if len(design.levels) == 1:
            return 0.0
        sample = Sample(design, self.fineness, self._settings.seed)
        sample.grow(2 * self.fineness, self._settings.threads)
        loss = self._unit.loss(sample.valuation().legs(len(design.query.claims) - 1))
        return 5 / 3 * abs(loss.bias) * min(design.steps * self.fineness / self._source.steps, 1)

    def grow(self, blocks: int) -> None:
        firsts = range(0, REPLICATES, self._together)
        jobs = [(first, block) for block in range(self.blocks, blocks) for first in firsts]
        with ThreadPoolExecutor(min(self._settings.threads, _MOST_THREADS)) as pool:
            for (first, _), means in zip(jobs, pool.map(self._follow, jobs), strict=True):
                self._sums[:, first : first + self._together] += means
        self.blocks = blocks

    def _follow(self, job: tuple[int, int]) -> Floats:
        replicates = range(REPLICATES)[job[0] : job[0] + self._together]
        values = self._policy.follow(self._source.draw(self._settings.seed, replicates, job[1]))
        means: Floats = np.vstack(values).reshape(-1, len(replicates), LANES).mean(axis=2)
        return means

    def adjustment(self, plain: Estimate | None) -> Adjustment:
        flows, claim = self._flows, self._unit.claim
        straight, coupons, *rest = map(_estimate, self._sums / self.blocks)
        sampled = straight - coupons
        if not np.all(flows.rates == claim.coupon):
            rates = flows.projected_rates(self._unit.rates)
            share = float(np.abs(rates - claim.coupon) @ flows.fractions) + 0.1 * flows.is_floating
            coupons += Estimate(0.0, slack=share * (self._step_bias + _ROUNDING))
        if not flows.has_options:
            return Adjustment(coupons, Estimate(0.0))
        face, premium = (_extrapolated(rest[first:], _ROOT_OR_FIRST) for first in (3, 6))
        order = _FIRST if flows.make_whole is None else _ROOT_OR_FIRST
        options = _controlled(_extrapolated(rest, order), sampled, plain)
        unseen = 3 / (self.blocks * REPLICATES * LANES) * _RARE_GAIN
        options += Estimate(0.0, slack=self._step_bias * abs(face.value) + unseen)
        if not len(flows.put_dates):
            options = options.clipped(-math.inf, 0.0)
        elif not len(flows.call_dates) and flows.make_whole is None:
            options = options.clipped(0.0, math.inf)
        return Adjustment(coupons, options, face.clipped(0.0, math.inf), premium)

    def spread(self, adjustment: Adjustment) -> Estimate:
        """Roughly the bond's spread, with the error that its terms add to it."""
        unit, (straight, coupons) = self._unit, self._sums[:2].mean(axis=1) / self.blocks
        plain = max(straight - coupons, 1e-3 * unit.value)
        spread = math.log(unit.value / plain) / unit.duration
        terms = adjustment.coupons + adjustment.options
        return terms.through(spread, 1 / (plain * unit.duration))


def _estimate(replicates: Floats) -> Estimate:
    mean = float(replicates.mean())
    return Estimate(mean, _HALF_WIDTH * (replicates - mean))


def _extrapolated(policies: list[Estimate], order: tuple[float, float]) -> Estimate:
    """To a call on any day. A policy learns better from more, so the rough one bounds its bias."""
    best, gap = policies[BEST], policies[BEST] - policies[SPARSE]
    learning = abs(best.value - policies[ROUGH].value)
    return best + order[0] * gap + Estimate(0.0, 0.0, order[1] * gap.value, learning + _ROUNDING)


def _controlled(estimate: Estimate, sampled: Estimate, known: Estimate | None) -> Estimate:
    """Less the noise that it shares with the plain bond on the same paths."""
    if known is None or sampled.sampling_error <= 3 * known.error + _ROUNDING:
        return estimate
    share = float(estimate.noise @ sampled.noise) / sampled.sampling_error**2
    return estimate - min(max(share, -1.0), 1.0) * (sampled - known)
