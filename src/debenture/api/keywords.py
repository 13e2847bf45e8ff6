"""The keywords that several of the public functions take."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, TypedDict

from debenture.errors import DebentureWarning, refuse
from debenture.files.disk import FilePath
from debenture.files.tables.options import Choices, CurveType, DateOrder, DecimalMark
from debenture.model.quantities import parse_number
from debenture.report.pictures import check_picture, write_plot


class _Outputs(TypedDict, total=False):
    output: FilePath | None
    plot: FilePath | None  # .html, .png, .svg or .pdf


class _Common(_Outputs, total=False):
    curve_type: CurveType | None


class PricingOptions(_Common, total=False):
    set: Mapping[str, Any] | None  # dotted keys and their new values; None removes a key
    rate: Any  # today's default-free rates: a number, a file or a frame
    engine: str  # "auto", "closed-form", "transform", "finite-difference" or "monte-carlo"
    tolerance: float | str | None  # in basis points of spread
    seed: int
    threads: int | None
    cluster: Any  # a Dask scheduler's address, a client, or "local"


class CellOptions(_Outputs, total=False):
    """They settle what a table leaves open."""

    column: Choices
    unit: Choices
    date_order: DateOrder | None
    decimal: DecimalMark | None
    sheet: str | int | None


class ReadingOptions(_Common, CellOptions, total=False):
    """For a table that may hold a rate curve, or come with one."""


def check_keywords(options: Mapping[str, Any], kind: type) -> None:
    if unknown := options.keys() - kind.__annotations__.keys():
        known = ", ".join(kind.__annotations__)
        raise TypeError(f"unexpected keyword {min(unknown)!r}; the keywords are {known}")
    if (plot := options.get("plot")) is not None:
        check_picture(plot)


def draw_and_warn(result: Any, options: Mapping[str, Any], stacklevel: int = 3) -> None:
    """The default `stacklevel` names the caller of a public function that calls this."""
    if (plot := options.get("plot")) is not None:
        write_plot(result, plot)
    for message in result.warnings:
        warnings.warn(message, DebentureWarning, stacklevel=stacklevel)


def number_within(flag: str, value: object, low: float, high: float, remedy: str) -> float:
    """Both ends are allowed."""
    try:
        if low <= (number := parse_number(value)) <= high:
            return number
    except ValueError:
        pass
    raise refuse(flag, value, remedy)


def number_in(flag: str, value: object, low: float, high: float) -> float:
    """From `low` to under `high`."""
    hint = "; a percentage needs its sign" if high <= 1 else ""
    remedy = f"must be a number from {low:g} to under {high:g}{hint}"
    return number_within(flag, value, low, math.nextafter(high, low), remedy)


def made_of(kind: Any, options: Mapping[str, Any]) -> Any:
    """A dataclass, from those of the keywords that are its fields."""
    return kind(**{key: options[key] for key in options.keys() & kind.__dataclass_fields__})
