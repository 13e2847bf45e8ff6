"""What every fit returns."""

from dataclasses import dataclass

from debenture.analysis.results import Result, Row
from debenture.fitting.market import DroppedRow
from debenture.model.firm import Firm


@dataclass(frozen=True, kw_only=True)
class FitResult(Result):
    """Every question takes the fitted `firm`. `rows()` has one row for each observation."""

    firm: Firm
    observations: int
    converged: bool = True
    dropped: tuple[DroppedRow, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def to_dict(self) -> Row:
        dropped = [row._asdict() for row in self.dropped]
        return super().to_dict() | {"firm": self.firm.to_dict(), "dropped": dropped}

    @property
    def complete(self) -> bool:
        return self.converged
