"""Text that a terminal shows, and does not obey."""

# Control characters other than the tab and the line end, and those that reorder a line.
_OBEYED = (
    *range(9),
    *range(11, 32),
    *range(127, 160),
    *range(0x202A, 0x202F),
    *range(0x2066, 0x206A),
)
_SPELLED_OUT = {code: ascii(chr(code))[1:-1] for code in _OBEYED}


def printable(text: str) -> str:
    return text.translate(_SPELLED_OUT)
