"""debenture fit defaults"""

from typing import Annotated

from cyclopts import Parameter

from debenture.cli.fit.flags import TableArgument, TableFlags


def defaults(
    table: TableArgument,
    /,
    *,
    leverage: Annotated[
        list[str] | None,
        Parameter(help="A rating's debt over assets, as `B=0.65`.", consume_multiple=True),
    ] = None,
    rating: Annotated[str | None, Parameter(help="Fit only this rating.")] = None,
    drift: Annotated[
        str, Parameter(help="The assets' expected growth after payouts. By default, 6%.")
    ] = "6%",
    years: Annotated[str, Parameter(help="The longest horizon to use. By default, 10.")] = "10",
    table_flags: TableFlags | None = None,
) -> int:
    """Fit each rating's asset volatility and elasticity to cumulative default rates."""
    from debenture.api.fit_quotes import fit_defaults

    flags = table_flags or TableFlags()
    return flags.show(
        fit_defaults(
            table,
            leverage=leverage or (),
            rating=rating,
            drift=drift,
            years=years,
            **flags.options(),
        )
    )
