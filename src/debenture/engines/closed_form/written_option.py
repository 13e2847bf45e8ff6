"""A firm whose only liability is one option or guarantee: Johnson and Stulz, with Gaussian rates.

Given the stock at expiry the assets are still lognormal, so one integral is left.
"""

import math

import numpy as np
from scipy.special import ndtr

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.normal import normal_density
from debenture.numerics.quadrature import panel_rule
from debenture.pricing import legs
from debenture.pricing.default.pieces import shortfall_pieces
from debenture.pricing.instruments.derivatives import Guarantee
from debenture.pricing.query import Query

# Beyond this many deviations the normal density is below the smallest float.
_REACH = 38.0
_GRADING = 2.0 ** np.arange(-30, 0)


class WrittenOption:
    """The legs of the option, for each of several values of the assets."""

    is_exact = False

    @staticmethod
    def obstacle(query: Query) -> str | None:
        label = query.derivatives[0].label
        if len(query.claims) > 1:
            return f"{label} beside any other claim"
        return f"{label} in the covenant's barrier" if query.firm.has_barrier else None

    def __init__(self, query: Query, assets: Floats, resolution: int) -> None:
        self._query, self._assets, self._order = query, assets, 4 + 6 * resolution
        self._option = option = query.derivatives[0]
        rates, stock, term = query.rates.gaussian, option.underlying, option.maturity
        first, second = rates.duration_integrals(term)
        self._discount = float(rates.discount(term))
        # How each log price moves with the short rate's integral.
        rate_variance, firm = rates.volatility**2 * second, query.assets
        self._asset_rate, self._stock_rate = (
            each.rate_correlation * each.volatility * rates.volatility * first + rate_variance
            for each in (firm, stock)
        )
        direct = stock.asset_correlation * firm.volatility * stock.volatility * term
        self._stock_deviation = math.sqrt(
            rates.forward_variance(stock.volatility, stock.rate_correlation, term)
        )
        covariance = direct + self._asset_rate + self._stock_rate - rate_variance
        self._loading = covariance / self._stock_deviation
        variance = rates.forward_variance(firm.volatility, firm.rate_correlation, term)
        self._deviation = math.sqrt(max(variance - self._loading**2, 1e-30))

    def vectors(self) -> tuple[Floats, Floats]:
        """A row of legs for each value of the assets, and the size of the terms that made each."""
        rows = np.array([self._vector(assets) for assets in self._assets])
        return rows[:, 0], rows[:, 1]

    def _vector(self, assets: float) -> Floats:
        query, option = self._query, self._option
        stock, term = option.underlying, option.maturity
        growth = math.exp((query.assets.risk_premium - query.assets.payout) * term)
        forward = assets * growth / self._discount
        stock_forward = stock.price * math.exp(-stock.dividend * term) / self._discount
        added = query.rates.gaussian.added_accrual(term)
        probability, *_ = self._integrals(
            forward * math.exp(self._asset_rate + added),
            stock_forward * math.exp(self._stock_rate + added),
        )
        _, owed, assets_left, owed_solvent, assets_solvent = self._discount * self._integrals(
            forward, stock_forward
        )
        (piece,) = shortfall_pieces(query, 0.0)
        paid = piece.intercepts[0] * owed + piece.slopes[0] * assets_left
        payouts = -assets * math.expm1(-query.assets.payout * term)

        vector = np.zeros((2, legs.vector_length(1)))
        vector[:, legs.PROBABILITY] = probability
        vector[:, legs.LOST_PRINCIPAL] = (owed - paid) / option.owed, (owed + paid) / option.owed
        vector[:, legs.SHAREHOLDERS] = payouts + assets_solvent - owed_solvent, assets
        vector[:, legs.DEFAULT_COSTS] = assets_left - paid, assets_left + paid
        return vector

    def _integrals(self, forward: float, stock_forward: float) -> Floats:
        """The default probability; then the payoff and the assets, in default and out of it."""
        option, spread = self._option, self._stock_deviation
        at_the_money = math.log(option.strike / stock_forward) / spread + spread / 2
        kinks = [at_the_money]
        if isinstance(option, Guarantee) and option.lower:
            kinks.append(at_the_money + math.log(option.lower) / spread)

        def payoff(z: Numbers) -> Numbers:
            gain = np.expm1(np.minimum(spread * (z - at_the_money), 600))
            if isinstance(option, Guarantee):
                return np.maximum(option.owed * option.payoff(option.strike * (1 + gain)), 1e-300)
            return np.maximum(option.sign * option.owed * option.strike * gain, 1e-300)

        def log_assets(z: Numbers) -> Numbers:
            return math.log(forward) + self._loading * (z - self._loading / 2)

        def cushion(z: Numbers) -> Numbers:
            return log_assets(z) - np.log(payoff(z))

        # Panels shrink towards the strike, and towards each point where the payoff overtakes the
        # assets: with a correlation near 1 the integrand has a step there.
        reach = _REACH + spread + abs(self._loading)
        edges = _graded(np.linspace(-reach, reach, 2 * math.ceil(reach) + 1), kinks)
        crossed = np.flatnonzero(np.diff(cushion(edges) > 0))
        low, high = edges[crossed], edges[crossed + 1]
        for _ in range(50 if len(crossed) else 0):
            middle = (low + high) / 2
            same_side = (cushion(middle) > 0) == (cushion(low) > 0)
            low, high = np.where(same_side, middle, low), np.where(same_side, high, middle)
        z, weights = panel_rule(_graded(edges, list(low)), self._order)

        mass = weights * normal_density(z)
        owed = mass * payoff(z)
        assets = forward * weights * normal_density(z - self._loading)
        exercised = option.sign * (z - at_the_money) > 0
        d = np.where(exercised, cushion(z) / self._deviation, np.inf) - self._deviation / 2
        tilted = d + self._deviation
        default, solvent = ndtr(-d), ndtr(d)
        in_default = [mass @ default, owed @ default, assets @ ndtr(-tilted)]
        return np.array([*in_default, owed @ solvent, assets @ ndtr(tilted)])


def _graded(edges: Floats, points: list[float]) -> Floats:
    steps = np.concatenate([-_GRADING, [0.0], _GRADING])
    extra = np.add.outer(points, steps).ravel()
    return np.union1d(edges, extra[(edges[0] < extra) & (extra < edges[-1])])
