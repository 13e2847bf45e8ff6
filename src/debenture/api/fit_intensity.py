"""A hazard rate's dynamics, from the history of a firm's spreads and share prices."""

from typing import Any, Literal, Unpack

from debenture.api.fits import FitOptions, fitted
from debenture.api.keywords import number_in, number_within
from debenture.errors import refuse
from debenture.files.tables.options import TableOptions
from debenture.files.tables.spread_history import read_spread_history
from debenture.fitting.intensity.fit import fit_history
from debenture.fitting.intensity.results import IntensityFit
from debenture.fitting.intensity.sample import FREQUENCIES
from debenture.market.standard_cds import USUAL_RECOVERY


def fit_intensity(
    history: Any,
    *,
    cds_quote: Any = None,
    rate: Any = None,
    recovery: float | str | None = None,
    decay: float | str = 1.0,
    priced_share: float | str | None = None,
    frequency: Literal["daily", "weekly", "monthly"] = "weekly",
    **options: Unpack[FitOptions],
) -> IntensityFit:
    """Wong and Hodges' hazard rate, from dated share prices and 5-year CDS spreads.

    `cds_quote` is a dated table and `rate` a number or a table; by default each is the history's
    own column. `decay` is that of the share's moving average, or "estimate". `priced_share` is the
    hazard's risk-neutral drift over its real-world one: by default 1, or less where that needs
    negative hazards. `frequency` is the shortest step between the quotes that are fitted.
    """
    if frequency not in FREQUENCIES:
        raise refuse("--frequency", frequency, f"use one of {', '.join(FREQUENCIES)}")
    kept = USUAL_RECOVERY if recovery is None else number_in("--recovery", recovery, 0, 1)
    speed = None if decay == "estimate" else _within("--decay", decay, 0.05, 50, ", or estimate")
    share = None if priced_share is None else _within("--priced-share", priced_share, 0, 1)

    def fit(reading: TableOptions) -> IntensityFit:
        quotes = read_spread_history(history, cds_quote, rate, reading)
        result = fit_history(quotes, kept, speed, share, frequency)
        assumed = f"The recovery is taken as {kept:.0%} of face. Set it with --recovery."
        return result._noting(assumed) if recovery is None else result

    return fitted("intensity", fit, [history, cds_quote, rate], options)


def _within(flag: str, value: object, low: float, high: float, other: str = "") -> float:
    remedy = f"must be a number from {low:g} to {high:g}{other}"
    return number_within(flag, value, low, high, remedy)
