"""Wong and Hodges' equity signal, from a history of the share price."""

import numpy as np
from scipy.special import exprel

from debenture.fitting.market import Dates
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats


def signal_level(dates: Dates, prices: Floats, decay: float) -> tuple[float, float]:
    """The last log price less its moving average; and the weight there of the time before the
    history, for which the first price stands."""
    ages = (dates[-1] - dates) / np.timedelta64(DAYS_A_YEAR, "D")
    older = np.exp(-decay * ages)
    logs = np.log(prices / prices[-1])
    return -float(np.diff(older, prepend=0.0) @ logs), float(older[0])


def signal_path(years: Floats, logs: Floats, decay: float) -> Floats:
    """From 0, with the log price taken as straight between one date and the next."""
    fades = decay * np.diff(years)
    levels = [0.0]
    for kept, move in zip(np.exp(-fades).tolist(), np.diff(logs) * exprel(-fades), strict=True):
        levels.append(kept * levels[-1] + move)
    return np.array(levels)
