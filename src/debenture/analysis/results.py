"""What the questions return. `to_dict()` is the JSON format, and `rows()` the table."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

FORMAT = 1

Row = dict[str, Any]


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if is_dataclass(value):
        return _fields(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _fields(value: Any) -> Row:
    return {
        field.name.removesuffix("_"): _plain(getattr(value, field.name)) for field in fields(value)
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
    """Of all the options written, or of one where the quantity is 0."""

    default_free: float
    default_free_error: float
    quantity: float
    default_probability: float
    default_probability_error: float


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
    contracts: Mapping[str, BondContractValue | CurvePoint]
    whole_debt: WholeDebt | None

    def rows(self) -> list[Row]:
        named = {**self.claims, **self.contracts}.items()
        return [
            {"claim": name, **_fields(item), "probabilities": self.probabilities}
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

    def rows(self) -> list[Row]:
        return [{**_fields(point), "probabilities": self.probabilities} for point in self.points]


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
