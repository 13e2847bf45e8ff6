"""A firm's default-free rates from --rate, or from the file that its `curve` names."""

import datetime
import numbers
import os
import re
import warnings
from pathlib import Path
from typing import Any

from debenture.errors import DebentureWarning, InputError, refuse
from debenture.files.tables.options import TableOptions
from debenture.files.tables.units import HIGHEST_BARE_RATE
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import has_unit, parse_number

_FRESH_DAYS = 4  # a long weekend
_LAYOUTS = (
    'give the Treasury\'s layout, headed "Date,1 Mo,...,30 Yr", or two columns, headed '
    '"maturity,rate (%)" or "maturity,rate (decimal)"; a % in each cell also states the unit'
)


def typed_rate(rate: Any, key: str = "--rate") -> float | None:
    """None for a file or a frame."""
    if not isinstance(rate, str | numbers.Number):
        return None
    try:
        number = parse_number(rate)
    except ValueError:
        if isinstance(rate, str) and os.path.exists(os.path.expanduser(rate)):  # noqa: PTH110, PTH111
            return None
        remedy = "is neither a number, such as 0.03 or 3%, nor a file that exists"
        raise refuse(key, rate, remedy) from None
    if abs(number) >= 1:
        raise refuse(key, rate, f"must be a decimal a year; for a percentage write {number:g}%")
    return number


def rate_doubts(typed: Any, number: float) -> list[str]:
    is_doubtful = abs(number) > HIGHEST_BARE_RATE and not has_unit(typed)
    return [f"--rate: {number:g} is {number:.0%} a year. If not, write {number:g}%."] * is_doubtful


def with_rates_read(
    firm: Firm,
    rate: Any = None,
    curve_type: str | None = None,
    flags: TableOptions | None = None,
    notes: list[str] | None = None,
) -> Firm:
    """With `rate` as today's rates, if it is given, and with points in place of a curve's path.

    `rate` is a number, or a table whose last row by the firm's date is taken. Random rates keep
    their dynamics. `flags` are a command's for reading, and `notes` gains how a table was read.
    """
    rates, key = firm.rates, "rates.curve" if rate is None else "--rate"
    number = None if rate is None else typed_rate(rate)
    source = rates.curve if rate is None and isinstance(rates.curve, str) else rate
    if source is None or number is not None:
        refuse_curve_type(curve_type)
    if source is None:
        return firm
    keys: dict[str, Any] = {"rate": rate}
    if number is None:
        keys = _read(source, key, firm.date, curve_type, flags, [] if notes is None else notes)
    if "curve" in keys and rates.model in ("cir", "regime-switching"):
        remedy = (
            f"is a curve, which {rates.model} rates cannot take; give a number, or add "
            "--set rates.model=flat to replace them"
        )
        raise refuse(key, None, remedy)
    if "rate" in keys and rates.model == "vasicek" and rates.curve is not None:
        keys = {"curve": [[1, keys["rate"]]]}
    if rates.model in ("flat", "curve") and rate is not None:
        return edited(firm, {"rates": keys})
    return edited(firm, {f"rates.{name}": value for name, value in keys.items()})


def refuse_curve_type(curve_type: str | None) -> None:
    if curve_type is not None:
        remedy = "says what a file of rates holds, and there is none; give one with --rate"
        raise refuse("--curve-type", curve_type, remedy)


def _read(
    source: Any,
    key: str,
    date: datetime.date | None,
    curve_type: str | None,
    flags: TableOptions | None,
    notes: list[str],
) -> dict[str, Any]:
    from debenture.files.tables.rates import RateTable, open_rates
    from debenture.fitting.market import how_read

    is_path = isinstance(source, str | os.PathLike)
    name = os.fsdecode(source) if is_path else "the table"
    options = flags or TableOptions(curve_type=curve_type)
    try:
        source = Path(name).expanduser() if is_path else source
        table = RateTable(open_rates(source, options), fewest_tenors=1)
        if table.is_history and key == "rates.curve":
            remedy = "give maturities in years, and then rates; or pass this history as `--rate`"
            raise refuse("columns", table.table.headings(), remedy)
        last, quotes = table.last_day(date), table.quotes(date)
        keys = {"rate": quotes} if isinstance(quotes, float) else {"curve": quotes.points(date)}
    except InputError as error:
        fault = re.sub(r"^" + re.escape(name) + "[:,] ", "", str(error.problems[0]))
        # A remedy that needs a flag which does not reach this table is replaced.
        absent = "where|sheet|firm" if flags else "(?!curve-type)"
        fault = re.sub(rf";[^;]* --({absent}).*", f"; {_LAYOUTS}", fault)
        raise refuse(key, None, f"in {name}: {fault}") from None
    day = None if last is None else datetime.date.fromisoformat(str(last))
    readings = list(table.table.readings)
    if isinstance(quotes, float):
        readings.append(f"a flat rate of {100 * quotes:.6g}%")
    said = ", ".join(dict.fromkeys([*readings, *[f"of {day}"] * (day is not None)]))
    notes += how_read([f"for {key}, {said}"])
    doubts = [f"{name}: {remark}" for remark in table.remarks()]
    if date and day and (date - day).days > _FRESH_DAYS:
        doubts.append(
            f"The {next(iter(keys))} is that of {day}, the last in {name} before the firm's date, "
            f"{date}. Give a file that covers that date."
        )
    for doubt in doubts:
        warnings.warn(doubt, DebentureWarning, stacklevel=2)
    return keys
