"""The default intensity. Compiled apart, so that only firms with a hazard rate wait for it.

No path is killed. Each loses to default the share of its weight that its hazard takes, which is
negative where the hazard is. Half of a step's share is settled at its start and the rest at its
end. Neither half looks ahead, so value is conserved, and the bias is of second order.
"""

import math

import numpy as np

from debenture.engines.monte_carlo.kernels import SOURCES
from debenture.engines.monte_carlo.kernels.rates import quadratic_exponential
from debenture.engines.monte_carlo.layout import DATE, PATHS, STAKE, HazardModel, blank_hazard
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import entry_point, kernel
from debenture.numerics.deferred import deferred
from debenture.numerics.random import LANES, draw
from debenture.numerics.vector_maths import exp, exprel, uniform_from_bits
from debenture.pricing.default.terms import SETTLED

START, GATHER, MOVE, FLAG, FLAG_AHEAD, SETTLE = range(6)

# The rows of `drivers`: the three Brownian motions, and the integral of the short rate.
_RATE_SHOCK, _SHARE_SHOCK, _OWN_SHOCK, _ACCRUAL = range(4)


@kernel
def _start(model: HazardModel, paths: Record) -> None:
    for i in range(LANES):
        paths.hazard[i], paths.signal[i] = model.level, model.signal
        paths.contagion[i] = paths.exposure[i] = 0.0


@kernel
def _gather(model: HazardModel, date: Record, paths: Record, shocks: Floats) -> None:
    """Jumps cut a step into pieces, but the hazard takes it whole."""
    for row, factor in enumerate((model.rate_factor, model.share_factor, model.own_factor)):
        if factor:
            driver, shock = paths.drivers[row], shocks[factor]
            for i in range(LANES):
                driver[i] += shock[i]
    accrual, mean = paths.drivers[_ACCRUAL], date.mean_step_accrual
    for i in range(LANES):
        accrual[i] += mean + paths.step_accrual[i]


@kernel
def _integral_weights(speed: float, step: float, is_plain: bool) -> tuple[float, float]:
    """The integral of a level that reverts: for 1 at the start, and for 1 that flows in evenly."""
    pull = speed * step
    if is_plain:
        return step / (1.0 + 0.5 * pull), step / (2.0 + pull)
    mean = exprel(-pull)
    return step * mean, step * ((1.0 - mean) / pull if abs(pull) > 1e-4 else 0.5 - pull / 6.0)


@kernel
def _feed(model: HazardModel, step: float, paths: Record, inflow: Floats) -> None:
    """Move the signal, and set what the step adds to the hazard apart from its own noise."""
    signal, drivers = paths.signal, paths.drivers
    on_level, on_inflow = _integral_weights(model.decay, step, model.is_plain)
    for i in range(LANES):
        first, second = drivers[_RATE_SHOCK, i], drivers[_SHARE_SHOCK, i]
        rise = drivers[_ACCRUAL, i] + model.signal_drift * step
        rise += model.signal_rate_shock * first + model.signal_share_shock * second
        integral = on_level * signal[i] + on_inflow * rise
        signal[i] += rise - model.decay * integral
        loaded = model.signal_loading * integral + model.rate_loading * drivers[_ACCRUAL, i]
        shaken = model.rate_shock * first + model.equity_shock * second
        inflow[i] = model.drift * step + loaded + shaken


@kernel
def _move(model: HazardModel, step: float, paths: Record, integral: Floats) -> None:
    """Two half steps of the linear part, with the square-root noise between them.

    That noise is Andersen's, and never takes the hazard under zero. The plain scheme's is Euler's.
    """
    hazard, shock, inflow = paths.hazard, paths.drivers[_OWN_SHOCK], paths.spare[0]
    _feed(model, step, paths, inflow)
    if model.is_plain:
        for i in range(LANES):
            inflow[i] += model.volatility * math.sqrt(max(hazard[i], 0.0)) * shock[i]
    on_level, on_inflow = _integral_weights(model.reversion, 0.5 * step, model.is_plain)
    variance, to_normal = model.volatility * model.volatility * step, 1.0 / math.sqrt(step)
    for half in range(2):
        if half and variance > 0.0 and not model.is_plain:
            for i in range(LANES):
                level = max(hazard[i], 1e-30)
                factor = quadratic_exponential(variance / level, shock[i] * to_normal)
                hazard[i] += max(hazard[i], 0.0) * (factor - 1.0)
        for i in range(LANES):
            part = on_level * hazard[i] + on_inflow * 0.5 * inflow[i]
            hazard[i] += 0.5 * inflow[i] - model.reversion * part
            integral[i] += part


@kernel
def _spread_contagion(key: np.uint64, counterparties: Floats, time: float, paths: Record) -> None:
    """The jumps of those that have defaulted by now. Each one's times are stratified by lane."""
    contagion = paths.contagion
    for i in range(LANES):
        contagion[i] = 0.0
    for index in range(len(counterparties)):
        probability, jump = -math.expm1(-counterparties[index, 0] * time), counterparties[index, 1]
        shift = uniform_from_bits(draw(key, 2 * index))
        stride = (2 * int(LANES * uniform_from_bits(draw(key, 2 * index + 1))) + 1) / LANES
        for i in range(LANES):
            place = shift + i * stride
            contagion[i] += jump if place - np.floor(place) < probability else 0.0


@kernel
def _expose(model: HazardModel, step: float, known: float, level: Floats, paths: Record) -> None:
    """Add half of a step, at this level of the moving part."""
    floor = 0.0 if model.is_floored else -1e300
    for i in range(LANES):
        whole = known + model.scale * step * (level[i] + paths.contagion[i])
        paths.exposure[i] += 0.5 * max(whole, floor)


@kernel
def _finish_step(model: HazardModel, date: Record, paths: Record) -> None:
    """With no floor, the second half is all that the first left of the step's integral."""
    level, step = paths.spare[1], date.step
    for i in range(LANES):
        level[i] = -0.5 * step * paths.hazard[i]
    _move(model, step, paths, level)
    for i in range(LANES):
        level[i] = paths.hazard[i] if model.is_floored else 2.0 * level[i] / step
    _expose(model, step, date.known_hazard, level, paths)
    for driver in paths.drivers:
        for i in range(LANES):
            driver[i] = 0.0


@kernel
def _spare_shareholders(failing: Record, owing: Records) -> None:
    """A firm that owes nothing more costs its shareholders nothing by defaulting."""
    for stake in owing:
        if stake.status != SETTLED and stake.owed > 0.0:
            return
    for i in range(LANES):
        failing.surplus[i] = failing.assets[i]


def _run(
    task: int,
    key: np.uint64,
    model: HazardModel,
    counterparties: Floats,
    date: Record,
    blocks: Records,
    owing: Records,
    shocks: Floats,
) -> None:
    paths, failing = blocks[0], blocks[1]
    if task == START:
        _start(model, paths)
    elif task == GATHER:
        _gather(model, date, paths, shocks)
    elif task == MOVE:
        _spread_contagion(key, counterparties, date.time, paths)
        _finish_step(model, date, paths)
    elif task == SETTLE:  # every path was flagged, so each has kept its lane
        for i in range(LANES):
            failing.mass[i] = paths.alive[i] * paths.exposure[i] * exprel(-paths.exposure[i])
            paths.exposure[i] = 0.0
        _spare_shareholders(failing, owing)
    else:
        if task == FLAG_AHEAD:
            _expose(model, date.next_step, date.next_known_hazard, paths.hazard, paths)
        for i in range(LANES):
            paths.scratch[i], paths.assets[i] = 1.0, exp(paths.log_assets[i])


address, _call = deferred(
    entry_point(_run, SOURCES, "the simulation of a hazard", "a few seconds"),
    START,
    np.uint64(0),
    blank_hazard(),
    np.zeros((1, 2)),
    np.zeros(1, DATE)[0],
    np.zeros(2, PATHS),
    np.zeros(1, STAKE),
    np.zeros((2, 2)),
)


@kernel
def run(
    task: int,
    date: Record,
    setting: tuple[np.uint64, HazardModel, Floats, Records, Records, Floats],
) -> None:
    """The `setting` is the same all through a block of paths."""
    key, model, counterparties, blocks, owing, shocks = setting
    _call(model.address, (task, key, model, counterparties, date, blocks, owing, shocks))
