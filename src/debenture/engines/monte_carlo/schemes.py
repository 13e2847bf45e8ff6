"""The two ways to step a firm through time, and how each takes out its step bias.

A scheme runs on grids that differ fourfold, with the same coarse shape of every path. One
weighted sum of the levels is the estimate; another is the allowance for the bias still in it.
"""

from typing import NamedTuple


class Level(NamedTuple):
    steps: int  # to each interval of the base grid, before any refinement
    weight: float
    allowance: float


class Scheme(NamedTuple):
    name: str
    is_plain: bool
    # By what depends on the step: a continuous barrier, or something milder. Either is rough with
    # a CIR rate, and a barrier is when an option is most of it.
    barrier_levels: tuple[Level, ...]
    rough_barrier_levels: tuple[Level, ...]
    smooth_levels: tuple[Level, ...]
    rough_levels: tuple[Level, ...]


EXACT = (Level(1, 1.0, 0.0),)

# The bias falls like the step or like its square, so it is 1/3 or 1/15 of the change between
# the levels. Taking out 1/5, and allowing as much again, covers both.
_FIRST_OR_SECOND_ORDER = (Level(4, 1.2, 0.2), Level(1, -0.2, -0.2))

# A rough bias may fall nearly as slowly as the root of the step, and be 4/5 of that change.
_ROUGH = (Level(4, 1.4, 0.4), Level(1, -0.4, -0.4))

# Exact Gaussian steps, bridge weights for barrier hits between them, jumps at their exact times,
# losses measured at default, and a closed form for the remainder where there is one.
BRIDGE = Scheme(
    "monte-carlo", False, _FIRST_OR_SECOND_ORDER, _ROUGH, _FIRST_OR_SECOND_ORDER, _ROUGH
)

# The second opinion has none of those. Checking only at the steps is off by
# c1 √step + c2 step: three levels take out both, and the second is allowed for again.
_ROOT_AND_FIRST_ORDER = (Level(64, 8 / 3, 2 / 3), Level(16, -2.0, -1.0), Level(4, 1 / 3, 1 / 3))
PLAIN = Scheme(
    "monte-carlo, plain scheme",
    True,
    _ROOT_AND_FIRST_ORDER,
    _ROOT_AND_FIRST_ORDER,
    (Level(8, 1.2, 0.2), Level(2, -0.2, -0.2)),
    (Level(32, 1.5, 0.5), Level(8, -0.5, -0.5)),
)


def allowing_for_grace(levels: tuple[Level, ...], grace: float) -> tuple[Level, ...]:
    """The plain scheme's levels, for a grace period of so many intervals of the base grid.

    One that the coarsest steps cannot resolve is partly extrapolated away. It is worth a barrier
    lower by up to 1.6 deviations of its length, and the levels show the worth of 0.44 of a step's.
    """
    finest, *others, coarsest = levels
    if grace * coarsest.steps >= 2:
        return levels
    more = min(3.6 * (grace * coarsest.steps) ** 0.5, 1.5)
    return (
        finest._replace(allowance=finest.allowance + more),
        *others,
        coarsest._replace(allowance=coarsest.allowance - more),
    )
