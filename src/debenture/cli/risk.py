"""debenture risk"""

from debenture.cli.flags import FirmArgument, Shared, firm_or_input


def risk(firm: FirmArgument, /, *, shared: Shared | None = None) -> int:
    """Durations, volatilities, hedge ratios, and each claim's sensitivity to every input."""
    from debenture.api import questions

    flags = shared or Shared()
    return flags.show(questions.risk(firm_or_input(firm), **flags.options()))
