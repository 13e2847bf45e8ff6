"""What `risk` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass

from debenture.analysis.results import FirmResult, Row, Value


@dataclass(frozen=True, kw_only=True)
class ClaimRisk(Value):
    """A figure is None where the claim has none. The value of a CDS is its par spread in bp."""

    volatility: float | None = None
    volatility_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class RiskResult(FirmResult):
    claims: Mapping[str, ClaimRisk]

    def rows(self) -> list[Row]:
        return list(self._rows())

    def _rows(self) -> Iterator[Row]:
        for name, claim in self.claims.items():
            yield {"claim": name, **asdict(claim)}
