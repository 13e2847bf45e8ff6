"""Numbers however they are written: marks, signs, currencies and suffixes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from debenture.fitting.market import Flags
from debenture.numerics.arrays import Floats

MISSING = (
    r"(?i)^(?:[-.\u2013—?]*|n[./]?[admr]\.?|nan|nat|<na>|null|none|nil|missing|k\.a\.|b/d|#.*|@na)$"
)
_CURRENCY = (
    r"(?:us|hk|[acr])?\$|[€£¥₹₩]|zł|usd|eur|gbp|jpy|chf|cad|aud|cny|pln|sek|nok|dkk|inr|hkd|rmb|"
    r"^rs\.?|[美港]?元|股"
)
_POWERS = {
    **dict.fromkeys(["k", "thousand"], 3),
    **dict.fromkeys(["m", "mm", "mn", "mio", "million"], 6),
    **dict.fromkeys(["b", "bn", "mrd", "billion"], 9),
    **dict.fromkeys(["t", "tn", "trillion", "万亿"], 12),
    **dict.fromkeys(["lakh", "lakhs", "lac", "lacs"], 5),
    **dict.fromkeys(["cr", "crore", "crores", "千万"], 7),
    **{"千": 3, "万": 4, "百万": 6, "亿": 8},
}
_RATIOS = {"%": 100.0, "pct": 100.0, "percent": 100.0, "bp": 1e4, "bps": 1e4}
_PARTS = (
    r"^(?<open>\()?(?<sign>[-+])?(?<pre>%)?(?<digits>[\d.,]*\d[.,]?)(?:e(?<power>[-+]?\d{1,3}))?"
    r"(?<suffix>[a-z千百万亿]+|%)?(?<close>\))?(?<post>[-%])?$"
)
_FORMS = {
    "point": r"^(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?$",
    "comma": r"^(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?$",
}


class Numbers(NamedTuple):
    """`values` are as written. `divisors` is 100 beside a % sign, 10,000 beside bp, or else NaN."""

    values: Floats
    divisors: Floats
    unreadable: Flags


def read_numbers(cells: pl.Series, decimal_mark: Callable[[pl.Series], str]) -> Numbers:
    """`decimal_mark` is given the digits of the cells, and says "point" or "comma"."""
    if cells.dtype.is_numeric():
        return _finite(cells.cast(pl.Float64))
    cells = cells.cast(pl.String)
    present = cells.set(cells.str.contains(MISSING).fill_null(False), None)
    simple = present.cast(pl.Float64, strict=False)
    if simple.null_count() == present.null_count() and decimal_mark(present) == "point":
        return _finite(simple)
    parts = _parts(present)
    mark = decimal_mark(parts["digits"])
    digits, suffix = (
        pl.col("digits"),
        pl.coalesce("suffix", "pre", pl.col("post").replace("-", None)),
    )
    bare = digits.str.replace_all("," if mark == "point" else ".", "", literal=True)
    power = pl.col("power").cast(pl.Int32).fill_null(0) + suffix.replace_strict(
        _POWERS, default=0
    ).fill_null(0)
    size = pl.concat_str(bare.str.replace(",", "."), pl.lit("e"), power).cast(
        pl.Float64, strict=False
    )
    negative = pl.col("open").is_not_null() | (pl.col("sign") == "-") | (pl.col("post") == "-")
    sound = (
        digits.str.contains(_FORMS[mark])
        & (suffix.is_null() | suffix.is_in([*_POWERS, *_RATIOS]))
        & (pl.col("open").is_null() == pl.col("close").is_null())
    )
    read = parts.select(
        value=pl.when(sound).then(pl.when(negative).then(-size).otherwise(size)),
        divisor=suffix.replace_strict(_RATIOS, default=None, return_dtype=pl.Float64),
    )
    values = _finite(read["value"]).values
    unreadable = np.isnan(values) & present.is_not_null().to_numpy()
    return Numbers(values, read["divisor"].to_numpy(), unreadable)


def digits_of(cells: pl.Series) -> pl.Series:
    return _parts(cells)["digits"]


def evident_mark(digits: pl.Series) -> str | None:
    """The mark under which more cells are numbers, if there is one."""
    point, comma = (digits.str.contains(_FORMS[mark]).sum() for mark in ("point", "comma"))
    return None if point == comma else "point" if point > comma else "comma"


def mixes_marks(digits: pl.Series) -> bool:
    point, comma = (digits.str.contains(_FORMS[mark]) for mark in ("point", "comma"))
    return (point & ~comma).any() and (comma & ~point).any()


def _parts(cells: pl.Series) -> pl.DataFrame:
    text = pl.first().str.normalize("NFKC").str.to_lowercase().str.replace_all("[−\u2013]", "-")
    text = text.str.replace_all(_CURRENCY, "").str.replace_all(r"[\s'\u2019](\d{3})", "$1")
    text = text.str.replace_all(r"(\d)\s+(\d)", "$1?$2").str.replace_all(r"""[\s="]|^'""", "")
    return cells.to_frame().select(text.str.extract_groups(_PARTS).struct.unnest())


def _finite(numbers: pl.Series) -> Numbers:
    values = numbers.to_numpy()
    endless = np.isinf(values)
    return Numbers(np.where(endless, np.nan, values), np.broadcast_to(np.nan, len(values)), endless)
