"""Debt that grows at a fixed rate. Compiled apart, so that only firms that have it wait for it."""

import numpy as np

from debenture.engines.monte_carlo.kernels import SOURCES
from debenture.engines.monte_carlo.layout import DATE, PATHS, Model, blank_model
from debenture.numerics.arrays import Floats, Record
from debenture.numerics.compiler import entry_point, kernel
from debenture.numerics.deferred import deferred
from debenture.numerics.random import LANES
from debenture.numerics.sums import dot
from debenture.numerics.vector_maths import exp
from debenture.pricing import legs

SCALE, SCALE_AT_HIT, DRAIN_AT_START, DRAIN_AT_END = range(4)


@kernel
def _scale_at_hit(growth: float, date: Record, failing: Record) -> float:
    """Gives the continuous coupons on later debt that the rest of the step then goes without."""
    unpaid = failing.scratch
    for i in range(failing.count):
        rest = failing.rest_of_step[i]
        failing.debt_scale[i] = exp(growth * (date.time - rest * date.step))
        later = exp(growth * (date.time - 0.5 * rest * date.step)) - 1.0
        earned = date.mean_step_accrual + failing.step_accrual[i]
        unpaid[i] = rest * later * failing.cash[i] * exp(-0.5 * rest * earned)
    value: float = date.drain * date.step * dot(failing.mass, unpaid, failing.count)
    return value


@kernel
def _later_drain(growth: float, date: Record, steps_back: float, paths: Record) -> float:
    """The later debt's part of the half step of continuous coupons that the assets pay now."""
    cash, mean_accrual = paths.scratch, date.mean_accrual - steps_back * date.mean_step_accrual
    for i in range(LANES):
        cash[i] = exp(-mean_accrual - paths.accrual[i])
    later = exp(growth * (date.time - steps_back * date.step)) - 1.0
    value: float = 0.5 * date.drain * date.step * later * dot(paths.alive, cash, LANES)
    return value


def _run(task: int, model: Model, date: Record, paths: Record, totals: Floats) -> None:
    if task == SCALE:
        scale = exp(model.debt_growth * date.time)
        for i in range(LANES):
            paths.debt_scale[i] = scale
    elif task == SCALE_AT_HIT:
        totals[legs.LATER_DEBT] -= _scale_at_hit(model.debt_growth, date, paths)
    else:
        steps_back = 1.0 if task == DRAIN_AT_START else 0.0
        totals[legs.LATER_DEBT] += _later_drain(model.debt_growth, date, steps_back, paths)


address, _call = deferred(
    entry_point(_run, SOURCES, "the simulation of growing debt", "a second or two"),
    SCALE,
    blank_model(),
    np.zeros(1, DATE)[0],
    np.zeros(1, PATHS)[0],
    np.zeros(1),
)


@kernel
def run(task: int, model: Model, date: Record, paths: Record, totals: Floats) -> None:
    _call(model.growth_address, (task, model, date, paths, totals))
