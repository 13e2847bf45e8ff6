"""Textbook models of the spread, and the fit of the recipe's constants."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from benchmarks.market_study.panel import Rows
from debenture.fitting.equity.market import (
    MATURITY,
    RECOVERY,
    Constants,
    market_estimates,
)
from debenture.formulas.covenant import Covenant

# Each parameter's start and bounds.
_PARAMETERS = {
    "hazard": (0.003, 1e-5, 0.1),
    "level": (0.28, 0.05, 1.5),
    "power": (0.55, 0.0, 4.0),
}
_BEND = 0.3  # the loss is the log error's square under about this, and its size above


def log_errors(spreads: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(spreads, 1e-14) / quotes)


def merton(rows: Rows) -> np.ndarray:
    """The yield spread of debt due in five years, with the assets solved from the equity."""
    equity = rows.equity / (rows.debt * np.exp(-rows.rate * MATURITY))
    risk = equity * rows.deviation_252 * np.sqrt(MATURITY)
    low, high = np.full(len(equity), -40.0), np.full(len(equity), 400.0)
    for _ in range(55):  # given the distance to default, both equations are explicit
        distance = (low + high) / 2
        held = equity + ndtr(distance)
        deviation = risk / held
        assets = np.exp(np.minimum(deviation * (distance + deviation / 2), 700))
        is_far = assets * ndtr(distance + deviation) > held
        low, high = np.where(is_far, low, distance), np.where(is_far, distance, high)
    put = ndtr(-distance) - assets * ndtr(-distance - deviation)
    return -np.log1p(-put) / MATURITY


def credit_grades(rows: Rows, barrier: float = 0.5, uncertainty: float = 0.3) -> np.ndarray:
    """Finger and others' approximate survival, in which some firms default at once."""
    assets = rows.equity + barrier * rows.debt
    volatility = rows.deviation_1000 * rows.equity / assets
    ratio = assets / (barrier * rows.debt) * np.exp(uncertainty**2)
    times = np.linspace(0, MATURITY, 61)[:, None]
    deviation = np.sqrt(volatility**2 * times + uncertainty**2)
    above = np.log(ratio) / deviation
    lost = ndtr(deviation / 2 - above) + ratio * ndtr(-deviation / 2 - above)
    discounts = np.exp(-rows.rate * times)
    protection = lost[0] + (np.diff(lost, axis=0) * (discounts[1:] + discounts[:-1]) / 2).sum(0)
    legs = discounts * (1 - lost)
    return (1 - RECOVERY) * protection / (MATURITY * (legs[1:] + legs[:-1]).mean(0) / 2)


def black_cox(rows: Rows) -> np.ndarray:
    """With the barrier at the debt, the equity is the assets less that, so no solve is needed."""
    ratio = rows.equity / rows.debt
    firms = Covenant(np.log1p(ratio), rows.deviation_252 * ratio / (1 + ratio), 0.0)
    at_default, annuity = firms.legs(rows.rate, MATURITY)
    return (1 - RECOVERY) * at_default / annuity


def market(rows: Rows, *constants: float) -> np.ndarray:
    inputs = (rows.equity, rows.volatility, rows.debt, rows.rate)
    return market_estimates(*inputs, MATURITY, Constants(*constants)).cds_bp / 1e4


def fit(rows: Rows) -> Constants:
    usual, *bounds = np.array(list(_PARAMETERS.values())).T
    roots = np.sqrt(rows.weights())

    def residuals(values: np.ndarray) -> np.ndarray:
        errors = log_errors(market(rows, *values), rows.cds)
        return roots * errors / (errors**2 + _BEND**2) ** 0.25

    return Constants(*least_squares(residuals, usual, bounds=bounds, x_scale=usual, ftol=1e-6).x)
