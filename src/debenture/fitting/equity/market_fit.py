"""The market method as a fit: its firm, and its figures on each day with their sampling error."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from debenture.analysis.results import AssetsUsed
from debenture.errors import refuse
from debenture.fitting.equity import market_target
from debenture.fitting.equity.estimators import WIDTH
from debenture.fitting.equity.history import days_of
from debenture.fitting.equity.market import (
    FITTED,
    MEMORY,
    RECOVERY,
    MarketEstimates,
    market_estimates,
    market_firm,
    share_volatilities,
)
from debenture.fitting.equity.market_curve import MOST_MARKUP, TIMES, matched
from debenture.fitting.equity.market_target import FAIR, QUOTE, RECIPE, Known
from debenture.fitting.equity.results import Estimated, MarketDay, MarketFit
from debenture.fitting.equity.sample import Sample
from debenture.fitting.history_checks import units_mismatch
from debenture.model.edits import edited
from debenture.numerics.arrays import Floats
from debenture.scoring.spread import TYPICAL_ERROR, fair_spread

WINDOW = "5y"  # older returns have no weight to speak of
_DISTRESSED_BP = 400
_RECIPE_NOTES = (
    "The evidence is thin: three constants, fitted to 21 US firms. On others, the 5-year CDS was "
    "typically out by a factor of 1.6, which a constant nearly matches. The errors shown leave "
    "that out. To do better, give --usd-per-unit (1 for dollars, 1e6 for millions) or --cds-quote.",
    "The spread follows the share's volatility, and the debt matters little. The assets' "
    "volatility is set to give that spread, and is no estimate of how much they move.",
    f"The recipe assumes standing debt that is also the barrier, a hazard of "
    f"{1e4 * FITTED.hazard:.0f} bp beside it, recovery of {RECOVERY:.0%} of face, and no payout. "
    "The assets are the equity plus the debt, so `price` gives the equity less what the hazard "
    "takes by the horizon.",
)
_MATCHED_NOTE = (
    "Other maturities follow the usual curve at that level: given the 5-year spread, they are "
    "typically out by a factor of 1.4 at one year and 1.1 at three to ten. The firm has a barrier "
    f"at its debt and a hazard rate, and recovers {RECOVERY:.0%} of face. Its assets and their "
    "volatility are set to give the equity and that curve, and are no estimates."
)


def fit_market(sample: Sample, horizon: float, known: Known | None = None) -> MarketFit:
    known = known or Known()
    debt, rate = float(sample.debt[-1]), float(sample.rate[-1])
    firm = market_firm(sample.dates, sample.equity, sample.prices, debt, rate)
    volatilities = share_volatilities(sample.dates, sample.prices)
    # Three rows throughout: at each day's volatility, and at the ends of its interval.
    factors = np.exp(WIDTH * np.outer([0, -1, 1], _relative_errors(sample.steps)))
    inputs = (sample.equity, volatilities * factors, sample.debt, sample.rate)
    with np.errstate(invalid="ignore"):  # the debt may not be known yet
        spreads = market_estimates(*inputs).cds_bp
    aims, doubts = np.full(len(sample.dates), RECIPE, object), []
    fair: list[Any] = [None] * 3
    if known.usd_per_unit:
        columns = market_target.scored_columns(sample, known)
        spreads, aims[:] = market_target.fair_spreads(columns, factors), FAIR
        fair = [float(each[-1]) for each in fair_spread(columns)]
        doubts = [*market_target.doubts_of_last_day(columns)]
    is_quoted = np.isfinite(quotes := market_target.quotes_of(sample, known))
    spreads, aims[is_quoted] = np.where(is_quoted, quotes, spreads), QUOTE
    if aims[-1] == RECIPE:
        with np.errstate(invalid="ignore"):
            found = market_estimates(*inputs, horizon)
    else:
        found, keys, is_kept = _matched(spreads, inputs, horizon)
        firm, doubts = edited(firm, keys), doubts * (aims[-1] == FAIR)
        if not is_kept:
            doubts.append("Default is all but sure by the horizon, so `price` gives less equity.")
    is_known = np.isfinite(sample.rate + sample.debt)
    pds, spreads = (np.where(is_known, x, np.nan) for x in (found.default_probability, spreads))
    (assets, errors), distances = _banded(found.assets), _banded(-ndtri(pds))
    days = days_of(sample, (sample.debt, sample.rate, assets, errors, *distances, *_banded(pds)))
    volatility, *ends = found.asset_volatility[:, -1].tolist()
    low, high = min(ends), max(ends)
    spread, spread_error = map(float, _banded(spreads[:, -1]))
    doubts += _doubts(sample, aims[-1], spread)
    return MarketFit(
        firm=edited(firm, {"horizon": horizon}),
        observations=len(days),
        warnings=tuple(doubts),
        method="market",
        model="covenant and hazard",
        horizon=horizon,
        assets=AssetsUsed(float(assets[-1]), volatility, float(errors[-1]), high - volatility),
        equity_volatility=float(
            columns["equity_volatility"][-1]
            if aims[-1] == FAIR and columns["equity_volatility"][-1] > 0
            else volatilities[-1]
        ),
        estimates={"volatility": Estimated(volatility, (high - low) / (2 * WIDTH), low, high)},
        log_likelihood=None,
        history=tuple(
            MarketDay(**vars(day), cds_5y_bp=bp if bp > 0 else None, matches=aim)
            for day, bp, aim in zip(days, spreads[0].tolist(), aims, strict=True)
        ),
        cds_5y_bp=spread,
        cds_5y_bp_error=spread_error,
        matches=aims[-1],
        fair_cds_bp=fair[0],
        fair_cds_low_bp=fair[1],
        fair_cds_high_bp=fair[2],
        notes=tuple(_of_earlier_days(aims)),
        _source={"debt": debt},
    )._noting(*_notes(aims[-1], spread, fair, known))


def _matched(
    spreads: Floats, inputs: tuple[Floats, Floats, Floats, Floats], horizon: float
) -> tuple[MarketEstimates, dict[str, object], bool]:
    """Each day's figures, the last day's keys, and whether its equity keeps its value."""
    assets, markup, covenant = matched(spreads, *inputs, horizon)
    if np.isnan(assets[:, -1]).any():
        remedy = "no firm was found with this spread and horizon; give a shorter horizon"
        raise refuse("cds_quote", float(spreads[0, -1]), remedy)
    keys = {
        "assets.value": float(assets[0, -1]),
        "assets.volatility": float(covenant.volatility[0, -1]),
        "default.intensity": {"hazard": covenant.hazards[:, 0, -1].tolist(), "times": TIMES},
    }
    pds = np.exp(covenant.log_default_probability(horizon))
    found = MarketEstimates(assets, covenant.volatility, pds, spreads)
    return found, keys, bool(markup[0, -1] < 0.999 * MOST_MARKUP)


def _doubts(sample: Sample, aim: str, spread: float) -> Iterator[str]:
    if mismatch := units_mismatch(sample.equity, sample.debt):
        yield mismatch
    if aim != QUOTE and sample.steps.sum() < MEMORY:
        yield "The history is under six months long, so the volatility is rough."
    if aim == RECIPE and spread > _DISTRESSED_BP:
        yield (
            f"Over {_DISTRESSED_BP} bp the recipe rests on a few banks in one crisis. A firm near "
            "default can trade at several times this spread."
        )


def _notes(aim: str, spread: float, fair: list[Any], known: Known) -> tuple[str, ...]:
    if aim == RECIPE:
        return _RECIPE_NOTES
    if aim == QUOTE:
        return f"The firm matches a 5-year CDS quote of {spread:,g} bp.", _MATCHED_NOTE
    error = (
        f"The firm matches the fair 5-year spread of {spread:,.0f} bp. On firms left out, that was "
        f"typically out by a factor of {np.exp(TYPICAL_ERROR):.1f}"
        f"{', and by more for banks and insurers' if known.is_financial else ''}. Eight quotes in "
        f"ten would be from {fair[1]:,.0f} to {fair[2]:,.0f} bp, which the errors shown leave out."
    )
    return error, _MATCHED_NOTE


def _of_earlier_days(aims: NDArray[np.object_]) -> Iterator[str]:
    if others := [aim for aim in aims if aim != aims[-1]]:
        yield f"{len(others):,} earlier days have no quote, so they match the {others[0]}."


def _relative_errors(steps: Floats) -> Floats:
    """The standard error of each day's volatility over itself, were the returns normal."""
    spans = np.cumsum(np.append(steps[0], steps))
    returns = 2 * MEMORY / steps.mean() * np.tanh(spans / (2 * MEMORY))
    return np.asarray(np.sqrt((np.pi / 2 - 1) / returns), float)


def _banded(figures: Floats) -> tuple[Floats, Floats]:
    """The first row, and the furthest that the others are from it."""
    with np.errstate(invalid="ignore"):
        return figures[0], np.abs(figures[1:] - figures[0]).max(axis=0)
