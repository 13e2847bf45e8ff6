"""The flags that the fits share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from debenture.cli.flags import CurveType, Plot, show

if TYPE_CHECKING:
    from debenture.analysis.results import Result
    from debenture.api.fits import FitOptions

TableArgument = Annotated[
    str,
    Parameter(
        help="A CSV, TSV, Excel or Parquet file, or `-` for standard input.",
        allow_leading_hyphen=True,
    ),
]


@Parameter(name="*")
@dataclass(frozen=True)
class TableFlags:
    column: Annotated[
        list[str] | None, Parameter(help="Which column holds a quantity, as `price=Close`.")
    ] = None
    unit: Annotated[
        list[str] | None, Parameter(help="`decimal`, `percent` or `bp`, as `rate=percent`.")
    ] = None
    where: Annotated[list[str] | None, Parameter(help="Keep the rows with COLUMN=VALUE.")] = None
    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        Parameter(help="For dates that could be read two ways."),
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, Parameter(help="The decimal mark.")] = None
    sheet: Annotated[str | None, Parameter(help="A sheet's name or position.")] = None
    firm: Annotated[str | None, Parameter(help="Whose rows or column to take.")] = None
    issuer: Annotated[str | None, Parameter(help="Whose bonds to take.")] = None
    date: Annotated[str | None, Parameter(help="The day to fit. By default, the last.")] = None
    curve_type: CurveType = None
    json: Annotated[bool, Parameter(help="Print JSON instead of tables.")] = False
    output: Annotated[
        str | None,
        Parameter(
            help="Write the firm to a .toml file, the whole result to .json, or its rows to .csv, "
            ".tsv, .xlsx or .parquet. Every command takes the first two as a firm."
        ),
    ] = None
    plot: Plot = None

    def options(self) -> "FitOptions":
        return {
            "column": self.column or (),
            "unit": self.unit or (),
            "where": self.where or (),
            "date_order": self.date_order,
            "decimal": self.decimal,
            "sheet": self.sheet,
            "firm": self.firm,
            "issuer": self.issuer,
            "date": self.date,
            "curve_type": self.curve_type,
            "output": self.output,
            "plot": self.plot,
        }

    def show(self, result: "Result") -> int:
        return show(result, self.json)
