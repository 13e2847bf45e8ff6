"""The fits of the fair spread and of the implied rating."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from benchmarks.score_study.quotes import Sample
from debenture.scoring.effects import fit_lines, huber_loss
from debenture.scoring.features import Columns, Floats, features_of
from debenture.scoring.ladder import Ladder
from debenture.scoring.spread import fair_spread, scatter

SPREAD_MODELS = [
    (debt, *size, *volatility)
    for debt, size, volatility in product(
        ["debt_burden", "financial_leverage", "leverage"],
        [("size",), ()],
        [("lasting_volatility", "drawdown"), ("lasting_volatility",), ()],
    )
]
RATING_MODELS = [
    ("fair_spread", *size, *accounts, "utility")
    for size, accounts in product(
        [("size",), ()],
        [("debt_to_assets", "profitability"), ("liabilities_to_assets", "profitability"), ()],
    )
]
FINANCIALS_WEIGHT = 2.0  # they are an eighth of the rows, and the only ones that saw 2008
_KNOTS, _TAIL = 7, 0.001  # evenly spaced, so that a stiff line is a straight one
_RIDGE, _STIFFNESS = 0.5, 20.0


def fit_spread(sample: Sample) -> Ladder:
    weights = np.where(sample.source == "financials", FINANCIALS_WEIGHT, 1.0)
    return _fit(sample.columns, np.log(sample.actual), weights, SPREAD_MODELS, 0.2, scatter)


def fit_rating(sample: Sample, spread: Ladder) -> Ladder:
    """The models without size are fitted to fair spreads that had none either."""
    both = (sample.columns, sample.without("usd_per_unit").columns)
    sized, unsized = (each | {"fair_cds_bp": fair_spread(each, spread)[0]} for each in both)
    weights = np.ones(len(sample.actual))
    return _fit(sized, sample.actual, weights, RATING_MODELS, 1.0, np.ones_like, unsized)


def _fit(
    columns: Columns,
    target: Floats,
    weights: Floats,
    models: Sequence[Sequence[str]],
    width: float,
    scale: Callable[[Floats], Floats],
    unsized: Columns | None = None,
) -> Ladder:
    features = features_of(columns, {name for names in models for name in names})
    knots = {name: _knots(values) for name, values in features.items()}
    lines, misses = [], []
    for names in models:
        known = features_of(unsized if unsized and "size" not in names else columns, names)
        rows = ~np.isnan(list(known.values())).any(axis=0)
        known = {name: values[rows] for name, values in known.items()}
        lines += fit_lines(
            known,
            {name: knots[name] for name in names},
            huber_loss(target[rows], width, weights[rows]),
            ridge=_RIDGE,
            stiffness=_STIFFNESS,
            start=float(np.median(target)),
        )
        fitted = lines[-1](known)
        misses.append(np.quantile((target[rows] - fitted) / scale(fitted), [0.1, 0.9]))
    return Ladder(tuple(lines), np.array(misses))


def _knots(values: np.ndarray) -> np.ndarray:
    if set(np.unique(values)) <= {0, 1}:
        return np.array([0.0, 1.0])
    return np.linspace(*np.nanquantile(values, [_TAIL, 1 - _TAIL]), _KNOTS).round(2)
