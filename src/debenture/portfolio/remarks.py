"""Each row's status and message, and the ranges that its numbers must be in."""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import Problem
from debenture.fitting.market import Flags
from debenture.numerics.arrays import Floats

STATUSES = ("ok", "incomplete", "refused")
OK, INCOMPLETE, REFUSED = range(3)
REMARK = "Note: "  # from here on, a message holds no fault

_RANGES: dict[str, tuple[Callable[[Floats], Flags], str]] = {
    "equity": (lambda x: (x >= 1e-30) & (x <= 1e30), "must be above 0, and under 1e30"),
    "equity_volatility": (
        lambda x: (x >= 1e-6) & (x < 5),
        "must be a decimal a year, above 0 and under 5; for a percentage write it with %",
    ),
    "debt": (lambda x: (x >= 0) & (x <= 1e30), "must be 0 or more, and under 1e30"),
    "liabilities": (lambda x: (x >= 0) & (x <= 1e30), "must be 0 or more, and under 1e30"),
    "rate": (lambda x: np.abs(x) < 1, "must be a decimal a year, between -1 and 1"),
    "drift": (lambda x: np.abs(x) < 1, "must be a decimal a year, between -1 and 1"),
    "horizon": (lambda x: (x >= 1e-6) & (x <= 1000), "must be years, above 0 and up to 1000"),
    "exposure": (lambda x: (x >= 0) & (x <= 1e30), "must be 0 or more, and under 1e30"),
    "recovery": (lambda x: (x >= 0) & (x <= 1), "must be from 0 to 1, as must an lgd"),
}


class Remarks:
    """A row that is refused keeps its first reason, and takes no other message."""

    def __init__(self, faults: NDArray[np.object_]) -> None:
        self.messages = faults.copy()
        self.statuses = np.where(faults != "", REFUSED, OK).astype(np.uint8)

    @property
    def live(self) -> Flags:
        return np.asarray(self.statuses != REFUSED)

    def add(self, row: int, status: int, message: object) -> None:
        if self.statuses[row] != REFUSED:
            before = "" if status == REFUSED else self.messages[row]
            self.messages[row] = " ".join(f"{before} {message}".split())
            self.statuses[row] = max(status, self.statuses[row])

    def add_all(self, rows: Flags, status: int, message: str) -> None:
        rows = rows & self.live
        if status != REFUSED and rows.any():  # rows that say the same share one string
            before = self.messages[rows].tolist()
            after = {each: f"{each} {message}".strip() for each in set(before)}
            self.messages[rows] = np.fromiter(map(after.get, before), object, len(before))
        else:
            self.messages[rows] = message
        self.statuses[rows] = np.maximum(self.statuses[rows], status)

    def check(self, numbers: Mapping[str, Floats], status: int = REFUSED) -> Flags:
        """Whether each row's numbers are in range. Those that are not get the status."""
        sound = np.ones(len(self.statuses), bool)
        for role, (fits, remedy) in _RANGES.items():
            if (values := numbers.get(role)) is not None:
                inside = fits(values)
                for row in np.flatnonzero(sound & ~inside & self.live).tolist():
                    problem = Problem(role, remedy, float(values[row]))
                    missing = Problem(role, "is missing; fill in the cell")
                    self.add(row, status, missing if np.isnan(values[row]) else problem)
                sound &= inside
        return sound

    def columns(self) -> list[pl.Series]:
        said = np.flatnonzero(self.messages != "")
        places = np.zeros(len(self.messages), np.uint32)
        places[said] = np.arange(1, len(said) + 1)
        return [
            pl.Series("status", STATUSES).gather(self.statuses),
            pl.Series("message", ["", *self.messages[said]]).gather(places),
        ]
