"""Agency ratings, by letter or by notch, matched to the rows of a table of default rates."""

import re
from collections.abc import Sequence

DEFAULTED = ("d", "sd", "rd", "default", "defaulted")
# The notches of each letter, where AAA is 1 and C is 21.
_LETTERS = {
    letter: range(first, last + 1)
    for letters, (first, last) in {
        "aaa": (1, 1),
        "aa": (2, 4),
        "a": (5, 7),
        "bbb baa": (8, 10),
        "bb ba": (11, 13),
        "b": (14, 16),
        "ccc caa": (17, 19),
        "cc ca": (20, 20),
        "c": (21, 21),
    }.items()
    for letter in letters.split()
}
_STEPS = {"+": 0, "1": 0, "2": 1, "-": 2, "3": 2}
_GRADE = re.compile(r"([abc]+)([-+123])?(?:(?:[-/]|to)(c+a?))?")
# Provisional, unsolicited, on watch, or with its outlook.
_ASIDES = re.compile(r"^\(p\)|/?\*[-+]?$|(?<=[-+123abc])u$|[/(](stable|negative|positive)\)?$")


def spelt(rating: str) -> str:
    text = re.sub("[\u2010-\u2014\u2212]", "-", "".join(rating.casefold().split()))
    return _ASIDES.sub("", text.replace("(high)", "+").replace("(low)", "-"))


def row_for(rating: str, rows: Sequence[str]) -> int | None:
    """The row of that name, or else the narrowest that holds its notch.

    A letter alone is its middle notch, so that BBB is Baa2.
    """
    labels = [spelt(row) for row in rows]
    if (name := spelt(rating)) in labels:
        return labels.index(name)
    if not (own := _notches(name)):
        return None
    notch = own[(len(own) - 1) // 2]
    spans = [(len(span), at) for at, span in enumerate(map(_notches, labels)) if notch in span]
    return min(spans)[1] if spans else None


def _notches(name: str) -> range:
    found = _GRADE.fullmatch(name)
    if not found or found[1] not in _LETTERS or (found[3] and found[3] not in _LETTERS):
        return range(0)
    span = _LETTERS[found[1]]
    if found[2]:
        span = span[_STEPS[found[2]] :][:1] if len(span) > 1 else range(0)
    return range(span[0], _LETTERS[found[3]].stop) if found[3] and span else span
