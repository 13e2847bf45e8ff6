"""Huang and Yildirim's full model, option and jumps, against their weekly scheme in NumPy."""

import math

import numpy as np
from scipy.special import ndtr

import debenture
from benchmarks.timing import fastest, report
from debenture.analysis.results import Value
from debenture.pricing.resolve import resolve

FIRM = debenture.example("huang-yildirim")
TOLERANCE_BP, PATHS, WEEKS = 2.0, 10_000, 52


def weekly_scheme(seed: int = 0) -> tuple[float, float]:
    """The bond's value and its 95% sampling error, by Euler steps with a default test each week."""
    query, rng, step = resolve(FIRM), np.random.Generator(np.random.SFC64(seed)), 1 / WEEKS
    (bond, call), rates, target = query.claims, query.rates, query.firm.target
    stock, (law,), rho = (
        call.underlying,
        query.assets.jumps.components,
        query.assets.rate_correlation,
    )
    correlations = [
        [1, rho, stock.asset_correlation],
        [rho, 1, stock.rate_correlation],
        [stock.asset_correlation, stock.rate_correlation, 1],
    ]
    loadings = np.linalg.cholesky(correlations) * math.sqrt(step)
    weeks, expiry = round(bond.maturity * WEEKS), round(call.maturity * WEEKS)

    def jump(log_price: np.ndarray) -> None:
        lanes = rng.integers(PATHS, size=rng.poisson(law.intensity * step * PATHS))
        log_price[lanes] += rng.normal(law.mean, law.deviation, len(lanes))

    def call_value(left: float) -> np.ndarray:
        """Merton's series; four terms hold all but 1e-8 of it."""
        strike, value = call.strike * np.exp(rates.log_zero(left, rate)), 0.0
        moneyness = log_stock + (call.jumps.drift - stock.dividend) * left - np.log(strike)
        for count in range(4):
            chance = (
                math.exp(-law.intensity * left)
                * (law.intensity * left) ** count
                / math.factorial(count)
            )
            deviation = math.sqrt(call.variance(rates, left) + count * law.deviation**2)
            shifted = moneyness + count * math.log(law.moment(1.0))
            d = shifted / deviation + deviation / 2
            value = value + chance * (np.exp(shifted) * ndtr(d) - ndtr(d - deviation))
        return strike * value

    log_assets, log_debt, log_stock = (
        np.full(PATHS, math.log(x)) for x in (query.assets.value, bond.owed, stock.price)
    )
    rate, accrual, values, alive = (
        np.full(PATHS, rates.rate),
        np.zeros(PATHS),
        np.zeros(PATHS),
        np.ones(PATHS, bool),
    )
    for week in range(1, weeks + 1):
        drivers = 3 if week <= expiry else 2
        shocks, growth = (
            loadings[:drivers, :drivers] @ rng.standard_normal((drivers, PATHS)),
            rate * step,
        )
        log_debt += (
            target.reversion
            * step
            * (log_assets - target.offset - target.sensitivity * rate - log_debt)
        )
        log_assets += growth + query.assets.log_drift * step + query.assets.volatility * shocks[0]
        jump(log_assets)
        accrual += growth
        rate += rates.reversion * (rates.mean - rate) * step + rates.volatility * shocks[1]
        log_barrier = log_debt
        if week <= expiry:
            drift = call.jumps.drift - stock.dividend - stock.volatility**2 / 2
            log_stock += growth + drift * step + stock.volatility * shocks[2]
            jump(log_stock)
            owed = (
                call_value((expiry - week) * step)
                if week < expiry
                else np.maximum(np.exp(log_stock) - call.strike, 0)
            )
            log_barrier = np.log(np.exp(log_debt) + owed)
        failed = np.flatnonzero(alive & (log_assets <= log_barrier))
        values[failed] += query.terms.debt_fraction * np.exp(
            log_assets[failed] - log_barrier[failed] - accrual[failed]
        )
        alive[failed] = False
        if week % (WEEKS // 2) == 0:
            values += alive * np.exp(-accrual) * (bond.coupon / 2 + (week == weeks))
    return bond.owed * values.mean(), 1.96 * bond.owed * values.std() / math.sqrt(PATHS)


def main() -> list[bool]:
    print(f"Huang and Yildirim's base case to ±{TOLERANCE_BP:g} bp, one thread")

    def ours() -> Value:
        return debenture.price(FIRM, tolerance=TOLERANCE_BP, threads=1).claims["bond"]

    bond, (value, error) = ours(), weekly_scheme()
    print(
        f"  the bond: ours {bond.value:.3f} ± {bond.error:.3f}; weekly {value:.2f} ± "
        f"{error:.2f}, bias not counted"
    )
    own, theirs = fastest(ours, weekly_scheme)
    scaled = theirs * (error / bond.error) ** 2
    print(
        f"  seconds: ours {own:.2f}; the weekly scheme {theirs:.2f}, so {scaled:.0f} at our error"
    )
    return [report("times faster", scaled / own, 100)]
