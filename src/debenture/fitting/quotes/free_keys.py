"""The keys of a firm that a fit may move, and the range of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from debenture.errors import InputError, refuse
from debenture.model.edits import check_key, edited
from debenture.model.firm import Firm
from debenture.model.quantities import parse_years

# "KEY" or "KEY=LOW:HIGH", several of those, or a mapping from keys to bounds or None.
Free: TypeAlias = str | Sequence[str] | Mapping[str, Sequence[float] | None]

# By a key's ending: its bounds, and the size above which it is searched in the log.
_RANGES = {
    "assets.volatility": (0.002, 2.0, 0.02),
    "equity.volatility": (0.02, 3.0, 0.1),
    "assets.elasticity": (-6.0, 2.0, 3.0),
    "assets.payout": (0.0, 0.3, 0.05),
    "jumps.intensity": (0.0, 5.0, 0.02),
    "jumps.mean": (-3.0, 0.5, 0.5),
    "jumps.volatility": (0.0, 1.5, 0.3),
    "jumps.up_probability": (0.0, 1.0, 1.0),
    "jumps.up_mean": (0.01, 0.9, 0.1),
    "jumps.down_mean": (0.01, 2.0, 0.1),
    "default.debt_cover": (0.02, 1.5, 1.0),
    "default.barrier_uncertainty": (0.0, 1.5, 0.3),
    "default.grace_period": (0.0, 5.0, 0.5),
    "intensity.hazard": (0.0, 10.0, 0.002),
    "intensity.drift": (0.0, 1.0, 0.002),
    "intensity.reversion": (0.0, 10.0, 0.2),
    "intensity.volatility": (0.0, 1.5, 0.1),
    "recovery.rate": (0.0, 0.95, 1.0),
    "recovery.debt": (0.0, 1.0, 1.0),
    "market_leverage": (0.01, 0.99, 1.0),
    "correlation": (-1.0, 1.0, 2.0),
}
_AMOUNTS = (".value", ".face", ".present_value", ".barrier")
_AMOUNT_REACH = 20.0  # an amount may be multiplied or divided by this


@dataclass(frozen=True)
class FreeKey:
    """`place` is for one entry of a list. The search runs over shares of the range, from 0 to 1."""

    key: str
    start: float
    low: float
    high: float
    size: float
    place: int | None = None

    @property
    def name(self) -> str:
        return self.key if self.place is None else f"{self.key}.{self.place + 1}"

    def value(self, share: float) -> float:
        stretched = math.asinh(self.low / self.size) + share * self._span
        return min(max(self.size * math.sinh(stretched), self.low), self.high)

    def share(self, value: float) -> float:
        return (math.asinh(value / self.size) - math.asinh(self.low / self.size)) / self._span

    def slope(self, value: float) -> float:
        """Of the value in the share."""
        return math.hypot(value, self.size) * self._span

    @property
    def _span(self) -> float:
        return math.asinh(self.high / self.size) - math.asinh(self.low / self.size)


def with_values(firm: Firm, keys: Sequence[FreeKey], values: Sequence[float]) -> Firm:
    changes: dict[str, Any] = {}
    for key, value in zip(keys, values, strict=True):
        changes[key.key] = value if key.place is None else [*changes.get(key.key, ()), value]
    return edited(firm, changes)


def free_keys(firm: Firm, free: Free | None) -> list[FreeKey]:
    """A key that holds a list frees each of its entries."""
    if not isinstance(free, Mapping):
        texts = [free] if isinstance(free, str) else free or ()
        parts = (str(text).partition("=") for text in texts)
        free = {key.strip(): ends.split(":") if ends else None for key, _, ends in parts}  # type: ignore[misc]
    wanted = free or dict.fromkeys(_usual_keys(firm))
    return [each for key, ends in wanted.items() for each in _freed(firm, key, ends)]


def _usual_keys(firm: Firm) -> Iterator[str]:
    """The firm's risk and its distance from default, and one key for each further part it has."""
    default, assets = firm.default, firm.assets
    if default.rule != "intensity":
        yield from (
            ("equity.volatility",) if firm.equity else ("assets.volatility", "assets.value")
        )
        if firm.equity and default.rule == "covenant":
            yield "default.barrier" if isinstance(default.barrier, float) else "default.debt_cover"
        for key, is_there in (
            ("assets.elasticity", assets.elasticity),
            ("assets.jumps.intensity", assets.jumps),
            ("default.barrier_uncertainty", default.barrier_uncertainty),
        ):
            if is_there:
                yield key
    if default.intensity:
        yield "default.intensity.hazard"
        if default.intensity.drift:
            yield "default.intensity.drift"


def _freed(firm: Firm, key: str, ends: Sequence[Any] | None) -> list[FreeKey]:
    check_key(firm, key)
    now = _current(firm, key)
    starts = now if isinstance(now, tuple) else (now,)
    if not all(start is None or type(start) is float for start in starts):
        raise refuse("--free", key, "holds no number that can move smoothly; use --set for it")
    usual = next((found for ending, found in _RANGES.items() if key.endswith(ending)), None)
    if usual is None and now and key.endswith(_AMOUNTS):
        usual = (now / _AMOUNT_REACH, now * _AMOUNT_REACH, now / _AMOUNT_REACH)
    if ends is not None:
        low, high = _bounds(key, ends)
    elif usual:
        given = [start for start in starts if start is not None]
        low, high = min([usual[0], *given]), max([usual[1], *given])
    else:
        raise refuse("--free", key, f"has no usual range; give one, as {key}=LOW:HIGH")
    size = usual[2] if usual else high - low
    keys = [
        FreeKey(
            key,
            (low + high) / 2 if start is None else min(max(start, low), high),
            low,
            high,
            size,
            place if isinstance(now, tuple) else None,
        )
        for place, start in enumerate(starts)
    ]
    try:
        with_values(firm, keys, [each.start for each in keys])
    except InputError as error:
        raise refuse("--free", key, f"cannot be fitted in this firm: {error.problems[0]}") from None
    return keys


def _bounds(key: str, ends: Sequence[Any]) -> tuple[float, float]:
    try:
        low, high = map(parse_years, ends)
    except (ValueError, TypeError):
        low = high = 0.0
    if low >= high:
        raise refuse("--free", key, f"give two bounds, the lower first, as {key}=0.1:0.5")
    return low, high


def _current(part: Any, key: str) -> Any:
    """What a valid key holds, or None. An entry of a list goes by its name or its place."""
    while key and part is not None:
        if isinstance(part, tuple):
            labels = {str(place): entry for place, entry in enumerate(part, start=1)}
            labels |= {entry.name: entry for entry in part if hasattr(entry, "name")}
            name = max((label for label in labels if key.startswith(f"{label}.")), key=len)
            part, key = labels[name], key.removeprefix(f"{name}.")
        else:
            name, _, key = key.partition(".")
            part = part[name]
    return part
