"""The closed forms, over whole columns of sound numbers. NaN marks a row with no solution."""

import numpy as np
from scipy.special import exprel, ndtr, ndtri_exp

from debenture.analysis.solve.implied_assets import also_fits, no_assets, no_assets_at
from debenture.fitting.equity import market
from debenture.formulas.covenant import Covenant
from debenture.formulas.flat_barrier import FlatBarrier
from debenture.formulas.flat_barrier_assets import assets_at, solve_assets
from debenture.formulas.merton import distance_to_default, expected_recovery, solve_snapshots
from debenture.formulas.stepped_covenant import SteppedCovenant
from debenture.numerics.arrays import Floats, Numbers
from debenture.portfolio.remarks import OK, REFUSED, Remarks
from debenture.portfolio.screen.market import TARGET, matched_firms
from debenture.portfolio.screen.plan import FIGURES, Columns

FLAT_BARRIER = "flat barrier"
# By model: the keys that may differ from its own, and be taken over whole columns.
KEYS = {
    "merton": ("assets.payout", "recovery.debt"),
    "black-cox": ("assets.payout", "recovery.debt", "default.debt_cover"),
    "covenant": ("recovery.rate",),
}
_BASIS_POINTS = 1e4


def figures_by(formula: str, numbers: Columns, remarks: Remarks) -> Columns:
    if formula == FLAT_BARRIER:
        return _flat_barrier(numbers, remarks)
    return {"merton": _merton, "covenant": _covenant, "market": _market_recipe}[formula](numbers)


def _merton(numbers: Columns) -> Columns:
    """One zero-coupon debt, due at the horizon. What is not given of the assets is solved."""
    debt, rate, years = numbers["debt"], numbers["rate"], numbers["horizon"]
    if "asset_volatility" in numbers:
        volatility = numbers["asset_volatility"]
        assets = numbers["asset_value"] if "asset_value" in numbers else _merton_assets(numbers)
        deviation = volatility * np.sqrt(years)
        distance = distance_to_default(assets, debt * np.exp(-rate * years), deviation)
    else:
        equity, risk = numbers["equity"], numbers["equity_volatility"]
        assets, volatility, distance = solve_snapshots(equity, risk, debt, rate, years)
        deviation = volatility * np.sqrt(years)
    pd, recovered = ndtr(-distance), expected_recovery(distance, deviation)
    loss = np.where(debt > 0, np.maximum(pd - recovered, 0.0), 0.0)
    spread = np.where(loss < 0.5, -np.log1p(-loss), -np.log(ndtr(distance) + recovered)) / years
    cds = loss / (years * exprel(rate * years))
    if "drift" in numbers:
        distance = distance + (numbers["drift"] - rate) * years / deviation
        pd = ndtr(-distance)
    figures = (assets, volatility, distance, pd, _BASIS_POINTS * spread, _BASIS_POINTS * cds)
    return dict(zip(FIGURES, figures, strict=True))


def _merton_assets(numbers: Columns) -> Floats:
    equity, debt = numbers["equity"], numbers["debt"]
    firms = FlatBarrier(numbers["rate"], numbers["horizon"], 0 * debt, 0 * debt, 1 + 0 * debt)
    shares = np.where(debt > 0, equity / debt, np.nan)
    assets, _ = assets_at(firms, shares, numbers["asset_volatility"])
    return np.where(debt > 0, debt * assets, equity)


def _flat_barrier(numbers: Columns, remarks: Remarks) -> Columns:
    figures = np.zeros((len(FIGURES), len(numbers["debt"])))
    figures[0], figures[1], figures[2] = numbers["equity"], numbers["equity_volatility"], np.inf
    rows = np.flatnonzero(remarks.live & (numbers["debt"] > 0))
    own = {role: values[rows] for role, values in numbers.items()}
    equity, risk, debt = own["equity"], own["equity_volatility"], own["debt"]
    cover = own.get("default.debt_cover", 0 * debt)
    firms = FlatBarrier(
        own["rate"], own["horizon"], own["assets.payout"], cover, own["recovery.debt"]
    )
    if (volatility := own.get("asset_volatility")) is not None:
        assets, _ = assets_at(firms, equity / debt, volatility)
        for at in np.flatnonzero(np.isnan(assets)):
            remarks.add(rows[at], REFUSED, no_assets_at(float(equity[at]), volatility[at]))
    else:
        (assets, other), (volatility, others), misses = solve_assets(firms, equity / debt, risk)
        for at in np.flatnonzero(np.isnan(assets)):
            found = misses[np.isfinite(misses[:, at]), at].tolist()
            remarks.add(rows[at], REFUSED, no_assets(float(equity[at]), float(risk[at]), found))
        for at in np.flatnonzero(np.isfinite(other)):
            remarks.add(rows[at], OK, also_fits(other[at] * debt[at], others[at]))
    premium = own.get("drift", firms.rate) - firms.rate
    logs = firms.log_default_probability(assets, volatility, premium)
    spreads = _BASIS_POINTS * np.array(firms.spreads(assets, volatility))
    figures[:, rows] = assets * debt, volatility, -ndtri_exp(logs), np.exp(logs), *spreads
    return dict(zip(FIGURES, figures, strict=True))


def _covenant(numbers: Columns) -> Columns:
    """Standing debt that is itself the barrier, so that the equity is the assets less the debt."""
    equity, debt = numbers["equity"], numbers["debt"]
    volatility = numbers["equity_volatility"] * equity / (equity + debt)
    firms = Covenant(np.log1p(equity / debt), numbers.get("asset_volatility", volatility), 0.0)
    return _first_passage(numbers, firms, numbers["recovery.rate"])


def _market_recipe(numbers: Columns) -> Columns:
    distance = np.log1p(numbers["equity"] / numbers["debt"])
    firms = market.market_covenant(distance, numbers["equity_volatility"])
    if "asset_volatility" in numbers:
        firms = Covenant(distance, numbers["asset_volatility"], market.FITTED.hazard)
    figures = _first_passage(numbers, firms, market.RECOVERY)
    if TARGET not in numbers:
        return figures
    assets, matched = matched_firms(numbers)
    others = _first_passage(numbers, matched, market.RECOVERY) | {"asset_value": assets}
    return {name: np.where(numbers[TARGET] > 0, others[name], x) for name, x in figures.items()}


def _first_passage(
    numbers: Columns, firms: Covenant | SteppedCovenant, recovery: Numbers
) -> Columns:
    rate, years = numbers["rate"], numbers["horizon"]
    (at_default, annuity), logs = firms.legs(rate, years), firms.log_default_probability(years)
    spread = -np.log1p(recovery * at_default * np.exp(rate * years) - np.exp(logs)) / years
    cds = (1 - recovery) * at_default / annuity
    if "drift" in numbers:
        logs = firms.log_default_probability(years, numbers["drift"] - rate)
    assets = (numbers["equity"] + numbers["debt"], firms.volatility)
    figures = (*assets, -ndtri_exp(logs), np.exp(logs), _BASIS_POINTS * spread, _BASIS_POINTS * cds)
    return dict(zip(FIGURES, figures, strict=True))
