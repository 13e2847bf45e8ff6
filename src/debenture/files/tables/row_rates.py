"""The rate of each row of a screen, from --rate."""

import hashlib
import warnings
from typing import Any

import numpy as np

from debenture.errors import DebentureWarning
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rates import RateTable, open_rates
from debenture.files.yield_curves import rate_doubts, refuse_curve_type, typed_rate
from debenture.fitting.market import Dates
from debenture.numerics.arrays import Floats

_OLDEST = np.timedelta64(45, "D")


class RowRates:
    """A number, or the last quote by a row's date. Of a curve, the zero rate at its horizon.

    `digest` changes whenever the rates could, so that a run is resumed only with the same.
    """

    def __init__(self, rate: Any, options: TableOptions, horizon: float) -> None:
        self._number, self._horizon, self._table = typed_rate(rate), horizon, None
        self._said: set[str] = set()
        if (number := self._number) is not None:
            refuse_curve_type(options.curve_type)
            self.digest, self.remarks = repr(number), rate_doubts(rate, number)
            return
        table = open_rates(rate, options)
        whole = f"{table.options}{table.labels}{table.frame.write_json()}"
        self.digest = hashlib.sha256(whole.encode()).hexdigest()
        self._table = RateTable(table)
        self._table.zero_rates(None, [horizon])  # a fault in the latest is refused at once
        self.remarks = [f"--rate: {remark}" for remark in self._table.remarks()]

    @property
    def is_dated(self) -> bool:
        """Whether a row's date can matter."""
        return self._table is not None and self._table.days is not None

    def readings(self, has_dates: bool) -> list[str]:
        if (rates := self._table) is None:
            return []
        said = [*rates.table.readings]
        if not rates.is_history:
            said.append("the zero rate at the horizon")
        if rates.days is not None:
            said.append("the last by each row's date" if has_dates else f"of {rates.days[-1]}")
        return [f"for --rate, {', '.join(said)}"]

    def of(self, count: int, dates: Dates | None, horizons: Floats | None) -> Floats:
        if (rates := self._table) is None:
            return np.full(count, self._number, float)
        years = np.full(count, self._horizon)
        if horizons is not None:
            years = np.where(horizons > 0, horizons, years)
        if dates is not None and rates.days is not None:
            if (dates < rates.days[0]).any():
                self._warn(f"--rate starts on {rates.days[0]}, so earlier rows have no rate.")
            if (dates > rates.days[-1] + _OLDEST).any():
                self._warn(f"--rate ends on {rates.days[-1]}, and much later rows take that day's.")
        return rates.zero_rates(dates, years)

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warnings.warn(message, DebentureWarning, stacklevel=2)
