"""debenture bonds"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from debenture.cli.flags import Flags, Rate, ReadingFlags
from debenture.cli.rows import show_rows


@dataclass(frozen=True)
class BondsFlags(Flags, ReadingFlags):
    rate: Rate = None
    date: str | None = None
    """The day of the prices, if the table does not say. Of several, it picks one."""
    settle: str | None = None
    """The settlement date. By default the market's usual one, or the day of a fund's holdings."""
    calls: str | None = None
    """A table of call schedules: `isin` or `cusip`, `call_date` and `call_price`."""
    assume_call: Literal["make-whole", "par"] | None = None
    """For a callable bond with no schedule: that it is never called, or that it has the customary
    par call, one to six months before maturity."""
    rate_volatility: str | None = None
    """Of the Hull-White short rate, for the OAS. By default, 1% a year."""
    rate_reversion: str | None = None
    """Its mean reversion. By default, 0.03."""
    cds: str | None = None
    """A table of the issuers' CDS quotes, for the basis."""
    recovery: str | None = None
    """The recovery rate of the issuers' curves, such as 0.4. By default, it is fitted."""
    where: list[str] | None = None
    """Keep the rows with COLUMN=VALUE."""
    issuer: str | None = None
    """Whose bonds to take."""
    output: str | None = None
    """A .csv, .tsv, .xlsx or .parquet file."""


def bonds(
    table: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    flags: BondsFlags = BondsFlags(),
) -> int:
    """Yield to worst, Z-spread, OAS and durations for a quote sheet or a fund's holdings.

    Args:
        table: A CSV, TSV, Excel or Parquet file, or `-` for standard input.
    """
    from debenture.api.bonds import measured
    from debenture.report.tables.bond_rows import bond_figures

    options: Any = flags.keywords()
    return show_rows(measured(table, options), bond_figures, flags.output is not None, flags.json)
