"""The simulation's own paths, stopped at the dates that matter to one bond."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from debenture.engines.monte_carlo import layout
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.hazard_tables import add_known_hazard
from debenture.engines.monte_carlo.kernels.simulate import simulate
from debenture.engines.monte_carlo.tables import Tables, stakes
from debenture.engines.monte_carlo.timeline import Timeline
from debenture.engines.uncertain_barrier import at_level
from debenture.numerics.arrays import Floats
from debenture.numerics.random import LANES
from debenture.pricing import legs
from debenture.pricing.default.terms import FIXED_RATE
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

Singles = NDArray[np.float32]
_MOST_STOCKS = 3  # that the issuer watches: those behind the largest options


class Paths(NamedTuple):
    """Each array ends in [stop, path]."""

    paid: Singles  # the probability, on this path, that the day's coupon is paid
    alive: Singles  # and that the firm outlives the day
    recovered: Singles  # by 1 of face since the stop before, discounted to today
    rate_states: Singles  # deviations from the reference: accrual, rate, and factor and regime
    mean_accruals: Floats
    states: list[Singles]  # what the issuer and the holder can see
    shocks: Singles  # the Brownian motions' moves since the stop before

    def cash(self, stop: int) -> Floats:
        """The discount along each path."""
        discounts: Floats = np.exp(-self.mean_accruals[stop] - self.rate_states[0, stop])
        return discounts


def usual_level(query: Query) -> Query:
    """With an uncertain barrier at its median."""
    return at_level(query, _log_level(query, 0.5)) if query.firm.has_uncertain_barrier else query


class PathSource:
    """For the query's last claim. Every path has the same weight, and steps at least as finely as
    the `design` does."""

    def __init__(self, query: Query, design: Design, stops: Floats, fineness: int) -> None:
        self._query, known, hazard = query, design.query, query.firm.hazard
        steps = design.timeline.refined(design.levels[0].steps * fineness).times
        gaps = np.abs(steps[:, None] - stops).min(axis=1)
        needed = (gaps > np.gradient(steps) / 3) | np.isin(steps, design.timeline.times)
        longest = 1 / (4 * fineness) if design.remainder else math.inf
        timeline = Timeline.base(known, stops[-1], longest, math.inf, [stops, steps[needed]])
        design = replace(design, timeline=timeline, routes=[], remainder=None)
        tables, places = Tables.of(design, timeline), timeline.index(stops)
        if hazard:
            # The issuer sees its counterparties default, so no formula may average over them.
            alone = known.with_firm(hazard=replace(hazard, counterparties=()))
            add_known_hazard(tables.dates, timeline.times, replace(design, query=alone))
            others = np.array(hazard.counterparties, dtype=float).reshape(-1, 2)
            tables = tables._replace(counterparties=others)
            tables.dates["stages"][places[1:]] |= 1 << layout.INTENSITY
        self._tables, self._stakes, self._places = tables, stakes(design, timeline), places
        self.steps = len(timeline.times) - 1

        has_regimes = isinstance(query.rates, RegimeSwitching)
        self._rate_names = ["accrual", "rate", *["factor", "regime"] * has_regimes]
        self._sees_assets = query.terms.is_structural or query.terms.split != FIXED_RATE
        self._seen = list(self._other_states())
        assets = ["log_assets", "barrier" if query.firm.has_continuous_barrier else "log_debt"]
        self._names = [*self._rate_names, *self._seen, *assets * self._sees_assets]
        factors = design.factors
        sizes = {i: c.owed * c.principal(query.rates) for i, c in enumerate(known.claims)}
        options = sorted((i for i in sizes if factors.stock_of[i]), key=lambda i: abs(sizes[i]))
        stocks = {factors.stock_of[i]: i for i in options[::-1] if self._sees_assets}
        self._options = list(stocks.values())[:_MOST_STOCKS]
        moving = {factors.rate, (factors.rate + 1) * has_regimes, *factors.of_hazard} - {0}
        moving |= {factors.stock_of[i] for i in self._options}
        self._factors = [0] * self._sees_assets + sorted(moving)
        self._fields = layout.STATES + len(self._names) + len(self._options) + len(self._factors)

    @property
    def numbers_a_path(self) -> int:
        return len(self._places) * self._fields

    def _other_states(self) -> Iterator[str]:
        firm, hazard = self._query.firm, self._query.firm.hazard
        if hazard:
            yield from ["hazard", *["signal"] * bool(hazard.signal_loading)]
            yield from ["contagion"] * bool(hazard.counterparties)
        yield from ["grace"] * firm.has_grace
        yield from ["unfelt"] * self._tables.model.hides_jumps
        yield from ["log_debt"] * bool(firm.terms.refinances and firm.assets.elasticity)

    def draw(self, seed: int, replicates: range, block: int) -> Paths:
        """One block of each replicate. Under an uncertain barrier, each has a level of its own."""
        query, levels = self._query, np.zeros(len(replicates))
        if query.firm.has_uncertain_barrier:
            levels = np.array([_log_level(query, _stratum(seed, r, block)) for r in replicates])
            blocks = [
                self._notes(at_level(query, level), seed, range(r, r + 1), block)
                for r, level in zip(replicates, levels.tolist(), strict=True)
            ]
            notes = np.concatenate(blocks, axis=2)
        else:
            notes = self._notes(query, seed, replicates, block)
        if "barrier" in self._names:
            barrier = notes[:, layout.STATES + self._names.index("barrier")]
            if self._tables.model.barrier_is_known:  # only the first lane then holds it
                barrier[:] = barrier[..., :1]
            barrier[:] = np.log(np.maximum(barrier, 1e-30)) - levels[:, None]
        return self._paths(notes.reshape(*notes.shape[:2], -1).swapaxes(0, 1))

    def _notes(self, query: Query, seed: int, replicates: range, block: int) -> Singles:
        tables, rows = self._tables._replace(terms=query.terms), len(replicates)
        work = layout.Workspace.of(self._stakes, len(tables.knots), len(tables.loadings), 0)
        in_stake = _place(layout.STAKE, "log_stock")
        trace = layout.Trace(
            np.zeros((len(self._places), self._fields, rows, LANES), np.float32),
            np.searchsorted(self._places, np.arange(len(tables.dates) + 1)),
            np.array([_place(layout.PATHS, name) for name in self._names], np.int64),
            np.array(self._options, np.int64) * (layout.STAKE.itemsize // 8) + in_stake,
            np.array(self._factors, np.int64),
            work.blocks.view(np.float64),
            work.held.view(np.float64),
        )
        sums, nodes = np.zeros((rows, legs.vector_length(len(self._stakes)))), np.zeros((rows, 0))
        work, key = work._replace(trace=trace), np.uint64(seed)
        simulate(tables, work, key, replicates.start, block, block + 1, sums, nodes)
        return trace.notes

    def _paths(self, notes: Singles) -> Paths:
        query, named = self._query, dict(zip(self._names, notes[layout.STATES :], strict=False))
        states = []
        if self._sees_assets:
            floor = named["barrier"] if "barrier" in named else named["log_debt"] - named["accrual"]
            states.append(
                named["log_assets"] - (floor if query.firm.debt or "barrier" in named else 0)
            )
            if query.firm.has_uncertain_barrier:
                # Nobody knows the level, only that it is under the lowest that the firm has been.
                states[0][0] = math.log(query.assets.value / query.firm.barrier())
                states.append(states[0] - np.minimum.accumulate(states[0]))
        states += [named[name] for name in (*self._rate_names[1:], *self._seen)]
        first_stock, first_shock = (
            layout.STATES + len(self._names),
            self._fields - len(self._factors),
        )
        return Paths(
            notes[layout.PAID],
            notes[layout.ALIVE],
            notes[layout.RECOVERY],
            notes[layout.STATES :][: len(self._rate_names)],
            self._tables.dates["mean_accrual"][self._places],
            [*states, *notes[first_stock:first_shock]],
            notes[first_shock:],
        )


def _place(kind: np.dtype[np.void], name: str) -> int:
    assert kind.fields is not None
    return int(kind.fields[name][1]) // 8


def _stratum(seed: int, replicate: int, block: int) -> float:
    """Van der Corput's points, shifted at random, and by the golden ratio for each replicate."""
    shift = np.random.default_rng(seed).random() + replicate * (1 + math.sqrt(5)) / 2
    return max((int(f"{block:032b}"[::-1], 2) / 2**32 + shift) % 1, 1e-16)


def _log_level(query: Query, probability: float) -> float:
    """The barrier's quantile, over its usual level. With no grace it is under today's assets."""
    deviation, firm = query.terms.barrier_uncertainty, query.firm
    top = math.inf if firm.has_grace else math.log(query.assets.value / firm.barrier())
    under = log_ndtr(top / deviation + deviation / 2)
    return deviation * (float(ndtri_exp(under + math.log(probability))) - deviation / 2)
