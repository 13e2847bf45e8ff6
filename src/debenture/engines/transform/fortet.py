"""Fortet's equation for the first passage of log leverage, with the short rate as second dimension.

To be past the barrier at some date, leverage must have hit it first, and have gone on from
there. So the law from today is the law of the hit convolved with the law from the barrier. In
Laplace transforms that is a small linear system at each point, with no time step. It is tested
against Hermite polynomials in the rate, and the hit is held on their nodes.
"""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import exprel, ndtr

from debenture.engines.transform.hits import Hits, Weight
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.laplace import LaplaceRule
from debenture.numerics.normal import normal_density
from debenture.numerics.quadrature import unit_rule
from debenture.pricing.query import Query


class Fortet:
    """Log leverage is the log of all the debt's face over the assets."""

    overshoot = 0.0

    def __init__(self, query: Query, cover: float, rule: LaplaceRule, nodes: int) -> None:
        self._query, self._rule, self._rates = query, rule, query.rates.gaussian
        self.start, self.barrier = math.log(query.firm.debt / query.assets.value), -math.log(cover)
        rates, term = self._rates, min(query.horizon, query.firm.last_maturity)
        spread = rates.volatility * math.sqrt(term * exprel(-2 * rates.reversion * term))
        travel = float(rates.expected_rate(term)) - rates.rate
        self._centre = rates.rate + travel / 2
        self._scale = max(math.hypot(spread, travel / 3), 1e-6)
        self._nodes = self._centre + self._scale * hermegauss(1 if rates.is_flat else nodes)[0]

    def hits(self, weight: Weight, dates: Floats) -> Hits:
        """Row 0 of what is transformed starts from today, and the others from the barrier."""
        count, lags = len(self._nodes), np.multiply.outer(dates, self._rule.times)[..., None]
        starts = np.append(self.start, np.full(count, self.barrier))
        tests = self._tests(weight, starts, np.append(self._rates.rate, self._nodes), lags)
        transforms = self._rule.transform(tests.reshape(*lags.shape[:2], -1))
        transforms = transforms.reshape(len(dates), -1, count, count + 1)
        solved = np.linalg.solve(transforms[..., 1:], transforms[..., :1])[..., 0]
        unit = self._query.assets.value if weight is Weight.ASSETS else 1
        return Hits(self._rule, dates, self._nodes, solved * unit)

    def debt_over_assets(self, start: float, rate: Numbers, lag: Floats) -> Numbers:
        """The value of all the debt `lag` later, with no default, for each unit of assets now."""
        size, mean, _, variance, *_ = self._law(Weight.ASSETS, start, rate, lag)
        return size * np.exp(mean + variance / 2)

    def _tests(self, weight: Weight, start: Floats, rate: Floats, lag: Floats) -> Floats:
        """E[weight × each polynomial of the rate; past the barrier]: [..., polynomial, start].

        Stein's lemma gives each from the two before it, and from the same polynomials' means at
        the barrier itself.
        """
        size, mean, rate_mean, variance, rate_variance, covariance = self._law(
            weight, start, rate, lag
        )
        deviation = np.sqrt(variance)
        z, slope = (mean - self.barrier) / deviation, covariance / deviation / self._scale
        middle = (rate_mean - self._centre) / self._scale
        excess = rate_variance / self._scale**2 - 1
        edge_middle, edge_excess = middle - slope * z, excess - slope**2
        tests, before = [size * ndtr(z)], 0.0
        edge, edge_before = size * slope * normal_density(z), 0.0
        for order in range(len(self._nodes) - 1):
            root, next_root = math.sqrt(order), math.sqrt(order + 1)
            following = (middle * tests[-1] + root * excess * before + edge) / next_root
            next_edge = (edge_middle * edge + root * edge_excess * edge_before) / next_root
            edge, edge_before = next_edge, edge
            before = tests[-1]
            tests.append(following)
        return np.stack(tests, axis=-2)

    def _law(
        self, weight: Weight, start: Numbers, rate: Numbers, lag: Floats
    ) -> tuple[Numbers, ...]:
        """The weight's mean; and under it, the Gaussian law of leverage and the rate."""
        query, rates = self._query, self._rates
        variance, rate_variance, covariance, shift, rate_shift = self._integrals(weight, lag)
        target, drift = query.firm.target, query.assets.log_drift
        mean = target.expected_log_leverage(rates, drift, start, rate, lag) + shift
        rate_mean = rates.mean + (rate - rates.mean) * np.exp(-rates.reversion * lag) + rate_shift
        size: Numbers = 1.0
        if weight is Weight.CASH:
            size = np.exp(rates.log_zero(lag, rate))
        elif weight is Weight.ASSETS:
            size = np.exp((query.assets.risk_premium - query.assets.payout) * lag)
        return size, mean, rate_mean, variance, rate_variance, covariance

    def _integrals(self, weight: Weight, lags: Floats) -> Floats:
        """Summed over the short gaps between the lags, which no coincidence of speeds can upset."""
        query, rates, rho = self._query, self._rates, self._query.assets.rate_correlation
        volatility = query.assets.volatility
        ends, places = np.unique(lags, return_inverse=True)
        gaps, (nodes, weights) = np.diff(ends, prepend=0.0), unit_rule(3)
        u = ends[:, None] - gaps[:, None] * nodes
        # What a shock, u ago, to the assets and to the rate has done to each of the three.
        own = -volatility * np.exp(-query.firm.target.reversion * u)
        through_rate = -rates.volatility * query.firm.target.rate_response(rates, u)
        on_rate = rates.volatility * np.exp(-rates.reversion * u)
        with_assets, with_rate = own + rho * through_rate, rho * own + through_rate
        shifts = (rates.risk_price * through_rate, rates.risk_price * on_rate)
        if weight is Weight.CASH:
            accrual = rates.volatility * rates.duration(u)
            shifts = (-with_rate * accrual, -on_rate * accrual)
        elif weight is Weight.ASSETS:
            shifts = (volatility * with_assets, volatility * rho * on_rate)
        parts = np.array(
            [own * with_assets + through_rate * with_rate, on_rate**2, with_rate * on_rate, *shifts]
        )
        integrals: Floats = np.cumsum(parts @ weights * gaps, axis=1)[:, places.reshape(lags.shape)]
        return integrals
