"""A Collin-Dufresne and Goldstein curve, against their published recursion in NumPy."""

import math

import numpy as np
from scipy.special import ndtr

import debenture
from benchmarks.timing import fastest, report
from debenture.numerics.quadrature import unit_rule
from debenture.pricing.resolve import resolve

FIRM = debenture.example("collin-dufresne-goldstein")
MATURITIES, STEPS, NODES = range(1, 11), 80, 80


def recursion(maturity: float) -> float:
    """The probability of default by `maturity` under its forward measure.

    That measure makes the kernel depend on both dates, and each maturity needs its own solve.
    """
    query = resolve(FIRM)
    rates, target, rho, step = (
        query.rates,
        query.firm.target,
        query.assets.rate_correlation,
        maturity / STEPS,
    )
    reach = 4 * rates.volatility / math.sqrt(2 * rates.reversion)
    grid, spacing = np.linspace(rates.mean - reach, rates.mean + reach, NODES, retstep=True)
    lags, (nodes, weights) = step * np.arange(1, STEPS + 1), unit_rule(12)
    ago, weights = np.outer(lags, nodes), np.outer(lags, weights)
    own = -query.assets.volatility * np.exp(-target.reversion * ago)
    through_rate = -rates.volatility * target.rate_response(rates, ago)
    on_rate, with_rate = rates.volatility * np.exp(-rates.reversion * ago), rho * own + through_rate
    variance = ((own**2 + through_rate * (through_rate + 2 * rho * own)) * weights).sum(axis=1)
    rate_variance, covariance = (
        (on_rate**2 * weights).sum(axis=1),
        (with_rate * on_rate * weights).sum(axis=1),
    )
    rest = np.sqrt(variance - covariance**2 / rate_variance)

    def density(lag: slice, left: float, start: float, rate: np.ndarray) -> np.ndarray:
        """Of the rate at each node, with leverage past the barrier: [lag, starting rate, node]."""
        shift = -rates.volatility * rates.duration(left + ago[lag]) * weights[lag]
        mean = target.expected_log_leverage(
            rates, query.assets.log_drift, start, rate, lags[lag, None]
        )
        mean += (with_rate[lag] * shift).sum(axis=1)[:, None]
        rate_mean = rates.mean + (rate - rates.mean) * np.exp(-rates.reversion * lags[lag, None])
        rate_mean += (on_rate[lag] * shift).sum(axis=1)[:, None]
        away, spread = grid - rate_mean[..., None], rate_variance[lag, None, None]
        past = ndtr(
            (mean[..., None] + covariance[lag, None, None] / spread * away) / rest[lag, None, None]
        )
        return past * np.exp(away * away * (-0.5 / spread)) / np.sqrt(2 * np.pi * spread)

    touches, start = np.zeros((STEPS, NODES)), math.log(query.firm.debt / query.assets.value)
    for date in range(STEPS):
        left = maturity - lags[date]
        reached = density(slice(date, date + 1), left, start, np.array([rates.rate]))[0, 0]
        earlier = np.tensordot(touches[:date][::-1], density(slice(date), left, 0.0, grid))
        touches[date] = spacing * (reached - earlier)
    return float(touches.sum())


def main() -> list[bool]:
    print("A Collin-Dufresne and Goldstein curve at 1 to 10 years, one thread")

    def ours() -> debenture.CurveResult:
        return debenture.credit_curve(FIRM, MATURITIES, engine="transform")

    points = ours().points
    forward = -math.expm1(-10 * points[-1].spread_bp / 1e4) / (1 - FIRM.recovery.rate)
    print(
        f"  forward probability at 10 years: ours {forward:.6f}, the recursion {recursion(10):.6f}"
    )
    own, longest = fastest(ours, lambda: recursion(10))
    (whole,) = fastest(lambda: [recursion(maturity) for maturity in MATURITIES], rounds=1)
    print(
        f"  seconds: ours {own:.4f}; the recursion {whole:.2f}, of which {longest:.2f} for the "
        "last point"
    )
    return [
        report(
            "largest error in probability",
            max(p.default_probability_error for p in points),
            1e-6,
            at_most=True,
        ),
        report("times faster", whole / own, 50),
    ]
