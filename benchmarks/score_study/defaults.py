"""The default scorecards on firms and years that their fit has not seen, beside their rivals."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from benchmarks.score_study.outcomes import MARKET_INPUTS, History, firm_years, russell
from debenture.formulas.merton import solve_snapshots
from debenture.scoring.calibration import brier, deciles, groups, hosmer_lemeshow, without_overlap
from debenture.scoring.default_fit import (
    cross_validated,
    fit_default_model,
    needed_for,
    supported_models,
)
from debenture.scoring.discrimination import accuracy_ratio
from debenture.scoring.features import Raw
from debenture.scoring.hazard import YEARS
from debenture.scoring.scorecard import scorecard_text, shipped_scorecard

HORIZONS = (1, 3, 5)
_SPLIT = 2011  # out of time, the fit knows what had happened by the end of this year
_FLOORS = {"market inputs": (0.70, 0.59, 0.50), "with accounts": (0.76, 0.67, 0.58)}
_AIMS = {"market inputs": (0.75, 0.63, 0.54), "with accounts": (0.82, 0.72, 0.63)}
_FINANCIAL_WEIGHT = 0.25  # a judgement: no history of banks' failures is at hand
_DESCRIPTION = "Bankruptcies of US listed firms, fiscal 2004 to 2018. See docs/scorecard.md."


def _views(history: History) -> dict[str, History]:
    return {
        "equity and liabilities alone": history.only("equity", "liabilities"),
        "market inputs, no size": history.only(*MARKET_INPUTS).without("usd_per_unit"),
        "market inputs": history.only(*MARKET_INPUTS),
        "accounts, no history": history.without("equity_volatility", "equity_return"),
        "short accounts": history.without("inventory", "ebit"),
        "with accounts": history,
    }


def _by_firm(history: History) -> np.ndarray:
    needs = supported_models(history.columns, history.fates, history.firms)
    return cross_validated(history.columns, history.fates, history.firms, needs)


def _before_split(history: History) -> History:
    return history._replace(seen=_SPLIT - history.years).rows(history.years < _SPLIT)


def _out_of_time(history: History) -> np.ndarray:
    past, later = _before_split(history), history.rows(history.years >= _SPLIT)
    needs = needed_for(later.columns, supported_models(past.columns, past.fates, past.firms))
    return fit_default_model(past.columns, past.fates, needs)(later.columns).pd


def _rivals(judged: History, past: History) -> tuple[dict, dict]:
    """Their probabilities, and the scores that rank the rows where those would tie or are none."""
    c, fates = Raw(judged.columns), past.fates
    volatility = np.nan_to_num(c.equity_volatility, nan=0.5)
    inputs = (c.equity[:, None], volatility[:, None], c.liabilities[:, None])
    distance = solve_snapshots(*inputs, 0.0, YEARS).distance_to_default
    working = c.current_assets - c.current_liabilities
    book = (1.2 * working + 1.4 * c.retained_earnings + 3.3 * c.ebit + c.sales) / c.assets
    z = np.tile((book + 0.6 * c.equity / c.liabilities)[:, None], len(YEARS))
    rate = 1 - np.cumprod(1 - fates.failed.sum(axis=0) / fates.at_risk.sum(axis=0))
    chances = {"a constant": rate + np.zeros_like(z), "Merton, no drift": ndtr(-distance)}
    ranks = {"Merton, no drift": -distance} | ({} if np.isnan(z).all() else {"Altman's Z": -z})
    return chances, ranks


def _table(title: str, judged: History, past: History, models: dict) -> dict[str, list[float]]:
    chances, ranks = _rivals(judged, past)
    counts = [int(np.sum((judged.wait <= h) & (judged.seen >= h))) for h in HORIZONS]
    print(f"\n{title}: {len(judged.wait):,} rows, of which {counts} fail within {HORIZONS} years")
    print(f"{'':30}{'accuracy ratio, 95% interval':59}{'predicted / observed':23}Brier, 1 year")
    ratios = {}
    for name, scores in (chances | ranks | models).items():
        pd, found, sizes = (chances | models).get(name), [], []
        for h in HORIZONS:
            rows = (judged.seen >= h) & ~np.isnan(scores[:, h - 1])
            failed = judged.wait[rows] <= h
            found.append(accuracy_ratio(scores[rows, h - 1], failed, judged.firms[rows]))
            sizes.append("" if pd is None else f"{np.nansum(pd[rows, h - 1]) / failed.sum():<7.2f}")
        error = "" if pd is None else f"{brier(np.nan_to_num(pd[:, 0]), judged.wait <= 1):.5f}"
        shown = "  ".join(f"{v:.3f} {low:5.2f} {high:5.2f}" for v, low, high in found)
        print(f"{name:30}{shown:59}{''.join(sizes):23}{error}")
        ratios[name] = [each.value for each in found]
    return ratios


def _deciles_match(name: str, history: History, pd: np.ndarray) -> bool:
    """No decile's binomial test fails at 5% shared among the thirty."""
    print(f"\n{name}: predicted/observed by decile, of rows whose horizons do not overlap")
    least = 1.0
    for h in HORIZONS:
        rows = history.seen >= h
        chances, failed = pd[rows, h - 1], history.wait[rows] <= h
        apart = without_overlap(history.firms[rows], history.years[rows].astype(int), h)
        parts = groups(chances, failed, deciles(chances), apart)
        shown = " ".join(f"{g.tested_predicted:.1f}/{g.tested_observed}" for g in parts)
        worst = min(g.p_value for g in parts)
        least = min(least, worst)
        fit = hosmer_lemeshow(parts).p_value
        print(f"  {h}y {shown}; least p {worst:.3f}, Hosmer-Lemeshow p {fit:.3f}")
    return least > 0.05 / 30


def _is_as_shipped(history: History, rewrite: bool) -> bool:
    needs = supported_models(history.columns, history.fates, history.firms)
    model = fit_default_model(history.columns, history.fates, needs)
    model = replace(model, financial_weight=_FINANCIAL_WEIGHT, description=_DESCRIPTION)
    if rewrite:
        path = Path(str(files("debenture.scoring") / "scorecards" / "default.toml"))
        path.write_text(scorecard_text(model), "utf-8")
        shipped_scorecard.cache_clear()
    gap = max(
        np.abs(model(view.columns).pd / shipped_scorecard()(view.columns).pd - 1).max()
        for view in _views(history).values()
    )
    print(f"\nA refit moves the shipped default probabilities by at most {gap:.2%} of themselves")
    return bool(gap < 0.005)


def main(rewrite: bool = False) -> list[bool]:
    history, cohort = firm_years(), russell()
    met, views = [_is_as_shipped(history, rewrite)], _views(history)
    unseen = {name: _by_firm(view) for name, view in views.items()}
    ratios = _table("Cross-validated by firm", history, history, unseen)
    odd = history.firms % 2 == 1
    others = {name: unseen[name][odd] for name in _FLOORS}
    _table("Of those, firms that had no say in the form", history.rows(odd), history, others)
    later = {name: _out_of_time(views[name]) for name in _FLOORS}
    judged = history.rows(history.years >= _SPLIT)
    _table(f"Out of time, fitted at the end of {_SPLIT}", judged, _before_split(history), later)
    shown = ("equity and liabilities alone", "market inputs", "short accounts")
    outside = {name: shipped_scorecard()(_views(cohort)[name].columns).pd for name in shown}
    _table("The Russell 3000 of 2015, daily volatility, banks unmarked", cohort, history, outside)
    met += [_deciles_match(name, history, unseen[name]) for name in _FLOORS]
    print()
    for name in _FLOORS:
        for kind, wanted in (("floor", _FLOORS[name]), ("aim", _AIMS[name])):
            met.append(bool(np.all(np.array(ratios[name]) >= wanted)))
            print(f"{name}: {kind} {wanted} {'met' if met[-1] else 'MISSED'}")
    return met
