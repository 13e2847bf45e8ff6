"""Fitting the default model to a history of firms, and scoring firms that the fit has not seen."""

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats
from debenture.scoring.default_model import MODELS, DefaultModel, first_fitting
from debenture.scoring.discrimination import Codes
from debenture.scoring.effects import knots_of
from debenture.scoring.features import Columns, features_of
from debenture.scoring.hazard import YEARS, Fates, fit_hazard

FEWEST_FIRMS = 30  # that default, for a model to be fitted at all
FEWEST_AT_ONCE = 10  # of them within a year of a row
Needs = dict[str, list[str]]


def rows_of(columns: Columns, chosen: NDArray[np.bool_]) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def supported_models(columns: Columns, fates: Fates, firms: Codes) -> Needs:
    """The models whose inputs are known for enough firms that default, and that survive a year."""
    features = features_of(columns, set().union(*MODELS.values()))
    least = (
        (fates.failed.any(axis=1), FEWEST_FIRMS),
        (fates.failed[:, 0], FEWEST_AT_ONCE),
        (fates.at_risk[:, 0] & ~fates.failed[:, 0], FEWEST_FIRMS),
    )
    known = {name: _has(features, list(needed)) for name, needed in MODELS.items()}
    return {
        name: list(MODELS[name])
        for name, rows in known.items()
        if all(len(np.unique(firms[rows & side])) >= count for side, count in least)
    }


def fit_default_model(columns: Columns, fates: Fates, needs: Needs) -> DefaultModel:
    """Each model is fitted to every row that has its inputs."""
    features = features_of(columns, dict.fromkeys(n for each in needs.values() for n in each))
    seen = fates.at_risk[:, 0]
    knots = {name: _knots(values[seen], fates.rows(seen)) for name, values in features.items()}
    hazards = {}
    for name, needed in needs.items():
        rows = seen & _has(features, needed)
        own = {each: features[each][rows] for each in needed}
        hazards[name] = fit_hazard(own, {each: knots[each] for each in needed}, fates.rows(rows))
    return DefaultModel("", hazards)


def needed_for(columns: Columns, needs: Needs) -> Needs:
    """Only the models that some row would take."""
    features = features_of(columns, set().union(*needs.values()))
    return {name: needs[name] for name, _ in first_fitting(needs, features)}


def cross_validated(
    columns: Columns, fates: Fates, firms: Codes, needs: Needs, folds: int = 5
) -> Floats:
    """Each row's probabilities from a fit to other firms. The folds share the failures evenly."""
    _, firms = np.unique(firms, return_inverse=True)
    ever, at_once = (np.bincount(firms, x) > 0 for x in (fates.failed.any(1), fates.failed[:, 0]))
    fold_of_row = (np.argsort(np.lexsort((at_once, ever))) % folds)[firms]
    pd = np.full((len(firms), len(YEARS)), np.nan)
    for fold in range(folds):
        held = fold_of_row == fold
        unseen = rows_of(columns, held)
        if wanted := needed_for(unseen, needs):
            model = fit_default_model(rows_of(columns, ~held), fates.rows(~held), wanted)
            pd[held] = model(unseen).pd
    return pd


def _has(features: Columns, needed: list[str]) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan([features[name] for name in needed]).any(axis=0))


def _knots(values: Floats, fates: Fates) -> Floats:
    """Quantiles in which the failures, who crowd in one tail, weigh as much as all the rows."""
    known = ~np.isnan(values)
    failures = values[known & fates.failed[:, :3].any(axis=1)]
    weighted = np.repeat(failures, known.sum() // max(len(failures), 1))
    knots = knots_of(np.concatenate([values[known], weighted]), tail=0.005)
    return knots if len(knots) > 1 else np.array([knots[0], knots[0] + 1 + abs(knots[0])])
