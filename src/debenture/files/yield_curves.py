"""A firm's curve from a file: the US Treasury's daily par yields, or maturities and rates."""

import datetime
import re
import warnings
from pathlib import Path

from debenture.errors import DebentureWarning, InputError, refuse
from debenture.model.edits import edited
from debenture.model.firm import Firm

_FRESH_DAYS = 4  # a long weekend
_LAYOUTS = (
    'give the Treasury\'s layout, headed "Date,1 Mo,...,30 Yr", or two columns, headed '
    '"maturity,rate (%)" or "maturity,rate (decimal)"'
)


def with_curve_read(firm: Firm) -> Firm:
    """With points in place of a curve's path."""
    path = firm.rates.curve
    if not isinstance(path, str):
        return firm
    from debenture.files.tables.rates import read_curve_as_of

    try:
        curve = read_curve_as_of(Path(path).expanduser(), firm.date)
        points = curve.points()
    except InputError as error:
        # No flag reaches this file, so a remedy that needs one is replaced.
        fault = re.sub(r"^" + re.escape(path) + "[:,] ", "", str(error.problems[0]))
        fault = re.sub(r";[^;]* --.*", f"; {_LAYOUTS}", fault)
        raise refuse("rates.curve", None, f"in {path}: {fault}") from None
    day = None if curve.date is None else datetime.date.fromisoformat(str(curve.date))
    if firm.date and day and (firm.date - day).days > _FRESH_DAYS:
        message = (
            f"The curve is that of {day}, the last in {path} before the firm's date, "
            f"{firm.date}. Give a file that covers that date."
        )
        warnings.warn(message, DebentureWarning, stacklevel=2)
    return edited(firm, {"rates.curve": points})
