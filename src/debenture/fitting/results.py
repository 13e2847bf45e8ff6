"""What every fit returns."""

from dataclasses import dataclass, field, replace
from typing import Self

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
    # The keys of the firm's new `[[source]]`: those warnings and notes that stay true of it.
    _source: Row = field(default_factory=dict, repr=False, compare=False)

    def _noting(self, *caveats: str) -> Self:
        """With more notes, which the firm keeps."""
        kept = [*self._source.get("caveats", ()), *caveats]
        source = self._source | {"caveats": kept}
        return replace(self, notes=(*self.notes, *caveats), _source=source)

    def to_dict(self) -> Row:
        dropped = [row._asdict() for row in self.dropped]
        return super().to_dict() | {"firm": self.firm.to_dict(), "dropped": dropped}

    @property
    def complete(self) -> bool:
        return self.converged
