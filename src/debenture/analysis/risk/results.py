"""What `risk` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from debenture.analysis.results import FirmResult, Row, Value

_COLUMNS = ("claim", "figure", "input", "input_value", "value", "error", "side", "reason")


@dataclass(frozen=True, kw_only=True)
class ClaimRisk(Value):
    """A figure is None where the claim has none. A continuous CDS has its spread for a value."""

    unit: str  # "money" or "bp"
    volatility: float | None
    volatility_error: float | None
    hedge_ratio: float | None
    hedge_ratio_error: float | None
    macaulay_duration: float | None
    macaulay_duration_error: float | None
    effective_duration: float | None
    effective_duration_error: float | None
    convexity: float | None
    convexity_error: float | None
    effective_duration_barrier_held: float | None
    effective_duration_barrier_held_error: float | None
    convexity_barrier_held: float | None
    convexity_barrier_held_error: float | None
    cs01: float | None
    cs01_error: float | None
    jump_to_default: float | None
    jump_to_default_error: float | None


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """The change in a claim's value for each unit of an input.

    `side` is "both", "below" or "above". Unless it is "both", `reason` says why. At a corner there
    is no `value`, and `below` and `above` are the two sensitivities.
    """

    value: float | None
    error: float | None
    side: str | None
    reason: str | None
    below: float | None
    below_error: float | None
    above: float | None
    above_error: float | None


@dataclass(frozen=True)
class InputRisk:
    value: float  # of the input, as it is held
    claims: Mapping[str, Sensitivity]


@dataclass(frozen=True)
class AssetRange:
    """With no `high`, it has no end within the search."""

    low: float
    low_error: float
    high: float | None
    high_error: float | None


@dataclass(frozen=True, kw_only=True)
class Substitution:
    """The assets at which more volatility helps the shareholders and hurts the creditors.

    The search's ends are the lowest and highest assets at which the errors allowed an answer.
    """

    ranges: tuple[AssetRange, ...]
    searched_from: float | None
    searched_to: float | None


@dataclass(frozen=True, kw_only=True)
class RiskResult(FirmResult):
    claims: Mapping[str, ClaimRisk]
    sensitivities: Mapping[str, InputRisk]
    asset_substitution: Substitution | None

    def rows(self) -> list[Row]:
        """One for each figure."""
        rows = []
        for name, claim in self.claims.items():
            fields = asdict(claim) | {"value_error": claim.error}
            rows += [
                _row(name, figure, value, fields[f"{figure}_error"])
                for figure, value in fields.items()
                if f"{figure}_error" in fields and value is not None
            ]
        for key, moved in self.sensitivities.items():
            for name, greek in moved.claims.items():
                sides = [(greek.side, greek.value, greek.error)]
                if greek.below is not None:
                    sides = [
                        ("below", greek.below, greek.below_error),
                        ("above", greek.above, greek.above_error),
                    ]
                about = {"input": key, "input_value": moved.value, "reason": greek.reason}
                rows += [
                    _row(name, "sensitivity", value, error) | about | {"side": side}
                    for side, value, error in sides
                ]
        for span in self.asset_substitution.ranges if self.asset_substitution else ():
            rows.append(_row("assets", "substitution_low", span.low, span.low_error))
            rows.append(_row("assets", "substitution_high", span.high, span.high_error))
        return rows


def _row(claim: str, figure: str, value: float | None, error: float | None) -> Row:
    known = {"claim": claim, "figure": figure, "value": value, "error": error}
    return dict.fromkeys(_COLUMNS) | known
