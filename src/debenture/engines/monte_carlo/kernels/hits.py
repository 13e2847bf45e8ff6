"""Hits of a continuous barrier between two dates, by the Brownian bridge."""

import math

from debenture.engines.monte_carlo.layout import CIR, Model, RateModel
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.vector_maths import exp, log, mills_ratio
from debenture.pricing.default.terms import LESSER, SETTLED, Terms

_LEAST_LOG = -200.0  # of assets as a divisor, so that those at zero overflow nothing


@kernel
def measure_gap(model: Model, paths: Record) -> None:
    """The log distance to the barrier."""
    paths.side = 1 - paths.side
    gap, log_assets, barrier = paths.gaps[paths.side], paths.log_assets, paths.barrier
    if model.barrier_is_known:
        log_barrier = log(barrier[0])
        for i in range(LANES):
            gap[i] = log_assets[i] - log_barrier
    else:
        for i in range(LANES):
            gap[i] = log_assets[i] - log(barrier[i])


@kernel
def measure_variance(
    model: Model,
    rate_model: RateModel,
    terms: Terms,
    date: Record,
    marks: Records,
    loadings: Floats,
    paths: Record,
    held: Records,
    exposures: Floats,
) -> None:
    """The gap's variance, when the barrier moves with the rate or with a stock."""
    scale = paths.scratch
    barrier = paths.barrier
    log_assets = paths.log_assets
    variance = paths.variances[paths.side]
    for factor in range(len(loadings)):
        exposure, own = exposures[factor], model.volatility if factor == 0 else 0.0
        for i in range(LANES):
            exposure[i] = own

    on_rate, debt_scale = exposures[model.rate_factor], paths.debt_scale
    for index in range(len(held)):
        stake = held[index]
        if stake.status == SETTLED or not stake.moves_barrier:
            continue
        worth, part, owed = stake.worth, stake.part, stake.owed
        rate_risk = rate_model.volatility * marks[index].duration
        if not stake.is_derivative:
            for i in range(LANES):
                size = debt_scale[i] if terms.refinances or terms.grows else 1.0
                on_rate[i] += rate_risk * owed * size * part[i] / barrier[i]
            continue
        # A worthless option's elasticity has no bound, but the barrier is then far away. Holding
        # the divisor up keeps such paths from seeming to hit it.
        size, cash = owed * terms.option_cover, paths.cash
        ceiling = stake.premium if terms.option_basis == LESSER else 1e300
        for i in range(LANES):
            share = size / max(barrier[i], 0.5 * exp(max(log_assets[i], _LEAST_LOG)))
            scale[i] = share if (worth[i] >= 0.0) & (worth[i] < ceiling * cash[i]) else 0.0
        on_stock = exposures[stake.stock_factor]
        stock_leg = stake.stock_leg
        volatility = stake.stock_volatility
        for i in range(LANES):
            on_stock[i] -= scale[i] * volatility * stock_leg[i]
        for i in range(LANES):
            on_rate[i] += scale[i] * rate_risk * (worth[i] - stock_leg[i])

    if rate_model.kind == CIR:
        rate, mean_rate = paths.rate, date.mean_rate
        for i in range(LANES):
            on_rate[i] *= math.sqrt(max(mean_rate + rate[i], 0.0))
    if model.elasticity != 0.0:
        for factor in range(1, len(loadings)):
            exposure = exposures[factor]
            for i in range(LANES):
                exposure[i] *= paths.stretch[i]
    for i in range(LANES):
        variance[i] = 1e-30
    for factor in range(len(loadings)):
        for i in range(LANES):
            scale[i] = 0.0
        for driver in range(factor, len(loadings)):
            exposure, loading = exposures[driver], loadings[driver, factor]
            if loading != 0.0:
                for i in range(LANES):
                    scale[i] += loading * exposure[i]
        for i in range(LANES):
            variance[i] += scale[i] * scale[i]


@kernel
def flag_near_barrier(model: Model, step: float, paths: Record) -> None:
    """Set `scratch` above zero where a hit is not out of the question."""
    gaps, variances = paths.gaps, paths.variances
    flags, alive, reach = paths.scratch, paths.alive, 0.25 * model.cutoff * step
    for i in range(LANES):
        near = gaps[0, i] * gaps[1, i] < reach * (variances[0, i] + variances[1, i])
        flags[i] = alive[i] if near else 0.0


@kernel
def weigh_hits(date: Record, paths: Record, failing: Record) -> None:
    """For the packed paths: the weight that hits, and when it does so on average.

    Discounted claims are martingales, so their values at the end of the step stand in for those
    at the hit. Cash is not one, and is carried back to the hit.
    """
    count, lanes = failing.count, failing.lanes
    start, end, variance, now = failing.gaps[0], failing.gaps[1], failing.variances[0], paths.side
    for i in range(count):
        lane = lanes[i]
        start[i], end[i] = paths.gaps[1 - now, lane], paths.gaps[now, lane]
        variance[i] = paths.variances[0, lane] + paths.variances[1, lane]

    mass, rest_of_step, cash = failing.mass, failing.rest_of_step, failing.cash
    accrual, step_accrual = failing.accrual, failing.step_accrual
    half_step = 0.5 * date.step
    mean_accrual = date.mean_accrual
    mean_step_accrual = date.mean_step_accrual
    for i in range(count):
        scale = 1.0 / math.sqrt(half_step * variance[i])
        before, after = max(start[i], 0.0) * scale, end[i] * scale
        mass[i] *= exp(-2.0 * before * max(after, 0.0))
        rest_of_step[i] = 1.0 - before * mills_ratio(before + abs(after))
    for i in range(count):
        cash[i] = exp(
            rest_of_step[i] * (mean_step_accrual + step_accrual[i]) - mean_accrual - accrual[i]
        )


@kernel
def put_at_barrier(failing: Record) -> None:
    assets, barrier = failing.assets, failing.barrier
    for i in range(failing.count):
        assets[i] = barrier[i]
