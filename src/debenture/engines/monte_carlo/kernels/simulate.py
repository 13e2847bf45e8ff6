"""The one compiled entry point: blocks of paths through every date, in the order of events."""

import numpy as np

from debenture.engines.monte_carlo import layout
from debenture.engines.monte_carlo.kernels import (
    SOURCES,
    cev,
    defaults,
    flows,
    grace,
    growth,
    hits,
    intensity,
    jumps,
    leverage,
    moves,
    payments,
    rates,
    rolled,
    shocks,
    trace,
)
from debenture.engines.monte_carlo.kernels.marks import mark_cash, mark_claim
from debenture.engines.monte_carlo.tables import Tables
from debenture.numerics.arrays import Floats
from debenture.numerics.compiler import allow_in_kernels, entry_point
from debenture.numerics.random import LANES, draw
from debenture.numerics.sums import dot
from debenture.pricing import legs
from debenture.pricing.default import barrier, waterfall
from debenture.pricing.default.barrier import set_barrier
from debenture.pricing.default.terms import SETTLED
from debenture.pricing.default.waterfall import pay_out

allow_in_kernels(*barrier.COMPILABLE, *waterfall.COMPILABLE)


# Numba optimises a callee afresh inside each of its callers. Calling every kernel from here, and
# the large ones from one place only, keeps the compilation short.
def _simulate(
    tables: Tables,
    workspace: layout.Workspace,
    seed: np.uint64,
    first_replicate: int,
    first_block: int,
    last_block: int,
    sums: Floats,
    node_weights: Floats,
) -> None:
    """Add the legs of these blocks, in every slot, to a row of `sums` for each replicate."""
    model, rate_model, terms, dates, marks, mark_numbers, loadings, knots = tables[:8]
    directions, drifts, kinds, tilts, option_tables, regime_steps = tables[8:14]
    hazard, counterparties = tables[14:]
    blocks, held, owing, skeleton, factors, exponents, parts, part_marks = workspace[:8]
    part_numbers, traced = workspace[8:]
    is_traced = len(traced.stops) > 0
    paths, failing, ahead, moved = blocks[0], blocks[1], factors[0], factors[1]
    rate_kind, slots, span = rate_model.kind, len(drifts), last_block - first_block
    on_assets = moved[0]
    checks_strides = model.is_plain and model.has_continuous_barrier and model.elasticity != 0.0
    has_grace, has_hazard = model.grace_period > 0.0, hazard.address != 0

    for turn in range(len(sums) * slots * span):
        row, slot, block = turn // (slots * span), turn // span % slots, first_block + turn % span
        totals = sums[row]
        key = draw(draw(draw(seed, 0), first_replicate + row), slot)
        shocks.draw_knots(draw(key, 0), block, kinds.shape[1] > 0, directions, paths, skeleton)
        shocks.blur(model.blur, skeleton)
        shocks.shift_and_weigh(drifts, slot, paths, skeleton, exponents)
        shocks.pin_knots(knots, skeleton)
        moves.start_paths(model, rate_model, paths, held, owing)
        setting = (draw(draw(key, 1), block), hazard, counterparties, blocks, owing, moved)
        if has_hazard:
            intensity.run(intensity.START, dates[0], setting)
        key = draw(draw(key, len(dates)), block)

        # A step is cut into pieces at its jumps. Only the last piece ends on the date.
        today = piece = cuts = 0
        start = 0.0
        while today < len(dates):
            date, mark, stages = dates[today], marks[today], dates[today].stages
            is_tilted = slot < len(tilts) and today <= tilts[slot].last_date
            drawn = kinds[slot if is_tilted else len(tilts), : date.jump_kinds]
            piece_key = draw(draw(key, today), piece)
            if piece == 0 and date.jump_kinds:
                expected = drawn[len(drawn) - 1].high * date.step
                cuts = jumps.count_jumps(draw(piece_key, 0), expected, not model.is_plain, paths)
                if len(tilts):
                    jumps.reweigh(today, -1, date, kinds, tilts, paths, exponents)
            if cuts:
                end = paths.jump_times[piece] if piece < cuts else 1.0
                jumps.split_date(start, end, date, parts[0])
                jumps.interpolate(end, mark_numbers[today - 1], mark_numbers[today], part_numbers)
                if piece < cuts:
                    mark, stages = part_marks, date.jump_stages
                date, start = parts[0], end

            if date.step > 0.0:
                if model.payout > 0.0:
                    totals[legs.SHAREHOLDERS] += flows.payout_over_step(model, date.step, paths)
                if model.covered_claim >= 0:
                    rolled.lose_cover(model, date, False, paths, totals)
                if terms.refinances:
                    leverage.steer_debt(model, date, False, paths)
                if date.drain > 0.0:
                    moves.drain_assets(model, date, False, paths)
                    if not terms.is_structural:
                        totals[legs.SHAREHOLDERS] -= dot(paths.alive, paths.scratch, LANES)
                    if terms.grows:
                        growth.run(growth.DRAIN_AT_START, model, date, paths, totals)
                shocks.draw_shocks(
                    draw(piece_key, 1), date, loadings, paths, skeleton, ahead, moved
                )
                if is_traced:
                    trace.note_shocks(traced, today, turn, moved)
                if rate_kind != layout.KNOWN:
                    shock, area = moved[model.rate_factor], moved[model.rate_factor + 1]
                    if rate_kind == layout.VASICEK:
                        rates.move_vasicek(
                            rate_model, not (model.is_plain or cuts > 0), date, paths, shock, area
                        )
                    elif rate_kind == layout.CIR:
                        rates.move_cir(rate_model, model.is_plain, date, paths, shock, area)
                    else:
                        rates.hold_rate(date.step, paths, shock, area)
                if has_hazard:
                    intensity.run(intensity.GATHER, date, setting)
                moves.move_prices(model, date, paths, held, moved)
                if model.elasticity != 0.0:
                    cev.run(cev.MOVE, piece_key, model, date, paths, on_assets)
                if date.drain > 0.0:
                    moves.drain_assets(model, date, True, paths)
                    if not terms.is_structural:
                        totals[legs.SHAREHOLDERS] -= dot(paths.alive, paths.scratch, LANES)
                    if terms.grows:
                        growth.run(growth.DRAIN_AT_END, model, date, paths, totals)
                if terms.refinances:
                    leverage.steer_debt(model, date, True, paths)
                if model.has_continuous_annuity:
                    flows.lose_annuity(date, True, paths, paths.dead, owing, totals)
                if model.retires_debt:
                    rolled.lose_flows(date, True, paths, paths.dead, owing, totals)

            if has_hazard and today > 0 and piece == cuts:
                intensity.run(intensity.MOVE, dates[today], setting)

            is_marked = False  # whether the barrier on every path is up to date
            is_stop = is_traced and piece == cuts and traced.stops[today + 1] > traced.stops[today]
            for stage in range(layout.STAGES):
                if is_stop and stage in (layout.CHECK_AFTER_COUPON, layout.INTENSITY_AHEAD):
                    field = layout.ALIVE if stage == layout.INTENSITY_AHEAD else layout.PAID
                    trace.note_survivors(traced, today, turn, field, paths)
                    if field == layout.ALIVE:
                        trace.note_states(traced, today, turn)
                if not (stages >> stage) & 1:
                    continue
                if stage == layout.COVER:
                    rolled.lose_cover(model, date, True, paths, totals)
                    continue
                if stage == layout.DIVIDEND:
                    totals[legs.SHAREHOLDERS] += flows.pay_dividend(model, paths)
                    continue
                if model.hides_jumps and stage == layout.CHECK:
                    cev.run(cev.FEEL_JUMPS, piece_key, model, date, paths, on_assets)
                if stage == layout.JUMP_NOW:
                    rank, is_marked = paths.jump_order[piece], False
                    jumps.jump(draw(piece_key, 2), rank, drawn, paths, held)
                    if model.hides_jumps:
                        cev.run(cev.HIDE_JUMP, piece_key, model, date, paths, on_assets)
                    if len(tilts):
                        jumps.reweigh(today, rank, dates[today], kinds, tilts, paths, exponents)
                    continue
                if stage == layout.NEW_MONTH:
                    is_marked = False
                    rates.switch_regimes(
                        draw(piece_key, 3), rate_model, date.mean_rate, regime_steps, paths
                    )
                    continue

                is_bridge = stage in (layout.HIT, layout.RESTART)
                is_intensity = stage in (layout.INTENSITY, layout.INTENSITY_AHEAD)
                if stage == layout.EXPIRY:
                    payments.call_options_due(today, held, owing)
                settles = stage in (layout.EXPIRY, layout.MATURITY, layout.FINISH)
                if settles or not is_marked:
                    paths.count = 1 if is_bridge and model.barrier_is_known else LANES
                    mark_cash(date.mean_accrual, rate_kind, paths)
                    if terms.refinances:
                        leverage.scale_debt(model, paths)
                    elif terms.grows:
                        growth.run(growth.SCALE, model, date, paths, totals)
                    for index in range(len(held)):
                        stake = held[index]
                        in_barrier = stake.moves_barrier and stake.status != SETTLED
                        is_unit = stage == layout.FINISH and index == model.remainder_claim
                        if in_barrier or is_unit or payments.falls_due(stage, today, stake):
                            mark_claim(mark[index], rate_kind, option_tables, paths, stake)
                    set_barrier(terms, paths, held)
                    is_marked = paths.count == LANES and not settles
                if stage == layout.FINISH:
                    if model.remainder_claim >= 0:
                        unit = held[model.remainder_claim].worth
                        flows.spread_over_nodes(model, unit, paths, node_weights[row])
                    elif not model.retires_debt:
                        flows.wind_up(terms.refinances, paths, totals)
                    continue

                if is_bridge:
                    hits.measure_gap(model, paths)
                    if model.elasticity != 0.0:
                        finds_hit = stage == layout.HIT and not has_grace
                        task = cev.END_GAP if finds_hit else cev.START_GAP
                        cev.run(task, piece_key, model, date, paths, on_assets)
                    if model.barrier_diffuses:
                        hits.measure_variance(
                            model, rate_model, terms, date, mark, loadings, paths, held, moved
                        )
                    if stage == layout.RESTART:
                        continue
                    if has_grace:
                        grace.run(grace.RUN_CLOCK, piece_key, model, date, paths, failing)
                    else:
                        hits.flag_near_barrier(model, date.step, paths)
                elif is_intensity:
                    task = intensity.FLAG if stage == layout.INTENSITY else intensity.FLAG_AHEAD
                    intensity.run(task, dates[today], setting)
                else:
                    payments.flag_shortfalls(stage, today, terms, mark, paths, held)
                    if has_grace and stage == layout.CHECK:
                        grace.run(grace.COUNT_CHECK, piece_key, model, date, paths, failing)
                    elif checks_strides and stage == layout.CHECK:
                        cev.run(cev.FLAG_DIPS, piece_key, model, date, paths, on_assets)

                defaults.pack_failing(terms, rate_kind, is_bridge, paths, failing, held, owing)
                if failing.count:
                    if is_bridge:
                        if has_grace:
                            grace.run(grace.PLACE_DEFAULTS, piece_key, model, date, paths, failing)
                        else:
                            hits.weigh_hits(date, paths, failing)
                        if terms.refinances:
                            leverage.scale_debt_at_hit(model, date, paths, failing)
                        elif terms.grows:
                            growth.run(growth.SCALE_AT_HIT, model, date, failing, totals)
                    for index in range(len(owing)):
                        if owing[index].status != SETTLED:
                            mark_claim(mark[index], rate_kind, option_tables, failing, owing[index])
                    set_barrier(terms, failing, owing)
                    if is_bridge:
                        hits.put_at_barrier(failing)
                        if has_grace:
                            grace.run(grace.SINK_ASSETS, piece_key, model, date, paths, failing)
                        if model.payout > 0.0:
                            totals[legs.SHAREHOLDERS] -= flows.payout_after_hit(
                                model, date.step, failing
                            )
                        if model.has_continuous_annuity:
                            flows.lose_annuity(date, False, failing, failing.mass, owing, totals)
                        if model.retires_debt:
                            rolled.lose_flows(date, False, failing, failing.mass, owing, totals)
                    pay_out(terms, failing, owing)
                    if is_intensity:
                        intensity.run(intensity.SETTLE, date, setting)
                    if model.retires_debt:
                        rolled.recover(terms, date, is_bridge, failing, owing, totals)
                    if is_traced:
                        day = today + (stage == layout.INTENSITY_AHEAD)
                        trace.note_recoveries(traced, day, turn, failing, owing[len(owing) - 1])
                    defaults.count_defaults(terms, failing, owing, totals)
                    defaults.move_weight(paths, failing)
                if settles or stage == layout.COUPON:
                    payments.pay_survivors(stage, today, terms, mark, paths, held, owing, totals)

            if piece < cuts:
                piece += 1
            else:
                today, piece, cuts, start = today + 1, 0, 0, 0.0


simulate = entry_point(_simulate, SOURCES)
