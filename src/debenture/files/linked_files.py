"""The keys of a firm that may name a market file, and the figures that take their place."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from debenture.errors import DebentureWarning, InputError, refuse
from debenture.files.tables.options import TableOptions
from debenture.files.yield_curves import with_rates_read
from debenture.model.edits import edited
from debenture.model.firm import Firm

_CURVE, _SIGNAL = "rates.curve", "default.intensity.signal"
# What the files give depends on these.
KEYS_READ_WITH = frozenset({"date", _CURVE, f"{_SIGNAL}.history", f"{_SIGNAL}.decay"})

_MOST_UNSEEN = 0.1  # of the moving average's weight
_FRESH_DAYS = 7


def with_files_read(
    firm: Firm,
    rate: Any = None,
    curve_type: str | None = None,
    flags: TableOptions | None = None,
    notes: list[str] | None = None,
) -> Firm:
    """The arguments are those of `with_rates_read`."""
    return _with_signal_read(with_rates_read(firm, rate, curve_type, flags, notes))


def with_paths_from(folder: Path, firm: Firm) -> Firm:
    """Paths that were typed relative to `folder` are made to lead there from here."""
    paths = {_CURVE: firm.rates.curve, f"{_SIGNAL}.history": _history(firm)}
    moved = {k: str(folder / p) for k, p in paths.items() if isinstance(p, str) and p[:1] != "~"}
    return edited(firm, moved) if moved else firm


def _history(firm: Firm) -> str | None:
    intensity = firm.default.intensity
    return intensity.signal.history if intensity and intensity.signal else None


def _with_signal_read(firm: Firm) -> Firm:
    if (path := _history(firm)) is None:
        return firm
    from debenture.files.tables.equity import read_equity_history
    from debenture.fitting.signal import signal_level

    assert firm.default.intensity and firm.default.intensity.signal
    key, decay = f"{_SIGNAL}.history", firm.default.intensity.signal.decay
    try:
        history = read_equity_history(Path(path).expanduser())
    except InputError as error:
        remedy = f"{error.problems[0]}. No flag applies here, so mend the file or give the level"
        raise refuse(key, path, remedy) from None
    today = np.datetime64(firm.date) if firm.date else history.dates[-1]
    if (count := int(np.searchsorted(history.dates, today, "right"))) < 2:
        raise refuse(key, path, f"has under two prices by {today}; give a longer history")
    prices = history.for_returns if history.price is None else history.price
    level, unseen = signal_level(history.dates[:count], prices[:count], decay)
    remarks = list(history.remarks())
    if unseen > _MOST_UNSEEN:
        remarks.append(
            f"The first price stands for {unseen:.0%} of the moving average. Give a longer history."
        )
    if today - history.dates[count - 1] > np.timedelta64(_FRESH_DAYS, "D"):
        remarks.append(f"The last price is that of {history.dates[count - 1]}, not of {today}.")
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", DebentureWarning, stacklevel=2)
    return edited(firm, {f"{_SIGNAL}.level": level})
