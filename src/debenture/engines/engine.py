"""The shape that all engines share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from debenture.engines.support import Support
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query
from debenture.pricing.tolerance import Tolerance

# Told the share of the work that is done, as far as it can be foreseen.
Progress = Callable[[float], None]
# As `map`, but on other processes or machines. The results keep their order.
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@dataclass(frozen=True)
class Settings:
    """How hard to work. Engines that are exact to rounding need none of it."""

    tolerance: Tolerance = field(default_factory=Tolerance)
    seed: int = 0
    threads: int = 1
    progress: Progress | None = None
    spread: Spread | None = None
    least_paths: int = 0
    least_steps: int = 0


# Values queries that differ a little from one another, with errors that move smoothly among them.
Probe = Callable[[Query], Valuation]


class Engine(Protocol):
    name: str
    is_exact: bool  # whether its errors are next to rounding, whatever the settings
    precision: float  # relative, that a search over its quickest probes can reach

    def obstacle(self, query: Query) -> str | None:
        """The part of the firm that this engine cannot value, or None if it covers the query."""

    def value(self, query: Query, settings: Settings) -> Valuation: ...

    def probe(self, query: Query, settings: Settings, effort: int) -> Probe:
        """For solving and differencing around `query`. Each step of `effort` costs fourfold."""


class DeclaredEngine(ABC):
    """It covers the instruments and parts of its `support`, but for what `limit` names."""

    support: ClassVar[Support]

    def obstacle(self, query: Query) -> str | None:
        return self.support.lacks(query) or self.limit(query)

    def limit(self, query: Query) -> str | None:
        """A combination of declared parts that it cannot value, or a size that is too great."""
        return None

    @abstractmethod
    def value(self, query: Query, settings: Settings) -> Valuation: ...

    def probe(self, query: Query, settings: Settings, effort: int) -> Probe:
        return lambda near: self.value(near, settings)
