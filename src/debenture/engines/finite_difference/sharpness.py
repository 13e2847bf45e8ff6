"""How narrow the law of the assets is where it meets a barrier or a face.

A grid that is too coarse for it is not yet of second order, and then misjudges its own error.
"""

import math
from collections.abc import Iterator

from debenture.pricing.default.terms import FACE
from debenture.pricing.firm import ResolvedFirm

_DEVIATIONS = 6.0  # beyond which an edge is out of reach
_RESOLVED = 5.0  # deviations from the level, up to which the usual nodes will do
_CUT = 2.0  # a face cuts a cell anywhere, so the error settles later than at the barrier
_RIPPLE = 12.0  # resolved widths over which a ripple dies away
_USUAL_TRAVEL = 2.0  # deviations that the drift may cover in the usual steps
_MOST_ALONE, _MOST_BESIDE_OTHERS = (40, 40), (8, 4)  # by whether the grid has other dimensions


def settling_time(firm: ResolvedFirm, end: float) -> float:
    """Assets that drift from the barrier hit it within about this time, or never."""
    drift = _drift(firm, end)
    if drift <= 0 or not firm.has_continuous_barrier or firm.terms.refinances:
        return math.inf
    return 3 * (firm.assets.local_volatility / drift) ** 2


def crowding(firm: ResolvedFirm, end: float) -> tuple[int, int]:
    """How many times the usual nodes, and the usual steps, the sharpest edge needs."""
    nodes = steps = 1.0
    for time, place, gap in () if firm.terms.refinances else _meetings(firm, end):
        deviation, moved = _deviation(firm, time), abs(_drift(firm, time)) * time
        travel = max(moved / deviation / _USUAL_TRAVEL, 1.0)
        if gap < _DEVIATIONS * deviation:
            steps = max(steps, travel**1.5)
        elif travel > 1:  # a coarse grid sends ripples against the drift, which must fall short
            deviation = max(deviation, (gap - 2 * moved) / _RIPPLE)
        else:
            continue
        nodes = max(nodes, place / deviation / _RESOLVED * math.sqrt(travel))
    most = _MOST_BESIDE_OTHERS if firm.rates.is_random or firm.has_grace else _MOST_ALONE
    return min(math.ceil(nodes - 0.2), most[0]), min(round(steps), most[1])


def _meetings(firm: ResolvedFirm, end: float) -> Iterator[tuple[float, float, float]]:
    """When the assets are nearest an edge, how far out the grid must be fine, and the gap left."""
    start = math.log(firm.assets.value / (firm.barrier() or firm.debt))
    if firm.has_barrier:
        drift = _drift(firm, end)
        time = min(end, abs(start / drift)) if start and drift else end
        yield time, abs(start), abs(start + drift * time)
    paid = 0.0  # in today's money
    for debt in sorted(firm.owed, key=lambda debt: debt.maturity):
        if (time := debt.maturity) > end or not firm.terms.tests_faces:
            return
        paid += debt.owed * debt.principal(firm.rates) * math.exp(firm.terms.growth * time)
        gap = math.log(firm.assets.value / paid) + firm.assets.log_drift * time
        place = start + _drift(firm, time) * time - gap
        if place > 0 or not firm.has_continuous_barrier or firm.has_grace:
            yield time, max(abs(start), _CUT * abs(place)), abs(gap)


def _drift(firm: ResolvedFirm, time: float) -> float:
    """Of the log of the assets over the grid's level, on average until then."""
    terms, rate = firm.terms, -math.log(float(firm.rates.discount(time))) / time
    if firm.has_barrier and terms.level:
        return rate + firm.assets.log_drift
    on_value = firm.has_barrier and terms.debt_basis != FACE
    earning = (
        sum(d.owed for d in firm.owed if d.is_standing or (d.is_bond and on_value)) / firm.debt
    )
    return rate * (1 - earning) + firm.assets.log_drift - terms.growth


def _deviation(firm: ResolvedFirm, time: float) -> float:
    rates = firm.rates.gaussian
    shaken = rates.volatility * float(rates.duration(time)) / math.sqrt(3)
    return math.hypot(firm.assets.local_volatility, shaken) * math.sqrt(time)
