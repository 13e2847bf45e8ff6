"""The default-free short rate."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from debenture.model.part import Forms, Part
from debenture.model.quantities import Rate, RateVolatility, Speed


class Rates(Part):
    """A flat rate, or Vasicek's dr = reversion × (mean − r) dt + volatility dW.

    All are risk-neutral and continuously compounded. `rate` is today's short rate.
    """

    model: Literal["flat", "vasicek"] = "flat"
    rate: Rate
    mean: Rate | None = None
    reversion: Speed | None = None
    volatility: RateVolatility | None = None

    _selector = "model"
    _keys_of: ClassVar[Forms] = {"flat": (), "vasicek": ("mean", "reversion", "volatility")}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model == "vasicek":
            self._require("reversion", "volatility", *(["mean"] if self.reversion != 0 else []))
        return self
