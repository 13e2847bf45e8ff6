"""What sort of firm a row is, from its sector, its industry code or its country."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from debenture.files.tables import names
from debenture.files.tables.numbers import MISSING
from debenture.numerics.arrays import Floats

# For each kind: its SIC codes, and the words in its sectors' names.
_KINDS = {
    "is_financial": (
        range(6000, 6500),
        r"bank|financ|insur|broker|capital markets|thrift|lending|asset manage|银行|金融|保险",
    ),
    "is_utility": (range(4900, 4950), r"utilit|公用事业"),
}
_HOME = ("us", "usa", "unitedstates", "unitedstatesofamerica", "840", "美国")


def kinds(sic: Floats | None, sector: pl.Series | None) -> dict[str, Floats]:
    """1 or 0, and NaN where neither says. The code counts before the sector."""
    found = {}
    for kind, (codes, words) in _KINDS.items():
        if sector is not None:
            found[kind] = _judged(_in_words(sector), re.compile(words, re.IGNORECASE).search)
        if sic is not None:
            is_in = (sic >= codes.start) & (sic < codes.stop)
            found[kind] = np.where(np.isnan(sic), found.get(kind, np.nan), is_in)
    return found


def is_foreign(countries: pl.Series) -> Floats:
    return _judged(countries, lambda name: names.folded(name) not in _HOME)


def _in_words(sectors: pl.Series) -> pl.Series:
    """A bare number could be from any scheme, and "non-financial" is no bank."""
    text = sectors.cast(pl.String).str.replace(r"(?i)\b(non|ex)[- _]?(financ|bank|util)", "other")
    return text.str.replace(r"^[\d. ]+$", "")


def _judged(cells: pl.Series, test: Callable[[str], object]) -> Floats:
    cells = cells.cast(pl.String).str.strip_chars()
    said = cells.drop_nulls().unique()
    answers = {each: float(bool(test(each))) for each in said.filter(~said.str.contains(MISSING))}
    if not answers:
        return np.full(len(cells), np.nan)
    return cells.replace_strict(answers, default=None, return_dtype=pl.Float64).to_numpy()
