"""The flags that commands share, and the text typed after them."""

import sys
import tomllib
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from debenture.errors import refuse
from debenture.files.tables.options import CurveType, DateOrder, DecimalMark

if TYPE_CHECKING:
    from debenture.analysis.results import Result
    from debenture.model.firm import Firm

_LONGEST_RANGE = 100_000
_TICKS = 12 * 365 * 1000  # in a year, so that days and months are whole numbers of them


def _helped(text: str, *, dashed: bool = False) -> Parameter:
    return Parameter(help=text, allow_leading_hyphen=dashed)


FirmArgument = Annotated[
    str, _helped("A firm file, an example's name, or `-` for standard input.", dashed=True)
]
Assignments = Annotated[
    list[str] | None,
    _helped(
        "KEY=VALUE, as `assets.volatility=0.3` or `debt.bond.maturity=7`. No value removes the key."
    ),
]
Maturities = Annotated[str | None, _helped("As `6m,1,3,5` or START:STOP:STEP.")]
Rate = Annotated[
    str | None,
    _helped("The default-free rate, as `4%`, or a file of a curve or of dated rates.", dashed=True),
]


@Parameter(name="*")
@dataclass(frozen=True)
class Keywords:
    """Each flag but `json` is the keyword of that name, of the function that the command calls."""

    def keywords(self) -> dict[str, Any]:
        given = {key: x for key, x in vars(self).items() if x is not None and key != "json"}
        return given | ({"set": parse_changes(given["set"])} if "set" in given else {})


@dataclass(frozen=True)
class Flags(Keywords):
    curve_type: CurveType | None = None
    """What a curve's quotes are, where its headings do not say."""
    json: bool = False
    """Print JSON instead of tables."""
    plot: str | None = None
    """Also draw the result in a .html, .png, .svg or .pdf file."""


@dataclass(frozen=True)
class PricingFlags(Keywords):
    set: Assignments = None
    rate: Rate = None
    engine: str = "auto"
    """`closed-form`, `transform`, `finite-difference` or `monte-carlo`. By default, the fastest
    that covers the firm."""
    tolerance: str | None = None
    """The error to reach, in basis points of spread. By default 0.25, or 0.5% of the spread."""
    seed: int = 0
    """One seed gives the same digits on any number of threads."""
    threads: int | None = None
    """By default, one for each core."""
    cluster: str | None = None
    """A Dask scheduler's address, or `local`. The digits are the same as without."""


@dataclass(frozen=True)
class ReadingFlags(Keywords):
    column: list[str] | None = None
    """Which column holds a quantity, as `price=Close` or `equity=MCap`."""
    unit: list[str] | None = None
    """`decimal`, `percent` or `bp`, as `rate=percent`."""
    date_order: DateOrder | None = None
    """For dates that could be read two ways."""
    decimal: DecimalMark | None = None
    """The decimal mark."""
    sheet: str | None = None
    """A sheet's name or position."""


def show(result: "Result", as_json: bool) -> int:
    """Print the result, and give the exit status."""
    if as_json:
        from debenture.files.result_files import result_json

        sys.stdout.write(result_json(result))
    else:
        from rich.console import Console

        from debenture.report.tables.results import print_result

        print_result(result, Console())
    return 0 if result.complete else 1


def firm_or_input(firm: str) -> "Firm | str":
    from debenture.files.firm_files import read_firm

    return read_firm(sys.stdin.buffer, "standard input") if firm == "-" else firm


def split_assignment(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise refuse(flag, text, "write KEY=VALUE, as assets.volatility=0.3")
    return key.strip(), value.strip()


def parse_changes(assignments: list[str] | None) -> dict[str, Any]:
    pairs = (split_assignment("--set", text) for text in assignments or ())
    return {key: parse_value(value) for key, value in pairs}


def parse_value(text: str) -> Any:
    """As in a firm file, but that words need no quotes. Nothing at all is None."""
    try:
        return tomllib.loads(f"value = {text}")["value"] if text else None
    except (ValueError, RecursionError):
        return text


def parse_values(key: str, text: str) -> list[Any]:
    """Values between commas, each of which may be a range START:STOP:STEP that includes its end."""
    values: list[Any] = []
    for item in map(str.strip, text.split(",")):
        if not item:
            raise refuse(key, text, "a value is missing; write them as 1,3,5 or START:STOP:STEP")
        values += _range(key, item) if ":" in item else [parse_value(item)]
    return values


def _range(key: str, text: str) -> list[float] | list[str]:
    """A range of tenors in whole months stays one of tenors, which is what names a standard CDS."""
    from debenture.model.quantities import is_tenor, parse_number, parse_years

    parts = text.split(":")
    has_tenors = any(map(is_tenor, parts))
    try:
        if has_tenors:
            start, stop, step = (Fraction(round(parse_years(p) * _TICKS), _TICKS) for p in parts)
        else:
            start, stop, step = (Fraction(repr(parse_number(part))) for part in parts)
        count = int((stop - start) / step) + 1 if (stop - start) * step >= 0 else 0
    except (ValueError, ArithmeticError):
        count = 0
    if not 1 <= count <= _LONGEST_RANGE:
        remedy = (
            f"write a range of 1 to {_LONGEST_RANGE:,} values as START:STOP:STEP, such as "
            "0.1:0.5:0.05"
        )
        raise refuse(key, text, remedy)
    if count == 1 and start != stop:
        raise refuse(
            key, text, "the third number is the step, not a count, and it overshoots the stop"
        )
    values = [start + place * step for place in range(count)]
    if has_tenors and all(value * 12 % 1 == 0 for value in values):
        return [f"{value * 12}m" if value % 1 else f"{value}y" for value in values]
    return [float(value) for value in values]


def parse_maturities(text: str | None) -> list[Any] | None:
    return None if text is None else parse_values("maturities", text)
