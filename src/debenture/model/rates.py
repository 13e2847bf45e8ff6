"""The default-free short rate."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from debenture.errors import InputError, Problem, refuse
from debenture.model.part import Forms, Part
from debenture.model.quantities import (
    Coefficient,
    Fraction,
    Payout,
    Rate,
    RootVolatility,
    Speed,
    in_each_regime,
)
from debenture.model.rate_curve import RateCurve, curve_or_path

MONTHS = 12
_HIGHEST_VASICEK_VOLATILITY = 0.5
_HIGHEST_SHARPE_RATIO = 5

# Bansal and Zhou's (2002) monthly estimates, as Huang and Yildirim (2007) print them. The factors
# start near their long-run levels, at 6% a year together.
BANSAL_ZHOU_FACTORS: tuple[dict[str, Any], ...] = (
    {
        "value": 0.00364,
        "mean": (0.00437, 0.00273),
        "reversion": (0.03388, 0.04375),
        "volatility": (0.00421, 0.00629),
        "risk_price": (0.01155, -0.03145),
    },
    {
        "value": 0.00136,
        "mean": (0.00076, 0.00540),
        "reversion": (0.01501, 0.00344),
        "volatility": (0.00392, 0.00409),
        "risk_price": (-0.02079, -0.02287),
    },
)
_BANSAL_ZHOU_TRANSITION = ((0.94990, 0.05010), (0.08007, 0.91993))

_ByRegime = BeforeValidator(in_each_regime)


class RateFactor(Part):
    """One of the two square-root factors that add up to a regime-switching rate.

    All but today's `value` have a number for each regime, or one for both. Units are yearly.
    """

    value: Payout | None = None
    mean: Annotated[tuple[Payout, Payout], _ByRegime] | None = None
    reversion: Annotated[tuple[Speed, Speed], _ByRegime] | None = None
    volatility: Annotated[tuple[RootVolatility, RootVolatility], _ByRegime] | None = None
    risk_price: Annotated[tuple[Coefficient, Coefficient], _ByRegime] | None = None


class Rates(Part):
    """Today's short `rate`, continuously compounded, and its risk-neutral dynamics.

    Vasicek's is dr = reversion × (mean − r) dt + volatility dW. CIR's has volatility × √r. The
    regime-switching rate is the sum of two `factors`, and changes once a month. A `curve` stands
    in for `rate` and `mean`: alone it is a known rate, and Vasicek's is fitted to it.
    The real-world drift adds `risk_price` × volatility for Vasicek, and `risk_price` × r for CIR.
    """

    model: Literal["flat", "curve", "vasicek", "cir", "regime-switching"] = "flat"
    rate: Rate | None = None
    mean: Rate | None = None
    reversion: Speed | None = None
    volatility: RootVolatility | None = None
    risk_price: Coefficient | None = None
    curve: Annotated[RateCurve | str, BeforeValidator(curve_or_path)] | None = None
    preset: Literal["bansal-zhou"] | None = None
    regime: Literal[0, 1] = 0
    factors: tuple[RateFactor, ...] | None = None
    transition: tuple[tuple[Fraction, Fraction], tuple[Fraction, Fraction]] | None = None
    risk_premium: Literal["square-root", "affine"] = "square-root"

    _selector = "model"
    _keys_of: ClassVar[Forms] = {
        "flat": (),
        "curve": ("curve",),
        "vasicek": ("mean", "reversion", "volatility", "risk_price", "curve"),
        "cir": ("mean", "reversion", "volatility", "risk_price"),
        "regime-switching": ("preset", "regime", "factors", "transition", "risk_premium"),
    }
    _list_lengths: ClassVar[dict[str, int]] = {"factors": 2}
    _alternatives = (("curve", "rate"), ("curve", "mean"))

    def __init__(self, /, **keys: Any) -> None:
        is_implied = keys.get("curve") is not None and keys.get("model") is None
        super().__init__(**keys | ({"model": "curve"} if is_implied else {}))
        if is_implied:  # so that it gives way with the curve, when a rate is set
            self.model_fields_set.discard("model")

    def full_transition(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.transition or _BANSAL_ZHOU_TRANSITION

    def full_factors(self) -> list[dict[str, Any]]:
        """Every key of each factor: those given, over the preset's, and adding up to `rate`."""
        defaults = [self._in_years(monthly) for monthly in BANSAL_ZHOU_FACTORS]
        if self.preset is None:
            defaults = [{"risk_price": (0.0, 0.0)}] * 2
        given = [factor.model_dump(exclude_none=True) for factor in self.factors or ()] or [{}, {}]
        factors = [default | keys for default, keys in zip(defaults, given, strict=True)]
        total = sum(factor.get("value", 0.0) for factor in factors)
        if self.rate is not None and all("value" in factor for factor in factors):
            for factor in factors:
                factor["value"] = self.rate * (factor["value"] / total if total else 0.5)
        return factors

    def _in_years(self, monthly: dict[str, Any]) -> dict[str, Any]:
        scales = dict.fromkeys(monthly, float(MONTHS))
        if self.risk_premium == "square-root":
            scales["risk_price"] = math.sqrt(MONTHS)
        return {
            key: scales[key] * value if key == "value" else tuple(scales[key] * v for v in value)
            for key, value in monthly.items()
        }

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model in ("cir", "regime-switching"):
            for key in ("rate", "mean"):
                if (self[key] or 0) < 0:
                    remedy = 'a square-root model has no negative rates; use model = "vasicek"'
                    raise refuse(key, self[key], remedy)
        if self.model == "regime-switching":
            self._check_regimes()
        elif self.model == "curve":
            self._require("curve")
        elif self.curve is not None:
            self._require("reversion", "volatility")
        elif self.rate is None:
            raise refuse("rate", None, "this key is required; add it")
        elif self.model != "flat":
            self._require("reversion", "volatility", *(["mean"] if self.reversion != 0 else []))
        volatility = self.volatility or 0
        if self.model == "vasicek" and volatility >= _HIGHEST_VASICEK_VOLATILITY:
            remedy = (
                f'must be a decimal a year, under 0.5; for {volatility:g}% write "{volatility:g}%"'
            )
            raise refuse("volatility", volatility, remedy)
        self._check_risk_price()
        return self

    def _check_risk_price(self) -> None:
        price, reversion = self.risk_price or 0.0, self.reversion or 0.0
        if self.model == "cir" and price > 0 and price >= reversion:
            remedy = (
                f"the real-world reversion is rates.reversion less this, so keep it under "
                f"{reversion:g}; a negative value is what makes long bonds earn a premium"
            )
            raise refuse("risk_price", price, remedy)
        if self.model == "vasicek" and abs(price) > _HIGHEST_SHARPE_RATIO:
            remedy = "is a Sharpe ratio, such as -0.2, and must be from -5 to 5"
            raise refuse("risk_price", price, remedy)

    def _check_regimes(self) -> None:
        if self.preset is None and None in (self.factors, self.transition):
            raise refuse(
                "preset", None, 'set it to "bansal-zhou", or give both factors and transition'
            )
        if self.factors is not None and len(self.factors) != 2:
            raise refuse(
                "factors", None, f"there are {len(self.factors)}; give two [[rates.factors]]"
            )
        if any(abs(sum(row) - 1) > 1e-6 for row in self.full_transition()):
            shown = [list(row) for row in self.full_transition()]
            raise refuse(
                "transition", shown, "each row holds a month's probabilities; make it add up to 1"
            )
        problems = []
        for place, factor in enumerate(self.full_factors(), start=1):
            remedy = "with no preset this key is required; add it"
            missing = (key for key in RateFactor.model_fields if key not in factor)
            problems += [Problem(f"factors.{place}.{key}", remedy) for key in missing]
            if max(speeds := factor.get("reversion", [0])) > MONTHS:
                remedy = "must be at most 12 a year, since the rate moves once a month"
                problems.append(Problem(f"factors.{place}.reversion", remedy, list(speeds)))
        if problems:
            raise InputError(*problems)
