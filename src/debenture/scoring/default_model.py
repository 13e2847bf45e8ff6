"""Real-world default probabilities: a hazard for each set of inputs that a row may have."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats
from debenture.scoring.effects import Line
from debenture.scoring.features import FEATURES, Columns, Raw, features_of
from debenture.scoring.hazard import YEARS, Hazard

_EARNINGS = ("profitability", "loss", "book_leverage", "market_to_book")
_ACCOUNTS = {
    "accounts": (
        *_EARNINGS,
        "borrowing",
        "current_ratio",
        "cash_cover",
        "ebit_cover",
        "sales_cover",
    ),
    "short accounts": (*_EARNINGS, "borrowing", "current_ratio"),
    "earnings": _EARNINGS,
    "": (),
}
_MARKET = {
    "market": ("leverage", "volatility", "log_distance", "return"),
    "volatility": ("leverage", "volatility", "log_distance"),
    "return": ("leverage", "return"),
    "leverage": ("leverage",),
}
_SIZE = {"size": ("size",), "": ()}
# Each model's features by its name, the richest first.
MODELS = {
    " + ".join(filter(None, (market, accounts, size))): (
        _MARKET[market] + _ACCOUNTS[accounts] + _SIZE[size]
    )
    for accounts, market, size in product(_ACCOUNTS, _MARKET, _SIZE)
}
_SLIGHT = 0.1  # an effect on the log odds that is too small to be called a driver


class Coded(NamedTuple):
    """A text for each row: `labels[code]`."""

    codes: NDArray[np.int64]
    labels: list[str]


class DefaultScores(NamedTuple):
    pd: Floats  # (rows, 5), NaN where no model has its inputs
    drivers: Coded
    scorecard: Coded


@dataclass(frozen=True)
class DefaultModel:
    """A row takes the first of the hazards for which it has every feature.

    Where `financial_weight` is under 1, only that share of a bank's or an insurer's liabilities
    counts, and none of its accounts.
    """

    name: str
    hazards: dict[str, Hazard]
    financial_weight: float = 1.0
    description: str = ""

    def __call__(self, columns: Columns) -> DefaultScores:
        rows = len(columns["equity"])
        pd = np.full((rows, len(YEARS)), np.nan)
        used, drivers = np.zeros((2, rows), np.int64)
        names, phrases = [""], [""]
        for name, chosen, features in self._choices(columns):
            pd[chosen] = self.hazards[name](features)
            found = _drivers(self.hazards[name].near, features)
            used[chosen], drivers[chosen] = len(names), len(phrases) + found.codes
            names.append(f"{self.name}: {name}" if self.name else name)
            phrases += found.labels
        return DefaultScores(pd, Coded(drivers, phrases), Coded(used, names))

    def _choices(self, columns: Columns) -> Iterator[tuple[str, NDArray[np.int64], Columns]]:
        columns = weigh_financials(columns, self.financial_weight)
        needs = {name: [*each.near.effects] for name, each in self.hazards.items()}
        features = features_of(columns, {name for each in needs.values() for name in each})
        for name, chosen in first_fitting(needs, features):
            yield name, chosen, {each: features[each][chosen] for each in needs[name]}


def first_fitting(
    needs: dict[str, list[str]], features: Columns
) -> Iterator[tuple[str, NDArray[np.int64]]]:
    """Each model that is the first to suit some rows, and those rows."""
    known = {name: ~np.isnan(values) for name, values in features.items()}
    left = np.ones_like(next(iter(known.values())))
    for name, needed in needs.items():
        suits = left & np.all([known[each] for each in needed], axis=0)
        if suits.any():
            left &= ~suits
            yield name, np.flatnonzero(suits)


def weigh_financials(columns: Columns, weight: float) -> Columns:
    raw = Raw(columns)
    is_financial = (raw.is_financial == 1) & (weight < 1)
    return columns | {
        "liabilities": np.where(is_financial, weight, 1) * raw.liabilities,
        "assets": np.where(is_financial, np.nan, raw.assets),
    }


def _drivers(line: Line, features: Columns) -> Coded:
    """The three inputs that move each row's one-year odds furthest from the average firm's."""
    pushes: dict[tuple[str, int], Floats] = {}
    for name, values in features.items():
        kind = FEATURES[name].label, FEATURES[name].direction
        pushes[kind] = pushes.get(kind, 0.0) + line.effect(name, values)
    levels = ("low", "high")
    words = ["", *(f"{level} {label}" for label, way in pushes for level in levels[::way])]
    table = np.column_stack([*pushes.values()])
    largest = np.argsort(-np.abs(table), axis=1, kind="stable")[:, :3]
    top = np.take_along_axis(table, largest, axis=1)
    picks = np.where(np.abs(top) < _SLIGHT, 0, 1 + 2 * largest + (top > 0))
    keys = picks @ len(words) ** np.arange(picks.shape[1])
    _, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    return Coded(codes, [_phrase(each, words) for each in picks[firsts].tolist()])


def _phrase(picks: list[int], words: list[str]) -> str:
    """Odd picks lower the risk, and even ones raise it. The first is the strongest."""
    along, against = (
        ", ".join(words[i] for i in picks if i and (i - picks[0]) % 2 == side) for side in (0, 1)
    )
    return f"{along}; despite {against}" if against else along or "near the average firm"
