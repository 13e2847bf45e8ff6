"""debenture sweep"""

from typing import Annotated, Any, Literal

from cyclopts import Parameter

from debenture.cli.flags import (
    FirmArgument,
    Maturities,
    Shared,
    firm_or_input,
    parse_maturities,
    parse_values,
    split_assignment,
)
from debenture.errors import refuse


def sweep(
    firm: FirmArgument,
    /,
    *,
    vary: Annotated[
        list[str],
        Parameter(
            help="KEY=VALUES, as `assets.volatility=0.1,0.2` or with START:STOP:STEP. May be "
            "repeated."
        ),
    ],
    what: Annotated[
        Literal["price", "curve", "risk", "optimize"],
        Parameter(help="What to compute; by default, the price."),
    ] = "price",
    combine: Annotated[
        Literal["grid", "step", "alone"],
        Parameter(help="Vary several keys on a grid (the default), in step, or each alone."),
    ] = "grid",
    maturities: Maturities = None,
    shared: Shared | None = None,
) -> int:
    """Another command's answer as inputs vary."""
    from debenture.api import questions

    values: dict[str, list[Any]] = {}
    for key, text in (split_assignment("--vary", assignment) for assignment in vary):
        if key in values:
            raise refuse(key, text, "is varied twice; put all its values in one list")
        values[key] = parse_values(key, text)
    flags = shared or Shared()
    terms = parse_maturities(maturities)
    result = questions.sweep(
        firm_or_input(firm), values, what=what, combine=combine, maturities=terms, **flags.options()
    )
    return flags.show(result)
