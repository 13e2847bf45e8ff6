"""What the fit of a hazard rate to a history returns."""

from dataclasses import asdict, dataclass

from debenture.analysis.results import Row
from debenture.fitting.results import FitResult


@dataclass(frozen=True, kw_only=True)
class HazardParameter:
    """`value` is real-world, and None if it is not identified. `error` is a 95% half-width."""

    key: str
    value: float | None
    standard_error: float | None
    error: float | None
    risk_neutral: float | None


@dataclass(frozen=True, kw_only=True)
class HazardDay:
    """A quote that ends a fitted step has a residual: the model's move less the market's."""

    date: str
    quote_bp: float
    signal: float
    hazard: float
    residual_bp: float | None


@dataclass(frozen=True, kw_only=True)
class IntensityFit(FitResult):
    """`decay_range` holds the decays that the data do not reject, where it was estimated."""

    parameters: tuple[HazardParameter, ...]
    priced_share: float
    reversion_bias: float
    decay: float
    decay_range: tuple[float, float] | None
    years: float
    history: tuple[HazardDay, ...]

    def rows(self) -> list[Row]:
        return [asdict(day) for day in self.history]
