"""Paths drawn for a design, on as many threads as are allowed, and the estimates that they give."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from debenture.engines.engine import Spread
from debenture.engines.monte_carlo.allowances import Outcome, allowances
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.horizon import missed_costs, misses_assets
from debenture.engines.monte_carlo.kernels.simulate import simulate
from debenture.engines.monte_carlo.layout import ALL_WHEN_DUE, WHEN_DUE, Workspace
from debenture.engines.monte_carlo.tables import Tables, slots, stakes
from debenture.errors import refuse
from debenture.numerics.arrays import Floats, Records
from debenture.numerics.estimate import Estimate
from debenture.numerics.random import LANES
from debenture.pricing import legs
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.legs import Valuation

# Independent scramblings of the Sobol points. The sampling error is the spread among them.
REPLICATES = 32
_HALF_WIDTH = stdtrit(REPLICATES - 1, 0.975) / math.sqrt(REPLICATES * (REPLICATES - 1))

# Work is counted in steps of one factor on one path, which take a few nanoseconds each.
_WORK_A_JOB = 2e6
_JOBS_A_TASK = 32  # on a cluster, where sending a task takes as long as a job
_WORK_A_STRIDE, _WORK_A_CEV_STEP, _WORK_A_HAZARD_STEP = 6, 3, 4

_RUNAWAY = 1e50  # a weight that only a hazard far under zero gives


@dataclass
class _Grid:
    tables: Tables
    stakes: Records
    work_a_block: float
    sums: Floats
    node_weights: Floats


class _Job(NamedTuple):
    grid: _Grid
    replicates: range
    blocks: range


class Sample:
    """A growing sample. Jobs are cut and added up in an order that ignores the threads."""

    def __init__(self, design: Design, fineness: int, seed: int) -> None:
        self._design, self._seed, self.blocks = design, np.uint64(seed), 0
        self._walked = 0.0  # the work of CEV paths' strides, which is known only once it is done
        claims = len(design.query.claims)
        width = len(design.factors) + claims / 3
        width += _WORK_A_CEV_STEP * bool(design.query.assets.elasticity)
        width += (_WORK_A_HAZARD_STEP + claims) * bool(design.query.firm.hazard)
        nodes = 2 * design.remainder.nodes if design.remainder else 0
        self._grids = []
        for level in design.levels:
            timeline = design.timeline.refined(level.steps * fineness)
            tables = Tables.of(design, timeline)
            work = LANES * slots(design) * (_pieces(tables) + 2) * width
            sums = np.zeros((REPLICATES, legs.vector_length(claims)))
            self._grids.append(
                _Grid(tables, stakes(design, timeline), work, sums, np.zeros((REPLICATES, nodes)))
            )

    @property
    def work_a_block(self) -> float:
        foreseen = REPLICATES * sum(grid.work_a_block for grid in self._grids)
        return foreseen + self._walked / max(self.blocks, 1)

    @property
    def paths_a_block(self) -> int:
        return REPLICATES * slots(self._design) * LANES

    @property
    def table_entries(self) -> int:
        return self._grids[0].tables.marks.size

    def grow(
        self,
        blocks: int,
        threads: int,
        on_work: Callable[[float], None] | None = None,
        spread: Spread | None = None,
    ) -> None:
        """Draw until each slot of each replicate has this many blocks of paths."""
        jobs = self._jobs(range(self.blocks, blocks))
        with ThreadPoolExecutor(threads) as pool:
            run_all = pool.map if threads > 1 else map
            while wave := list(islice(jobs, 1024 * _JOBS_A_TASK if spread else 32 * threads)):
                if spread and len(wave) > _JOBS_A_TASK:
                    starts = range(0, len(wave), _JOBS_A_TASK)
                    tasks = (wave[start : start + _JOBS_A_TASK] for start in starts)
                    results = chain.from_iterable(spread(partial(_run_all, self._seed), tasks))
                else:
                    results = chain(run_all(partial(_run, self._seed), wave))
                for job, result in zip(wave, results, strict=True):
                    sums, node_weights, walked = result
                    self._walked += walked
                    rows = slice(job.replicates.start, job.replicates.stop)
                    job.grid.sums[rows] += sums
                    job.grid.node_weights[rows] += node_weights
                    if on_work:
                        blocks_run = len(job.replicates) * len(job.blocks)
                        on_work(job.grid.work_a_block * blocks_run + walked)
        self.blocks = blocks

    def valuation(self) -> Valuation:
        design = self._design
        paths = self.blocks * slots(design) * LANES
        estimates = np.zeros_like(self._grids[0].sums)
        allowance, slack = np.zeros_like(estimates[:2])
        for level, grid in zip(design.levels, self._grids, strict=True):
            vectors, error = grid.sums / paths, np.zeros(1)
            if design.remainder:
                vectors, error = design.remainder.finish(vectors, grid.node_weights / paths)
            estimates = estimates + level.weight * vectors
            allowance = allowance + level.allowance * vectors.mean(axis=0)
            slack = np.maximum(slack, error)
        extrapolation = (estimates - self._grids[0].sums / paths).mean(axis=0)
        probabilities = estimates[:, legs.PROBABILITY : legs.SHAREHOLDERS : legs.LEGS]
        if design.query.firm.hazard and not np.all(np.abs(probabilities) < _RUNAWAY):
            remedy = (
                "the simulated hazard runs away below zero, so there is no finite price. Ask about "
                "a shorter maturity, raise its reversion, or set floored = true"
            )
            raise refuse("default.intensity", None, remedy)
        estimates += self._known_parts
        if misses_assets(design.query):
            costs, bound = missed_costs(design.query, estimates)
            estimates[:, legs.DEFAULT_COSTS] += costs
            slack[legs.DEFAULT_COSTS] += bound
        if design.query.assets.elasticity < 0:
            _clear_recoveries_of_zero(estimates)
        means = np.mean(estimates, axis=0)
        noise = _HALF_WIDTH * (estimates - means).T
        slack += allowances(Outcome(design, means, extrapolation, paths * REPLICATES))
        vector = map(Estimate, means.tolist(), noise, allowance.tolist(), slack.tolist())
        return Valuation(list(vector), paths * REPLICATES, len(self._grids[0].tables.dates) - 1)

    @cached_property
    def _known_parts(self) -> Floats:
        """What turns the kernel's sums for a default-free value into its gap from the formula."""
        query, known = self._design.query, np.zeros(self._grids[0].sums.shape[1])
        stakes = self._grids[0].stakes
        for claim, stake, row in zip(query.claims, stakes, legs.by_claim(known), strict=True):
            if claim.wanted and stake["counted"] in (WHEN_DUE, ALL_WHEN_DUE):
                control = 0.0
                if isinstance(claim, Derivative):
                    discount = float(query.rates.discount(claim.maturity))
                    variance = claim.underlying.volatility**2 * claim.maturity
                    control = claim.value_given(discount, variance)
                row[legs.PRINCIPAL_GAP] = control - claim.principal(query.rates)
        return known

    def _jobs(self, blocks: range) -> Iterator[_Job]:
        for grid in self._grids:
            size = max(int(_WORK_A_JOB / grid.work_a_block), 1)
            together = min(max(size // max(len(blocks), 1), 1), REPLICATES // 2)
            for first in range(0, REPLICATES, together):
                for start in range(0, len(blocks), size):
                    replicates = range(REPLICATES)[first : first + together]
                    yield _Job(grid, replicates, blocks[start : start + size])


def _run(seed: np.uint64, job: _Job) -> tuple[Floats, Floats, float]:
    grid, rows = job.grid, len(job.replicates)
    sizes = map(len, (grid.tables.knots, grid.tables.loadings, grid.tables.jump_tilts))
    workspace = Workspace.of(grid.stakes, *sizes)
    sums, node_weights = np.zeros_like(grid.sums[:rows]), np.zeros_like(grid.node_weights[:rows])
    first, blocks = job.replicates.start, job.blocks
    simulate(grid.tables, workspace, seed, first, blocks.start, blocks.stop, sums, node_weights)
    return sums, node_weights, _WORK_A_STRIDE * float(workspace.blocks["strides"][0])


def _run_all(seed: np.uint64, jobs: list[_Job]) -> list[tuple[Floats, Floats, float]]:
    return [_run(seed, job) for job in jobs]


def _clear_recoveries_of_zero(estimates: Floats) -> None:
    """The kernels hold assets of zero as a tiny number, which must not be reported."""
    probabilities, recovered = (
        estimates[:, leg : legs.SHAREHOLDERS : legs.LEGS]
        for leg in (legs.PROBABILITY, legs.RECOVERED)
    )
    recovered[np.abs(recovered) < 1e-100 * probabilities] = 0.0


def _pieces(tables: Tables) -> float:
    """About how many steps a block takes, once they are cut at the jumps."""
    dates = tables.dates
    intensities = np.append(0.0, tables.jump_kinds[-1]["high"])[dates["jump_kinds"]]
    expected = intensities * dates["step"]
    cuts = np.minimum(LANES * expected, 1) + expected + 3 * np.sqrt(expected)
    return float(len(dates) + 2 * cuts.sum())
