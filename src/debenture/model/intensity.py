"""The default intensity, which may follow the share, the short rate and other firms."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from debenture.errors import refuse
from debenture.model.part import Part
from debenture.model.quantities import (
    Coefficient,
    Correlation,
    HazardRate,
    Rate,
    RootVolatility,
    Speed,
    Switch,
    Years,
    check_hazard,
    one_or_many,
)


class Signal(Part):
    """The log of the share price, less its average over the past with weights that `decay`.

    Today's is the `level`, or is worked out from the file of share prices at the path `history`.
    """

    level: Coefficient = 0.0
    history: str | None = None
    decay: Speed
    volatility: RootVolatility
    dividend: Rate = 0.0
    rate_correlation: Correlation = 0.0

    _alternatives = (("level", "history"),)


class Counterparty(Part):
    """A firm that defaults at its own constant `hazard`, and then adds `jump` to this one's."""

    hazard: HazardRate
    jump: Coefficient
    defaulted: Switch = False


class Intensity(Part):
    """The hazard rate h of Wong and Hodges, with Y the signal and r the short rate:

    dh = (drift − reversion × h + signal_loading × Y + rate_loading × r) dt
         + rate_shock dW1 + equity_shock dW2 + volatility × √h dW3

    A list of hazard rates steps from one to the next at the `times`, on top of that motion.
    """

    hazard: Annotated[HazardRate | tuple[HazardRate, ...], one_or_many(check_hazard)] = 0.0
    times: tuple[Years, ...] = ()
    drift: Coefficient = 0.0
    reversion: Coefficient = 0.0
    volatility: RootVolatility = 0.0
    rate_loading: Coefficient = 0.0
    signal_loading: Coefficient = 0.0
    rate_shock: Rate = 0.0
    equity_shock: Rate = 0.0
    floored: Switch = False
    signal: Signal | None = None
    counterparties: tuple[Counterparty, ...] = ()

    @property
    def hazards(self) -> tuple[float, ...]:
        return self.hazard if isinstance(self.hazard, tuple) else (self.hazard,)

    @property
    def is_constant(self) -> bool:
        loadings = (self.rate_loading, self.signal_loading, self.rate_shock, self.equity_shock)
        moves = self.times or self.drift or self.reversion or self.volatility or any(loadings)
        return not moves and all(other.defaulted for other in self.counterparties)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.times) != len(self.hazards) - 1:
            remedy = (
                "give the years at which the hazard rate steps: one fewer than the "
                f"{len(self.hazards)} rates, since the last holds for ever"
            )
            raise refuse("times", list(self.times), remedy)
        if any(later <= earlier for earlier, later in pairwise(self.times)):
            raise refuse("times", list(self.times), "must rise; put them in order, each once")
        if self.signal_loading and self.signal is None:
            remedy = "there is no signal to load on; add one, with its decay and volatility"
            raise refuse("signal_loading", self.signal_loading, remedy)
        return self
