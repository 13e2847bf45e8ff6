"""Why less equity, more debt or more volatility has lowered a firm's risk, where it has."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats, Numbers

# Numbers or whole columns, by name: the risks with any errors, and `asset_volatility`.
Figures = Mapping[str, Any]

# Each with its name, and the fall in it that is only rounding.
RISKS = {
    "default_probability": ("default probability", 1e-9),
    "cds_bp": ("CDS spread", 1e-5),
    "spread_bp": ("spread", 1e-5),
}
_SOLVED = 1e-6  # relative: the rounding in assets that were solved for
# The way in which each key is bad news.
_WORSE = {
    "equity.value": -1,
    "assets.value": -1,
    "equity.volatility": 1,
    "assets.volatility": 1,
    "debt.*.face": 1,
    "debt.*.present_value": 1,
    "debt.*.market_leverage": 1,
}

CALMER = (
    "calmer assets fit the new equity and debt. A share's volatility rises with its leverage, so "
    "raise that too"
)
_RATE = "the rate has moved too, and with it the assets' growth and the debt's present value"
_RECOVERED = "the lenders recover more at default, or sooner"
_FURTHER = "the assets end further from default, since they or the barrier are solved again"
_SPREAD_OUT = "a firm so near default gains from a wider range of outcomes"


def bad_direction(key: str) -> int:
    """1 if more of this key is bad news, −1 if less is, and else 0."""
    return next((sign for pattern, sign in _WORSE.items() if fnmatchcase(key, pattern)), 0)


def why_safer(before: Figures, after: Figures, *, rate_moved: bool = False) -> NDArray[np.object_]:
    """For each firm, a sentence; or an empty one if no risk has fallen by more than its errors."""

    def both(figure: str, missing: float = np.nan) -> tuple[Floats, Floats]:
        old, new = (np.array(side.get(figure, missing), float, ndmin=1) for side in (before, after))
        return old, new

    falls = []
    for figure, (_, rounding) in RISKS.items():
        (old, new), errors = both(figure), sum(both(f"{figure}_error", 0.0))
        falls.append(new + errors + _SOLVED * np.abs(old) + rounding < old)
    is_likelier, (was, volatility) = ~falls[0], both("asset_volatility")
    reasons: list[tuple[Numbers, str]] = [
        (is_likelier & (both("spread_bp")[1] < 0), _RECOVERED),
        (volatility < was * (1 - _SOLVED), CALMER),
        (rate_moved, _RATE),
        (is_likelier, _RECOVERED),
        ((both("default_probability")[0] > 0.5) & (volatility > was), _SPREAD_OUT),
        (True, _FURTHER),
    ]
    sentences = [
        f"The {name} falls on bad news, since {reason}."
        for name, _ in RISKS.values()
        for _, reason in reasons
    ]
    first = np.argmax(np.broadcast_arrays(*(holds for holds, _ in reasons)), axis=0)
    places = np.where(np.any(falls, axis=0), len(reasons) * np.argmax(falls, axis=0) + first, -1)
    return np.array([*sentences, ""], object)[places]
