"""Calls, puts and floating coupons, valued as a difference from the plain bond."""

from collections.abc import Iterator
from importlib import import_module

from debenture.engines.choice import AUTO
from debenture.engines.exercise.adjustment import Adjustment, ExerciseEngine
from debenture.errors import refuse
from debenture.pricing.query import Query

__all__ = ["Adjustment", "ExerciseEngine", "choose", "second_opinion"]

# The registry, fastest first: each engine's module and class, imported when its turn comes.
_ENGINES: tuple[tuple[str, str], ...] = (
    ("rate_engine", "RateGridEngine"),
    # With a credit state.
    ("credit_engine", "CreditGridEngine"),
    # Every other firm.
    ("regression", "Regression"),
)


def _engines() -> Iterator[ExerciseEngine]:
    for module, name in _ENGINES:
        yield getattr(import_module(f"{__name__}.{module}"), name)()


def choose(query: Query, name: str = AUTO) -> ExerciseEngine:
    """No formula values these terms, so a formula's name leaves the choice open."""
    wanted = name if name in ("finite-difference", "monte-carlo") else AUTO
    obstacle = None
    for engine in _engines():
        if wanted in (AUTO, engine.name) and not (obstacle := engine.obstacle(query)):
            return engine
    others = {f'"{engine.name}"' for engine in _engines() if not engine.obstacle(query)}
    remedy = f'use "{AUTO}" or {" or ".join(sorted(others))}' if others else "remove those terms"
    terms = "calls, puts, step-ups or floating coupons"
    raise refuse("engine", name, f"does not cover {terms} beside {obstacle}; {remedy}")


def second_opinion(query: Query, first: ExerciseEngine) -> ExerciseEngine | None:
    """One of another kind than the first, if any covers the query."""
    others = (engine for engine in _engines() if engine.name != first.name)
    return next((engine for engine in others if engine.obstacle(query) is None), None)
