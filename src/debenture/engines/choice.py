"""Which engine values a query, and which gives the second opinion."""

from debenture.engines.closed_form import ClosedForm
from debenture.engines.engine import Engine
from debenture.engines.finite_difference import FiniteDifference
from debenture.engines.market_recovery import WithMarketRecovery
from debenture.engines.monte_carlo import MonteCarlo
from debenture.engines.monte_carlo.schemes import PLAIN
from debenture.engines.transform import Transform
from debenture.engines.uncertain_barrier import WithUncertainBarrier
from debenture.errors import refuse
from debenture.pricing.query import Query

AUTO = "auto"


def _whole(engine: Engine) -> Engine:
    """With the parts that are made from several valuations of a plainer firm."""
    return WithMarketRecovery(WithUncertainBarrier(engine))


# The registry, fastest first.
_BARE: tuple[Engine, ...] = (ClosedForm(), Transform(), FiniteDifference(), MonteCarlo())
ENGINES: tuple[Engine, ...] = tuple(map(_whole, _BARE))
_CLOSED_FORM, _, _FINITE_DIFFERENCE, _MONTE_CARLO = ENGINES
SECOND_SCHEME = _whole(MonteCarlo(PLAIN))


def check_engine_name(name: object) -> None:
    names = [AUTO, *(engine.name for engine in ENGINES)]
    if name not in names:
        raise refuse("engine", name, f"must be one of {', '.join(names)}")


def choose_engine(query: Query, name: str = AUTO) -> Engine:
    for engine in ENGINES:
        if name in (AUTO, engine.name) and not (obstacle := engine.obstacle(query)):
            return engine
    others = [f'"{engine.name}"' for engine in ENGINES if not engine.obstacle(query)]
    remedy = f'use "{AUTO}" or {" or ".join(others)}' if others else "no engine does, so remove it"
    raise refuse("engine", name, f"does not cover {obstacle}; {remedy}")


def fallback(query: Query, engine: Engine, name: str) -> Engine | None:
    """What `auto` goes on to when an engine misses the tolerance, as an unsettled transform can."""
    if name != AUTO or engine is _CLOSED_FORM:
        return None
    slower = ENGINES[ENGINES.index(engine) + 1 :]
    return next((other for other in slower if other.obstacle(query) is None), None)


def second_opinion(query: Query, first: Engine) -> Engine:
    """A grid has little in common with a formula, and simulation has least with a grid."""
    order = ENGINES if first is _MONTE_CARLO else (_FINITE_DIFFERENCE, _MONTE_CARLO)
    others = (engine for engine in order if engine is not first)
    return next((engine for engine in others if engine.obstacle(query) is None), SECOND_SCHEME)
