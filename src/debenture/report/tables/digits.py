"""Numbers with no digit that their error does not support."""

import math

_MOST_DIGITS = 6
MISSING = "-"


def supported(value: float | None, error: float | None = 0.0, *, with_error: bool = True) -> str:
    """The value down to the place of its error's first digit, and that error rounded up.

    An error too small to touch the six digits that are shown at most is left out.
    """
    if value is None:
        return MISSING
    leading = _place(value) if value else None
    finest = -math.inf if leading is None else min(leading - _MOST_DIGITS + 1, 0)
    if not error or error < 0.5 * 10.0**finest:
        return "0" if leading is None else _to_place(value, int(finest))
    place = _place(error)
    digit = math.ceil(error / 10.0**place - 1e-9)
    place, digit = (place + 1, 1) if digit == 10 else (place, digit)
    if not value and place < -9:
        return "0"
    text = _to_place(value, max(place, int(max(finest, -400))))
    return f"{text} ± {_to_place(digit * 10.0**place, place)}" if with_error else text


def brief(value: float | None, error: float | None) -> str:
    """To three digits, or with its error if that touches them."""
    if not value or (error or 0.0) > 5e-4 * abs(value):
        return supported(value, error)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}".rstrip(".")


def _place(number: float) -> int:
    return int(f"{number:e}".partition("e")[2])


def _to_place(number: float, place: int) -> str:
    number = round(number, -place) + 0.0
    if not number:
        return "0"
    if not 1e-4 <= abs(number) < 1e15:
        return f"{number:.{min(max(_place(number) - place, 0), 9)}e}"
    return f"{number:,.{max(-place, 0)}f}"
