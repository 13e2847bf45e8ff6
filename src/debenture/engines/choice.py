"""Which engine values a book, and which gives the second opinion."""

from debenture.claims.book import Book
from debenture.engines.closed_form import ClosedForm
from debenture.engines.engine import Engine
from debenture.engines.monte_carlo import MonteCarlo
from debenture.engines.monte_carlo.schemes import PLAIN
from debenture.engines.transform import Transform
from debenture.errors import refuse

AUTO = "auto"

# Fastest first.
ENGINES: tuple[Engine, ...] = (ClosedForm(), Transform(), MonteCarlo())
SECOND_SCHEME = MonteCarlo(PLAIN)


def check_engine_name(name: object) -> None:
    names = [AUTO, *(engine.name for engine in ENGINES)]
    if name not in names:
        raise refuse("engine", name, f"must be one of {', '.join(names)}")


def choose_engine(book: Book, name: str = AUTO) -> Engine:
    for engine in ENGINES:
        if name in (AUTO, engine.name):
            obstacle = engine.obstacle(book)
            if obstacle is None:
                return engine
            if name != AUTO:
                raise refuse(
                    "engine", name, f'does not cover {obstacle}; use "auto" or "monte-carlo"'
                )
    raise AssertionError("Monte Carlo covers every firm")


def second_opinion(book: Book, first: Engine) -> Engine:
    """Simulation has the least in common with the other engines."""
    others = (engine for engine in (ENGINES[-1], *ENGINES[:-1]) if engine is not first)
    return next((engine for engine in others if engine.obstacle(book) is None), SECOND_SCHEME)
