"""A curve's points from a file: the US Treasury's daily par yields, or maturities and rates."""

import csv
import datetime
import re
import warnings
from pathlib import Path
from typing import Any

from debenture.errors import DebentureWarning, InputError, refuse
from debenture.files.disk import decode
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import parse_number, parse_tenor
from debenture.model.rate_curve import RateCurve

Row = tuple[int, list[str]]  # a line's number, and its cells

_MOST_BYTES = 50_000_000
_FRESH_DAYS = 4  # a long weekend
_HIGHEST_BARE_RATE = 0.25  # above it, a number with no unit may well be a percentage
_MISSING = ("", "n/a", "na", "#n/a", "nd", "nan", "null", ".", "-")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_PLAIN_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d-%b-%y", "%d-%b-%Y")
_LAYOUTS = (
    'give the Treasury\'s layout, headed "Date,1 Mo,...,30 Yr", or two columns, "maturity,rate"'
)


def with_curve_read(firm: Firm) -> Firm:
    """With points in place of a curve's path."""
    path = firm.rates.curve
    if not isinstance(path, str):
        return firm
    try:
        curve = _read(path, firm.date)
    except InputError as error:
        raise refuse("rates.curve", None, f"in {path}: {error.problems[0]}") from None
    return edited(firm, {"rates.curve": curve})


def _read(path: str, date: datetime.date | None) -> RateCurve:
    rows = _rows(path)
    for place, (_, cells) in enumerate(rows):
        if "date" in (names := [cell.lower() for cell in cells]) and any(map(_tenor, cells)):
            return _treasury(cells, names.index("date"), rows[place + 1 :], date, path)
    return _two_columns(rows)


def _rows(path: str) -> list[Row]:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise refuse("", None, f"the file cannot be read ({reason}); check the path") from None
    if len(data) > _MOST_BYTES:
        raise refuse("", None, "the file is too large for a curve; check the path")
    lines = decode(data, path).replace("−", "-").split("\n")
    used = [line for line in lines if line.strip()]
    mark = next((m for m in "\t;|" if 2 * sum(m in line for line in used) > len(used)), ",")
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        raise refuse("", None, f"this is not a table; {_LAYOUTS}") from None
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]


def _treasury(
    header: list[str], column: int, rows: list[Row], date: datetime.date | None, path: str
) -> RateCurve:
    tenors = {place: tenor for place, name in enumerate(header) if (tenor := _tenor(name))}
    for name in header:
        if name[:1].isdigit() and not (_tenor(name) and re.search("(?i)mo|yr|year|we?e?k", name)):
            remedy = 'is not the Treasury\'s; head half-yearly par yields like "3 Mo" or "10 Yr"'
            raise refuse("column", name, remedy)
    quoted = [
        (line, cells + [""] * (column + 1 - len(cells)))
        for line, cells in rows
        if cells != header and any(_is_given(cells[p]) for p in tenors if p < len(cells))
    ]
    if not quoted:
        raise refuse("", None, "there are no yields under the header; download it again")
    days = _dates([(line, cells[column]) for line, cells in quoted])
    day = max((day for day in days if date is None or day <= date), default=None)
    if day is None:
        remedy = f"is before the first row, {min(days)}; give a later date or an older file"
        raise refuse("date", date, remedy)
    (line, cells), *twins = (row for row, its in zip(quoted, days, strict=True) if its == day)
    if other := next((number for number, twin in twins if twin != cells), None):
        raise refuse(f"lines {line} and {other}", None, f"both are for {day}; keep one")
    if len(cells) <= max(tenors) or any(cells[len(header) :]):
        remedy = f"has {len(cells)} cells under {len(header)} headings; give one for each"
        raise refuse(f"line {line}", None, remedy)
    if date and (date - day).days > _FRESH_DAYS:
        message = (
            f"The curve is that of {day}, the last in {path} before the firm's date, {date}. "
            "Give a file that covers that date."
        )
        warnings.warn(message, DebentureWarning, stacklevel=2)
    given = [place for place in tenors if _is_given(cells[place])]
    return RateCurve(
        maturities=tuple(tenors[place] for place in given),
        par_yields=tuple(_number(line, cells[place], in_percent=True) for place in given),
    )


def _two_columns(rows: list[Row]) -> RateCurve:
    """Zero rates, unless the second column's heading speaks of par or of discount."""
    rows = [(line, [cell for cell in cells if cell]) for line, cells in rows]
    first = next((p for p, (_, cells) in enumerate(rows) if any(map(_is_figure, cells))), None)
    if first is None:
        raise refuse("", None, f"no curve was found; {_LAYOUTS}")
    names = [name.lower() for name in rows[first - 1][1]] if first else []
    if len(names) == 2 and re.match("matur|tenor|term|year", names[1]):
        names, rows = names[::-1], [(line, cells[::-1]) for line, cells in rows]
    unit, heading = names if len(names) == 2 else ("", "")
    if re.search(r"date|day|month|week|\d", unit) or "bp" in heading:
        raise refuse("columns", ", ".join(names), "give maturities in years, and then rates")
    kind = "discount_factors" if re.search(r"discount(?!.rate)|^df$", heading) else "zero_rates"
    kind = "par_yields" if re.search(r"(?<![a-z])par", heading) else kind
    points: dict[str, Any] = {"maturities": [], kind: []}
    for line, cells in rows[first:]:
        if len(cells) != 2:
            raise refuse(f"line {line}", ", ".join(cells), _LAYOUTS)
        quote = _number(line, cells[1], bool(re.search("%|percent|pct", heading)))
        is_bare = "%" not in cells[1] and not re.search("%|percent|pct|decimal", heading)
        if kind != "discount_factors" and is_bare and abs(quote) > _HIGHEST_BARE_RATE:
            remedy = 'may be a percentage; head the column "rate (%)", or else "rate (decimal)"'
            raise refuse(f"line {line}", cells[1], remedy)
        points["maturities"].append(cells[0].replace(",", "."))
        points[kind].append(quote)
    return RateCurve(**points)


def _dates(texts: list[tuple[int, str]]) -> list[datetime.date]:
    """Months come first, as the Treasury writes them, unless some date shows otherwise."""
    is_day_first = any(re.match(r"(1[3-9]|2\d|3[01])[/-]\d", text) for _, text in texts)
    forms, days = [*(_DAY_FIRST if is_day_first else _MONTH_FIRST), *_PLAIN_DATES], []
    for line, text in texts:
        for form in forms:
            try:
                days.append(datetime.datetime.strptime(re.split(r" |T\d", text)[0], form).date())
            except ValueError:
                continue
            forms.sort(key=form.__ne__)  # the next row is probably alike
            break
        else:
            raise refuse(f"line {line}", text, "is not a date; write it as 12/31/2024")
    return days


def _tenor(heading: str) -> float | None:
    try:
        return parse_tenor(heading) if heading[-1:].isalpha() else None
    except ValueError:
        return None


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,]*(e-?\d+)? ?(%|bps?)?", cell, re.IGNORECASE))


def _is_given(cell: str) -> bool:
    return cell.lower() not in _MISSING


def _number(line: int, cell: str, in_percent: bool) -> float:
    text = cell.replace(",", ".").replace(" ", "")
    try:
        return parse_number(text.removesuffix("%") + "%" if in_percent else text)
    except ValueError:
        raise refuse(f"line {line}", cell, "is not a number; correct it") from None
