"""A firm's risk as tables for the terminal."""

from collections.abc import Iterator

from rich.console import RenderableType

from debenture.analysis.risk.results import RiskResult
from debenture.report.cells import Cells, table
from debenture.report.digits import supported


def risk_pieces(result: RiskResult) -> Iterator[RenderableType]:
    yield table(risk_rows(result))


def risk_rows(result: RiskResult) -> list[Cells]:
    """What a sweep shows of each run."""
    return [
        {"claim": name, "value": supported(claim.value, claim.error)}
        for name, claim in result.claims.items()
    ]
