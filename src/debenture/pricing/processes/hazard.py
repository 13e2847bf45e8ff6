"""A default intensity as plain numbers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from debenture.model.intensity import Intensity
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.processes.rates.vasicek import Vasicek

DYNAMICS = (
    *("drift", "reversion", "volatility"),
    *("rate_loading", "signal_loading", "rate_shock", "equity_shock"),
)


class Share(NamedTuple):
    """dY = (r − dividend − volatility² / 2 − decay × Y) dt + volatility dW, for the signal Y."""

    level: float = 0.0
    decay: float = 0.0
    volatility: float = 0.0
    dividend: float = 0.0
    rate_correlation: float = 0.0


@dataclass(frozen=True, slots=True)
class Hazard:
    """The whole hazard is `scale` × (the moving part + the steps + the counterparties' jumps).

    A floor applies to that sum. The moving part starts at `level`, and the steps at 0.
    """

    level: float
    times: tuple[float, ...] = ()
    steps: tuple[float, ...] = (0.0,)  # before the first time, and after each
    drift: float = 0.0
    reversion: float = 0.0
    volatility: float = 0.0
    rate_loading: float = 0.0
    signal_loading: float = 0.0
    rate_shock: float = 0.0
    equity_shock: float = 0.0
    signal: Share = Share()  # noqa: RUF009
    counterparties: tuple[tuple[float, float], ...] = ()  # the hazard and jump of each one alive
    is_floored: bool = False
    scale: float = 1.0

    @classmethod
    def of(cls, intensity: Intensity) -> "Hazard":
        first, others = intensity.hazards[0], intensity.counterparties
        past = sum(other.jump for other in others if other.defaulted)
        signal = intensity.signal.model_dump(include=set(Share._fields)) if intensity.signal else {}
        return cls(
            **{name: getattr(intensity, name) for name in ("times", *DYNAMICS)},
            level=first,
            steps=tuple(hazard - first + past for hazard in intensity.hazards),
            signal=Share(**signal),
            counterparties=tuple(
                (c.hazard, c.jump) for c in others if c.hazard and c.jump and not c.defaulted
            ),
            is_floored=intensity.floored,
        )

    @property
    def knots(self) -> Floats:
        return np.array(self.times)

    @property
    def today(self) -> float:
        whole = self.scale * (self.level + self.steps[0])
        return max(whole, 0.0) if self.is_floored else whole

    @property
    def follows_rate(self) -> bool:
        return bool(self.rate_loading or self.signal_loading or self.rate_shock)

    @property
    def is_shaken(self) -> bool:
        """By the shocks of the rate or of the share."""
        return bool(self.rate_shock or self.equity_shock or self.signal_loading)

    @property
    def is_independent(self) -> bool:
        """Of the rate, and of the share and so the assets."""
        return not (self.follows_rate or self.equity_shock)

    @property
    def is_known(self) -> bool:
        is_random = self.volatility or self.counterparties or not self.is_independent
        return not (is_random or self.floor_binds)

    @property
    def is_constant(self) -> bool:
        stays = not self.times and self.drift == self.reversion * self.level
        return self.is_known and stays

    @property
    def can_be_negative(self) -> bool:
        lowest = min(self.steps) + sum(min(jump, 0.0) for _, jump in self.counterparties)
        stays = not (self.drift or self.reversion or self.volatility)
        return not self.is_independent or self.drift < 0 or lowest + self.level * stays < -1e-15

    @property
    def floor_binds(self) -> bool:
        return self.is_floored and self.can_be_negative

    def stepped(self, times: Numbers) -> tuple[Numbers, Numbers]:
        """The steps' part of the hazard, and its integral, before the `scale`."""
        if not self.times:
            return self.steps[0], self.steps[0] * times
        edges, steps = np.append(0.0, self.knots), np.array(self.steps)
        places = np.searchsorted(self.knots, times)
        sums = np.append(0.0, np.cumsum(np.diff(edges) * steps[:-1]))
        return steps[places], sums[places] + steps[places] * (times - edges[places])

    def unshocked(self, times: Numbers) -> tuple[Numbers, Numbers]:
        """The same for the moving part, if it follows nothing and has no volatility."""
        span = times * exprel(-self.reversion * times)
        twice = (
            Vasicek(0.0, 0.0, self.reversion).duration_integrals(times)[0] if self.drift else 0.0
        )
        if self.drift and self.reversion < 0:
            is_steep = self.reversion * times < -1
            twice = np.where(is_steep, (times - span) / self.reversion, twice)
        rate = self.level * np.exp(-self.reversion * times) + self.drift * span
        return rate, self.level * span + self.drift * twice

    def accrued(self, times: Numbers) -> Numbers:
        """The integral of a hazard that `is_known`."""
        return self.scale * (self.stepped(times)[1] + self.unshocked(times)[1])
