"""Cao and Wei's base case to ±0.02 bp, against their own scheme in NumPy."""

import math

import numpy as np

import debenture
from benchmarks.timing import fastest, report
from debenture.pricing.resolve import resolve

TOLERANCE_BP, PAIRS, DAYS_A_YEAR = 0.02, 10_000, 250
FIRM = debenture.example("cao-wei")
CONTROL = debenture.price("briys-de-varenne").claims["bond"].value


def papers_scheme(seed: int = 0) -> tuple[float, float]:
    """The bond's spread and its 95% error, in basis points.

    Daily Euler steps on antithetic pairs to the bond's maturity, with the same bond on a firm that
    has written no call, which has a closed form, as the control.
    """
    query = resolve(FIRM)
    (bond, call), rates, terms = query.claims, query.rates, query.terms
    stock, step, rng = call.underlying, 1 / DAYS_A_YEAR, np.random.Generator(np.random.SFC64(seed))
    correlations = [
        [1, query.assets.rate_correlation, stock.asset_correlation],
        [query.assets.rate_correlation, 1, stock.rate_correlation],
        [stock.asset_correlation, stock.rate_correlation, 1],
    ]
    loadings = np.linalg.cholesky(correlations) * math.sqrt(step)
    days, expiry = round(bond.maturity / step), round(call.maturity / step)
    left = bond.maturity - step * np.arange(1, days + 1)
    durations = rates.duration(left)
    levels = rates.log_zero(left, 0.0)

    rate, accrual = np.full(2 * PAIRS, rates.rate), np.zeros(2 * PAIRS)
    log_stock = np.full(2 * PAIRS, math.log(stock.price))
    log_assets = np.full((2, 2 * PAIRS), math.log(query.assets.value))  # with the call, and without
    alive, values = np.ones((2, 2 * PAIRS), dtype=bool), np.zeros((2, 2 * PAIRS))
    for day in range(days):
        drivers = 3 if day < expiry else 2
        shocks = loadings[:drivers, :drivers] @ rng.standard_normal((drivers, PAIRS))
        shocks, growth = np.hstack([shocks, -shocks]), rate * step
        accrual += growth
        log_assets += (
            growth - query.assets.volatility**2 / 2 * step + query.assets.volatility * shocks[0]
        )
        rate += rates.reversion * (rates.mean - rate) * step + rates.volatility * shocks[1]
        log_debt_part = math.log(terms.debt_cover * bond.owed) + levels[day] - durations[day] * rate
        failed, option_part = log_assets <= log_debt_part, None
        if day < expiry:
            log_stock += growth - stock.volatility**2 / 2 * step + stock.volatility * shocks[2]
            option_part = np.full(2 * PAIRS, call.premium)
            if day == expiry - 1:
                option_part = np.maximum(np.exp(log_stock) - call.strike, 0)
            failed[0] = np.exp(log_assets[0]) <= np.exp(log_debt_part) + option_part
        if day == days - 1:
            failed |= log_assets < math.log(bond.owed)
        firms, paths = np.nonzero(failed & alive)
        share = 1.0
        if option_part is not None:
            debt_part = np.exp(log_debt_part[paths])
            share = debt_part / (debt_part + option_part[paths] * (firms == 0))
        values[firms, paths] = (
            terms.debt_fraction * share * np.exp(log_assets[firms, paths] - accrual[paths])
        )
        alive[firms, paths] = False
        if day == expiry - 1:
            log_assets[0] = np.log(np.maximum(np.exp(log_assets[0]) - option_part, 1e-9))
    values += alive * bond.owed * np.exp(-accrual)

    excess = (values[0] - values[1]).reshape(2, PAIRS).mean(axis=0)
    value = excess.mean() + CONTROL
    spread = -math.log(value / (bond.owed * rates.discount(bond.maturity))) / bond.maturity
    return 1e4 * spread, 1e4 * 1.96 * excess.std() / math.sqrt(PAIRS) / value / bond.maturity


def main() -> list[bool]:
    print(f"Cao and Wei's base case to ±{TOLERANCE_BP} bp, one thread")

    def ours(seed: int) -> debenture.PriceResult:
        return debenture.price(FIRM, tolerance=TOLERANCE_BP, threads=1, seed=seed)

    bond, (spread, error) = ours(0).claims["bond"], papers_scheme()
    print(
        f"  ours {bond.spread_bp:.3f} ± {bond.spread_bp_error:.3f} bp; the paper's scheme "
        f"{spread:.1f} ± {error:.1f} bp"
    )
    # How many paths we need depends on the seed, so several are timed.
    seeds = range(8)
    own, theirs = fastest(lambda: [ours(seed) for seed in seeds], papers_scheme)
    own, scaled = own / len(seeds), theirs * (error / TOLERANCE_BP) ** 2
    print(
        f"  seconds: ours {own:.4f}; the paper's scheme {theirs:.2f}, so {scaled:,.0f} at our error"
    )
    return [report("times faster", scaled / own, 30_000)]
