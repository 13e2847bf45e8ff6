"""Whether the estimators recover simulated firms, and how often their 95% intervals hold.

The equity comes from each model's textbook formula, and never from the engines.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import ncx2

from debenture.errors import InputError
from debenture.fitting.equity.estimators import WIDTH, duan, kmv, snapshot
from debenture.fitting.equity.firms import named_model, sized
from debenture.fitting.equity.models import EquityModel, Implied, Merton
from debenture.fitting.equity.template import Template
from debenture.numerics.arrays import Floats, Numbers

RATE, DRIFT, VOLATILITY = 0.03, 0.05, 0.25
ESTIMATORS = {"snapshot": snapshot, "kmv": kmv, "mle": duan}


class Case(NamedTuple):
    """The assets start at 100, where their volatility is `VOLATILITY`."""

    model: str
    debt: float
    days: int = 252
    elasticity: float = 0.0


def call(assets: Numbers, debt: Numbers, volatility: Numbers) -> tuple[Floats, Floats]:
    """Merton's equity at one year, and its slope."""
    upper = (np.log(assets / debt) + RATE) / volatility + volatility / 2
    return assets * ndtr(upper) - debt * math.exp(-RATE) * ndtr(upper - volatility), ndtr(upper)


def _power(rate: float) -> float:
    half = RATE / VOLATILITY**2 - 0.5
    return half + math.sqrt(half**2 + 2 * rate / VOLATILITY**2)


def barrier_of(case: Case) -> float:
    if case.model != "leland":
        return case.debt if case.model in ("black-cox", "covenant") else 0.0
    firm, debt = _power(RATE), _power(RATE + 0.2)
    return case.debt * (debt - 0.15 * firm) / (1 + 0.3 * firm + 0.7 * debt)


def equity_of(case: Case, assets: Floats) -> Floats:
    debt, barrier = case.debt, barrier_of(case)
    if case.model == "covenant":
        return assets - debt
    if case.model == "leland":
        firm, bond = ((barrier / assets) ** _power(rate) for rate in (RATE, RATE + 0.2))
        whole = assets + 0.15 * debt * (1 - firm) - 0.3 * barrier * firm
        return whole - debt * (1 - bond) - 0.7 * barrier * bond
    if power := -case.elasticity:
        variance = VOLATILITY**2 * -math.expm1(-2 * power * RATE) / (2 * power * RATE)
        start, end = (
            (level / 100) ** (2 * power) / (power**2 * variance)
            for level in (assets, debt * math.exp(-RATE))
        )
        paid = debt * math.exp(-RATE) * ncx2.cdf(start, 1 / power, end)
        return assets * ncx2.sf(end, 2 + 1 / power, start) - paid
    equity = call(assets, debt, VOLATILITY)[0]
    if barrier:
        weight = (barrier / assets) ** (2 * RATE / VOLATILITY**2 - 1)
        equity -= weight * call(barrier**2 / assets, debt, VOLATILITY)[0]
    return equity


def surviving_assets(case: Case, steps: Floats, random: np.random.Generator) -> Floats:
    barrier, parts = barrier_of(case), 8 if case.elasticity else 1
    while True:
        logs = [0.0]
        for step in np.repeat(steps / parts, parts).tolist():
            local = VOLATILITY * math.exp(case.elasticity * max(logs[-1], -3))
            shock = local * math.sqrt(step) * random.standard_normal()
            logs.append(logs[-1] + (DRIFT - local**2 / 2) * step + shock)
        assets = 100 * np.exp(logs[::parts])
        room = np.maximum(np.log(assets / (barrier or 5.0)), 0.0)
        touches = np.exp(-2 * room[:-1] * room[1:] / (VOLATILITY**2 * steps))
        if np.all(random.random(len(steps)) > touches):
            return assets


class Standing(Merton):
    """The covenant's equity is the assets less the debt at any elasticity: no table is needed."""

    reference = 100.0

    def implied(self, equity: Floats, volatility: float, elasticity: float = 0.0) -> Implied:
        return Implied(equity + self.debt, np.ones(len(equity)), self.debt)


def model_of(case: Case) -> EquityModel:
    if case.model == "covenant" and case.elasticity:
        return Standing(case.debt, RATE)
    if case.model == "merton":
        return Merton(case.debt, RATE)
    return Template(sized(named_model(case.model, 1.0), 100 - case.debt, case.debt, RATE), 1.0)


def study(case: Case, method: str, firms: int) -> tuple[dict[str, float], float, int]:
    """The share of intervals that hold each truth, the median volatility, and the refusals."""
    random, model = np.random.default_rng(0), model_of(case)
    held: dict[str, list[bool]] = {}
    volatilities = []
    for _ in range(firms):
        steps = random.choice([1, 1, 1, 1, 1, 1, 2, 3], case.days - 1) / 347
        equity = equity_of(case, surviving_assets(case, steps, random))
        try:
            found = ESTIMATORS[method](model, equity, steps, None if case.elasticity else 0.0)
        except InputError:
            continue
        volatilities.append(found.volatility)
        misses = {"volatility": (math.log(found.volatility / VOLATILITY), found.covariance[0, 0])}
        if case.elasticity:
            misses["elasticity"] = found.elasticity - case.elasticity, found.covariance[1, 1]
        if found.drift is not None:
            misses["drift"] = found.drift - DRIFT, found.drift_variance
        for name, (miss, variance) in misses.items():
            held.setdefault(name, []).append(miss**2 <= WIDTH**2 * variance)
    shares = {name: float(np.mean(hits)) for name, hits in held.items()}
    return shares, float(np.median(volatilities)), firms - len(volatilities)


STUDIES = [
    *((Case("merton", debt), method, 2000) for debt in (70, 110) for method in ESTIMATORS),
    *(
        (Case(model, debt), method, 200)
        for model, debt in (("covenant", 80), ("black-cox", 80), ("leland", 90))
        for method in ESTIMATORS
    ),
    (Case("covenant", 60, 756, -1.0), "mle", 300),
]


def main() -> list[bool]:
    print(f"Simulated firms with a volatility of {VOLATILITY}: 95% intervals that hold the truth")
    met = []
    for case, method, firms in STUDIES:
        shares, volatility, refused = study(case, method, firms)
        met.append(all(0.9 <= share <= 0.99 for share in shares.values()))
        held = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
        print(
            f"  {case.model}, debt {case.debt}, {method}: median {volatility:.4f}; {held}; "
            f"{refused} of {firms} refused{'' if met[-1] else ' (MISSED 90 to 99%)'}",
            flush=True,
        )
    return met
