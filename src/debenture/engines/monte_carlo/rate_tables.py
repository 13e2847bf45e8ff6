"""The short rate, as the kernels read it.

The rate and its integral, the accrual, are held as deviations from a reference path: their means,
or today's level for a regime-switching rate. So a rate that is not random needs no work.
"""

import numpy as np

from debenture.engines.monte_carlo import layout
from debenture.numerics.arrays import Floats, Records
from debenture.pricing.processes.rates import ShortRate
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.regimes import RegimeSwitching


def rate_model(rates: ShortRate) -> layout.RateModel:
    rates = rates.moving
    if isinstance(rates, RegimeSwitching):
        return layout.RateModel(layout.REGIMES, 0.0, 0.0, 0.0, rates.regime, rates.values[1])
    if isinstance(rates, Cir):
        return layout.RateModel(
            layout.CIR, rates.mean, rates.reversion, rates.root_volatility, 0, 0.0
        )
    kind = layout.VASICEK if rates.is_random else layout.KNOWN
    return layout.RateModel(kind, rates.mean, rates.reversion, rates.volatility, 0, 0.0)


def regime_steps(rates: ShortRate) -> Floats:
    """[factor, regime entered, the fields of its step and then the probability of staying]."""
    if not isinstance(rates, RegimeSwitching):
        return np.zeros((0, 0, 0))
    stays = np.diag(rates.transition)
    return np.array(
        [[(*step, stay) for step, stay in zip(f, stays, strict=True)] for f in rates.moving.steps]
    )


def add_rates(dates: Records, times: Floats, rates: ShortRate) -> None:
    reference = rates.moving.gaussian
    dates["mean_rate"] = reference.expected_rate(times)
    dates["mean_accrual"] = reference.expected_accrual(times)
    steps = dates[1:]
    steps["mean_step_accrual"] = np.diff(dates["mean_accrual"])
    middles = (times[:-1] + times[1:]) / 2  # at a knot, each step keeps its own forward rate
    steps["last_mean_rate"] = reference.expected_rate(times[:-1], middles)
    steps["mean_rate"] = reference.expected_rate(times[1:], middles)
    step = steps["step"]
    first, second = reference.duration_integrals(step)
    steps["accrual_rate"], steps["accrual_shock"] = reference.duration(step), first / step
    steps["accrual_area"] = np.sqrt(np.maximum(second - first**2 / step, 0) / step)


def mark_zeros(marks: Records, times: Floats, maturity: float, rates: ShortRate) -> None:
    """The log of the discounted zero, as a straight line in the state of the rate."""
    left, reference = np.maximum(maturity - times, 0.0), rates.moving.gaussian
    marks["log_zero"] = -reference.expected_accrual(times)
    if not isinstance(rates, RegimeSwitching):
        marks["log_zero"] += rates.log_zero(left, reference.expected_rate(times), times)
        marks["duration"] = rates.duration(left)
        return
    # The tangent at today's factors, in each regime. The state is their sum and the second.
    (level, first, second), other = rates.tangents(left)
    marks["log_zero"] += level
    marks["duration"], marks["on_factor"] = -first, second - first
    marks["on_regime"], marks["on_regime_rate"] = other[0] - level, other[1] - first
    marks["on_regime_factor"] = other[2] - other[1] - (second - first)
