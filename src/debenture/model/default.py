"""When the firm defaults, and what its creditors then recover."""

from typing import ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from debenture.model.part import Forms, Part
from debenture.model.quantities import Cover, Fraction, Frequency, PriceOrCashFlow, Switch


class Default(Part):
    """Default when a payment cannot be made and, under a covenant, at a barrier too.

    The barrier is `debt_cover` × the debts' `debt_basis` + `option_cover` × the options'
    `option_basis`, or else `barrier`: a number, or "cash-flow" for the assets whose payout just
    covers the coupons. Under the `endogenous` rule the shareholders choose it.
    """

    rule: Literal["maturity", "covenant", "endogenous"] = "maturity"
    monitoring: Frequency = "continuous"
    at_maturity: Switch = True
    debt_basis: Literal["face", "present-value"] = "face"
    debt_cover: Cover = 1.0
    option_cover: Cover = 1.0
    option_basis: Literal["market", "initial", "lesser"] = "market"
    barrier: PriceOrCashFlow | None = None

    _selector = "rule"
    _keys_of: ClassVar[Forms] = {
        "maturity": (),
        "covenant": ("monitoring", "debt_cover", "option_cover", "option_basis", "barrier"),
        "endogenous": ("monitoring",),
    }
    _alternatives = (
        ("barrier", "debt_cover"),
        ("barrier", "option_cover"),
        ("barrier", "option_basis"),
    )


class Recovery(Part):
    """A share of the assets, or a fixed `rate` of face or of the face's default-free value.

    `debt` and `option` are the fractions of a share that reach the holder; the rest is lost to
    default costs.
    """

    rule: Literal["assets", "face", "treasury"] = "assets"
    split: Literal["claims", "barrier"] = "claims"
    basis: Literal["assets", "barrier"] = "assets"
    debt: Fraction = 1.0
    option: Fraction = 1.0
    rate: Fraction | None = None

    _selector = "rule"
    _keys_of: ClassVar[Forms] = {
        "assets": ("split", "basis", "debt", "option"),
        "face": ("rate",),
        "treasury": ("rate",),
    }

    @field_validator("rule", mode="before")
    @classmethod
    def _market_needs_an_intensity(cls, rule: object) -> object:
        if rule == "market":
            raise ValueError(
                "recovery of market value needs a default intensity: a default that can be seen "
                'coming is already in the price; use "assets", "face" or "treasury"'
            )
        return rule

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rule != "assets":
            self._require("rate")
        return self
