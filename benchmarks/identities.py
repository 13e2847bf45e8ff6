"""What must hold across commands, on drawn firms under a covenant.

All the engines share the order of events, so no second engine can show a fault in it. These can.
`python -m benchmarks.identities FIRST LAST` runs those seeds, with a line for each.
"""

import math
import sys
from collections.abc import Iterator
from itertools import combinations

import numpy as np

import debenture
from benchmarks.combinations import TOLERANCE_BP, drawn_firm, loosely, run
from debenture.analysis.results import CurvePoint, Value
from debenture.model.edits import edited
from debenture.pricing.resolve import resolve

_TINY = 1e-7


def covenant_firm(seed: int) -> debenture.Firm:
    """The first of this seed's draws with a covenant, most often beside standing debt."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            firm = drawn_firm(int(rng.integers(2**32)))
            if rng.random() < 0.6:
                firm = edited(firm, {"debt.debt0.maturity": None, "debt.debt0.coupon": None})
            query = resolve(firm)
        except debenture.InputError:
            continue
        if (
            firm.default.rule == "covenant"
            and not query.is_rolled
            and query.firm.floor() < query.assets.value
        ):
            return firm


def _differ(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return abs(one[0] - other[0]) > 2 * math.hypot(one[1], other[1]) + 10 * _TINY


def _probability(of: Value | CurvePoint) -> tuple[float, float]:
    return of.default_probability, of.default_probability_error


def one_probability(firm: debenture.Firm, share: float, **options: float) -> Iterator[str]:
    """Four ways to ask about one date, which is this `share` of the time that the firm owes for."""
    query, parts = resolve(firm), firm.to_dict()
    date = share * (8.0 if query.firm.has_standing_debt else query.horizon)
    share_price = {"price": 100, "volatility": 0.3}
    put = {"kind": "put", "strike": 100, "quantity": 0, "underlying": share_price}
    parts["debt"].append({"name": "tiny bond", "face": _TINY, "maturity": date})
    parts["option"] = [*parts.get("option", []), put | {"name": "put", "maturity": date}]
    parts["contract"] = [{"name": "contract", "kind": "bond", "maturity": date}]
    owing = debenture.Firm(**parts)
    priced = debenture.price(owing, **options)
    seen = {name: _probability(priced.claims[name]) for name in ("tiny bond", "put")}
    seen["contract"] = _probability(priced.contracts["contract"])
    # CEV assets can run out between two checks of the covenant, and then fail even the tiny bond.
    asked = owing if firm.assets and firm.assets.elasticity < 0 else firm
    seen["curve"] = _probability(debenture.credit_curve(asked, [date], **options).points[0])
    if any(_differ(*pair) for pair in combinations(seen.values(), 2)):
        yield f"the default probabilities at {date:.3g} years are {seen}"


def _dated_figures(firm: debenture.Firm, **options: float) -> dict[str, tuple[float, float]]:
    priced, curve = debenture.price(firm, **options), debenture.credit_curve(firm, [5], **options)
    dated = [claim.name for claim in (*firm.debt, *firm._written) if claim.maturity]
    figures = {"the curve": _probability(curve.points[0])}
    for name, claim in ({name: priced.claims[name] for name in dated} | priced.contracts).items():
        figures[f"{name}'s value"] = claim.value, claim.error
        figures[f"{name}'s default probability"] = _probability(claim)
    return figures


def idle_horizon(firm: debenture.Firm, **options: float) -> Iterator[str]:
    """With the assets given, it bears on the standing debt and the equity alone."""
    near, far = (_dated_figures(edited(firm, {"horizon": h}), **options) for h in (0.4, 7.0))
    for name, figure in near.items():
        if _differ(figure, far[name]):
            yield f"the horizon moves {name} from {figure} to {far[name]}"


def faults(seed: int) -> Iterator[str]:
    firm, options = covenant_firm(seed), {"seed": seed, "tolerance": TOLERANCE_BP}
    with loosely():
        yield from one_probability(firm, np.random.default_rng(seed).uniform(0.1, 1), **options)
        yield from idle_horizon(firm, **options)


def main(seeds: range = range(300)) -> list[bool]:
    print(f"{len(seeds):,} firms under a covenant, each asked one thing in several ways")
    return run(faults, seeds)


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:])))
