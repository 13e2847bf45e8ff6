"""Asset substitution: where shareholders gain from more volatility, and creditors lose."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from debenture.analysis.risk.cases import Case, for_values, with_barrier_solved
from debenture.analysis.risk.pricer import Pricer, relative_step
from debenture.analysis.risk.results import AssetRange, Substitution
from debenture.analysis.solve.equity_risk import EQUITY
from debenture.engines.engine import Progress
from debenture.numerics.differences import CENTRAL, derivative
from debenture.numerics.estimate import Estimate
from debenture.numerics.roots import bracketed_root
from debenture.pricing.query import Query

_POINTS = 24
_NEAREST = 0.005  # of the debt or the barrier: how close to the barrier the search starts
_FARTHEST = 10.0  # times the largest of the assets, the debt and the barrier


def asset_substitution(query: Query, pricer: Pricer, progress: Progress) -> Substitution:
    """With the debts' terms and the reference value held, and the barrier solved again."""
    query = for_values(query)
    engine = pricer.engine([query])
    step = query.assets.volatility * relative_step(engine)
    moved = (query.with_assets(volatility=query.assets.volatility + n * step) for n in CENTRAL)
    solved = [with_barrier_solved(near, query.terms.level) for near in moved]
    barrier = query.firm.floor()
    floor = max(near.firm.floor() for near, _ in solved)
    sizes = tuple((claim.name, claim.owed) for claim in query.firm.owed)

    @cache
    def conflict(assets: float) -> Estimate:
        """The lesser of the shareholders' gain and the creditors' loss."""
        cases = [
            Case(
                near.with_assets(value=assets), sizes, rougher and rougher.with_assets(value=assets)
            )
            for near, rougher in solved
        ]
        rows = pricer.values(engine, cases)
        debts = [sum((row[name] for name, _ in sizes), Estimate(0.0)) for row in rows]
        gain = derivative(CENTRAL, step, [row[EQUITY] for row in rows])
        loss = -derivative(CENTRAL, step, debts)
        low = min(part.value - part.error for part in (gain, loss))
        high = min(part.value + part.error for part in (gain, loss))
        return Estimate((low + high) / 2, slack=(high - low) / 2)

    def sign(assets: float) -> float:
        """0 where the errors hide it."""
        found = conflict(assets)
        return math.copysign(abs(found.value) > found.error, found.value)

    def crossing(low: float, high: float) -> tuple[float, float]:
        """And how far to each side of it the two signs are certain."""
        error = (high - low) * relative_step(engine) ** 2 * 10
        one, other = ((end, conflict(end).value) for end in (low, high))
        root = bracketed_root(lambda assets: conflict(assets).value, one, other, error / 4)
        error = max(error, 1.5 * conflict(root).error * (high - low) / abs(other[1] - one[1]))
        while error < (widest := max(root - low, high - root)) and (
            sign(max(root - error, low)) != sign(low) or sign(min(root + error, high)) != sign(high)
        ):
            error *= 3
        return root, min(error, widest)

    size = max(query.firm.debt, floor)
    cushions = np.geomspace(_NEAREST * size, _FARTHEST * max(size, query.assets.value), _POINTS)
    grid, certain = np.union1d(floor + cushions, [max(query.assets.value, floor + cushions[0])]), []
    for done, assets in enumerate(grid.tolist()):
        progress(done / (len(grid) + 10))
        if sign(assets):
            certain.append(assets)
    if not certain:
        return Substitution(ranges=(), searched_from=None, searched_to=None)

    # Under the lowest value that is certain, a range is taken to run on to the barrier.
    edges: list[tuple[float | None, float | None]] = []
    if sign(certain[0]) > 0:
        edges.append((barrier, certain[0] - barrier))
    edges += [crossing(low, high) for low, high in pairwise(certain) if sign(low) != sign(high)]
    edges += [(None, None)] * (len(edges) % 2)
    ranges = (
        AssetRange(low or 0.0, low_error or 0.0, *high)
        for (low, low_error), high in zip(edges[::2], edges[1::2], strict=True)
    )
    return Substitution(ranges=tuple(ranges), searched_from=certain[0], searched_to=certain[-1])
