"""What `replicate` returns."""

from dataclasses import asdict, dataclass, field

from debenture.analysis.results import Result, Row

AGREES, UNINFORMATIVE, DIFFERS, OPEN = "agrees", "uninformative", "differs", "open"
NOT_COMPARABLE, UNEXPLAINED = "not comparable", "unexplained"
VERDICTS = (AGREES, UNINFORMATIVE, DIFFERS, OPEN, NOT_COMPARABLE, UNEXPLAINED)


@dataclass(frozen=True, kw_only=True)
class Cell:
    """`allowance` is the largest gap that agrees. `explanation` is a place in `explanations`."""

    inputs: dict[str, str]
    quantity: str
    printed: str
    published: float
    published_error: float
    value: float | None
    error: float | None
    default_free: float | None = None
    allowance: float | None
    verdict: str
    explanation: int | None


@dataclass(frozen=True, kw_only=True)
class ComparedTable:
    name: str
    title: str
    cells: tuple[Cell, ...]


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Where the cause is not known, the difference is only recorded and bounded."""

    number: int
    text: str
    check: str
    cause_known: bool
    cells: int


@dataclass(frozen=True, kw_only=True)
class Series:
    name: str
    variant: str
    x: tuple[float, ...]
    y: tuple[float | None, ...]
    error: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class RedrawnFigure:
    name: str
    title: str
    x_title: str
    y_title: str
    caption: str
    series: tuple[Series, ...]


@dataclass(frozen=True, kw_only=True)
class Misprint:
    place: str
    evidence: str


@dataclass(frozen=True, kw_only=True)
class Replication(Result):
    """`verdicts` has the number of cells with each verdict."""

    paper: str
    title: str
    verdicts: dict[str, int] = field(default_factory=dict)
    tables: tuple[ComparedTable, ...]
    explanations: tuple[Explanation, ...]
    figures: tuple[RedrawnFigure, ...]
    misprints: tuple[Misprint, ...]
    notes: tuple[str, ...]

    @property
    def complete(self) -> bool:
        return all(cell.verdict != UNEXPLAINED for table in self.tables for cell in table.cells)

    def rows(self) -> list[Row]:
        """One for each printed cell, then one for each point of a figure."""
        texts = {each.number: each.text for each in self.explanations}
        cells = [
            {"part": table.name, **cell.inputs}
            | {key: item for key, item in asdict(cell).items() if key != "inputs"}
            | {"explanation": texts.get(cell.explanation or 0)}
            for table in self.tables
            for cell in table.cells
        ]
        return cells + [
            {
                "part": figure.name,
                "series": ", ".join(filter(None, (series.name, series.variant))),
                "x": x,
                "quantity": figure.y_title,
                "value": value,
                "error": error,
            }
            for figure in self.figures
            for series in figure.series
            for x, value, error in zip(series.x, series.y, series.error, strict=True)
        ]
