"""The jumps of the assets and of the stocks, merged into one stream for the kernels."""

import math
from typing import NamedTuple

import numpy as np

from debenture.engines.monte_carlo import layout
from debenture.engines.monte_carlo.routes import Route
from debenture.engines.monte_carlo.timeline import Timeline
from debenture.numerics.arrays import Floats, Records
from debenture.pricing.instruments.option_values import TABLE_DENSITY, TABLE_REACH, minimum_table
from debenture.pricing.processes.factors import ASSETS, Factors
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.query import Query


class Source(NamedTuple):
    until: float
    factor: int
    law: JumpLaw


def jump_sources(query: Query, factors: Factors) -> list[Source]:
    """Longest-lived first, so that those still needed on a date are the first so many."""
    pairs = sorted(zip(query.claims, factors.stock_of, strict=True), key=lambda p: p[0].maturity)
    stocks = {factor: Source(claim.maturity, factor, claim.jumps) for claim, factor in pairs}
    sources = [Source(math.inf, ASSETS, query.assets.jumps), *stocks.values()]
    return sorted((source for source in sources if source.law), key=lambda source: -source.until)


def jump_kinds(sources: list[Source], tilted: list[Route]) -> Records:
    """[each tilted route and then the true law, component]."""
    rows, assets = [], next((s.law for s in sources if s.factor == ASSETS), JumpLaw())
    for power, scale in [*((route.jump_power, route.jump_scale) for route in tilted), (0.0, 1.0)]:
        row, reached = [], 0.0
        for source in sources:
            shared, probability = source.law.shared_with(assets) / source.law.intensity, 0.0
            for part in source.law.components:
                drawn = part.tilted(power, scale) if source.factor == ASSETS else part
                own = (1 - shared) * drawn.intensity
                along = shared and shared * part.intensity / assets.intensity
                row.append(
                    (
                        source.factor,
                        reached,
                        reached + own,
                        *drawn[1:],
                        probability,
                        probability + along,
                    )
                )
                reached, probability = reached + own, probability + along
        rows.append(row)
    return np.array(rows, dtype=layout.JUMP).reshape(len(rows), -1)


def jump_tilts(tilted: list[Route], timeline: Timeline) -> Records:
    rows = [(timeline.index(r.times[-1]), r.jump_power, math.log(r.jump_scale)) for r in tilted]
    return np.array(rows, dtype=layout.TILT)


def live_components(sources: list[Source], timeline: Timeline) -> Floats:
    dates, counts = np.arange(len(timeline.times)), np.zeros(len(timeline.times))
    for source in sources:
        counts += len(source.law.components) * (dates <= timeline.index(source.until))
    return counts


def option_tables(query: Query, steps: int) -> Floats:
    """[option under jumps, root of the time left, moneyness].

    A finer grid gets more rows, so the error of reading between them counts as step bias.
    """
    options = [claim for claim in query.derivatives if claim.jumps]
    shares = np.linspace(0, 1, min(4 * steps, 64) + 1) ** 2
    tables = np.zeros((len(options), len(shares), 2 * TABLE_REACH * TABLE_DENSITY + 1))
    for table, option in zip(tables, options, strict=True):
        terms = option.maturity * shares[1:]
        table[1:] = minimum_table(option.variance(query.rates, terms), option.jumps, terms)
        table[1:] /= -np.expm1(-option.jumps.intensity * terms)[:, None]
        table[0] = 2 * table[1] - table[2]
    return tables
