"""The terms in which a paper is described: its tables, figures, known differences and misprints."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple, TypeVar

from debenture.analysis.curve import credit_curve
from debenture.analysis.price import price
from debenture.analysis.request import Request
from debenture.analysis.results import CurveResult
from debenture.files.firm_files import example
from debenture.model.edits import edited
from debenture.model.firm import Firm

Row = Mapping[str, str]  # as printed: the table's name, the inputs and the numbers
Changes = dict[str, Any]
Case = TypeVar("Case")
Z95 = 1.96


class Number(NamedTuple):
    """Ours. `sampling` is the 95% error that the paper's own simulation has in it.

    `default_free` is what the number would be with no default, where that has meaning.
    """

    value: float
    error: float | None = 0.0
    sampling: float = 0.0
    default_free: float | None = None

    def times(self, factor: float) -> "Number":
        return Number(*(part and part * factor for part in self))  # type: ignore[arg-type]


Numbers = dict[str, Number]
Points = Iterable[tuple[float, Number | None]]


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    compute: Callable[[Row], Numbers]
    rounding: float = 0.5  # in units of the last printed digit
    is_upper_bound: bool = False
    is_comparable: Callable[[Row], bool] = lambda _: True
    roundings: Mapping[str, float] = field(default_factory=dict)  # where the digits do not tell


@dataclass(frozen=True, kw_only=True)
class Difference:
    """It explains a cell only if the row is one of its own and every test that it has is passed.

    `gaps` holds the lowest and highest of ours less the paper's, for each quantity it covers.
    `slip` repeats the paper's mistake, and must then give the printed number to within `slack`.
    """

    text: str
    rows: Callable[[Row], bool]
    gaps: Mapping[str, tuple[float, float]]
    slip: Callable[[Row], Numbers] | None = None
    slack: float = 0.0
    cause_known: bool = True


class Curve(NamedTuple):
    """Curves with one name share a colour, and those with one variant a dash."""

    name: str
    points: Callable[[], Points]
    variant: str = ""


class Figure(NamedTuple):
    name: str
    title: str
    x_title: str
    y_title: str
    curves: Sequence[Curve]
    caption: str = ""


@dataclass(frozen=True, kw_only=True)
class Paper:
    name: str
    title: str
    inputs: Sequence[str]  # the columns of its printed rows that are not results
    tables: Sequence[Table]
    figures: Sequence[Figure]
    differences: Sequence[Difference] = ()
    misprints: Callable[[], dict[str, str]] = dict  # the evidence, by place
    notes: Sequence[str] = ()

    def printed(self, table: str) -> list[Row]:
        return [row for row in printed_rows(self.name) if row["table"] == table]


@cache
def printed_rows(paper: str) -> list[Row]:
    text = (files(__package__) / "printed" / f"{paper}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def along(
    name: str,
    places: Iterable[float],
    compute: Callable[..., Number | None],
    *arguments: Any,
    variant: str = "",
) -> Curve:
    """The curve of `compute(place, *arguments)`."""
    listed = [float(place) for place in places]
    return Curve(name, lambda: [(x, compute(x, *arguments)) for x in listed], variant)


def panels(number: int, cases: Iterable[Case]) -> Iterable[tuple[str, Case]]:
    """Each case with the name of its panel, as Figure 2a."""
    return zip((f"Figure {number}{letter}" for letter in "abcd"), cases, strict=False)


def field_of(result: object, name: str = "value") -> Number:
    """A figure of a result, with its error and its default-free value."""
    error = "error" if name == "value" else f"{name}_error"
    free = {"value": getattr(result, "default_free", None), "spread_bp": 0.0}.get(name)
    return Number(getattr(result, name), getattr(result, error), default_free=free)


_example = cache(example)


def variant_of(name: str, changes: Changes) -> Firm:
    return edited(_example(name), changes)


# Rows and curves are shared out among the threads, so each price takes only one.
@lru_cache(maxsize=4096)
def priced(firm: Firm, tolerance: float | None = None) -> Any:
    return price(firm, Request(tolerance=tolerance, threads=1))


@lru_cache(maxsize=256)
def curve_of(
    firm: Firm, years: tuple[float, ...], tolerance: float | None = None, real_world: bool = False
) -> CurveResult:
    return credit_curve(firm, Request(tolerance=tolerance, threads=1, real_world=real_world), years)
