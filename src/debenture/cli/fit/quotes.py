"""debenture fit cds, and debenture fit bonds"""

from dataclasses import dataclass
from typing import Annotated, Any

from cyclopts import Parameter

from debenture.cli.fit.flags import TableArgument, TableFlags
from debenture.cli.flags import Assignments, Rate, firm_or_input, parse_changes


@Parameter(name="*")
@dataclass(frozen=True)
class ModelFlags:
    rate: Rate = None
    recovery: Annotated[str | None, Parameter(help="The share of face, as 0.4.")] = None
    model: Annotated[
        str | None,
        Parameter(help="A firm file or an example to fit.", allow_leading_hyphen=True),
    ] = None
    free: Annotated[
        list[str] | None,
        Parameter(help="The model's keys to fit, as KEY or KEY=LOW:HIGH.", consume_multiple=True),
    ] = None
    set: Assignments = None
    starts: Annotated[int, Parameter(help="How many searches to run. By default, 4.")] = 4
    seed: Annotated[int, Parameter(help="For the starts, and for any simulation.")] = 0

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {
            "model": self.model and firm_or_input(self.model),
            "set": parse_changes(self.set),
        }


def cds(
    table: TableArgument,
    /,
    *,
    standard: Annotated[
        bool, Parameter(help="Take the quotes as those of ISDA contracts, traded on their date.")
    ] = False,
    model_flags: ModelFlags | None = None,
    table_flags: TableFlags | None = None,
) -> int:
    """Bootstrap a hazard from CDS quotes, or fit a model's keys to them."""
    from debenture.api.fit_quotes import fit_cds

    flags = table_flags or TableFlags()
    keywords = (model_flags or ModelFlags()).keywords()
    return flags.show(fit_cds(table, standard=standard, **keywords, **flags.options()))


def bonds(
    table: TableArgument,
    /,
    *,
    model_flags: ModelFlags | None = None,
    table_flags: TableFlags | None = None,
) -> int:
    """Fit a hazard, or a model's keys, to the prices of an issuer's plain bonds."""
    from debenture.api.fit_quotes import fit_bonds

    flags = table_flags or TableFlags()
    keywords = (model_flags or ModelFlags()).keywords()
    return flags.show(fit_bonds(table, **keywords, **flags.options()))
