"""debenture fit equity"""

from typing import Annotated

from cyclopts import Parameter

from debenture.cli.fit.flags import TableArgument, TableFlags
from debenture.cli.flags import Assignments, parse_changes

_DEFAULTS = TableFlags()


def equity(
    table: TableArgument,
    /,
    *,
    debt: str | None = None,
    rate: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    shares: str | None = None,
    short_term_debt: str | None = None,
    long_term_debt: str | None = None,
    lag: str = "0",
    method: str = "mle",
    model: str = "merton",
    elasticity: str | None = None,
    horizon: str = "1",
    window: str | None = None,
    returns: str = "price",
    set: Assignments = None,
    flags: TableFlags = _DEFAULTS,
) -> int:
    """Assets, volatility and distance to default, from market values or share prices.

    Parameters
    ----------
    debt
        A number, such as 25bn, or a dated file. By default, the table's own column.
    rate
        The default-free rate, as `0.03` or `3%`, or a file of dated rates or of curves. By
        default, the table's own.
    shares
        The number of shares, or a dated file. A table of prices needs it.
    short_term_debt
        With the next, in place of the debt. All of it counts.
    long_term_debt
        Half of it counts, as in KMV's default point.
    lag
        From the date of a debt to its publication: days, or a span such as `3m`.
    method
        `mle` (the default), `kmv`, `snapshot`, or `market`, which aims at the 5-year CDS spread.
    model
        `merton` (the default), `cev`, `black-cox`, `covenant`, `leland`, or a firm as a template.
    elasticity
        CEV's, under any model: a number, or `estimate`.
    horizon
        Years or a tenor, for the default probability and the debt's maturity. By default 1.
    window
        A number of rows, a span such as `6m`, or `all`. By default `1y`, or `5y` for `market`.
    returns
        `price` (the default), or `equity`, which counts new shares as a return.
    """
    from debenture.api.fit_equity import fit_equity

    result = fit_equity(
        table,
        debt=debt,
        rate=rate,
        shares=shares,
        short_term_debt=short_term_debt,
        long_term_debt=long_term_debt,
        lag=lag,
        method=method,
        model=model,
        elasticity=elasticity,
        horizon=horizon,
        window=window,
        returns=returns,
        set=parse_changes(set),
        **flags.options(),
    )
    return flags.show(result)
