"""debenture risk"""

from debenture.cli.flags import FirmArgument, Shared, firm_or_input


def risk(firm: FirmArgument, /, *, shared: Shared | None = None) -> int:
    """Durations, volatilities, hedge ratios, and each claim's sensitivity to every input."""
    from debenture import api

    flags = shared or Shared()
    return flags.show(api.risk(firm_or_input(firm), **flags.options()))
