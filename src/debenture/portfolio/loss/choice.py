"""Which engine finds a book's tail, and which gives the second opinion."""

from debenture.errors import refuse
from debenture.portfolio.loss.book import Book
from debenture.portfolio.loss.measures import LossEngine
from debenture.portfolio.loss.one_factor.engine import OneFactor
from debenture.portfolio.loss.simulation.importance import ImportanceSampling
from debenture.portfolio.loss.simulation.plain import PlainSimulation

AUTO = "auto"

# The registry, best first.
ENGINES: tuple[LossEngine, ...] = (OneFactor(), ImportanceSampling(), PlainSimulation())


def choose_engine(book: Book, name: str = AUTO) -> LossEngine:
    named = [engine for engine in ENGINES if name in (AUTO, engine.name)]
    if not named:
        names = ", ".join([AUTO, *(engine.name for engine in ENGINES)])
        raise refuse("engine", name, f"must be one of {names}")
    for engine in named:
        if not (obstacle := engine.obstacle(book)):
            return engine
    raise refuse("engine", name, f'does not cover {obstacle}; use "{AUTO}"')


def second_opinion(book: Book, first: LossEngine) -> LossEngine:
    return next(e for e in ENGINES if e.name != first.name and e.obstacle(book) is None)
