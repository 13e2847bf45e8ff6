"""The recipe for a CDS spread when neither a quote nor the firm's size in dollars is known.

The assets are the equity plus the debt. The firm defaults when they fall to the debt, which earns
the short rate, or at a constant hazard rate. The assets' volatility is the one at which
Merton's five-year distance to default is 1 / (s √5), where s is the share's volatility shrunk
towards a common level.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from debenture.errors import refuse
from debenture.fitting.market import Dates, listed
from debenture.formulas.covenant import Covenant
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats, Numbers

MATURITY = 5.0
RECOVERY = 0.4
USUAL_VOLATILITY = 0.3
MEMORY = 0.5  # the years in which a return's weight falls by a factor of e

_WEEKDAYS_A_YEAR = 261
_PRIOR_YEARS = 5 / _WEEKDAYS_A_YEAR
# The assets' volatility over the share's. It binds only for less debt than the study's firms had,
# and lets the spread fall to the hazard's as the debt vanishes.
MOST_VOLATILITY_RATIO = 2.0


class Constants(NamedTuple):
    """A share's volatility v is shrunk to `level` × (v / USUAL_VOLATILITY) ^ `power`."""

    hazard: float
    level: float
    power: float

    def shrunk(self, volatility: Numbers) -> Numbers:
        return self.level * (volatility / USUAL_VOLATILITY) ** self.power


# `python -m benchmarks market_study` refits these, prints them, and says if they have moved.
FITTED = Constants(hazard=0.00174, level=0.277, power=0.559)


class MarketEstimates(NamedTuple):
    """The CDS spread and the risk-neutral default probability are to one maturity."""

    assets: Floats
    asset_volatility: Floats
    default_probability: Floats
    cds_bp: Floats


def share_volatilities(dates: Dates, prices: ArrayLike, memory: float = MEMORY) -> Floats:
    """On each date, from the prices up to then. Histories run along the last axis.

    It goes by the returns' sizes, not their squares, so that one leap counts for little. A week at
    the usual volatility stands before the history, which steadies a short one.
    """
    logs = np.log(np.asarray(prices, dtype=float))
    days = np.broadcast_to(np.asarray(dates, "datetime64[D]"), logs.shape)
    steps = np.maximum(np.busday_count(days[..., :-1], days[..., 1:]), 1) / _WEEKDAYS_A_YEAR
    moves = np.abs(np.diff(logs)) * np.sqrt(np.pi / 2 * steps)
    log_weights = np.insert(np.cumsum(steps, axis=-1), 0, 0.0, axis=-1) / memory

    def log_sums(prior: float, terms: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            weighted = np.log(np.insert(terms, 0, prior, axis=-1)) + log_weights
        return np.logaddexp.accumulate(weighted, axis=-1)

    return np.exp(log_sums(USUAL_VOLATILITY * _PRIOR_YEARS, moves) - log_sums(_PRIOR_YEARS, steps))


def market_estimates(
    equity: ArrayLike,
    share_volatility: ArrayLike,
    debt: ArrayLike,
    rate: ArrayLike,
    maturity: float = MATURITY,
    constants: Constants = FITTED,
) -> MarketEstimates:
    """What `market_firm`'s firm gives, for arrays that broadcast. The inputs are not checked."""
    inputs = (np.asarray(each, dtype=float) for each in (equity, share_volatility, debt, rate))
    value, volatility, owed, rates = np.broadcast_arrays(*inputs)
    distance = np.log1p(value / np.maximum(owed, 1e-100 * value))
    covenant = market_covenant(distance, volatility, constants)
    at_default, annuity = covenant.legs(rates, maturity)
    return MarketEstimates(
        value + owed,
        covenant.volatility,
        np.exp(covenant.log_default_probability(maturity)),
        1e4 * (1 - RECOVERY) * at_default / annuity,
    )


def market_covenant(
    distance: Floats, share_volatility: Floats, constants: Constants = FITTED
) -> Covenant:
    """`distance` is the log of the assets over the debt."""
    shrunk = constants.shrunk(share_volatility)
    volatility = np.minimum(volatility_at(distance, shrunk), MOST_VOLATILITY_RATIO * shrunk)
    return Covenant(distance, volatility, constants.hazard)


def volatility_at(distance: Floats, shrunk: Numbers) -> Floats:
    """The assets', at which Merton's five-year distance to default is 1 / (`shrunk` √5)."""
    finite = np.minimum(distance, 1e3)
    return np.asarray(2 * finite * shrunk / (1 + np.sqrt(1 + 2 * finite * MATURITY * shrunk**2)))


def market_firm(
    dates: Dates, equity: ArrayLike, prices_for_returns: ArrayLike, debt: float, rate: float
) -> Firm:
    """The firm on the last of the dates. `debt` is all its liabilities, as last published."""
    days, prices = np.asarray(dates, "datetime64[D]"), np.asarray(prices_for_returns, dtype=float)
    value = np.asarray(equity, dtype=float)
    _check(days, value, prices, debt)
    found = market_estimates(value[-1], share_volatilities(days, prices)[-1], debt, rate)
    parts: dict[str, Any] = {
        "date": days[-1].item(),
        "rates": {"rate": float(rate)},
        "assets": {"value": float(found.assets), "volatility": float(found.asset_volatility)},
        "debt": [{"name": "liabilities", "face": float(debt)}],
        "default": {"rule": "covenant", "intensity": {"hazard": FITTED.hazard}},
        "recovery": {"rule": "face", "rate": RECOVERY},
    }
    return Firm(**parts)


def _check(dates: Dates, equity: Floats, prices: Floats, debt: float) -> None:
    if dates.ndim != 1 or not dates.shape == equity.shape == prices.shape:
        raise refuse("equity", None, "give one market value and one price for each date")
    if not (np.diff(dates) > np.timedelta64(0)).all():
        raise refuse("dates", None, "must rise; put them in order, each once")
    for key, values in (("equity", equity), ("price", prices)):
        if (bad := ~(np.isfinite(values) & (values > 0))).any():
            raise refuse(key, None, f"is not above 0 on {listed(dates[bad])}; drop those rows")
    if not np.diff(prices).any():
        raise refuse("price", None, "never moves, so it has no volatility; give a longer history")
    if not 0 <= debt <= 1e4 * equity[-1]:
        remedy = (
            f"must be from 0 to 10,000 times the equity of {equity[-1]:g}; give all the "
            "liabilities, in the equity's unit"
        )
        raise refuse("debt", float(debt), remedy)
