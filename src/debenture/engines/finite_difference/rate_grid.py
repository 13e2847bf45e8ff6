"""The short rate, by collocation: a polynomial through a few nodes, with no boundary to set."""

import math
from functools import cache

import numpy as np
from scipy.special import exprel, roots_hermitenorm

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.interpolation import derivative, lagrange
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

_hermite = cache(roots_hermitenorm)


class RateGrid:
    """A Gaussian rate is counted from its expected path. A known one has a single node."""

    def __init__(self, rates: Vasicek | Cir, horizon: float, count: int) -> None:
        self.rates = rates
        if isinstance(rates, Cir):
            self._nodes, today = _gamma_nodes(rates.moving, horizon, count), rates.rate
            self.volatilities = rates.root_volatility * np.sqrt(self._nodes)
            drifts = rates.reversion * (rates.mean - self._nodes) + rates.added_drift(self._nodes)
        else:
            variance = horizon / 2 * exprel(-rates.reversion * horizon)
            self._nodes, today = np.zeros(1), 0.0
            if rates.is_random:
                self._nodes = rates.volatility * math.sqrt(variance) * _hermite(count)[0]
            self.volatilities = np.full(len(self._nodes), rates.volatility)
            drifts = -rates.reversion * self._nodes
        slopes = derivative(self._nodes)
        self.shock = self.volatilities[:, None] * slopes
        self.generator = drifts[:, None] * slopes + self.volatilities[:, None] ** 2 / 2 * (
            slopes @ slopes
        )
        self.start = lagrange(self._nodes, today)

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def is_steady(self) -> bool:
        """Whether the nodes stand still from one stop to the next."""
        rates = self.rates
        if isinstance(rates, Vasicek) and (rates.curve or rates.risk_price):
            return rates.is_piecewise_flat
        return isinstance(rates, Cir) or not rates.reversion or rates.rate == rates.mean

    def at(self, times: Floats, within: float | None = None) -> Floats:
        """[time, node], on the forward rate of the stretch that `within` lies in."""
        rates = self.rates
        path = 0 * times if isinstance(rates, Cir) else rates.expected_rate(times, within)
        values: Floats = path[:, None] + self._nodes
        return values

    def zero(self, times: Floats, maturities: Numbers) -> Floats:
        """[time, node]: the default-free price then."""
        terms = (maturities - times)[:, None]
        prices: Floats = np.exp(self.rates.log_zero(terms, self.at(times), times[:, None]))
        return prices


def _gamma_nodes(rates: Cir, horizon: float, count: int) -> Floats:
    """Gauss's, for the gamma law with the moments of the rate at a random time."""
    times = horizon * np.linspace(0, 1, 9) ** 1.5
    decays = np.exp(-rates.reversion * times)
    spans = times * exprel(-rates.reversion * times)
    means = rates.mean + (rates.rate - rates.mean) * decays
    variances = (
        rates.root_volatility**2 * spans * (rates.rate * decays + rates.mean * (1 - decays) / 2)
    )
    mean = max(float(means.mean()), 1e-6)
    variance = max(float(variances.mean() + means.var()), 1e-8 * mean**2)
    shape, orders = mean**2 / variance, np.arange(count)
    jacobi = np.diag(2 * orders + shape) + np.diag(np.sqrt(orders * (orders + shape - 1))[1:], -1)
    nodes: Floats = np.linalg.eigvalsh(jacobi) * variance / mean
    return nodes
