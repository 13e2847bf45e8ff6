"""The nodes of the short rate, crowded where it starts, and its generator on them."""

import math

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.numerics.interpolation import lagrange
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

_REACH = 5.0  # deviations
_SPACING = 0.2  # of the roughest grid, in the variable whose sinh is the rate
_CROWDING = 12  # the most that the nodes close in on today's rate


def _span(reversion: float, time: float) -> float:
    return -math.expm1(-reversion * time) / reversion if reversion * time > 1e-12 else time


class RateNodes:
    """A Gaussian rate is counted from its expected path. Each level has twice the nodes.

    Nothing is decided before `first`. Where the rate's law then is known and the nodes can hold
    it, the grid starts there, and otherwise today.
    """

    def __init__(self, rates: Vasicek | Cir, first: float, last: float) -> None:
        self._rates, self.start = rates, 0.0
        if not rates.is_random:
            self.start = first
            return
        if isinstance(rates, Cir):  # in the root of the rate, whose volatility is constant
            speed, volatility = rates.reversion, rates.root_volatility / 2
            end = rates.rate + (rates.mean - rates.rate) * speed * _span(speed, last)
            travel = math.sqrt(end) - math.sqrt(rates.rate)
        else:
            speed, volatility = 2 * rates.reversion, rates.volatility
            travel = -((volatility * _span(rates.reversion, last)) ** 2) / 2  # once discounted
        early, late = (volatility * math.sqrt(_span(speed, time)) for time in (first, last))
        low, high = min(travel, 0) - _REACH * late, max(travel, 0) + _REACH * late
        self._scale = max(early, late / _CROWDING)
        if isinstance(rates, Cir):
            low, self._scale = max(low, -math.sqrt(rates.rate)), max(self._scale, abs(travel) / 2)
        elif early * _CROWDING >= late / 2:
            self.start, self._deviation = first, early
        self._ends = math.asinh(low / self._scale), math.asinh(high / self._scale)

    def level(self, level: int) -> tuple[Floats, Floats, Floats]:
        """The nodes; the generator's three diagonals; and each node's weight at the start."""
        rates = self._rates
        if not rates.is_random:
            return np.zeros(1), np.zeros((3, 1)), np.ones(1)
        low, high = self._ends
        cells = math.ceil((high - low) / _SPACING) << level
        places = low + (high - low) / cells * np.arange(cells + 1)
        nodes = self._scale * np.sinh(places)
        if isinstance(rates, Cir):
            nodes = (math.sqrt(rates.rate) + nodes) ** 2
            drifts, today = rates.reversion * (rates.mean - nodes), rates.rate
            generator = _generator(nodes, drifts, rates.root_volatility**2 * nodes[1:-1])
        else:
            today, generator = 0.0, _generator(nodes, -rates.reversion * nodes, rates.volatility**2)
        if self.start:  # under the measure of the zero that is due then
            mean = -((rates.shock_volatility * _span(rates.reversion, self.start)) ** 2) / 2
            weights = np.exp(-(((nodes - mean) / self._deviation) ** 2) / 2) * np.cosh(places)
            return nodes, generator, weights / weights.sum()
        weights, near = np.zeros(cells + 1), int(np.searchsorted(nodes, today))
        around = slice(first := min(max(near - 2, 0), cells - 3), first + 4)
        weights[around] = lagrange(nodes[around], today)
        return nodes, generator, weights


def _generator(nodes: Floats, drifts: Floats, variances: Floats | float) -> Floats:
    """With the discount. At either end the rate only drifts inwards, as CIR's does at zero."""
    gaps = nodes[1:] - nodes[:-1]
    below, above, inner = gaps[:-1], gaps[1:], drifts[1:-1]
    generator = np.zeros((3, len(nodes)))
    generator[0, 1:-1] = (variances - inner * above) / (below * (below + above))
    generator[2, 1:-1] = (variances + inner * below) / (above * (below + above))
    generator[2, 0] = max(drifts[0], 0.0) / gaps[0]
    generator[0, -1] = max(-drifts[-1], 0.0) / gaps[-1]
    generator[1] = -generator[0] - generator[2] - nodes
    return generator
