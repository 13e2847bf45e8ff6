"""What is asked of every row, and the rows that go to one worker."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.analysis.request import Request
from debenture.fitting.market import Dates
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats
from debenture.portfolio.scenarios import Scenario

FIGURES = (
    "asset_value",
    "asset_volatility",
    "distance_to_default",
    "default_probability",
    "spread_bp",
    "cds_bp",
)
USUAL_RECOVERY = 0.4
Columns = dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class Plan:
    template: Firm
    named: str | None  # the model's name, unless the template is the user's
    formula: str | None  # the closed form that takes whole columns, if there is one
    horizon: float
    method: str | None  # None unless the table is a panel
    window: int | str
    scenarios: tuple[Scenario, ...]
    recovery: float
    request: Request
    rates: str | None = None  # a digest of --rate
    usd_per_unit: float | None = None
    cds_quote: str | None = None  # a heading

    @property
    def usual_numbers(self) -> dict[str, float]:
        """For a table that lacks these columns."""
        return {"horizon": self.horizon, "recovery": self.recovery}

    @property
    def is_quick(self) -> bool:
        """Whether Python takes no step for each row."""
        return self.formula is not None and self.method is None


class Window(NamedTuple):
    """A firm's history, up to the date of a row."""

    dates: Dates
    steps: Floats
    equity: Floats
    prices: Floats


class Chunk(NamedTuple):
    numbers: Columns
    keys: dict[str, NDArray[np.object_]]
    faults: NDArray[np.object_]
    windows: list[Window | None] | None
