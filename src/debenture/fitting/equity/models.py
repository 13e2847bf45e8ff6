"""What an estimator needs of a model, and Merton's."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from debenture.errors import InputError, refuse
from debenture.formulas.merton import distance_to_default, implied_assets, solve_snapshots
from debenture.numerics.arrays import Floats, Numbers


class Implied(NamedTuple):
    assets: Floats
    deltas: Floats  # of the equity in the assets
    barrier: float = 0.0


class EquityModel(Protocol):
    """At assets A their volatility is `volatility` × (A / `reference`) ^ `elasticity`."""

    step: ClassVar[float]  # in the volatility's log, for differences that are clear of noise

    @property
    def debt(self) -> float: ...

    @property
    def reference(self) -> float: ...

    def implied(self, equity: Floats, volatility: float, elasticity: float) -> Implied: ...

    def distances(self, assets: Floats, volatility: float, elasticity: float) -> Floats:
        """The normal quantile of the risk-neutral survival probability to the horizon."""

    def snapshot(self, equity: float, equity_volatility: float, elasticity: float) -> list[float]:
        """The volatilities that solve the two equations, lowest first. Raises if none does."""


@dataclass(frozen=True)
class Merton:
    """A zero-coupon debt that is always due at the horizon. The rate may be one for each date."""

    debt: float
    rate: Numbers
    horizon: float = 1.0

    step: ClassVar[float] = 1e-3

    @property
    def reference(self) -> float:
        return self.debt

    def implied(self, equity: Floats, volatility: float, elasticity: float = 0.0) -> Implied:
        return Implied(*implied_assets(equity, self._discounted, self._deviation(volatility)))

    def distances(self, assets: Floats, volatility: float, elasticity: float = 0.0) -> Floats:
        deviation = self._deviation(volatility)
        return np.asarray(distance_to_default(assets, self._discounted, deviation))

    def snapshot(self, equity: float, equity_volatility: float, elasticity: float) -> list[float]:
        solved = solve_snapshots(equity, equity_volatility, self.debt, self.rate, self.horizon)
        if np.isnan(solved.volatility):
            raise no_fit(f"an equity of {equity:g} with a volatility of {equity_volatility:.3g}")
        return [float(solved.volatility)]

    @property
    def _discounted(self) -> Numbers:
        return self.debt * np.exp(-self.rate * self.horizon)

    def _deviation(self, volatility: float) -> float:
        return volatility * math.sqrt(self.horizon)


def no_fit(what: str) -> InputError:
    remedy = (
        f"no asset volatility between 0.001% and 500% fits {what} under this model. Check the "
        "prices and the debt's unit, or change the model: a lower barrier, a shorter horizon, or "
        "standing debt"
    )
    return refuse("equity", None, remedy)
