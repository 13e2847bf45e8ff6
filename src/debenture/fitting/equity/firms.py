"""The firm that is to be fitted: a named model or a template, with the last day's debt and rate."""

from collections.abc import Mapping
from typing import Any

from debenture.errors import refuse
from debenture.model.edits import edited
from debenture.model.firm import Firm, coupon_of

MODELS = ("merton", "cev", "black-cox", "covenant", "leland")
DUE_AT_HORIZON = ("merton", "cev", "black-cox")


def named_model(name: str, horizon: float) -> Firm:
    covenant = {"rule": "covenant"}
    parts: dict[str, dict[str, Any]] = {
        "black-cox": {"default": covenant},
        "covenant": {
            "debt": [{"face": 1}],
            "default": covenant,
            "recovery": {"rule": "face", "rate": 0.4},
        },
        "leland": {
            "debt": [{"face": 1, "maturity": 5, "coupon": "par"}],
            "leverage": {"policy": "rolled"},
            "default": {"rule": "endogenous"},
            "recovery": {"debt": 0.7},
            "tax_rate": 0.15,
            "horizon": None,
        },
    }
    merton: dict[str, Any] = {
        "horizon": horizon,
        "rates": {"rate": 0.05},
        "assets": {"value": 2, "volatility": 0.2},
        "debt": [{"face": 1, "maturity": horizon}],
    }
    return Firm(**merton | parts.get(name, {}))


def sized(template: Firm, equity: float, debt: float, rate: float) -> Firm:
    """The debts keep their proportions. A par coupon becomes the rate: a history cannot move it."""
    _check_diffuses(template)
    faces = [each.face for each in template.debt] if len(template.debt) > 1 else [None]
    if len(faces) > 1 and (None in faces or not any(faces)):
        raise refuse("model", template.name or None, "give each of its debts a face")
    total = sum(face or 0.0 for face in faces)
    changes: dict[str, Any] = {
        "rates": {"rate": rate},
        "contract": None,
        "source": None,
        "assets.value": equity + debt,
        "assets.reference_value": equity + debt,
        "assets.volatility": 0.2,
        "assets.risk_premium": None,
    }
    for each, face in zip(template.debt, faces, strict=True):
        changes[f"debt.{each.name}.face"] = debt if face is None else debt * face / total
        if coupon_of(template, each) == "par":
            changes[f"debt.{each.name}.coupon"] = max(rate, 0.0)
    if isinstance(barrier := template.default.barrier, float):
        if not (total := total or template.debt[0].face or 0.0):
            raise refuse("default.barrier", barrier, "is scaled with the debt, so give its face")
        changes["default.barrier"] = barrier * debt / total
    return edited(template, changes)


def check_changes(changes: Mapping[str, Any]) -> None:
    fitted = ("value", "volatility", "reference_value", "risk_premium", "face", "barrier")
    for key, value in changes.items():
        table, name = key.split(".")[0], key.split(".")[-1]
        if table in ("equity", "rates", "horizon") or (name in fitted and value != "cash-flow"):
            remedy = "comes from the data; use --debt, --rate, --horizon or default.debt_cover"
            raise refuse(key, value, remedy)


def _check_diffuses(firm: Firm) -> None:
    default = firm.default
    for is_in_the_way, key, part in (
        (not firm.debt, "debt", "no debt"),
        (firm.rates.model not in ("flat", "curve"), "rates.model", "a rate that moves at random"),
        (firm.assets.jumps is not None, "assets.jumps", "jumps"),
        (bool(firm.option), "option", "a written option"),
        (bool(firm.guarantee), "guarantee", "a guarantee"),
        (default.intensity is not None, "default.intensity", "a default intensity"),
        (default.grace_period > 0, "default.grace_period", "a grace period"),
        (default.barrier_uncertainty > 0, "default.barrier_uncertainty", "an uncertain barrier"),
        (default.monitoring != "continuous", "default.monitoring", "checks on dates"),
        (firm.leverage.policy == "stationary", "leverage.policy", "stationary leverage"),
    ):
        if is_in_the_way:
            remedy = (
                f"the model has {part}, and these estimators need an equity that follows one "
                f"diffusing asset value; change this key, or use one of {', '.join(MODELS)}"
            )
            raise refuse(key, None, remedy)
