"""Routes for importance sampling: some paths get a drift along each, and are weighted back."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from debenture.numerics.arrays import Floats
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.processes.factors import ASSETS, Factors
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.query import Query

_MOST_UPWARD_PRICES = 8
# Fewer jumps than this by a maturity make a jump a rare event.
_FEW = 0.5
_MOST_JUMPS_A_STEP = 10


class Route(NamedTuple):
    times: Floats
    drifts: Floats  # [piece of time, independent factor]
    # The assets jump scale × exp(power × size) times as often, until the last of the times.
    jump_power: float = 0.0
    jump_scale: float = 1.0

    @property
    def is_tilted(self) -> bool:
        return (self.jump_power, self.jump_scale) != (0.0, 1.0)

    def path(self, times: Floats) -> Floats:
        """How far its drift has taken the factors: [time, factor]."""
        passed: Floats = np.clip(times[:, None] - self.times[:-1], 0, np.diff(self.times))
        return passed @ self.drifts


def lamperti_distance(firm: ResolvedFirm, level: float) -> float:
    """The fall in the log of the assets that, at today's volatility, is as hard as this one."""
    distance = math.log(firm.assets.value / level)
    return distance * float(exprel(min(firm.assets.elasticity * distance, 50.0)))


def upward_routes(query: Query, factors: Factors, end: float) -> Iterator[Route]:
    """Much of the mean of a volatile price lies in rare high paths, which also need a drift."""
    counts_equity = query.wants_equity and not query.equity_is_residual
    prices = {ASSETS: (query.assets.local_volatility, end)} if counts_equity else {}
    for claim, row in zip(query.claims, factors.stock_of, strict=True):
        if isinstance(claim, Derivative) and claim.sign > 0 and claim.wanted:
            term = max(claim.maturity, prices.get(row, (0, 0))[1])
            prices[row] = claim.underlying.volatility, term
    for row, (volatility, term) in list(prices.items())[:_MOST_UPWARD_PRICES]:
        # Twice the information in the drift, which for a diffusion is the variance of the log.
        jumps = query.assets.jumps if row == ASSETS else JumpLaw()
        of_jumps = (jumps.exponent(1.0) - jumps.exponent(1 - 1e-4)) / 1e-4 - jumps.exponent(1.0)
        variance = (volatility**2 + 2 * of_jumps) * term
        is_needed = variance > 0.5 or jumps.has_heavy_tail
        count = min(math.ceil(variance / 3), 8) if is_needed else 0
        for stop in np.linspace(0, term, count + 1)[1:]:
            drifts = volatility * factors.loadings[row : row + 1]
            yield Route(np.array([0.0, stop]), drifts, jump_power=float(bool(jumps)))


def jump_routes(query: Query, factors: Factors, longest_step: float) -> Iterator[Route]:
    """For the nearest and the farthest maturity: default by one deep jump, and by many at once."""
    jumps, firm = query.assets.jumps, query.firm
    if not (jumps and firm.owed):
        return
    level = firm.barrier() or sum(claim.owed * claim.exposure(query.rates) for claim in firm.owed)
    distance = math.log(query.assets.value / level) if level else 0.0
    volatility = query.assets.local_volatility
    if query.assets.elasticity and distance > 0:
        # A volatility that rises on the way shortens it. One that falls leaves more to the jumps.
        diffused = lamperti_distance(firm, level)
        distance = min(distance, diffused)
        volatility *= distance / diffused
    parts = jumps.components
    # Tilts short of where a tail's moment, or a normal's, would overflow.
    steepest = min(
        0.97 / -p.tail if p.tail < 0 else 25 / (abs(p.mean) + p.deviation + p.tail) for p in parts
    )
    powers = -steepest * np.linspace(0, 1, 200) ** 2
    intensities = jumps.intensity + jumps.exponent(powers)
    sizes = np.gradient(np.log(sum(p.intensity * p.moment(powers) for p in parts)), powers)

    maturities = [
        claim.maturity if claim.maturity < math.inf else claim.annuity(query.rates)
        for claim in query.wanted
    ] or [query.horizon]
    for term in sorted({min(maturities), max(maturities)}):
        times = np.array([0.0, term])
        reach = max(distance - volatility * math.sqrt(term), 0.0)
        deep = int(np.abs(sizes + reach).argmin()) if sizes[0] > -reach else 0
        if jumps.intensity * term < _FEW and (reach or jumps.intensity * term < _FEW / 10):
            yield Route(
                times, np.zeros((1, len(factors))), powers[deep], 1 / (term * intensities[deep])
            )

        # The tilt that makes the distance the expected fall (Esscher's), where that is far.
        diffusion = query.assets.log_drift * powers + (volatility * powers) ** 2 / 2
        rarity = -powers * distance - term * (diffusion + jumps.exponent(powers))
        best = int(rarity.argmax())
        is_tame = intensities[best] * min(term, longest_step) < _MOST_JUMPS_A_STEP
        if 3 < rarity[best] < 400 and is_tame:
            yield Route(times, powers[best] * volatility * factors.loadings[:1], powers[best], 1.0)
