"""A record of every path at chosen dates, for questions that no sum over the paths answers."""

from debenture.engines.monte_carlo.layout import RECOVERY, STATES, Trace
from debenture.numerics.arrays import Floats, Record
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES


@kernel
def note_shocks(trace: Trace, today: int, turn: int, shocks: Floats) -> None:
    first = STATES + len(trace.of_paths) + len(trace.of_stakes)
    for index in range(len(trace.factors)):
        row, shock = trace.notes[trace.stops[today], first + index, turn], trace.factors[index]
        for i in range(LANES):
            row[i] += shocks[shock, i]


@kernel
def note_recoveries(trace: Trace, today: int, turn: int, failing: Record, stake: Record) -> None:
    row = trace.notes[trace.stops[today], RECOVERY, turn]
    for i in range(failing.count):
        row[failing.lanes[i]] += failing.mass[i] * stake.paid[i]


@kernel
def note_survivors(trace: Trace, today: int, turn: int, field: int, paths: Record) -> None:
    row = trace.notes[trace.stops[today], field, turn]
    for i in range(LANES):
        row[i] = paths.alive[i]


@kernel
def note_states(trace: Trace, today: int, turn: int) -> None:
    own = len(trace.of_paths)
    for index in range(own + len(trace.of_stakes)):
        row = trace.notes[trace.stops[today], STATES + index, turn]
        if index < own:
            state = trace.path_numbers[trace.of_paths[index] :]
        else:
            state = trace.stake_numbers[trace.of_stakes[index - own] :]
        for i in range(LANES):
            row[i] = state[i]
