"""How the firm's debt changes as time passes."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from debenture.model.part import Forms, Part
from debenture.model.quantities import Coefficient, Rate, Speed


class Leverage(Part):
    """Fixed debt, or Collin-Dufresne and Goldstein's debt K that is steered towards a target:

    d ln K = reversion × [ln assets − offset − rate_sensitivity × (r − neutral_rate) − ln K] dt
    """

    policy: Literal["fixed", "stationary"] = "fixed"
    reversion: Speed | None = None
    offset: Coefficient | None = None
    rate_sensitivity: Coefficient = 0.0
    neutral_rate: Rate | None = None

    _selector = "policy"
    _keys_of: ClassVar[Forms] = {
        "fixed": (),
        "stationary": ("reversion", "offset", "rate_sensitivity", "neutral_rate"),
    }

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.policy == "stationary":
            self._require("reversion", *(["offset"] if self.reversion != 0 else []))
        return self
