"""debenture report"""

import sys
from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

from debenture.cli.flags import FirmArgument, Maturities, Shared, firm_or_input, parse_maturities


@Parameter(name="*")
@dataclass(frozen=True)
class ReportFlags(Shared):
    verify: Annotated[
        bool, Parameter(negative="--no-verify", help="Ask a second engine, as it does by default.")
    ] = True
    output: Annotated[
        str, Parameter(help="The page, in .html or .pdf. By default, `report.html`.")
    ] = "report.html"


def report(
    firm: FirmArgument,
    /,
    *others: Annotated[str, Parameter(help="More firms, to compare on the same page.")],
    maturities: Maturities = None,
    shared: ReportFlags | None = None,
) -> int:
    """One page that works offline: the answer, the curves, the checks and how to repeat it."""
    from debenture.api.report import report as report_on

    flags = shared or ReportFlags()
    firms = [firm_or_input(name) for name in (firm, *others)]
    status = flags.show(report_on(firms, parse_maturities(maturities), **flags.options()))
    print(f"Wrote {flags.output}", file=sys.stderr)
    return status
