"""What the questions return. `to_dict()` is the JSON format, and `rows()` the table."""

import datetime
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from debenture.analysis.request import Request
from debenture.errors import refuse
from debenture.market.survival_curve import quantlib_curve
from debenture.model.dated import check_date
from debenture.model.firm import Firm
from debenture.model.part import Part
from debenture.numerics.arrays import Floats
from debenture.views import views

FORMAT = 1

Row = dict[str, Any]


def _plain(value: Any) -> Any:
    if isinstance(value, Result | Part):
        return value.to_dict()
    if isinstance(value, datetime.date):
        return str(value)
    if is_dataclass(value):
        return _fields(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _fields(value: Any) -> Row:
    return {
        name.removesuffix("_"): _plain(getattr(value, name))
        for name in (each.name for each in fields(value))
        if not name.startswith("_")
    }


@dataclass(frozen=True)
class AssetsUsed:
    """The errors are those of the solve from the equity, and 0 for assets that were given."""

    value: float
    volatility: float
    value_error: float
    volatility_error: float


@dataclass(frozen=True)
class Check:
    quantity: str
    value: float
    error: float
    other: float
    other_error: float
    agrees: bool


@dataclass(frozen=True)
class Verification:
    engine: str
    agrees: bool
    checks: tuple[Check, ...]


@dataclass(frozen=True, kw_only=True)
class Value:
    value: float
    error: float


@dataclass(frozen=True, kw_only=True)
class OptionValue(Value):
    """Of all the options written, or of one where the quantity is 0.

    `cva`, the credit valuation adjustment, is the default-free value less the value.
    """

    default_free: float
    default_free_error: float
    quantity: float
    default_probability: float
    default_probability_error: float
    cva: float | None = None
    cva_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class GuaranteeValue(OptionValue):
    """`quantity` is the share that is guaranteed, and `default_probability` the guarantor's.

    A fee is paid continuously to maturity, on that share of the face. The last four figures are of
    the borrower's whole debt, with the guarantee and without it.
    """

    fee_bp: float
    fee_bp_error: float
    default_free_fee_bp: float
    default_free_fee_bp_error: float
    guaranteed_debt: float
    guaranteed_debt_error: float
    guaranteed_spread_bp: float | None
    guaranteed_spread_bp_error: float | None
    unguaranteed_debt: float
    unguaranteed_debt_error: float
    unguaranteed_spread_bp: float | None
    unguaranteed_spread_bp_error: float | None


@dataclass(frozen=True, kw_only=True)
class DebtValue(Value):
    """The value includes accrued interest. The yield's error is the spread's."""

    default_free: float
    default_free_error: float
    face: float
    face_error: float
    coupon: float
    coupon_error: float
    yield_: float | None
    spread_bp: float | None
    spread_bp_error: float | None
    default_probability: float
    default_probability_error: float
    expected_recovery: float | None
    expected_recovery_error: float | None
    # Yu's reading, under growing debt or a grace period: the default-free bond less a put.
    default_put: float | None = None
    default_put_error: float | None = None
    put_spread_bp: float | None = None
    put_spread_bp_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class WholeDebt(Value):
    """All the debt, today's and later, without coupons and as if due at the last maturity."""

    default_free: float
    default_free_error: float


@dataclass(frozen=True, kw_only=True)
class BondContractValue(DebtValue):
    clean_price: float
    clean_price_error: float
    quote: float | None


@dataclass(frozen=True, kw_only=True)
class CallYield:
    """To one call date, at the model's price and at the quote."""

    date: str
    price: float
    yield_to_call: float | None
    yield_to_call_error: float | None
    quote_yield_to_call: float | None
    quote_yield_to_call_error: float | None


@dataclass(frozen=True, kw_only=True)
class DatedBondValue(DebtValue):
    """A debt or a contract. Its value is today's, and its prices are per 100 at settlement.

    `option_value` is per 100 too: the price without calls and puts, less the price with them.
    """

    maturity_date: str
    settlement_date: str
    clean_price: float | None
    clean_price_error: float | None
    dirty_price: float | None
    dirty_price_error: float | None
    accrued: float | None
    accrued_error: float | None
    bond_yield: float | None
    bond_yield_error: float | None
    z_spread_bp: float | None
    z_spread_bp_error: float | None
    quote: float | None
    quote_yield: float | None
    quote_yield_error: float | None
    quote_z_spread_bp: float | None
    quote_z_spread_bp_error: float | None
    yield_to_worst: float | None = None
    yield_to_worst_error: float | None = None
    workout_date: str | None = None
    oas_bp: float | None = None
    oas_bp_error: float | None = None
    option_value: float | None = None
    option_value_error: float | None = None
    modified_duration: float | None = None
    modified_duration_error: float | None = None
    option_adjusted_duration: float | None = None
    option_adjusted_duration_error: float | None = None
    option_adjusted_convexity: float | None = None
    option_adjusted_convexity_error: float | None = None
    spread_duration: float | None = None
    spread_duration_error: float | None = None
    discount_margin_bp: float | None = None
    discount_margin_bp_error: float | None = None
    quote_yield_to_worst: float | None = None
    quote_yield_to_worst_error: float | None = None
    quote_workout_date: str | None = None
    quote_oas_bp: float | None = None
    quote_oas_bp_error: float | None = None
    quote_discount_margin_bp: float | None = None
    quote_discount_margin_bp_error: float | None = None
    yields_to_call: tuple[CallYield, ...] = ()


@dataclass(frozen=True, kw_only=True)
class StandardCdsValue(Value):
    """To the buyer of protection. An upfront is in points, and `cds_bp` is the par spread."""

    maturity: float
    maturity_date: str
    settlement_date: str
    notional: float
    coupon: float
    accrued: float
    protection_leg: float
    protection_leg_error: float
    premium_leg: float
    premium_leg_error: float
    accrual_at_default: float
    accrual_at_default_error: float
    upfront: float
    upfront_error: float
    cash_settlement: float
    cash_settlement_error: float
    risky_annuity: float
    risky_annuity_error: float
    default_probability: float
    default_probability_error: float
    cds_bp: float | None
    cds_bp_error: float | None
    quoted_spread_bp: float | None
    quoted_spread_bp_error: float | None
    quote_bp: float | None
    quote_upfront: float | None


@dataclass(frozen=True, kw_only=True)
class CdsQuote:
    """One quote in both its forms. The last three are per 100 of notional."""

    maturity_date: str
    settlement_date: str
    quoted_spread_bp: float
    upfront: float
    accrued: float
    cash_settlement: float


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """A small zero-coupon bond and its CDS. A CDS contract is reported in the same way."""

    maturity: float
    default_probability: float
    default_probability_error: float
    spread_bp: float | None
    spread_bp_error: float | None
    cds_bp: float | None
    cds_bp_error: float | None
    quote_bp: float | None
    implied_volatility: float | None = None
    implied_volatility_error: float | None = None


ContractValue = BondContractValue | DatedBondValue | CurvePoint | StandardCdsValue


@dataclass(frozen=True, kw_only=True)
class Result:
    def to_dict(self) -> Row:
        return {"format": FORMAT} | _fields(self)

    def rows(self) -> list[Row]:
        raise NotImplementedError

    @property
    def complete(self) -> bool:
        """False where a check failed, or part of what was asked for could not be done."""
        raise NotImplementedError

    def plot(self) -> Any:
        """A plotly `Figure`, which a notebook shows and `.show()` opens in a browser."""
        return views["figure"](self)

    def _json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False, default=str)

    def _repr_html_(self) -> str:
        return str(views["markup"](self))


@dataclass(frozen=True, kw_only=True)
class FirmResult(Result):
    name: str
    engine: str
    probabilities: str
    assets: AssetsUsed | None
    barrier: float | None
    barrier_error: float | None
    converged: bool
    tolerance_bp: float | None
    seed: int
    paths: int
    steps: int
    verification: Verification | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def complete(self) -> bool:
        verified = self.verification is None or self.verification.agrees
        return verified and (self.converged or self.tolerance_bp is None)


@dataclass(frozen=True, kw_only=True)
class PriceResult(FirmResult):
    claims: Mapping[str, Value]
    contracts: Mapping[str, ContractValue]
    whole_debt: WholeDebt | None

    def rows(self) -> list[Row]:
        named = {**self.claims, **self.contracts}.items()
        return [
            {"claim": name}
            | {key: value for key, value in _fields(item).items() if key != "yields_to_call"}
            | {"probabilities": self.probabilities}
            for name, item in named
        ]


@dataclass(frozen=True, kw_only=True)
class OptimizeResult(PriceResult):
    """The firm at its best amount of debt. Where there is none, there are no claims either.

    The leverage is the debt's value over the firm's, and the capacity is a value too.
    """

    leverage: float | None
    leverage_error: float | None
    firm_value: float | None
    firm_value_error: float | None
    debt_capacity: float | None
    debt_capacity_error: float | None
    # What was asked, from which a plot values other amounts of debt.
    _asked: tuple[Firm, Request] = field(repr=False, compare=False)

    def rows(self) -> list[Row]:
        names = ("leverage", "firm_value", "debt_capacity")
        keys = [*(key for name in names for key in (name, f"{name}_error")), "barrier"]
        whole = {key: getattr(self, key) for key in keys}
        return [row | whole for row in super().rows()] or [whole]


@dataclass(frozen=True, kw_only=True)
class CurveResult(FirmResult):
    points: tuple[CurvePoint, ...]
    # The limits of the spread under an intensity, which are exact to rounding.
    short_spread_bp: float | None = None
    long_spread_bp: float | None = None
    date: str | None = None

    def rows(self) -> list[Row]:
        return [{**_fields(point), "probabilities": self.probabilities} for point in self.points]

    def to_quantlib(self, date: datetime.date | str | None = None) -> Any:
        """A `HazardRateCurve`, flat between the points. It starts at `date`, or else the firm's."""
        if all(point.cds_bp is None for point in self.points):
            remedy = 'this firm has no survival curve, or cannot survive; try "covenant"'
            raise refuse("default.rule", None, remedy)
        try:
            today = check_date(date or self.date)
        except ValueError as error:
            raise refuse("date", date, f"{error}; pass one, or give the firm one") from None
        return quantlib_curve(
            today,
            [(p.maturity, p.default_probability, p.default_probability_error) for p in self.points],
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class CdsResult(FirmResult):
    """Each array has an entry for each contract, with the meaning it has in a price."""

    maturity_date: NDArray[np.str_]
    value: Floats
    error: Floats
    accrued: Floats
    upfront: Floats
    upfront_error: Floats
    cash_settlement: Floats
    cash_settlement_error: Floats
    cds_bp: Floats
    cds_bp_error: Floats
    risky_annuity: Floats
    risky_annuity_error: Floats

    def rows(self) -> list[Row]:
        columns = {k: v.tolist() for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@dataclass(frozen=True)
class Run:
    """`status` is "ok", "incomplete" (see the result), or "refused" (there is no result)."""

    inputs: Mapping[str, Any]
    status: str
    message: str
    result: PriceResult | CurveResult | None


@dataclass(frozen=True, kw_only=True)
class SweepResult(Result):
    name: str
    what: str
    varied: tuple[str, ...]
    runs: tuple[Run, ...]

    @property
    def complete(self) -> bool:
        return all(run.status == "ok" for run in self.runs)

    def rows(self) -> list[Row]:
        return [
            {
                **dict.fromkeys(self.varied),
                **run.inputs,
                "status": run.status,
                **row,
                "message": run.message,
            }
            for run in self.runs
            for row in (run.result.rows() if run.result else [{}])
        ]
