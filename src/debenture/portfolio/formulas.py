"""The closed forms, over whole columns of sound numbers. NaN marks a row with no solution."""

import numpy as np
from scipy.special import exprel, log_ndtr, ndtr, ndtri_exp

from debenture.fitting.equity import market
from debenture.fitting.equity.covenant import Covenant
from debenture.fitting.equity.merton import solve_snapshots
from debenture.portfolio.plan import FIGURES, Columns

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
    equity, debt = numbers["equity"], numbers["debt"]
    volatility = numbers["equity_volatility"] * equity / (equity + debt)
    return _first_passage(numbers, Covenant(np.log1p(equity / debt), volatility, 0.0))


def market_recipe(numbers: Columns) -> Columns:
    distance = np.log1p(numbers["equity"] / numbers["debt"])
    return _first_passage(numbers, market.market_covenant(distance, numbers["equity_volatility"]))


def _first_passage(numbers: Columns, firms: Covenant) -> Columns:
    rate, years = numbers["rate"], numbers["horizon"]
    (at_default, annuity), logs = firms.legs(rate, years), firms.log_default_probability(years)
    spread = -np.log1p(market.RECOVERY * at_default * np.exp(rate * years) - np.exp(logs)) / years
    cds = (1 - market.RECOVERY) * at_default / annuity
    if "drift" in numbers:
        logs = firms.log_default_probability(years, numbers["drift"] - rate)
    assets = (numbers["equity"] + numbers["debt"], firms.volatility)
    figures = (*assets, -ndtri_exp(logs), np.exp(logs), _BASIS_POINTS * spread, _BASIS_POINTS * cds)
    return dict(zip(FIGURES, figures, strict=True))


FORMULAS = {"merton": merton, "covenant": covenant, "market": market_recipe}
