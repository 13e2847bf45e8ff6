"""The options that all questions share, checked once."""

import numbers
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from debenture.engines.choice import AUTO, check_engine_name
from debenture.engines.engine import Progress, Settings, Spread
from debenture.errors import refuse
from debenture.model.quantities import has_unit, parse_number
from debenture.pricing.tolerance import Tolerance

_MOST_THREADS = 1024


@dataclass(frozen=True)
class Request:
    engine: str = AUTO
    tolerance: Any = None  # in basis points, once it is checked
    seed: int = 0
    threads: int | None = None
    verify: bool = False
    real_world: bool = False
    progress: Progress | None = None
    spread: Spread | None = None

    def __post_init__(self) -> None:
        check_engine_name(self.engine)
        if isinstance(tolerance := self.tolerance, str):
            with suppress(ValueError):
                tolerance = round(parse_number(tolerance) * (1e4 if has_unit(tolerance) else 1), 15)
                object.__setattr__(self, "tolerance", tolerance)
        if tolerance is not None and not (
            isinstance(tolerance, numbers.Real) and 0 < float(tolerance) < 1e6
        ):
            raise refuse(
                "tolerance", tolerance, "must be basis points of spread above 0, such as 0.05"
            )
        if not (isinstance(self.seed, numbers.Integral) and 0 <= self.seed < 2**63):
            raise refuse("seed", self.seed, "must be a whole number from 0 to 2**63 - 1")
        for switch in ("verify", "real_world"):
            if isinstance(text := getattr(self, switch), str):
                raise refuse(switch, text, "must be True or False, with no quotes")
        threads = self.threads
        if threads is not None and not (
            isinstance(threads, numbers.Integral) and 1 <= threads <= _MOST_THREADS
        ):
            raise refuse("threads", threads, f"must be a whole number from 1 to {_MOST_THREADS}")

    @property
    def settings(self) -> Settings:
        return Settings(
            Tolerance(self.tolerance),
            int(self.seed),
            int(self.threads or _cores()),
            self.progress,
            self.spread,
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
