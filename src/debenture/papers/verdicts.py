"""Whether a printed number agrees with ours, and if not, whether that is on record."""

import math
from collections.abc import Iterator
from decimal import Decimal

from debenture.papers.paper import Z95, Difference, Number, Paper, Row, Table
from debenture.papers.results import (
    AGREES,
    DIFFERS,
    NOT_COMPARABLE,
    OPEN,
    UNEXPLAINED,
    UNINFORMATIVE,
    Cell,
)

_STANDARD_ERRORS = 3


def judged(paper: Paper, table: Table, row: Row) -> Iterator[Cell]:
    numbers = table.compute(row)
    inputs = {key: row[key] for key in paper.inputs if row[key]}
    for quantity, printed in row.items():
        if not printed or quantity == "table" or quantity in paper.inputs:
            continue
        verdict, allowance, explanation = NOT_COMPARABLE, None, None
        ours = numbers[quantity] if table.is_comparable(row) else numbers.get(quantity)
        if ours and table.is_comparable(row):
            gap, allowance = ours.value - float(printed), _allowance(table, row, quantity, ours)
            if (gap if table.is_upper_bound else abs(gap)) <= allowance:
                free = ours.default_free
                shows_nothing = free is not None and abs(free - float(printed)) <= allowance
                verdict = UNINFORMATIVE if shows_nothing else AGREES
            else:
                verdict = UNEXPLAINED
                for number, difference in enumerate(paper.differences, 1):
                    if _explains(difference, table, row, quantity, gap):
                        verdict, explanation = DIFFERS if difference.cause_known else OPEN, number
                        break
        yield Cell(
            inputs=inputs,
            quantity=quantity,
            printed=printed,
            published=float(printed),
            published_error=ours.sampling if ours else 0.0,
            value=ours.value if ours else None,
            error=ours.error if ours else None,
            default_free=ours.default_free if ours else None,
            allowance=allowance,
            verdict=verdict,
            explanation=explanation,
        )


def check_of(difference: Difference) -> str:
    """The tests that a cell must pass to come under this explanation, in words."""
    gaps = "; ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in difference.gaps.items())
    check = f"Ours less the paper's must be: {gaps}."
    if not difference.slip:
        return check
    slack = f", to within a further {difference.slack:g}" if difference.slack else ""
    return f"{check} Repeating the slip must give the printed number{slack}."


def _allowance(table: Table, row: Row, quantity: str, ours: Number) -> float:
    last_digit: float = 10.0 ** int(Decimal(row[quantity]).as_tuple().exponent)
    joint = math.hypot(ours.error or 0.0, ours.sampling)
    return (
        table.roundings.get(quantity, table.rounding * last_digit) + _STANDARD_ERRORS / Z95 * joint
    )


def _explains(difference: Difference, table: Table, row: Row, quantity: str, gap: float) -> bool:
    if quantity not in difference.gaps or not difference.rows(row):
        return False
    low, high = difference.gaps[quantity]
    if not low <= gap <= high:
        return False
    if difference.slip is None:
        return True
    repeated = difference.slip(row)[quantity]
    allowance = _allowance(table, row, quantity, repeated) + difference.slack
    return abs(repeated.value - float(row[quantity])) <= allowance
