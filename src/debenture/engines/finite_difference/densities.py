"""The firm's state under each measure that its claims are valued by, and its march through time."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from debenture.engines.finite_difference.asset_grid import AssetGrid
from debenture.engines.finite_difference.frame import Frame
from debenture.engines.finite_difference.ledger import Measured, Stretch
from debenture.engines.finite_difference.march import Barrier, Motion, march
from debenture.engines.finite_difference.rate_grid import RateGrid
from debenture.numerics.arrays import Floats
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.processes.survival import survival

# What each path is weighted by: nothing, its discount, or its discounted assets.
PROBABILITY, CASH, ASSETS = range(3)

_WORTH_A_THREAD = 2e6  # multiplications in one march


class Marched(NamedTuple):
    sinks: Floats  # [density, step, node, rate]
    by_hazard: Floats
    dead: Floats  # [density, step]


class Densities:
    """`masses` are [density, node, rate, layer], and the last node holds the dead.

    Where the rate is known, the discounted mass follows from the plain one.
    """

    def __init__(
        self,
        firm: ResolvedFirm,
        grid: AssetGrid,
        rates: RateGrid,
        weights: list[int],
        layers: Floats,
    ) -> None:
        self._firm, self._grid, self._rates, self._weights = firm, grid, rates, weights
        start = np.append(grid.start(), 0.0)[:, None, None] * rates.start[:, None] * layers
        self.masses = np.stack([start] * len(weights))

    def measured(self, values: Floats, times: Floats, in_account: bool) -> Measured:
        """`values` are by density; `times` broadcast against one of them."""
        weights, probability = self._weights, values[0]
        cash = values[CASH] if CASH in weights else probability * self._firm.rates.discount(times)
        if ASSETS in weights:
            return Measured(probability, cash, values[-1])
        return Measured(probability, cash, probability if in_account else cash)

    def advance(self, frame: Frame, barrier: Barrier, stretch: Stretch, threads: int) -> Marched:
        hazards = self._hazards(stretch)
        is_steady = frame.is_steady and self._rates.is_steady and not np.ptp(hazards)
        times = stretch.times[:1] if is_steady else stretch.times
        middle = (stretch.start + stretch.stop) / 2
        reading, stop = stretch.reading(np.array([stretch.stop]))[0], Event()

        def run(index: int) -> tuple[Floats, Floats, Floats, Floats]:
            motion = self._motion(frame, times, middle, hazards[: len(times)], self._weights[index])
            return march(motion, barrier, stretch.step, reading, self.masses[index], stop)

        indices = range(len(self._weights))
        work = len(reading) * self.masses[0].size * len(self._rates)
        if min(threads, len(indices)) > 1 and work > _WORTH_A_THREAD:
            with ThreadPoolExecutor(threads) as pool:
                try:
                    results = list(pool.map(run, indices))
                finally:
                    stop.set()
        else:
            results = list(map(run, indices))
        self.masses, *found = (np.stack(part) for part in zip(*results, strict=True))
        return Marched(*found)

    def _hazards(self, stretch: Stretch) -> Floats:
        """The stretch ends where the hazard steps, so its own step holds at both ends."""
        if (hazard := self._firm.hazard) is None:
            return np.zeros(len(stretch.times))
        step = float(hazard.stepped((stretch.start + stretch.stop) / 2)[0])
        within = replace(hazard, times=(), steps=(step,))
        return survival(within, self._firm.rates, stretch.times, is_discounted=False).hazard

    def _motion(
        self, frame: Frame, times: Floats, middle: float, hazards: Floats, weight: int
    ) -> Motion:
        firm, rates, level = self._firm, self._rates, frame.level(times)
        short, loading = rates.at(times, middle), level.duration * rates.volatilities
        assets = firm.assets
        drift = short * (1 - level.earning) + assets.drift - frame.growth + loading**2 / 2
        drift += level.duration * rates.rates.added_drift(short)
        if firm.terms.refinances:
            target = firm.target
            cover = float(level.value[0, 0]) / firm.debt
            drift += target.reversion * (target.offset + target.sensitivity * short - np.log(cover))
        generator, killing = rates.generator, short * (weight == CASH)
        if weight == ASSETS:
            drift, killing = drift + assets.volatility**2, killing + assets.payout
            generator = generator + assets.rate_correlation * assets.volatility * rates.shock
        stencils = self._grid.stencils
        return Motion(
            *stencils,
            np.exp(np.minimum(assets.elasticity * stencils[0], 300)),
            assets.volatility * (level.value / assets.reference) ** assets.elasticity,
            drift,
            loading,
            killing,
            hazards,
            generator,
            rates.shock,
            assets.rate_correlation,
            firm.target.reversion,
        )
