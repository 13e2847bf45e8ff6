"""The closed forms, over whole columns of sound numbers. NaN marks a row with no solution."""

import numpy as np
from scipy.special import exprel, log_ndtr, ndtr, ndtri_exp

from debenture.fitting.equity import market
from debenture.fitting.equity.merton import solve_snapshots
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule
from debenture.portfolio.plan import FIGURES, Columns

_NODES = 48
_BASIS_POINTS = 1e4


def merton(numbers: Columns) -> Columns:
    """One zero-coupon debt, due at the horizon. The assets are solved unless they are given."""
    debt, rate, years = numbers["debt"], numbers["rate"], numbers["horizon"]
    if "asset_value" in numbers:
        assets, volatility = numbers["asset_value"], numbers["asset_volatility"]
        deviation = volatility * np.sqrt(years)
        distance = (np.log(assets / debt) + rate * years) / deviation - deviation / 2
    else:
        equity, risk = numbers["equity"], numbers["equity_volatility"]
        assets, volatility, distance, _ = solve_snapshots(equity, risk, debt, rate, years)
        deviation = volatility * np.sqrt(years)
    chance = ndtr(-distance)
    recovered = np.exp(deviation * (distance + deviation / 2) + log_ndtr(-distance - deviation))
    loss = np.where(debt > 0, np.maximum(chance - recovered, 0.0), 0.0)
    spread = np.where(loss < 0.5, -np.log1p(-loss), -np.log(ndtr(distance) + recovered)) / years
    cds = loss / (years * exprel(rate * years))
    if "drift" in numbers:
        distance = distance + (numbers["drift"] - rate) * years / deviation
        chance = ndtr(-distance)
    figures = (assets, volatility, distance, chance, _BASIS_POINTS * spread, _BASIS_POINTS * cds)
    return dict(zip(FIGURES, figures, strict=True))


def covenant(numbers: Columns) -> Columns:
    """Standing debt that is itself the barrier, so that the equity is the assets less the debt."""
    assets = numbers["equity"] + numbers["debt"]
    return _first_passage(numbers, numbers["equity_volatility"] * numbers["equity"] / assets, 0.0)


def market_recipe(numbers: Columns) -> Columns:
    equity, risk, debt, rate = (numbers[r] for r in ("equity", "equity_volatility", "debt", "rate"))
    volatility = market.market_estimates(equity, risk, debt, rate).asset_volatility
    return _first_passage(numbers, volatility, market.FITTED.hazard)


def _first_passage(numbers: Columns, volatility: Floats, hazard: float) -> Columns:
    equity, debt, rate, years = (numbers[role] for role in ("equity", "debt", "rate", "horizon"))
    room = np.log1p(equity / debt)

    def log_chance(time: Floats, premium: Numbers = 0.0) -> Floats:
        deviation = volatility * np.sqrt(time)
        above, rise = room / deviation, premium * time / deviation - deviation / 2
        touched = np.logaddexp(log_ndtr(-above - rise), log_ndtr(rise - above) - 2 * above * rise)
        touched = np.where(debt > 0, np.minimum(touched, 0.0), -np.inf)
        surprise = np.log(-np.expm1(-hazard * time))
        return np.asarray(np.logaddexp(touched - hazard * time, surprise))

    # The premium that is not paid, for each unit a year. The nodes crowd towards today.
    unpaid = np.zeros_like(room)
    for root, weight in zip(*unit_rule(_NODES), strict=True):
        time = years * root**2
        unpaid += 2 * years * root * weight * np.exp(log_chance(time) - rate * time)
    logs, discount = log_chance(years), np.exp(-rate * years)
    at_default = np.exp(logs) * discount + rate * unpaid
    spread = -np.log1p(market.RECOVERY * at_default / discount - np.exp(logs)) / years
    cds = (1 - market.RECOVERY) * at_default / (years * exprel(-rate * years) - unpaid)
    if "drift" in numbers:
        logs = log_chance(years, numbers["drift"] - rate)
    spreads = (_BASIS_POINTS * spread, _BASIS_POINTS * cds)
    figures = (equity + debt, volatility, -ndtri_exp(logs), np.exp(logs), *spreads)
    return dict(zip(FIGURES, figures, strict=True))


FORMULAS = {"merton": merton, "covenant": covenant, "market": market_recipe}
