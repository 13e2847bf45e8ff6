"""What the fits to quotes return. A residual is the model's figure less the market's."""

from dataclasses import asdict, dataclass, field

from debenture.analysis.results import CurvePoint, Result, Row
from debenture.fitting.results import FitResult


@dataclass(frozen=True, kw_only=True)
class FittedKey:
    """`error` is the half-width of a 95% interval. It is None where the data gives none."""

    key: str
    value: float
    standard_error: float | None
    error: float | None
    low: float
    high: float
    at_bound: bool


@dataclass(frozen=True, kw_only=True)
class CdsPoint(CurvePoint):
    residual_bp: float


@dataclass(frozen=True, kw_only=True)
class CdsFit(FitResult):
    """The bootstrap has no `parameters`: its hazards are in the firm."""

    points: tuple[CdsPoint, ...]
    parameters: tuple[FittedKey, ...]
    median_relative_error: float

    def rows(self) -> list[Row]:
        return [asdict(point) for point in self.points]


@dataclass(frozen=True, kw_only=True)
class CdsFits(Result):
    """`rows()` has a row for each quote: its table's other columns, the figures and a status."""

    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _curves: tuple[tuple[Row, ...], ...] = field(repr=False)

    def rows(self) -> list[Row]:
        return [dict(row) for curve in self._curves for row in curve]

    def to_dict(self) -> Row:
        return super().to_dict() | {"rows": self.rows()}

    @property
    def complete(self) -> bool:
        return all(row["status"] in ("ok", "no quote") for curve in self._curves for row in curve)


@dataclass(frozen=True, kw_only=True)
class FittedBond:
    name: str
    maturity_date: str
    quote: float
    clean_price: float
    clean_price_error: float
    residual: float
    quote_z_spread_bp: float
    z_spread_bp: float
    z_spread_bp_error: float
    residual_bp: float


@dataclass(frozen=True, kw_only=True)
class BondFit(FitResult):
    """`left_out` counts the bonds that were not priced, by reason."""

    bonds: tuple[FittedBond, ...]
    parameters: tuple[FittedKey, ...]
    left_out: dict[str, int]
    rms_error_bp: float

    def rows(self) -> list[Row]:
        return [asdict(bond) for bond in self.bonds]


@dataclass(frozen=True, kw_only=True)
class DefaultPoint:
    years: float
    default_rate: float
    default_probability: float
    default_probability_error: float
    quote_implied_volatility: float
    implied_volatility: float
    implied_volatility_error: float


@dataclass(frozen=True, kw_only=True)
class FittedRating:
    """The misfits are mean absolute errors in implied volatility."""

    rating: str
    leverage: float
    volatility: float
    elasticity: float
    misfit: float
    lognormal_misfit: float
    points: tuple[DefaultPoint, ...]
    jump_intensity: float | None = None
    jump_down_mean: float | None = None  # the mean fall in the log of the assets


@dataclass(frozen=True, kw_only=True)
class DefaultsFit(FitResult):
    ratings: tuple[FittedRating, ...]

    def rows(self) -> list[Row]:
        keys = ["rating", "leverage", "volatility", "elasticity"]
        if self.ratings[0].jump_intensity is not None:
            keys += ["jump_intensity", "jump_down_mean"]
        return [
            {key: getattr(rating, key) for key in keys} | asdict(point)
            for rating in self.ratings
            for point in rating.points
        ]


@dataclass(frozen=True, kw_only=True)
class RatePoint:
    maturity: float
    quote_zero_rate: float
    zero_rate: float
    residual_bp: float


@dataclass(frozen=True, kw_only=True)
class RateStep:
    """`expected` is the mean of the rate, given the one before."""

    date: str
    rate: float
    expected: float


@dataclass(frozen=True, kw_only=True)
class RatesFit(FitResult):
    """A curve gives `points`, and a history gives `steps` and a likelihood."""

    measure: str
    parameters: tuple[FittedKey, ...]
    log_likelihood: float | None = None
    points: tuple[RatePoint, ...] = ()
    steps: tuple[RateStep, ...] = ()

    def rows(self) -> list[Row]:
        return [*map(asdict, self.points), *map(asdict, self.steps)]
