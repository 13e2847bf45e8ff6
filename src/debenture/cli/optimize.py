"""debenture optimize"""

from typing import Annotated

from cyclopts import Parameter

from debenture.cli.flags import FirmArgument, Shared, firm_or_input, parse_maturities


def optimize(
    firm: FirmArgument,
    /,
    *,
    maturities: Annotated[
        str | None,
        Parameter(help="Years, as `1,5,perpetual` or START:STOP:STEP. By default, the debt's own."),
    ] = None,
    shared: Shared | None = None,
) -> int:
    """The debt that makes the firm worth most, and the most that it can borrow."""
    from debenture.api import questions

    flags = shared or Shared()
    return flags.show(
        questions.optimize(firm_or_input(firm), parse_maturities(maturities), **flags.options())
    )
