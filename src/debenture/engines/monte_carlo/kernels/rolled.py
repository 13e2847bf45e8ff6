"""What today's rolled-over bonds lose as they are retired, and the tax that is not saved."""

from debenture.engines.monte_carlo.layout import AS_RETIRED, Model
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.sums import dot
from debenture.numerics.vector_maths import exp, exprel
from debenture.pricing import legs
from debenture.pricing.default.terms import Terms


@kernel
def lose_flows(
    date: Record, whole_step: bool, paths: Record, weights: Record, owing: Records, totals: Floats
) -> None:
    """Count coupons and repayments on these weights, over a step or over its rest after a hit."""
    count, step, time = LANES if whole_step else paths.count, date.step, date.time
    annuity, covered = paths.spare[0], paths.spare[1]
    mean_accrual, mean_step_accrual = date.mean_accrual, date.mean_step_accrual
    for index in range(len(owing)):
        stake = owing[index]
        speed, slope = stake.retirement_speed, stake.retirement_slope
        if stake.counted != AS_RETIRED or slope * (time - 0.5 * step) > 1.0:
            continue
        for i in range(count):
            share = 1.0 if whole_step else paths.rest_of_step[i]
            span = share * step
            decay = share * (mean_step_accrual + paths.step_accrual[i]) + speed * span
            first = exp(decay - mean_accrual - paths.accrual[i] - speed * time)
            annuity[i] = span * first * exprel(-decay)
            # What is outstanding at the discounted mean time.
            covered[i] = annuity[i] * (1.0 - slope * (time - span * (0.5 + decay / 12.0)))
        totals[index * legs.LEGS + legs.LOST_ANNUITY] += dot(weights, covered, count)
        repaid = (speed + slope) * dot(weights, annuity, count)
        totals[index * legs.LEGS + legs.LOST_PRINCIPAL] += repaid


@kernel
def recover(
    terms: Terms, date: Record, is_hit: bool, failing: Record, owing: Records, totals: Floats
) -> None:
    """Today's holders are paid on the share of the face that is still theirs.

    Where recovery is on the barrier, so are the default costs.
    """
    paid, step = failing.spare[0], date.step if is_hit else 0.0
    if terms.ignores_overshoot:
        for i in range(failing.count):
            failing.assets[i] = max(failing.assets[i], failing.barrier[i])
    for index in range(len(owing)):
        stake = owing[index]
        if stake.counted == AS_RETIRED:
            speed, slope = stake.retirement_speed, stake.retirement_slope
            for i in range(failing.count):
                time = date.time - step * failing.rest_of_step[i]
                paid[i] = stake.paid[i] * exp(-speed * time) * max(1.0 - slope * time, 0.0)
            received = dot(failing.mass, paid, failing.count)
            totals[index * legs.LEGS + legs.LOST_PRINCIPAL] -= received


@kernel
def lose_cover(model: Model, date: Record, at_end: bool, paths: Record, totals: Floats) -> None:
    """Count 1 a year on the survivors under the cover level: the trapezoid's rule, discounted."""
    lost, earned = paths.scratch, date.mean_step_accrual
    mean_accrual = date.mean_accrual - (0.0 if at_end else earned)
    for i in range(LANES):
        accrual = mean_accrual + paths.accrual[i]
        lost[i] = exp(-accrual) if paths.log_assets[i] + accrual < model.log_cover else 0.0
    years = 0.5 * date.step * exprel((2.0 if at_end else -2.0) * earned / 3.0)
    place = model.covered_claim * legs.LEGS + legs.LOST_ANNUITY
    totals[place] += years * dot(paths.alive, lost, LANES)
