"""Rolled-over debt and CEV assets, where the rate is flat and the barrier stays where it is."""

from collections.abc import Iterator

import numpy as np

from debenture.engines.transform.fixed_barrier.diffusion import DiffusionPassage
from debenture.engines.transform.fixed_barrier.generator import Generator
from debenture.engines.transform.fixed_barrier.meshed import CheckedPassage, JumpPassage
from debenture.engines.transform.fixed_barrier.passage import Passage
from debenture.numerics.arrays import Floats
from debenture.pricing.default.pieces import barrier_is_cash, whole_levels
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.query import Query

_MOST_CHECKS = 50_000
_LOWEST = 1e-9  # of the assets: on a mesh, a lower barrier is put here


def obstacle(query: Query) -> str | None:
    """Beyond those of the whole transform engine."""
    terms = query.terms
    if not query.rates.is_flat:
        return "a rate that moves, with CEV assets or rolled-over debt"
    if query.is_rolled:
        ending = (c for c in query.claims if min(c.retirement.term, c.maturity) < np.inf)
        longest = max((c.retirement.term if c.is_rolled else c.maturity for c in ending), default=0)
        is_too_long = longest * terms.checks_a_year > _MOST_CHECKS
        return "so many checks of the covenant" if is_too_long else None
    if terms.refinances or not barrier_is_cash(query.firm):
        return "CEV assets under a barrier that moves"
    if query.assets.jumps.growth and query.wants_equity:
        return "the equity of CEV assets with uncompensated jumps"
    return None


def needs_mesh(firm: ResolvedFirm) -> bool:
    return bool(firm.assets.jumps or firm.terms.checks_a_year)


def passages(query: Query, barriers: Floats, starts: Floats, resolution: int) -> Iterator[Passage]:
    """As few as hold all the barriers, in their order."""
    if not needs_mesh(query.firm):
        yield DiffusionPassage(query, barriers, starts, resolution)
        return
    checks = query.terms.checks_a_year
    terms = (
        min(c.maturity, c.retirement.term, 1 / max(c.retirement.speed, 1)) for c in query.claims
    )
    soonest = 1 / checks if checks else min(terms)
    wholes = [query.firm.debt * level for level in whole_levels(query.firm)]
    for barrier in np.maximum(barriers, _LOWEST * query.assets.value).tolist():
        bends = [level for level in wholes if level < barrier]
        if any(claim.needs_cover for claim in query.claims):
            bends += [
                level for level in (query.assets.value, query.firm.cover_level) if level > barrier
            ]
        generator = Generator.of(query, barrier, bends, soonest, resolution)
        if checks:
            yield CheckedPassage(query, generator, barrier, starts, resolution)
        else:
            yield JumpPassage(generator, barrier, starts, resolution)


def valued_states(firm: ResolvedFirm, passage: Passage) -> Floats:
    """The assets that default shares out. The last state is the barrier itself."""
    if firm.terms.ignores_overshoot:
        return np.broadcast_to(passage.states[:, -1:], passage.states.shape)
    return passage.states
