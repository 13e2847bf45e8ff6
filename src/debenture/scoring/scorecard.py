"""A default model as a scorecard: TOML that a validator can read."""

import json
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from debenture.errors import InputError, Problem, refuse
from debenture.scoring.default_model import DefaultModel
from debenture.scoring.effects import read_knots, read_line
from debenture.scoring.features import Columns
from debenture.scoring.hazard import Hazard

_FORMAT = 1
_KEYS = ("format", "description", "financial_weight", "order", "knots", "models")
_LEGEND = """\
# A scorecard of default probabilities, for `debenture score --scorecard`.
# A row takes the first model in `order` for which it has every feature. Each of `near` and `far`
# is a constant plus an effect of each feature, straight between its knots and flat beyond them.
# The log odds of default in year k, given survival to it, are near / k^2 + far (1 - 1/k^2).
"""


@cache
def shipped_scorecard() -> DefaultModel:
    text = (files("debenture.scoring") / "scorecards" / "default.toml").read_text("utf-8")
    return read_scorecard(text, "")


def scorecard_text(model: DefaultModel) -> str:
    def entries(table: dict[str, Any]) -> list[str]:  # tomli-w would give each number a line
        return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]

    head = {"description": model.description, "financial_weight": model.financial_weight}
    lines = entries({"format": _FORMAT, **head})
    lines += ["order = [", *(f'    "{name}",' for name in model.hazards), "]"]
    knots = {k: v.tolist() for each in model.hazards.values() for k, v in each.near.knots.items()}
    lines += ["", "[knots]", *entries(knots)]
    for name, hazard in model.hazards.items():
        for side, line in hazard._asdict().items():
            lines += ["", f'[models."{name}".{side}]', *entries(line.as_table())]
    return _LEGEND + "\n".join(lines) + "\n"


def read_scorecard(text: str, source: str) -> DefaultModel:
    """`source` is the file's name, for errors and for the rows that it scores."""
    remedy = "`debenture fit score` writes one"
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise refuse("scorecard", source, f"is damaged, or not TOML ({error}); {remedy}") from None
    if "format" not in table or not {"order", "knots", "models"} & set(table):
        raise refuse("scorecard", source, f"is no scorecard; {remedy}")
    try:
        return _model(table, source)
    except InputError as error:
        problems = (Problem(f"{source}: {p.key}", p.remedy, p.value) for p in error.problems)
        raise InputError(*problems) from None


def _model(table: dict[str, Any], name: str) -> DefaultModel:
    if table["format"] != _FORMAT:
        remedy = f"this version reads format {_FORMAT}; upgrade debenture, or fit it again"
        raise refuse("format", table["format"], remedy)
    if unknown := [key for key in table if key not in _KEYS]:
        raise refuse(unknown[0], None, f"no such key; a scorecard has {', '.join(_KEYS)}")
    weight = table.get("financial_weight", 1.0)
    if type(weight) not in (int, float) or not 0 < weight <= 1:
        raise refuse("financial_weight", weight, "must be above 0 and at most 1")
    knots = read_knots(table.get("knots"), "knots")
    order, models = table.get("order"), table.get("models")
    if not isinstance(order, list) or not order or not all(isinstance(x, str) for x in order):
        raise refuse("order", order, "list the models' names, the richest first")
    models = models if isinstance(models, dict) else {}
    if odd := set(order) ^ set(models):
        remedy = "must be both in `order` and under `models`; was the file cut short?"
        raise refuse("model", min(odd), remedy)
    hazards = {each: _hazard(models[each], knots, f'models."{each}"') for each in order}
    return DefaultModel(name, hazards, weight, str(table.get("description", "")))


def _hazard(table: object, knots: Columns, where: str) -> Hazard:
    if not isinstance(table, dict) or set(table) != set(Hazard._fields):
        raise refuse(where, None, "needs the two tables `near` and `far`, and no other key")
    near, far = (read_line(table[side], knots, f"{where}.{side}") for side in Hazard._fields)
    if not near.effects or set(near.effects) != set(far.effects):
        raise refuse(where, None, "`near` and `far` need the same features, and at least one")
    return Hazard(near, far)
