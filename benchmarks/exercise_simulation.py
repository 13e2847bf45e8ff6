"""How often the regression's error holds the grids' value, on drawn bonds with terms."""

import datetime
import time
from typing import Any

import numpy as np

import debenture
from debenture.engines.engine import Settings
from debenture.engines.exercise import choose
from debenture.market.bond_flows import bond_flows
from debenture.pricing.resolve import contract_claim, resolve

TODAY = datetime.date(2025, 5, 7)


def _rates(rng: np.random.Generator, may_be_flat: bool) -> dict[str, Any]:
    model = rng.choice(["vasicek", "curve", "cir", *["flat"] * 2 * may_be_flat])
    rate, mean = rng.uniform(0.02, 0.06, 2).tolist()
    moves = {"reversion": rng.uniform(0.03, 0.3), "volatility": rng.uniform(0.005, 0.015)}
    if model == "curve":
        return {"model": "vasicek", "curve": [[1, rate], [10, mean]], **moves}
    if model == "cir":
        moves["volatility"] *= 5
    return {"rate": rate} | ({} if model == "flat" else {"model": model, "mean": mean, **moves})


def _firm(rng: np.random.Generator, kind: int) -> dict[str, Any]:
    rule = rng.choice(["face", "treasury", "market"][: 3 - (kind == 2)])
    recovery = {"rule": rule, "rate": rng.uniform(0.2, 0.6)}
    if kind == 2:
        return {
            "rates": _rates(rng, True),
            "assets": {"value": 100, "volatility": rng.uniform(0.15, 0.35)},
            "debt": [{"face": rng.uniform(20, 60), "maturity": 25}],
            "default": {"rule": "covenant", "debt_cover": rng.uniform(0.7, 1)},
            "recovery": recovery,
        }
    level, speed = rng.uniform(0.002, 0.05), rng.uniform(0.1, 0.5)
    moving = {"reversion": speed, "drift": speed * level, "volatility": rng.uniform(0.03, 0.15)}
    stepped = {"hazard": [level, rng.uniform(0.002, 0.05)], "times": [3]}
    intensity = {"hazard": level, **moving} if kind else stepped
    default = {"rule": "intensity", "intensity": intensity}
    return {"rates": _rates(rng, kind > 0), "default": default, "recovery": recovery}


def drawn_bond(rng: np.random.Generator, longest: int = 20) -> dict[str, Any]:
    years = min(int(rng.choice([3, 5, 7, 10, 20])), longest)
    end = datetime.date(2025 + years, int(rng.integers(1, 13)), 15)
    first, later = (end.replace(year=end.year - left) for left in (years // 2 + 1, years // 2))
    calls = [{"date": first, "price": 103}, {"date": later, "price": 100}]
    puts = [{"date": later, "price": 98}]
    floating = {"margin": 0.015, "start": first, "floor": 0.04, "cap": 0.08, "frequency": 4}
    terms = [
        {"calls": calls},
        {"calls": calls, "call_on": "coupon-dates"},
        {"calls": calls, "puts": puts},
        {"puts": puts},
        {"make_whole": 0.005, "calls": [{"date": end - datetime.timedelta(90), "price": 100}]},
        {"floating": floating, "calls": [{"date": first, "price": 100}]},
        {"steps": [{"date": later, "coupon": 0.08}], "calls": calls, "call_on": "listed-dates"},
    ][rng.integers(7)]
    return {"kind": "bond", "maturity": end, "coupon": rng.uniform(0.04, 0.08), **terms}


def main(seeds: range = range(150)) -> list[bool]:
    misses, errors, seconds = [], [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        firm = debenture.Firm(date=TODAY, contract=[drawn_bond(rng)], **_firm(rng, seed % 3))
        claim, flows = contract_claim(firm.contract[0], TODAY), bond_flows(firm.contract[0], TODAY)
        query = resolve(firm).asked_about([claim], claim.maturity)
        grid, regression = choose(query), choose(query, "monte-carlo")
        if grid.name == regression.name:
            continue
        exact = grid.adjustment(query, claim, flows, Settings())
        start = time.process_time()
        found = regression.adjustment(query, claim, flows, Settings(seed=seed))
        seconds.append(time.process_time() - start)
        ours, theirs = (each.coupons + each.options for each in (found, exact))
        errors.append(ours.error)
        misses.append(abs(ours.value - theirs.value) / (ours.error + theirs.error + 1e-12))
        if misses[-1] > 1:
            both = (f"{100 * e.value:.4f} ± {100 * e.error:.4f}" for e in (ours, theirs))
            print(f"seed {seed}: {' against the grid, '.join(both)}", flush=True)
    held = float(np.mean(np.array(misses) <= 1))
    print(
        f"The errors hold for {held:.1%} of {len(misses)} bonds, and the worst gap is "
        f"{max(misses):.1f} times them. The median error is {100 * np.median(errors):.3f} per "
        f"100, in {np.median(seconds):.1f} s; the slowest took {max(seconds):.1f} s."
    )
    return [held >= 0.95]
