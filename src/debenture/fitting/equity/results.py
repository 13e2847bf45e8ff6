"""What a fit to the equity returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from debenture.analysis.results import AssetsUsed, Row
from debenture.fitting.results import FitResult


@dataclass(frozen=True)
class Estimated:
    """With its 95% interval."""

    value: float
    standard_error: float
    low: float
    high: float


@dataclass(frozen=True)
class Day:
    """A figure is None before the debt is known, or where default is too remote to resolve."""

    date: str
    equity: float
    debt: float | None
    rate: float | None
    asset_value: float | None
    asset_value_error: float | None
    distance_to_default: float | None
    distance_to_default_error: float | None
    default_probability: float | None
    default_probability_error: float | None


@dataclass(frozen=True)
class MarketDay(Day):
    cds_5y_bp: float | None
    matches: str


@dataclass(frozen=True, kw_only=True)
class EquityFit(FitResult):
    """Each `error` is a 95% half-width, from the sampling error of the estimates."""

    method: str
    model: str
    horizon: float
    probabilities: str = "risk-neutral"
    assets: AssetsUsed
    equity_volatility: float
    estimates: Mapping[str, Estimated]
    log_likelihood: float | None
    history: tuple[Day, ...]

    def rows(self) -> list[Row]:
        return [asdict(day) | {"probabilities": self.probabilities} for day in self.history]


@dataclass(frozen=True, kw_only=True)
class MarketFit(EquityFit):
    """The errors are those of the share's volatility, and not the method's own.

    It `matches` the "quote", the "fair spread" or the "recipe". The fair spread, and the range
    that holds eight quotes in ten, are None unless the unit of money is known.
    """

    cds_5y_bp: float
    cds_5y_bp_error: float
    matches: str = "recipe"
    fair_cds_bp: float | None = None
    fair_cds_low_bp: float | None = None
    fair_cds_high_bp: float | None = None
