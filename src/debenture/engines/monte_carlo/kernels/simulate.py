"""The one compiled entry point: blocks of paths through every date, in the order of events."""

import math
from pathlib import Path

import numpy as np

from debenture.claims import barrier, legs, waterfall
from debenture.claims.barrier import set_barrier
from debenture.claims.terms import SETTLED
from debenture.claims.waterfall import pay_out
from debenture.engines.monte_carlo.kernels import defaults, flows, moves, payments, shocks, touches
from debenture.engines.monte_carlo.kernels.marks import mark_claim, mark_zero
from debenture.engines.monte_carlo.layout import EXPIRY, RESTART, STAGES, TOUCH, Workspace
from debenture.engines.monte_carlo.tables import Tables
from debenture.numerics.arrays import Floats
from debenture.numerics.compiler import allow_in_kernels, entry_point
from debenture.numerics.random import LANES, draw

allow_in_kernels(*barrier.COMPILABLE, *waterfall.COMPILABLE)


# Numba optimises a callee afresh inside each of its callers. Calling every kernel from here, and
# the large ones from one place only, keeps the compilation short.
def _simulate(
    tables: Tables,
    workspace: Workspace,
    seed: np.uint64,
    first_replicate: int,
    first_block: int,
    last_block: int,
    sums: Floats,
    node_weights: Floats,
) -> None:
    """Add the legs of these blocks, in every slot, to a row of `sums` for each replicate."""
    model, terms, dates, marks, loadings, knots, directions, pushes = tables
    blocks, held, owing, skeleton, factors = workspace
    paths, failing, ahead, moved = blocks[0], blocks[1], factors[0], factors[1]
    is_random, slots, span = model.rate_factor > 0, len(pushes), last_block - first_block

    for turn in range(len(sums) * slots * span):
        row, slot, block = turn // (slots * span), turn // span % slots, first_block + turn % span
        totals = sums[row]
        key = draw(draw(draw(seed, 0), first_replicate + row), slot)
        shocks.draw_knots(draw(key, 0), block, directions, paths, skeleton)
        shocks.blur(model.blur, skeleton)
        shocks.push_and_weigh(pushes, slot, paths, skeleton)
        shocks.pin_knots(knots, skeleton)
        moves.start_paths(model, paths, held, owing)
        key = draw(draw(key, len(dates)), block)

        for today in range(len(dates)):
            date, mark = dates[today], marks[today]
            if today > 0:
                if model.payout > 0.0:
                    share = -math.expm1(-model.payout * date.step)
                    totals[legs.SHAREHOLDERS] += share * flows.surviving_assets(paths)
                if date.drain > 0.0:
                    moves.drain_assets(
                        0.5 * date.drain * date.step, dates[today - 1].mean_accrual, paths
                    )
                shocks.draw_shocks(draw(key, today), date, loadings, paths, skeleton, ahead, moved)
                if is_random:
                    moves.move_rate(
                        date, paths, moved[model.rate_factor], moved[model.rate_factor + 1]
                    )
                moves.move_prices(model, date, paths, held, moved)
                if date.drain > 0.0:
                    moves.drain_assets(0.5 * date.drain * date.step, date.mean_accrual, paths)
                if model.has_continuous_annuity:
                    flows.lose_annuity(date, True, paths, paths.dead, owing, totals)

            for stage in range(STAGES):
                if not (date.stages >> stage) & 1:
                    continue
                is_bridge = stage in (TOUCH, RESTART)
                if stage == EXPIRY:
                    payments.call_options_due(today, held, owing)
                paths.count = 1 if is_bridge and model.barrier_is_known else LANES
                mark_zero(-date.mean_accrual, 0.0, is_random, paths, paths.cash)
                for index in range(len(held)):
                    stake = held[index]
                    in_barrier = stake.moves_barrier and stake.status != SETTLED
                    if in_barrier or payments.falls_due(stage, today, stake):
                        mark_claim(mark[index], is_random, paths, stake)
                set_barrier(terms, paths, held)

                if is_bridge:
                    touches.measure_gap(model, paths)
                    if not model.barrier_is_known:
                        touches.measure_variance(model, terms, mark, loadings, paths, held, moved)
                    if stage == RESTART:
                        continue
                    touches.flag_near_barrier(model, date.step, paths)
                else:
                    payments.flag_shortfalls(stage, today, terms, mark, paths, held)

                defaults.pack_failing(model, is_bridge, paths, failing, held, owing)
                if failing.count:
                    if is_bridge:
                        touches.weigh_touches(date, paths, failing)
                    for index in range(len(owing)):
                        if owing[index].status != SETTLED:
                            mark_claim(mark[index], is_random, failing, owing[index])
                    set_barrier(terms, failing, owing)
                    if is_bridge:
                        for i in range(failing.count):
                            failing.assets[i] = failing.barrier[i]
                        if model.payout > 0.0:
                            totals[legs.SHAREHOLDERS] -= flows.payout_after_touch(
                                model.payout, date.step, failing
                            )
                        if model.has_continuous_annuity:
                            flows.lose_annuity(date, False, failing, failing.mass, owing, totals)
                    pay_out(terms, failing, owing)
                    defaults.count_defaults(model, failing, owing, totals)
                    defaults.move_weight(paths, failing)
                if not is_bridge:
                    payments.pay_survivors(stage, today, model, mark, paths, held, owing, totals)

        if model.remainder_claim < 0:
            totals[legs.SHAREHOLDERS] += flows.surviving_assets(paths)
        else:
            paths.count, unit = LANES, held[model.remainder_claim]
            mark_claim(marks[len(dates) - 1, model.remainder_claim], is_random, paths, unit)
            flows.spread_over_nodes(model, unit.worth, paths, node_weights[row])


_PACKAGE = Path(legs.__file__).parent.parent
_SOURCES = ("numerics/*.py", "claims/*.py", "engines/monte_carlo/**/*.py")

simulate = entry_point(_simulate, [path for pattern in _SOURCES for path in _PACKAGE.glob(pattern)])
