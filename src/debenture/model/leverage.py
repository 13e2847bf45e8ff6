"""How the firm's debt changes as time passes."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from debenture.model.part import Forms, Part
from debenture.model.quantities import Coefficient, Rate, Speed


class Leverage(Part):
    """Fixed debt; debt that grows at the rate `growth`; debt that is rolled over as it is retired;
    or stationary debt K, which Collin-Dufresne and Goldstein steer towards a target:

    d ln K = reversion × [ln assets − offset − rate_sensitivity × (r − neutral_rate) − ln K] dt
    """

    policy: Literal["fixed", "growing", "stationary", "rolled"] = "fixed"
    growth: Rate | None = None
    reversion: Speed | None = None
    offset: Coefficient | None = None
    rate_sensitivity: Coefficient = 0.0
    neutral_rate: Rate | None = None
    retirement: Literal["exponential", "straight-line"] = "exponential"
    tax_shield: Literal["always", "covered"] = "always"

    _selector = "policy"
    _keys_of: ClassVar[Forms] = {
        "fixed": (),
        "growing": ("growth",),
        "stationary": ("reversion", "offset", "rate_sensitivity", "neutral_rate"),
        "rolled": ("retirement", "tax_shield"),
    }

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.policy == "growing":
            self._require("growth")
        if self.policy == "stationary":
            self._require("reversion", *(["offset"] if self.reversion != 0 else []))
        return self
