"""A 40-point curve of Wong and Hodges' spreads, against scipy's solve_ivp on their equations."""

import math
from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp

import debenture
from benchmarks.timing import fastest, report
from debenture.pricing.processes.survival import log_survival
from debenture.pricing.query import Query
from debenture.pricing.resolve import resolve

FIRM = debenture.example("wong-hodges")
MATURITIES = np.linspace(0.75, 30, 40)


def scipys_spreads(
    query: Query, maturities: np.ndarray, tolerance: float, method: str
) -> np.ndarray:
    hazard, rates, loss = query.firm.hazard, query.rates, 1 - query.terms.debt_fraction
    signal = hazard.signal
    other = math.sqrt(1 - signal.rate_correlation**2)

    def slopes(_: float, terms: np.ndarray) -> list[float]:
        on_hazard, on_signal, on_rate, _ = terms.tolist()
        first = rates.volatility * on_rate + hazard.rate_shock * on_hazard
        first += signal.volatility * signal.rate_correlation * on_signal
        second = signal.volatility * other * on_signal + hazard.equity_shock * on_hazard
        return [
            -loss - hazard.reversion * on_hazard + (hazard.volatility * on_hazard) ** 2 / 2,
            hazard.signal_loading * on_hazard - signal.decay * on_signal,
            -1 - rates.reversion * on_rate + hazard.rate_loading * on_hazard + on_signal,
            hazard.drift * on_hazard
            - (signal.volatility**2 / 2 + signal.dividend) * on_signal
            + rates.reversion * rates.mean * on_rate
            + (first**2 + second**2) / 2,
        ]

    span = (0, maturities[-1])
    found = solve_ivp(
        slopes, span, [0.0] * 4, method, maturities, rtol=tolerance, atol=tolerance / 100
    )
    logs = np.array([hazard.level, signal.level, rates.rate, 1]) @ found.y
    return (rates.log_zero(maturities, rates.rate) - logs) / maturities


def main() -> list[bool]:
    print("A 40-point curve of Wong and Hodges' spreads")
    query = resolve(FIRM)
    thin = replace(query.firm.hazard, scale=1 - query.terms.debt_fraction)

    def ours() -> np.ndarray:
        return -log_survival(thin, query.rates, MATURITIES, is_discounted=True) / MATURITIES

    def rival(method: str) -> np.ndarray:
        return scipys_spreads(query, MATURITIES, 1e-13, method)

    for method in ("DOP853", "LSODA"):
        print(f"  {method} is {np.abs(rival(method) - ours()).max():.0e} away")
    own, whole, *theirs = fastest(
        ours,
        lambda: debenture.credit_curve(FIRM, MATURITIES),
        lambda: rival("DOP853"),
        lambda: rival("LSODA"),
        rounds=30,
    )
    print(f"  ms: ours {1e3 * own:.3f}; DOP853 {1e3 * theirs[0]:.1f}; LSODA {1e3 * theirs[1]:.1f}")
    print(f"  credit_curve, with CDS spreads, probabilities and errors: {1e3 * whole:.1f}")
    methods = zip(("DOP853", "LSODA"), theirs, strict=True)
    return [report(f"times faster than {method}", time / own, 50) for method, time in methods]
