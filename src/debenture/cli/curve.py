"""debenture curve"""

from debenture.cli.flags import FirmArgument, Maturities, Shared, firm_or_input, parse_maturities


def curve(
    firm: FirmArgument, /, *, maturities: Maturities = None, shared: Shared | None = None
) -> int:
    """The default probability, bond spread and CDS spread at each horizon."""
    from debenture.api import questions

    flags = shared or Shared()
    return flags.show(
        questions.credit_curve(firm_or_input(firm), parse_maturities(maturities), **flags.options())
    )
