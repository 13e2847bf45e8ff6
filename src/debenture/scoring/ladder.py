"""Models of one quantity, richest first. Each row takes the first that its inputs allow."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from debenture.scoring.effects import Line, read_knots, read_line
from debenture.scoring.features import Columns, Floats, features_of


@dataclass(frozen=True)
class Ladder:
    lines: tuple[Line, ...]
    misses: Floats  # for each line, the 10th and 90th percentiles of actual less fitted

    def __call__(self, columns: Columns) -> tuple[Floats, NDArray[np.int64]]:
        """Each row's value and the line that gave it; NaN and -1 where none can."""
        features = features_of(columns, {name for line in self.lines for name in line.effects})
        values = np.full(len(columns["equity"]), np.nan)
        used = np.full(len(values), -1)
        for number, line in enumerate(self.lines):
            rows = used < 0
            for name in line.effects:
                rows &= ~np.isnan(features[name])
            values[rows] = line({name: features[name][rows] for name in line.effects})
            used[rows] = number
        return values, used


@cache
def shipped(name: str) -> Ladder:
    table = tomllib.loads((files(__package__) / "scorecards" / f"{name}.toml").read_text("utf-8"))
    knots = read_knots(table["knots"], f"{name}.knots")
    misses = np.array([model.pop("misses") for model in table["model"]])
    return Ladder(tuple(read_line(model, knots, name) for model in table["model"]), misses)
