"""The paths that default now: packed together, settled, and added to the totals."""

import numpy as np

from debenture.engines.monte_carlo.layout import (
    ALL_WHEN_DUE,
    AS_RETIRED,
    AT_DEFAULT,
    KNOWN,
    REGIMES,
)
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.bits import trailing_zeros
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.sums import VECTOR, dot
from debenture.pricing import legs
from debenture.pricing.default.terms import REFINANCED, SETTLED, Terms


@kernel
def pack_failing(
    terms: Terms,
    rate_kind: int,
    is_hit: bool,
    paths: Record,
    failing: Record,
    held: Records,
    owing: Records,
) -> None:
    """Copy out the paths flagged in `scratch`, so that the waterfall runs on those alone."""
    flags, lanes, count = paths.scratch, failing.lanes, 0
    for first in range(0, LANES, 64):
        word, flagged = flags[first:], np.uint64(0)
        for i in range(64):
            flagged |= np.uint64(word[i] > 0.0) << np.uint64(i)
        while flagged:
            lane = np.uint64(first) + trailing_zeros(flagged)
            lanes[count], failing.mass[count] = lane, flags[lane]
            flagged &= flagged - np.uint64(1)
            count += 1
    # Copies without weight fill the last vector, so that no loop ends lane by lane.
    while count % VECTOR:
        lanes[count], failing.mass[count] = lanes[0], 0.0
        count += 1
    failing.count = count
    if not is_hit:
        for i in range(count):
            failing.assets[i], failing.cash[i] = paths.assets[lanes[i]], paths.cash[lanes[i]]
    if (terms.refinances or terms.grows) and not is_hit:
        for i in range(count):
            failing.debt_scale[i] = paths.debt_scale[lanes[i]]
    if rate_kind == REGIMES:
        for i in range(count):
            failing.factor[i], failing.regime[i] = paths.factor[lanes[i]], paths.regime[lanes[i]]
    if rate_kind != KNOWN:
        for i in range(count):
            lane = lanes[i]
            failing.rate[i], failing.accrual[i] = paths.rate[lane], paths.accrual[lane]
            failing.step_accrual[i] = paths.step_accrual[lane]
    for index in range(len(held)):
        if owing[index].is_derivative and owing[index].status != SETTLED:
            packed, log_stock = owing[index].log_stock, held[index].log_stock
            for i in range(count):
                packed[i] = log_stock[lanes[i]]


@kernel
def move_weight(paths: Record, failing: Record) -> None:
    for i in range(failing.count):
        lane, mass = failing.lanes[i], failing.mass[i]
        paths.alive[lane] -= mass
        paths.dead[lane] += mass


@kernel
def count_defaults(terms: Terms, failing: Record, owing: Records, totals: Floats) -> None:
    count, mass, cash = failing.count, failing.mass, failing.cash
    fraction, lost, unpaid = failing.spare[0], failing.spare[1], failing.spare[2]
    for i in range(count):
        fraction[i] = 1.0
    probability, surplus = dot(mass, fraction, count), dot(mass, failing.surplus, count)
    costs = dot(mass, failing.assets, count) - surplus
    for index in range(len(owing)):
        stake = owing[index]
        if stake.status == SETTLED or not stake.wanted:
            continue
        paid, claimed, worth, scale = stake.paid, stake.claimed, stake.worth, failing.debt_scale
        received = stake.owed * dot(mass, paid, count)
        if (terms.refinances or terms.grows) and not stake.is_derivative:
            for i in range(count):
                lost[i] = paid[i] * scale[i]
            to_all = stake.owed * dot(mass, lost, count)
            costs -= to_all
            totals[legs.LATER_DEBT] += to_all - (0.0 if stake.status == REFINANCED else received)
        elif stake.counted != ALL_WHEN_DUE:
            costs -= received
        if stake.status == REFINANCED:
            continue

        loses_now = 1.0 if stake.counted == AT_DEFAULT else 0.0
        paid_now = 0.0 if stake.counted in (ALL_WHEN_DUE, AS_RETIRED) else 1.0
        for i in range(count):
            fraction[i] = paid[i] / max(claimed[i], 1e-150)
            lost[i] = loses_now * worth[i] - paid_now * paid[i]
            unpaid[i] = cash[i] - paid_now * paid[i]
        if terms.grows and stake.has_put:
            for i in range(count):
                unpaid[i] *= scale[i]
        first = index * legs.LEGS
        totals[first + legs.PROBABILITY] += probability
        if not stake.is_derivative:
            totals[first + legs.RECOVERED] += dot(mass, fraction, count)
        totals[first + legs.LOST_PRINCIPAL] += dot(mass, lost, count)
        totals[first + legs.PROTECTION] += dot(mass, unpaid, count)
    totals[legs.SHAREHOLDERS] += surplus
    totals[legs.DEFAULT_COSTS] += costs
