"""debenture fit rates"""

from typing import Annotated, Literal

from cyclopts import Parameter

from debenture.cli.fit.flags import TableArgument, TableFlags
from debenture.cli.flags import firm_or_input


def rates(
    table: TableArgument,
    /,
    *,
    process: Annotated[
        Literal["vasicek", "cir"], Parameter(help="By default, Vasicek's.")
    ] = "vasicek",
    yields: Annotated[
        Literal["zero", "par"] | None,
        Parameter(show=False),
    ] = None,
    model: Annotated[
        str | None,
        Parameter(help="A firm file or an example to put the rates in.", allow_leading_hyphen=True),
    ] = None,
    table_flags: TableFlags | None = None,
) -> int:
    """Fit a short rate's dynamics to its history, or to a curve."""
    from debenture.api.fit_quotes import fit_rates

    flags = table_flags or TableFlags()
    firm = firm_or_input(model) if model else None
    return flags.show(
        fit_rates(table, process=process, yields=yields, model=firm, **flags.options())
    )
