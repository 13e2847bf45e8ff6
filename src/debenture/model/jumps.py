"""Jumps in the assets, or in an option's stock."""

import math
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from debenture.errors import refuse
from debenture.model.part import Forms, Part
from debenture.model.quantities import Fraction, JumpSize, JumpSpread, Speed, Switch


class Jumps(Part):
    """`intensity` jumps a year on average, each adding a draw from `law` to the log of the price.

    They are independent of all else, but that the `shared` part of a stock's come at the same
    moment as one of the assets'. Compensated jumps leave the expected return as it was.
    Without `moves_volatility`, CEV assets feel a jump only from the covenant's next check.
    """

    intensity: Speed
    real_world_intensity: Speed | None = None
    compensated: Switch = True
    moves_volatility: Switch = True
    shared: Fraction = 0.0
    law: Literal["lognormal", "discrete", "double-exponential"] = "lognormal"
    mean: JumpSize | None = None
    volatility: JumpSpread | None = None
    sizes: tuple[JumpSize, ...] | None = None
    probabilities: tuple[Fraction, ...] | None = None
    up_probability: Fraction | None = None
    up_mean: JumpSpread | None = None
    down_mean: JumpSpread | None = None

    _selector = "law"
    _keys_of: ClassVar[Forms] = {
        "lognormal": ("mean", "volatility"),
        "discrete": ("sizes", "probabilities"),
        "double-exponential": ("up_probability", "up_mean", "down_mean"),
    }

    @model_validator(mode="after")
    def _complete(self) -> Self:
        never = {"up_mean": self.up_probability == 0, "down_mean": self.up_probability == 1}
        self._require(*(key for key in self._keys_of[self.law] if not never.get(key)))
        if self.sizes is not None and self.probabilities is not None:
            shown = list(self.probabilities)
            if len(self.sizes) != len(shown):
                raise refuse(
                    "probabilities", shown, f"give one for each of the {len(self.sizes)} sizes"
                )
            if abs(math.fsum(shown) - 1) > 1e-6:
                raise refuse("probabilities", shown, f"add up to {math.fsum(shown):g}; make that 1")
        if self.up_mean is not None and self.up_mean >= 1:
            raise refuse(
                "up_mean", self.up_mean, "must be under 1, or the expected price is infinite"
            )
        return self
