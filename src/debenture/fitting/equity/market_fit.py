"""The market recipe as a fit: its firm, and its figures on each day with their sampling error."""

import numpy as np
from scipy.special import ndtri

from debenture.analysis.results import AssetsUsed
from debenture.fitting.equity.estimators import WIDTH
from debenture.fitting.equity.history import days_of
from debenture.fitting.equity.market import (
    FITTED,
    MEMORY,
    RECOVERY,
    market_estimates,
    market_firm,
    share_volatilities,
)
from debenture.fitting.equity.results import Estimated, MarketFit
from debenture.fitting.equity.sample import Sample
from debenture.fitting.history_checks import units_mismatch
from debenture.model.edits import edited
from debenture.numerics.arrays import Floats

WINDOW = "5y"  # older returns have no weight to speak of
_DISTRESSED_BP = 400
_NOTES = (
    "The evidence is thin: three constants, fitted to 14 US financial firms and 7 others, none "
    "after 2019. On a firm left out, the 5-year CDS was typically out by a factor of 1.5, and for "
    "financial firms by more than 2 a third of the time. The errors shown leave that out.",
    "The spread follows the share's volatility, and the debt matters little. The assets' "
    "volatility is set to give that spread, and is no estimate of how much they move.",
    f"The recipe assumes standing debt that is also the barrier, a hazard of "
    f"{1e4 * FITTED.hazard:.0f} bp beside it, recovery of {RECOVERY:.0%} of face, and no payout. "
    "The assets are the equity plus the debt, so `price` gives the equity less what the hazard "
    "takes by the horizon.",
)


def fit_market(sample: Sample, horizon: float) -> MarketFit:
    debt, rate = float(sample.debt[-1]), float(sample.rate[-1])
    firm = market_firm(sample.dates, sample.equity, sample.prices, debt, rate)
    volatilities = share_volatilities(sample.dates, sample.prices)
    # Each day's volatility, and the ends of its interval.
    shares = volatilities * np.exp(WIDTH * np.outer([0, -1, 1], _relative_errors(sample.steps)))
    with np.errstate(invalid="ignore"):  # the debt may not be known yet
        found = market_estimates(sample.equity, shares, sample.debt, sample.rate, horizon)
    pds = np.where(np.isnan(sample.rate), np.nan, found.default_probability)
    assets, distances = found.assets[0], -ndtri(pds)
    columns = (sample.debt, sample.rate, assets, 0 * assets, *_banded(distances), *_banded(pds))
    days = days_of(sample, columns)
    last = market_estimates(sample.equity[-1], shares[:, -1], debt, rate)
    volatility, low, high = last.asset_volatility.tolist()
    spread, spread_error = map(float, _banded(last.cds_bp))
    warnings = [units_mismatch(sample.equity, sample.debt)]
    if sample.steps.sum() < MEMORY:
        warnings.append("The history is under six months long, so the volatility is rough.")
    if spread > _DISTRESSED_BP:
        warnings.append(
            f"Over {_DISTRESSED_BP} bp the recipe rests on a few banks in one crisis. A firm near "
            "default can trade at several times this spread."
        )
    return MarketFit(
        firm=edited(firm, {"horizon": horizon}),
        observations=len(days),
        warnings=tuple(filter(None, warnings)),
        method="market",
        model="covenant and hazard",
        horizon=horizon,
        assets=AssetsUsed(float(assets[-1]), volatility, 0.0, high - volatility),
        equity_volatility=float(volatilities[-1]),
        estimates={"volatility": Estimated(volatility, (high - low) / (2 * WIDTH), low, high)},
        log_likelihood=None,
        history=days,
        cds_5y_bp=spread,
        cds_5y_bp_error=spread_error,
    )._noting(*_NOTES)


def _relative_errors(steps: Floats) -> Floats:
    """The standard error of each day's volatility over itself, were the returns normal."""
    spans = np.cumsum(np.append(steps[0], steps))
    returns = 2 * MEMORY / steps.mean() * np.tanh(spans / (2 * MEMORY))
    return np.asarray(np.sqrt((np.pi / 2 - 1) / returns), float)


def _banded(figures: Floats) -> tuple[Floats, Floats]:
    """The first row, and the furthest that the others are from it."""
    with np.errstate(invalid="ignore"):
        return figures[0], np.abs(figures[1:] - figures[0]).max(axis=0)
