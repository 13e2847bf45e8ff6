"""What an engine is asked about a book, and what it answers. All losses are in money."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from debenture.engines.engine import Progress, Spread
from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.book import Book, Codes


@dataclass(frozen=True, eq=False)
class Asked:
    confidences: tuple[float, ...] = (0.99, 0.999)  # rising
    tranches: tuple[tuple[float, float], ...] = ()  # attachment and detachment, in money
    groups: Mapping[str, Codes] = field(default_factory=dict)  # each row's group, by column
    tolerance: float | None = None  # relative to the shortfall; None for the engine's own
    seed: int = 0
    threads: int = 1
    spread: Spread | None = None
    progress: Progress | None = None


class Figure(NamedTuple):
    value: float
    error: float  # the half-width at 95%


class Figures(NamedTuple):
    values: Floats
    errors: Floats


class Level(NamedTuple):
    """VaR is the least loss whose cumulative probability reaches the confidence.

    The shortfall is the mean of the worst 1 − confidence of outcomes, with the share of an atom at
    the VaR that fills it.
    """

    confidence: float
    var: Figure
    shortfall: Figure


class Tranche(NamedTuple):
    attachment: float
    detachment: float
    expected_loss: Figure
    hit_probability: Figure  # of a loss above the attachment


class Exceedance(NamedTuple):
    """The probability of losing more than each of a few hundred rising losses."""

    losses: Floats
    probabilities: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Tail:
    expected_loss: Figure
    standard_deviation: Figure
    levels: tuple[Level, ...]
    contributions: Figures  # of each row; they add up to the shortfall at the highest confidence
    groups: Mapping[str, Figures]  # the same, by group
    tranches: tuple[Tranche, ...]
    exceedance: Exceedance
    draws: int = 0  # 0 where nothing was simulated
    added_losses: Floats | None = None  # what links add to each row's expected loss


class LossEngine(Protocol):
    name: str
    tolerance: float  # where none is asked for

    def obstacle(self, book: Book) -> str | None:
        """What in the book it does not cover, as in "does not cover several factors"."""

    def tail(self, book: Book, asked: Asked) -> Tail: ...
