"""debenture price"""

from debenture.cli.flags import FirmArgument, Shared, firm_or_input


def price(firm: FirmArgument, /, *, shared: Shared | None = None) -> int:
    """Each claim's value, yield, spread, default probability and recovery."""
    from debenture.api import questions

    flags = shared or Shared()
    return flags.show(questions.price(firm_or_input(firm), **flags.options()))
