"""Firms drawn from all the parts: each is refused for a listed reason, or priced and checked.

`python -m benchmarks.combinations FIRST LAST` runs those seeds, with a line for each.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any
from unittest import mock

import numpy as np

import debenture
from benchmarks import random_firms
from benchmarks.timing import report
from debenture.engines.finite_difference import FiniteDifference
from debenture.engines.monte_carlo import stopping
from debenture.model.edits import edited
from debenture.pricing.resolve import resolve

TOLERANCE_BP = 100.0  # the errors are what is checked, so they need not be small
# What has no meaning, by the key that is named and by words of the remedy.
REFUSALS = (
    ("default.rule", "no one best barrier"),
    ("default.rule", "beside an intensity"),
    ("recovery.split", "numeric default.barrier"),
    ("assets.value", "at or under its barrier"),
    ("rates", "rolled-over debt goes on for ever"),
)


def drawn_firm(seed: int) -> debenture.Firm:
    rng = np.random.default_rng(seed)
    firm = (random_firms.cev_or_rolled_firm if rng.random() < 0.3 else random_firms.any_firm)(rng)
    if rng.random() < 0.45:  # without these, engines other than simulation get their turn
        firm = edited(firm, {"option": None, "assets.jumps": None})
    if rng.random() < 0.4:
        firm = random_firms.with_timed_parts(rng, firm)
    if rng.random() < 0.15:
        firm = random_firms.on_random_curve(firm, rng)
    if rng.random() < 0.25:
        firm = random_firms.with_intensity(rng, firm)
    if firm.default.rule == "covenant" and rng.random() < 0.03:
        firm = edited(firm, {"default.barrier_uncertainty": rng.uniform(0.05, 0.4)})
    terms = {"kind": "bond", "maturity": rng.uniform(1, 4), "coupon": rng.uniform(0, 0.06)}
    twins = [terms | {"name": f"rank{rank}", "seniority": rank} for rank in (1, 2)]
    firm = _with_exposures(rng, edited(firm, {"contract": twins}))
    return _with_guarantee(rng, firm) if firm.option and rng.random() < 0.4 else firm


def _with_guarantee(rng: np.random.Generator, firm: debenture.Firm) -> debenture.Firm:
    """In place of the last option, whose stock becomes the borrower's assets."""
    *others, option = firm.to_dict()["option"]
    borrower = option["underlying"]
    borrower["assets"] = assets = borrower.pop("price")
    borrower["payout"] = max(borrower.pop("dividend", 0.0), 0.0)
    borrower["bankruptcy_costs"] = rng.choice([0.0, rng.uniform(0.05, 0.5)])
    face, share = assets * rng.uniform(0.4, 0.9), rng.uniform(0.2, 0.6)
    guarantee = {key: option[key] for key in ("maturity", "seniority", "payoff_from")} | {
        "face": face,
        "share": share,
        "senior_debt": assets * rng.choice([0.0, rng.uniform(0.1, 0.4)]),
        "cap": share * face * rng.uniform(0.2, 0.9) if rng.random() < 0.4 else None,
        "borrower": borrower,
    }
    return edited(firm, {"option": others, "guarantee": [guarantee]})


def _with_exposures(rng: np.random.Generator, firm: debenture.Firm) -> debenture.Firm:
    """Some options become forwards, and some stocks share their jumps with the assets."""
    changes: dict[str, object] = {}
    for option in firm.option:
        key, jumps = f"option.{option.name}", option.underlying.jumps
        if rng.random() < 0.25:
            changes[f"{key}.kind"] = "forward"
        if jumps and firm.assets.jumps and rng.random() < 0.5:
            most = min(firm.assets.jumps.intensity / jumps.intensity, 1.0)
            changes[f"{key}.underlying.jumps.shared"] = most * rng.uniform(0.3, 1)
    return edited(firm, changes)


def is_slow(seed: int) -> bool:
    """Whether the draw has rolled-over debt that only simulation can value, over centuries."""
    try:
        query = resolve(drawn_firm(seed))
    except debenture.InputError:
        return False
    return query.is_rolled and FiniteDifference().obstacle(query) is not None


@contextmanager
def loosely() -> Iterator[None]:
    """A firm near default has spreads so wide that even this tolerance would take minutes."""
    with warnings.catch_warnings(), mock.patch.object(stopping, "_MOST_WORK", 2e8):
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        yield


def unlisted(error: debenture.InputError) -> Iterator[str]:
    key, remedy, _ = error.problems[0]
    if not any(key.startswith(own) and words in remedy for own, words in REFUSALS):
        yield f"refused: {error}"


def unbalanced(firm: debenture.Firm, priced: Any) -> Iterator[str]:
    query = resolve(firm)
    if not query.assets.jumps.growth:
        signs = {"tax_shield": -1} | {o.name: 0 for o in firm.option if not o.quantity}
        total = sum(signs.get(name, 1) * claim.value for name, claim in priced.claims.items())
        error = sum(claim.error for claim in priced.claims.values())
        if abs(total - query.assets.value) > 2 * error + 1e-7:
            yield f"the claims add up to {total}"


def faults(seed: int) -> Iterator[str]:
    with loosely():
        try:
            firm = drawn_firm(seed)
            options = {"verify": True, "seed": seed, "tolerance": TOLERANCE_BP}
            priced = debenture.price(firm, **options)
            curve = debenture.credit_curve(firm, [1, 2.5, 5], **options)
            results = [priced, curve]
            rng = np.random.default_rng([seed, 2])
            if firm.rates.model != "flat" and firm.default.rule != "intensity" and seed % 3 == 0:
                real = random_firms.with_risk_prices(rng, firm)
                results.append(debenture.credit_curve(real, [4], real_world=True, **options))
        except debenture.InputError as error:
            yield from unlisted(error)
            return
    for result in results:
        yield from (str(check) for check in result.verification.checks if not check.agrees)
    yield from unbalanced(firm, priced)
    query = resolve(firm)
    can_rise = (
        query.firm.hazard and query.firm.hazard.can_be_negative and not query.firm.hazard.is_floored
    )
    for near, far in pairwise(curve.points):
        error = 2 * math.hypot(near.default_probability_error, far.default_probability_error)
        is_one_curve = near.cds_bp is not None
        if (
            is_one_curve
            and not can_rise
            and far.default_probability < near.default_probability - error
        ):
            yield f"survival rises from {near.maturity} to {far.maturity} years"
    senior, junior = priced.contracts.values()
    if not can_rise and senior.value < junior.value - 2 * math.hypot(senior.error, junior.error):
        yield f"the senior bond is worth {senior.value}, and the junior {junior.value}"


def main(seeds: range = range(2000)) -> list[bool]:
    print(f"{len(seeds):,} firms from all the parts, each with a price and a curve")
    return run(faults, seeds)


def run(faults_of: Callable[[int], Iterator[str]], seeds: range) -> list[bool]:
    failed = 0
    for seed in seeds:
        start, found = time.process_time(), list(faults_of(seed))
        failed += bool(found)
        print(
            f"  {seed} ({time.process_time() - start:.1f} s): {'; '.join(found) or 'ok'}",
            flush=True,
        )
    return [report("firms with a fault", failed, 0, at_most=True)]


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:])))
