"""Contracts on the firm, which are priced and never owed."""

import datetime
from collections.abc import Iterator
from typing import ClassVar, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from debenture.errors import InputError, Problem
from debenture.model.bond_terms import BondTerms
from debenture.model.dated import Maturity
from debenture.model.part import Forms
from debenture.model.quantities import (
    Amount,
    Coupon,
    Frequency,
    Name,
    Points,
    Price,
    Seniority,
    Share,
    in_points,
    is_tenor,
    parse_years,
)

_STANDARD_KEYS = ("notional", "recovery", "upfront")


class Contract(BondTerms):
    """A bond too small to move the firm, or a CDS.

    A CDS whose `maturity` is a date or a tenor is the market's standard contract. One whose
    maturity is in years pays its premium continuously.

    `quote` is the market's figure, which is shown and moves no price: a clean price per 100 of
    face for a bond, a spread for a CDS. A standard CDS may be quoted by its `upfront` instead.
    """

    name: Name = "contract"
    kind: Literal["bond", "cds"]
    maturity: Maturity
    seniority: Seniority = 1
    face: Price = 100.0
    coupon: Coupon = 0.0
    frequency: Frequency = 2
    quote: Amount | None = None
    notional: Price | None = None
    recovery: Share | None = None
    upfront: Points | None = None

    _selector = "kind"
    _keys_of: ClassVar[Forms] = {
        "bond": ("face", "coupon", "frequency", *BondTerms.model_fields),
        "cds": _STANDARD_KEYS,
    }
    _alternatives = (("quote", "upfront"),)

    @property
    def is_standard_cds(self) -> bool:
        return self.kind == "cds" and self.is_dated

    def _borrowed_keys(self) -> set[str]:
        return {"coupon", "calendar"} if self.kind == "cds" else set()

    @field_validator("maturity", mode="before")
    @classmethod
    def _a_bond_s_tenor_is_years(cls, value: object, earlier: ValidationInfo) -> object:
        return (
            parse_years(value) if earlier.data.get("kind") == "bond" and is_tenor(value) else value
        )

    @field_validator("quote", mode="before")
    @classmethod
    def _a_price_is_in_points(cls, value: object, earlier: ValidationInfo) -> object:
        return in_points(value) if earlier.data.get("kind") == "bond" else value

    @model_validator(mode="after")
    def _terms_go_together(self) -> Self:
        found = self._cds_problems() if self.kind == "cds" else self._schedule_problems()
        if problems := list(found):
            raise InputError(*problems)
        return self

    def _cds_problems(self) -> Iterator[Problem]:
        keys = ("coupon", "calendar", *_STANDARD_KEYS)
        yield from self._only_when_dated(*keys, needed='a tenor, like "5Y"')
        if self.quote is not None and self.quote >= 5:
            remedy = (
                'a CDS quote is a decimal a year, under 5 (50,000 bp); give basis points as "150bp"'
            )
            yield Problem("quote", remedy, self.quote)
        day = self.maturity
        if isinstance(day, datetime.date) and (day.day != 20 or day.month % 3):
            remedy = (
                "a standard CDS ends on 20 March, June, September or December; give such a "
                'date, a tenor like "5Y", or years'
            )
            yield Problem("maturity", remedy, day)
