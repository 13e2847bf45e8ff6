"""The nodes of the credit grid, in each of its two directions."""

import math

import numpy as np
from scipy.special import exprel

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.interpolation import lagrange
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

DEVIATIONS = 5.0
_RATE_CELLS = 8  # at a fineness of 1


class Axis:
    """Rising nodes, and differences of second order among them."""

    def __init__(self, nodes: Floats) -> None:
        self.nodes = nodes
        # The weights on the node before, the node itself and the next. The ends look inwards.
        self.slope, self.bend = np.zeros((2, 3, len(nodes)))
        if len(nodes) > 1:
            gaps = np.diff(nodes)
            down, up = gaps[:-1], gaps[1:]
            self.slope[::2, 1:-1] = np.array([-up / down, down / up]) / (down + up)
            self.bend[::2, 1:-1] = np.array([2 / down, 2 / up]) / (down + up)
            self.slope[2, 0], self.slope[0, -1] = 1 / gaps[0], -1 / gaps[-1]
        for weights in (self.slope, self.bend):
            weights[1] = -weights[0] - weights[2]

    def __len__(self) -> int:
        return len(self.nodes)

    def generator(self, drift: Floats, variance: Floats) -> Floats:
        """[3, line, node]. A drift out of the grid stops at its end."""
        bands: Floats = self.slope[:, None] * drift + self.bend[:, None] * (variance / 2)
        bands[..., 0] *= drift[:, 0] > 0
        bands[..., -1] *= drift[:, -1] < 0
        return bands

    def reading(self, place: float) -> Floats:
        """Weights on the nodes."""
        first = min(max(int(np.searchsorted(self.nodes, place)) - 2, 0), max(len(self) - 4, 0))
        weights, near = np.zeros(len(self)), slice(first, first + 4)
        weights[near] = lagrange(self.nodes[near], place)
        return weights

    def at(self, values: Floats, places: Floats) -> Floats:
        """`values` are [layer, line, node] and `places` [line, point]. It is flat past the ends."""
        places = np.clip(places, self.nodes[0], self.nodes[-1])
        firsts = np.clip(np.searchsorted(self.nodes, places) - 2, 0, len(self) - 4)
        near, lines = [self.nodes[firsts + k] for k in range(4)], np.arange(len(places))[:, None]
        read = np.zeros((len(values), *places.shape))
        for k, own in enumerate(near):
            others = ((places - other) / (own - other) for other in near if other is not own)
            read += values[:, lines, firsts + k] * math.prod(others)
        return read


def as_matrix(bands: Floats) -> Floats:
    matrix: Floats = np.diag(bands[0, 1:], -1) + np.diag(bands[1]) + np.diag(bands[2, :-1], 1)
    return matrix


def crowded(low: float, centre: float, high: float, width: float, cells: int) -> Floats:
    """Nodes that are even within `width` of the centre, and spread out beyond it."""
    first, last = (math.asinh((end - centre) / width) for end in (low, high))
    nodes: Floats = centre + width * np.sinh(np.linspace(first, last, cells + 1))
    return nodes


def root_reach(
    today: float, drift: float, reversion: float, volatility: float, years: float
) -> tuple[float, float]:
    """Of dy = (drift − reversion × y) dt + volatility √y dW, whose root is nearly Gaussian."""
    span = years * float(exprel(-reversion * years))
    last = today + (drift - reversion * today) * span
    reach = max(DEVIATIONS * volatility * math.sqrt(span) / 2, 1e-4)
    least, most = math.sqrt(max(min(today, last), 0.0)), math.sqrt(max(today, last, 0.0))
    return min(max(least - reach, 0.0) ** 2, last if last < 0 else today), (most + reach) ** 2


def root_nodes(low: float, today: float, high: float, width: float, cells: int) -> Floats:
    """Crowded in the root, so that they close in on zero. `width` is a share of their range."""
    low, today, high = map(math.sqrt, (low, today, high))
    return crowded(low, today, high, width * (high - low), cells) ** 2


class RateAxis(Axis):
    """A Gaussian rate is counted from its expected path. A known one has a single node."""

    def __init__(self, rates: Vasicek | Cir, years: float, fineness: int) -> None:
        self.rates, cells = rates, _RATE_CELLS * fineness
        if isinstance(rates, Cir):
            speed, volatility, today = rates.reversion, rates.root_volatility, rates.rate
            low, high = root_reach(today, speed * rates.mean, speed, volatility, years)
            nodes = root_nodes(low, today, high, 0.15, cells)
            drift, self.volatilities = speed * (rates.mean - nodes), volatility * np.sqrt(nodes)
        else:
            nodes, today = np.zeros(1), 0.0
            if rates.is_random:
                spread = rates.volatility * math.sqrt(years * exprel(-2 * rates.reversion * years))
                # Discounting weighs the paths on which the rate is low.
                reach = DEVIATIONS * spread + float(rates.volatility * rates.duration(years)) ** 2
                nodes = crowded(-reach, 0.0, reach, 0.7 * spread, cells)
            drift, self.volatilities = -rates.reversion * nodes, 0 * nodes + rates.volatility
        super().__init__(nodes)
        self.start = self.reading(today)
        self.motion = as_matrix(self.generator(drift[None], self.volatilities[None] ** 2)[:, 0])
        self.shock = self.volatilities[:, None] * as_matrix(self.slope)

    def rates_over(self, times: Floats) -> Floats:
        """[step, node]: the mean rate from each time to the next."""
        path = 0 * times if isinstance(self.rates, Cir) else self.rates.expected_accrual(times)
        rates: Floats = (np.diff(path) / np.diff(times))[:, None] + self.nodes
        return rates

    def rates_at(self, times: Floats) -> Floats:
        """[time, node]."""
        path = 0 * times if isinstance(self.rates, Cir) else self.rates.expected_rate(times)
        rates: Floats = path[:, None] + self.nodes
        return rates

    def zero(self, times: Floats, maturities: Numbers) -> Floats:
        """[time, node]: the default-free price then."""
        terms = (maturities - times)[:, None]
        prices: Floats = np.exp(self.rates.log_zero(terms, self.rates_at(times), times[:, None]))
        return prices
