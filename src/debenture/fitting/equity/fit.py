"""From a sample and a firm with its assets left open, to the fitted firm."""

import math
from collections.abc import Iterator

import numpy as np

from debenture.analysis.results import AssetsUsed
from debenture.errors import refuse
from debenture.fitting.equity.assumptions import assumptions
from debenture.fitting.equity.estimators import (
    WIDTH,
    Estimates,
    duan,
    equity_returns,
    kmv,
    snapshot,
)
from debenture.fitting.equity.firms import named_model, sized
from debenture.fitting.equity.history import history, moved
from debenture.fitting.equity.models import EquityModel, Merton
from debenture.fitting.equity.results import EquityFit, Estimated
from debenture.fitting.equity.sample import FEW_DAYS, Sample
from debenture.fitting.history_checks import units_mismatch
from debenture.model.edits import edited
from debenture.model.firm import Firm

METHODS = ("snapshot", "kmv", "mle", "market")


def fit_sample(
    sample: Sample, template: Firm, name: str, method: str, horizon: float, elasticity: float | None
) -> EquityFit:
    """An elasticity of None is estimated."""
    equity, debt, rate = (float(each[-1]) for each in (sample.equity, sample.debt, sample.rate))
    firm = sized(template, equity, debt, rate)
    model: EquityModel = Merton(debt, rate, horizon)
    if elasticity != 0 or template != named_model("merton", horizon):
        from debenture.fitting.equity.template import Template  # Merton's needs no engine

        model = Template(firm, horizon)

    found = _estimates(model, sample, method, elasticity)
    days = history(model, sample, found)
    assets, estimates = days[-1].asset_value or math.nan, _intervals(model, sample, found)
    volatility, warnings = estimates["volatility"], [*_doubts(sample, found, method)]
    premium = None if found.drift is None else found.drift + firm.assets.payout - rate
    if premium is not None and abs(premium) >= 1:
        warnings.append(f"A risk premium of {premium:.0%} a year is left out of the fitted firm.")
        premium = None
    fitted = {
        "date": sample.dates[-1].item(),
        "assets.value": assets,
        "assets.volatility": volatility.value,
        "assets.elasticity": found.elasticity or None,
        "assets.reference_value": None,
        "assets.risk_premium": premium,
    }
    notes = ["In the returns, the debt and the rate are held at their last values."]
    if any(day.asset_value and day.distance_to_default is None for day in days):
        notes.append("A day has no distance where default is too remote or too sure to resolve.")
    source = {}
    if premium is not None:
        error = WIDTH * drift.standard_error if (drift := estimates.get("drift")) else None
        source = {"risk_premium": premium, "risk_premium_error": error}
    return EquityFit(
        firm=edited(firm, fitted),
        observations=len(days),
        warnings=tuple(warnings),
        notes=tuple(notes),
        method=method,
        model=name,
        horizon=horizon,
        assets=AssetsUsed(
            assets,
            volatility.value,
            days[-1].asset_value_error or 0.0,
            volatility.high - volatility.value,
        ),
        equity_volatility=equity_returns(sample.prices, sample.steps)[0],
        estimates=estimates,
        log_likelihood=found.log_likelihood,
        history=days,
        _source=source,
    )._noting(*assumptions(firm))


def _estimates(
    model: EquityModel, sample: Sample, method: str, elasticity: float | None
) -> Estimates:
    if method == "mle":
        return duan(model, sample.equity, sample.steps, elasticity, sample.prices)
    if elasticity is None:
        remedy = "cannot estimate an elasticity; use mle, or give --elasticity a value"
        raise refuse("method", method, remedy)
    estimator = kmv if method == "kmv" else snapshot
    return estimator(model, sample.equity, sample.steps, elasticity, sample.prices)


def _intervals(model: EquityModel, sample: Sample, found: Estimates) -> dict[str, Estimated]:
    """The volatility is at the last day's assets, and its interval is even in its log."""

    def log_volatility(volatility: float, elasticity: float) -> float:
        assets = model.implied(sample.equity[-1:], volatility, elasticity).assets[0]
        return math.log(volatility) + elasticity * math.log(assets / model.reference)

    def even(value: float, variance: float) -> Estimated:
        error = math.sqrt(variance)
        return Estimated(value, error, value - WIDTH * error, value + WIDTH * error)

    centre = log_volatility(found.volatility, found.elasticity)
    moves = model.step * np.eye(len(found.covariance))
    gradient = np.array([log_volatility(*moved(found, m)) - centre for m in moves]) / model.step
    log, value = even(centre, float(gradient @ found.covariance @ gradient)), math.exp(centre)
    error = value * log.standard_error
    estimates = {"volatility": Estimated(value, error, math.exp(log.low), math.exp(log.high))}
    if len(moves) == 2:
        estimates["elasticity"] = even(found.elasticity, found.covariance[1, 1])
    if found.drift is not None and math.isfinite(variance := found.drift_variance or math.inf):
        estimates["drift"] = even(found.drift, variance)
    return estimates


def _doubts(sample: Sample, found: Estimates, method: str) -> Iterator[str]:
    if mismatch := units_mismatch(sample.equity, sample.debt):
        yield mismatch
    if len(sample.dates) < FEW_DAYS:
        yield f"With only {len(sample.dates)} observations, the intervals are themselves rough."
    debts = sample.debt[sample.debt > 0]
    if (growth := debts.max() / debts.min()) > 1.5:
        yield (
            f"The debt varies by a factor of {growth:.2g} in the window, but the returns are all "
            "set against its last value. A shorter window is nearer to today's firm."
        )
    if method == "mle" and (widening := math.sqrt((found.kurtosis - 1) / 2)) > 1.3:
        yield (
            f"The assets' returns have a kurtosis of {found.kurtosis:.1f}, and the likelihood "
            f"assumes 3. The volatility's true error may be {widening:.1f} times that shown."
        )
    for other in found.other_volatilities:
        yield f"This equity also fits an asset volatility of {other:.3g}. The lower one is used."
