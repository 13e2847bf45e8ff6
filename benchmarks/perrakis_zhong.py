"""Perrakis and Zhong's Table 1 and a CEV curve, against their formulas in mpmath at 15 digits."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial

import mpmath as mp
import numpy as np
from scipy.optimize import minimize_scalar, newton

import debenture
from benchmarks import whittaker
from benchmarks.timing import fastest, report
from benchmarks.whittaker import Assets, Leland, Structure
from debenture.papers.perrakis_zhong import forget, optimum

FIRM = debenture.example("perrakis-zhong")
ELASTICITIES = (-1, -0.5, 0, 0.5, 1)
ROWS = list(itertools.product(ELASTICITIES, (1, 5, 10, math.inf)))
YEARS, BARRIER, RATE = range(1, 21), 50, 0.08
TALBOT_NODES = 14  # the fewest that are as accurate as we are

Search = Callable[[Leland, float, float], Structure]  # given a rough barrier and coupon


def _best(structure: Callable[[float], Structure], low: float, high: float) -> Structure:
    found = minimize_scalar(
        lambda x: -float(structure(x).firm_value), bounds=(low, high), options={"xatol": 1e-7 * low}
    )
    return structure(found.x)


def by_coupon(model: Leland, barrier: float, coupon: float) -> Structure:
    """As the paper states the problem: each coupon has its face and its barrier."""
    last = barrier

    def structure(coupon: float) -> Structure:
        nonlocal last
        last = float(newton(lambda k: float(model.pasting(k, coupon)[1]), last, tol=1e-9))
        return Structure(last, coupon, model.pasting(last, coupon)[0], model.firm(last, coupon))

    return _best(structure, 0.93 * coupon, 1.1 * coupon)


def by_barrier(model: Leland, barrier: float, coupon: float) -> Structure:
    """As we solve it, with no inner search."""
    return _best(model.at_par, 0.93 * barrier, 1.1 * barrier)


def rival_table(search: Search, hints: list[list[float]]) -> list[list[float]]:
    """It is told each optimum to within a tenth, and so meets no pole and no barrier at zero."""
    whittaker.forget()
    rows = []
    for (elasticity, maturity), hint in zip(ROWS, hints, strict=True):
        model = Leland(Assets(elasticity), 1 / maturity)
        best = search(model, *hint[:2])
        rows.append([float(x) for x in (*best, *(100 * v for v in model.volatilities(best)))])
    return rows


def our_table() -> list[list[float]]:
    keys = ("boundary", "coupon", "debt_value", "firm_value", "equity_vol_pct", "debt_vol_pct")
    forget()
    rows = itertools.starmap(optimum, ROWS)
    return [[row[key].value for key in keys] for row in rows]


def rival_curve(elasticity: float) -> list[list[float]]:
    """The probability and the CDS spread, each of which needs an inversion."""
    whittaker.forget()
    assets, points = Assets(elasticity), []
    for term in YEARS:
        chance, cash = (
            mp.invertlaplace(
                lambda s, rate=rate: assets.touch(s + rate, BARRIER) / s,
                term,
                method="talbot",
                degree=TALBOT_NODES,
            )
            for rate in (0, RATE)
        )
        annuity = (1 - math.exp(-RATE * term) * (1 - chance) - cash) / RATE
        points.append([float(chance), float(0.5 * cash / annuity)])
    return points


def our_curve(elasticity: float) -> list[list[float]]:
    changes = {
        "assets.elasticity": elasticity,
        "debt.bond.coupon": 0.09,
        "default": {"rule": "covenant", "barrier": BARRIER},
    }
    curve = debenture.credit_curve(FIRM, YEARS, set=changes)
    return [[point.default_probability, point.cds_bp / 1e4] for point in curve.points]


def _compared(what: str, ours: Callable[[], object], rival: Callable[[], object]) -> bool:
    own, answers = np.array(ours()), []
    mine, theirs = np.min(
        [
            (
                fastest(ours, clock=time.process_time)[0],
                fastest(lambda: answers.append(rival()), rounds=1, clock=time.process_time)[0],
            )
            for _ in range(2)
        ],
        axis=0,
    )
    gap = np.max(np.abs(own - answers[0]) / np.maximum(np.abs(own), 1))
    print(f"  {what}: ours {mine:.4f} s, mpmath {theirs:.2f} s, at most {gap:.0e} apart")
    return report("times faster", theirs / mine, 100)


def main() -> list[bool]:
    print("Perrakis and Zhong's Table 1 and 20-point curves, in processor time")
    tables = [
        _compared(
            f"the table, searched {how}", our_table, partial(rival_table, search, our_table())
        )
        for how, search in (("by the coupon", by_coupon), ("by the barrier", by_barrier))
    ]
    curves = [
        _compared(f"a curve at elasticity {e}", partial(our_curve, e), partial(rival_curve, e))
        for e in ELASTICITIES
        if e
    ]
    return tables + curves
