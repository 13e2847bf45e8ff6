"""What the user can say where a table is ambiguous. Each field is also a flag."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

from debenture.errors import refuse

# "Close" for the reader's main quantity, or "price=Close", several of those, or a mapping.
Choices: TypeAlias = str | Sequence[str] | Mapping[str, str]

UNITS = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}
CurveType = Literal["zero", "par", "ois", "isda"]
DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]
RATE_ROLES = ("rate", "yield")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    column: Choices = ()
    unit: Choices = ()
    where: Choices = ()
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | int | None = None
    firm: str | None = None
    issuer: str | None = None
    date: str | None = None
    curve_type: str | None = None

    def __post_init__(self) -> None:
        for name in ("firm", "issuer"):  # a database's firms are often numbers
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, str(given))
        for flag, value, allowed in (
            ("--date-order", self.date_order, get_args(DateOrder)),
            ("--decimal", self.decimal, get_args(DecimalMark)),
            ("--curve-type", self.curve_type, get_args(CurveType)),
            *(("--unit", unit, tuple(UNITS)) for unit in by_key(self.unit).values()),
        ):
            if value is not None and value not in allowed:
                raise refuse(flag, value, f"use one of {', '.join(allowed)}")
        if bare := by_key(self.where).get(""):
            raise refuse("--where", bare, "write COLUMN=VALUE, as in Tier=SNRFOR")

    def without_rate(self) -> "TableOptions":
        """For a command's own table, where the rates come from another."""
        return self.rekeyed(lambda role: None if role in RATE_ROLES else role)

    def rekeyed(self, renamed: Callable[[str], str | None]) -> "TableOptions":
        """With the roles in --column and --unit renamed, and without those that get None."""
        column, unit = (
            {new: value for role, value in pairs(choices) if (new := renamed(role)) is not None}
            for choices in (self.column, self.unit)
        )
        return replace(self, column=column, unit=unit)


def by_key(choices: Choices, main: str = "") -> dict[str, str]:
    """The choices as a mapping, in which one that has no key is under `main`."""
    return {key or main: value for key, value in pairs(choices)}


def pairs(choices: Choices) -> list[tuple[str, str]]:
    if isinstance(choices, Mapping):
        return [(str(key), str(value)) for key, value in choices.items()]
    several = [choices] if isinstance(choices, str | int) else choices or ()
    parts = (str(each).rpartition("=") for each in several)
    return [(key.strip(), value.strip()) for key, _, value in parts]
