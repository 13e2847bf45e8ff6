"""When the firm defaults, and what its creditors then recover."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from debenture.errors import refuse
from debenture.model.intensity import Intensity
from debenture.model.part import Forms, Part
from debenture.model.quantities import (
    Cover,
    Fraction,
    Frequency,
    JumpSpread,
    PriceOrCashFlow,
    Switch,
    Wait,
    check_fraction,
    one_or_many,
)


class Default(Part):
    """Default when a payment cannot be made and, under a covenant, on first passage to a barrier.

    The barrier is `debt_cover` × the debts' `debt_basis` + `option_cover` × the options'
    `option_basis`, or else `barrier`: a number, or "cash-flow" for the assets whose payout just
    covers the coupons. Under the `endogenous` rule the shareholders choose it.

    With a `grace_period`, the firm defaults only once it has spent more than that under the
    barrier: in all, or at a stretch if the `grace_clock` is "consecutive". An `intensity` adds a
    hazard rate to any rule. The `intensity` rule has only that: a reduced-form model.
    """

    rule: Literal["maturity", "covenant", "endogenous", "intensity"] = "maturity"
    monitoring: Frequency = "continuous"
    at_maturity: Switch = True
    debt_basis: Literal["face", "present-value"] = "face"
    debt_cover: Cover = 1.0
    option_cover: Cover = 1.0
    option_basis: Literal["market", "initial", "lesser"] = "market"
    barrier: PriceOrCashFlow | None = None
    barrier_uncertainty: JumpSpread = 0.0
    grace_period: Wait = 0.0
    grace_used: Wait = 0.0
    grace_clock: Literal["cumulative", "consecutive"] = "cumulative"
    intensity: Intensity | None = None

    _selector = "rule"
    _keys_of: ClassVar[Forms] = {
        "maturity": (),
        "covenant": (
            "monitoring",
            "debt_cover",
            "option_cover",
            "option_basis",
            "barrier",
            "barrier_uncertainty",
            "grace_period",
            "grace_used",
            "grace_clock",
        ),
        "endogenous": ("monitoring",),
        "intensity": (),
    }
    _alternatives = (
        ("barrier", "debt_cover"),
        ("barrier", "option_cover"),
        ("barrier", "option_basis"),
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rule == "intensity":
            self._require("intensity")
        is_spent = 0 < self.grace_used == self.grace_period and self.grace_clock == "consecutive"
        if self.grace_used > self.grace_period or is_spent:
            remedy = (
                f"the grace_period of {self.grace_period:g} has run out, so the firm is already "
                "in default; lower this, or lengthen the period"
            )
            raise refuse("grace_used", self.grace_used, remedy)
        return self


class Recovery(Part):
    """A share of the assets, or a fixed `rate` of face, of the face's default-free value, or of
    the claim's market value just before a default by intensity. A list has a rate for each
    seniority, from 1 on.

    `debt` and `option` are the fractions of a share that reach the holder; the rest is lost to
    default costs.
    """

    rule: Literal["assets", "face", "treasury", "market"] = "assets"
    split: Literal["claims", "barrier"] = "claims"
    basis: Literal["assets", "barrier"] = "assets"
    debt: Fraction = 1.0
    option: Fraction = 1.0
    rate: Annotated[Fraction | tuple[Fraction, ...], one_or_many(check_fraction)] | None = None

    _selector = "rule"
    _keys_of: ClassVar[Forms] = {
        "assets": ("split", "basis", "debt", "option"),
        "face": ("rate",),
        "treasury": ("rate",),
        "market": ("rate",),
    }

    def _rate_of(self, seniority: int = 1) -> float | None:
        return self.rate[seniority - 1] if isinstance(self.rate, tuple) else self.rate

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.rule == "market" and self.rate is None:
            remedy = "recovery of market value needs a default intensity, and recovery.rate; add it"
            raise refuse("rule", "market", remedy)
        if self.rule != "assets":
            self._require("rate")
        return self
