"""How often Monte Carlo's 95% interval holds the exact value, on firms that another engine covers.

None of these firms has anything left after an earlier payment, so the closed form is never the
simulation's remainder; and it is never a control.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

import debenture
from benchmarks.random_firms import closed_form_firm, double_exponential_firm, fortet_firm

GROUPS = {
    "ordinary": partial(closed_form_firm, distance=(0.7, 3.0)),
    "high leverage": partial(closed_form_firm, distance=(0.03, 0.5)),
    "spread under 1 bp": partial(closed_form_firm, distance=(3.7, 8.0)),
    "Fortet's equation": fortet_firm,
    "double-exponential jumps": double_exponential_firm,
}
# A figure that the simulation gets exactly, such as a fully covered senior's value, tests nothing.
_EXACT = 1e-9


def intervals_hold(group: str, firms: int, seed: int) -> dict[str, list[bool]]:
    """For each kind of figure, whether each interval held."""
    rng, held = np.random.default_rng(seed), defaultdict(list)
    for number in range(firms):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", debenture.DebentureWarning)
            firm, exact = _draw(rng, group)
            simulated = debenture.price(firm, engine="monte-carlo", seed=seed + number).to_dict()[
                "claims"
            ]
        for kind, truth, value, error in _figures(exact, simulated):
            if error > _EXACT * abs(truth) and truth:
                held[kind].append(abs(value - truth) <= error)
    return held


def _draw(rng: np.random.Generator, group: str) -> tuple[debenture.Firm, dict]:
    while True:
        firm = GROUPS[group](rng)
        claims = debenture.price(firm).to_dict()["claims"]
        spreads = (abs(claim.get("spread_bp") or 0) for claim in claims.values())
        if group != "spread under 1 bp" or max(spreads) < 1:
            return firm, claims


def _figures(exact: dict, simulated: dict) -> Iterator[tuple[str, float, float, float]]:
    for name, claim in simulated.items():
        truth = exact[name]
        if name in ("equity", "default_costs"):
            yield name.replace("_", " "), truth["value"], claim["value"], claim["error"]
        elif "spread_bp" in claim and claim["spread_bp"] is not None:
            yield "debt or option", truth["spread_bp"], claim["spread_bp"], claim["spread_bp_error"]
        elif "quantity" in claim:
            loss = truth["default_free"] - truth["value"]
            yield "debt or option", loss, claim["default_free"] - claim["value"], claim["error"]
        if name in ("senior", "option"):
            key = "default_probability"
            yield "default probability", truth[key], claim[key], claim[f"{key}_error"]


def main(firms: int = 300) -> list[bool]:
    print(
        f"Share of 95% intervals that hold the exact value, {firms} firms a group (target 90-99%)"
    )
    met = []
    for number, group in enumerate(GROUPS):
        print(f"  {group}")
        for kind, hits in sorted(intervals_hold(group, firms, seed=10_000 * (number + 1)).items()):
            met.append(0.90 <= np.mean(hits) <= 0.99)
            print(f"    {kind}: {np.mean(hits):.1%} of {len(hits)}{'' if met[-1] else ' (MISSED)'}")
    return met
