"""Contracts on the firm, which are priced and never owed."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from debenture.errors import refuse
from debenture.model.part import Forms, Part
from debenture.model.quantities import Amount, Coupon, Frequency, Name, Price, Seniority, Years


class Contract(Part):
    """A bond too small to move the firm, or a CDS whose premium is paid continuously.

    `quote` is the market's figure, which is shown and never used: a clean price per 100 of face
    for a bond, a par spread for a CDS.
    """

    name: Name = "contract"
    kind: Literal["bond", "cds"]
    maturity: Years
    seniority: Seniority = 1
    face: Price = 100.0
    coupon: Coupon = 0.0
    frequency: Frequency = 2
    quote: Amount | None = None

    _selector = "kind"
    _keys_of: ClassVar[Forms] = {"bond": ("face", "coupon", "frequency"), "cds": ()}

    @model_validator(mode="after")
    def _quote_is_a_spread(self) -> Self:
        if self.kind == "cds" and self.quote is not None and self.quote >= 5:
            remedy = f'a CDS quote is a decimal a year; for basis points write "{self.quote:g}bp"'
            raise refuse("quote", self.quote, remedy)
        return self
