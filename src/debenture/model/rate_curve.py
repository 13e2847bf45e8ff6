"""Today's default-free curve, as the points that were quoted."""

import os
from collections import Counter
from itertools import combinations
from typing import Self

from pydantic import model_validator

from debenture.errors import refuse
from debenture.model.part import Part
from debenture.model.quantities import DiscountFactor, Rate, Tenor

_QUOTES = ("zero_rates", "discount_factors", "par_yields", "ois_rates")
_MOST_POINTS = 2000


class RateCurve(Part):
    """One kind of quote at each of the `maturities`, which may come in any order."""

    maturities: tuple[Tenor, ...]
    zero_rates: tuple[Rate, ...] | None = None
    discount_factors: tuple[DiscountFactor, ...] | None = None
    par_yields: tuple[Rate, ...] | None = None
    ois_rates: tuple[Rate, ...] | None = None

    _alternatives = tuple(combinations(_QUOTES, 2))

    @property
    def quoted(self) -> str:
        """The key that holds the quotes."""
        return next(key for key in _QUOTES if self[key] is not None)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if all(self[key] is None for key in _QUOTES):
            raise refuse(
                "zero_rates", None, "add this key, or discount_factors, par_yields or ois_rates"
            )
        count, quotes = len(self.maturities), self[self.quoted]
        if not 1 <= count <= _MOST_POINTS:
            raise refuse("maturities", None, f"there are {count}; give 1 to {_MOST_POINTS:,}")
        if len(quotes) != count:
            remedy = f"there are {len(quotes)} for {count} maturities; give one for each"
            raise refuse(self.quoted, list(quotes), remedy)
        ((maturity, times),) = Counter(round(m, 7) for m in self.maturities).most_common(1)
        if times > 1:
            raise refuse("maturities", maturity, "is given more than once; keep one point there")
        return self


def curve_or_path(value: object) -> RateCurve | str:
    """A table of points or a list of pairs. A path is kept for the file reader."""
    if isinstance(value, RateCurve):
        return value
    if isinstance(value, str | os.PathLike) and str(value).strip():
        return os.fsdecode(value)
    if isinstance(value, dict):
        return RateCurve(**{str(key): entry for key, entry in value.items()})
    if isinstance(value, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in value
    ):
        maturities, rates = (tuple(pair[side] for pair in value) for side in (0, 1))
        return RateCurve(maturities=maturities, zero_rates=rates)
    raise ValueError(
        "must be a table such as { maturities = [1, 5], zero_rates = [0.04, 0.05] }, a list of "
        "[maturity, zero rate] pairs, or a file's path"
    )
