"""How often the 95% intervals of the fits to quotes hold the truth, on simulated data."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import debenture
from debenture.fitting.market import DatedSeries
from debenture.fitting.quotes.firms import hazard_firm
from debenture.fitting.quotes.rate_history import fit_rate_history
from debenture.model.edits import edited

Trial = Callable[[np.random.Generator], Any]
TENORS = np.array([0.5, 1, 2, 3, 5, 7, 10])


def history(
    random: np.random.Generator, process: str, mean: float, reversion: float, volatility: float
) -> DatedSeries:
    """About thirty years, drawn exactly, in steps of 10 to 50 days."""
    days, rates = random.integers(10, 51, 365), [mean]
    for fade in np.exp(-reversion * days / 365):
        if process == "cir":
            scale = volatility**2 * (1 - fade) / (4 * reversion)
            degrees = 4 * reversion * mean / volatility**2
            rates.append(scale * random.noncentral_chisquare(degrees, rates[-1] * fade / scale))
        else:
            deviation = volatility * np.sqrt((1 - fade**2) / (2 * reversion))
            rates.append(random.normal(mean + (rates[-1] - mean) * fade, deviation))
    dates = np.datetime64("1990-01-01") + np.append(0, days.cumsum()).astype("timedelta64[D]")
    return DatedSeries(name="rate", dates=dates, values=np.array(rates))


def rates_trial(process: str, *truth: float) -> tuple[Trial, tuple[float, ...]]:
    firm = hazard_firm()
    return lambda random: fit_rate_history(history(random, process, *truth), firm, process), truth


def cds_trial() -> tuple[Trial, tuple[float, ...]]:
    """A hazard with one step, and quotes that are each off by 2% or so."""
    firm = edited(hazard_firm(), {"default.intensity": {"hazard": [0.01, 0.03], "times": [2]}})
    spreads = np.array([point.cds_bp for point in debenture.credit_curve(firm, TENORS).points])

    def trial(random: np.random.Generator) -> Any:
        table = {"tenor": TENORS, "spread": spreads * random.normal(1, 0.02, len(TENORS))}
        return debenture.fit_cds(table, unit="bp", model=firm, starts=1)

    return trial, (0.01, 0.03)


def bonds_trial() -> tuple[Trial, tuple[float, ...]]:
    """A flat hazard, and five prices that are each off by 5 bp or so."""
    terms = np.array([2, 3, 5, 7, 10])
    days = [f"{2024 + term}-05-15" for term in terms]
    bonds = [{"name": day, "kind": "bond", "maturity": day, "coupon": 0.05} for day in days]
    changes = {"date": "2024-05-03", "default.intensity.hazard": 0.02, "contract": bonds}
    firm = edited(hazard_firm(), changes)
    values: list[Any] = list(debenture.price(firm).contracts.values())
    prices = np.array([value.clean_price for value in values])

    def trial(random: np.random.Generator) -> Any:
        noisy = prices * (1 + terms * random.normal(0, 5e-4, len(terms)))
        table = {"date": ["2024-05-03"] * 5, "maturity": days, "coupon": [5.0] * 5, "price": noisy}
        return debenture.fit_bonds(table, model=firm, starts=1)

    return trial, (0.02,)


def coverage(trial: Trial, truth: tuple[float, ...], count: int) -> dict[str, float]:
    """A fit that gives no interval counts as a miss."""
    random = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        fits = [trial(random).parameters for _ in range(count)]
    return {
        each[0].key: float(np.mean([abs(one.value - true) <= (one.error or 0) for one in each]))
        for true, *each in zip(truth, *fits, strict=True)
    }


def cases() -> Iterator[tuple[str, Trial, tuple[float, ...], int]]:
    yield "Vasicek", *rates_trial("vasicek", 0.04, 1.0, 0.015), 300
    yield "CIR", *rates_trial("cir", 0.04, 1.0, 0.08), 300
    yield "Vasicek, slow reversion", *rates_trial("vasicek", 0.04, 0.15, 0.015), 300
    yield "CDS", *cds_trial(), 150
    yield "bonds", *bonds_trial(), 150


def main() -> list[bool]:
    met = []
    for name, trial, truth, count in cases():
        for key, share in coverage(trial, truth, count).items():
            print(f"{name}, {key}: {share:.1%} of {count}", flush=True)
            met.append(0.9 <= share <= 0.99)
    return met
