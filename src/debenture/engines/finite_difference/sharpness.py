"""How narrow the law of the assets is where it meets a barrier or a face.

A grid that is too coarse for it is not yet of second order, and then misjudges its own error.
"""

import math
from collections.abc import Iterator

from debenture.claims.book import Book
from debenture.claims.terms import FACE

_DEVIATIONS = 6.0  # beyond which an edge is out of reach
_RESOLVED = 5.0  # deviations from the level, up to which the usual nodes will do
_CUT = 2.0  # a face cuts a cell anywhere, so the error settles later than at the barrier
_RIPPLE = 12.0  # resolved widths over which a ripple dies away
_USUAL_TRAVEL = 2.0  # deviations that the drift may cover in the usual steps
_MOST_ALONE, _MOST_BESIDE_OTHERS = (40, 40), (8, 4)  # by whether the grid has other dimensions


def settling_time(book: Book, end: float) -> float:
    """Assets that drift from the barrier touch it within about this time, or never."""
    drift = _drift(book, end)
    if drift <= 0 or not book.has_continuous_barrier or book.terms.refinances:
        return math.inf
    return 3 * (book.local_volatility / drift) ** 2


def crowding(book: Book, end: float) -> tuple[int, int]:
    """How many times the usual nodes, and the usual steps, the sharpest edge needs."""
    nodes = steps = 1.0
    for time, place, gap in () if book.terms.refinances else _meetings(book, end):
        deviation, moved = _deviation(book, time), abs(_drift(book, time)) * time
        travel = max(moved / deviation / _USUAL_TRAVEL, 1.0)
        if gap < _DEVIATIONS * deviation:
            steps = max(steps, travel**1.5)
        elif travel > 1:  # a coarse grid sends ripples against the drift, which must fall short
            deviation = max(deviation, (gap - 2 * moved) / _RIPPLE)
        else:
            continue
        nodes = max(nodes, place / deviation / _RESOLVED * math.sqrt(travel))
    most = _MOST_BESIDE_OTHERS if book.rates.is_random or book.has_grace else _MOST_ALONE
    return min(math.ceil(nodes - 0.2), most[0]), min(round(steps), most[1])


def _meetings(book: Book, end: float) -> Iterator[tuple[float, float, float]]:
    """When the assets are nearest an edge, how far out the grid must be fine, and the gap left."""
    start = math.log(book.assets / (book.barrier() or book.debt))
    if book.has_barrier:
        drift = _drift(book, end)
        time = min(end, abs(start / drift)) if start and drift else end
        yield time, abs(start), abs(start + drift * time)
    paid = 0.0  # in today's money
    for debt in sorted(book.owed, key=lambda debt: debt.maturity):
        if (time := debt.maturity) > end or not book.terms.tests_faces:
            return
        paid += debt.owed * debt.principal(book.rates) * math.exp(book.terms.growth * time)
        gap = math.log(book.assets / paid) + book.log_drift * time
        place = start + _drift(book, time) * time - gap
        if place > 0 or not book.has_continuous_barrier or book.has_grace:
            yield time, max(abs(start), _CUT * abs(place)), abs(gap)


def _drift(book: Book, time: float) -> float:
    """Of the log of the assets over the grid's level, on average until then."""
    terms, rate = book.terms, -math.log(float(book.rates.discount(time))) / time
    if book.has_barrier and terms.level:
        return rate + book.log_drift
    on_value = book.has_barrier and terms.debt_basis != FACE
    earning = (
        sum(d.owed for d in book.owed if d.is_standing or (d.is_bond and on_value)) / book.debt
    )
    return rate * (1 - earning) + book.log_drift - terms.growth


def _deviation(book: Book, time: float) -> float:
    rates = book.rates.gaussian
    shaken = rates.volatility * float(rates.duration(time)) / math.sqrt(3)
    return math.hypot(book.local_volatility, shaken) * math.sqrt(time)
