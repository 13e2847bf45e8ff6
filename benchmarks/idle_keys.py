"""Each key of each drawn firm is moved. One that moves nothing must be warned of, and one that is
warned of must move nothing by more than the errors.

`python -m benchmarks.idle_keys FIRST LAST` runs those seeds, with a line for each.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, Literal, get_args, get_origin

import numpy as np

import debenture
from benchmarks import combinations, random_firms
from debenture.model.edits import edited
from debenture.model.part import Part

Figures = dict[str, tuple[float, float]]
Answer = tuple[Figures, str]

_TOLERANCE_BP = 2000.0  # two runs share their random numbers, so a few paths show any effect
# Labels, and the keys that choose a part's form, which cannot move without others.
_FIXED = ("format", "name", "kind", "model", "law", "policy", "rule", "preset", "source")
_WHOLE = {"seniority": (1, 2, 3), "regime": (0, 1)}
_WHOLE |= dict.fromkeys(("frequency", "monitoring", "payout_frequency"), (1, 4, "continuous"))
# Keys that the draws leave out. Each is added to some of the firms that can take it.
_EXTRAS = {
    "assets.payout_frequency": 2,
    "assets.reference_value": 90.0,
    "assets.risk_premium": 0.04,
    "assets.jumps.real_world_intensity": 0.4,
    "assets.jumps.moves_volatility": False,
    "debt.1.frequency": 4,
    "debt.1.coupons_from": "assets",
    "option.1.premium": 5.0,
    "leverage.neutral_rate": 0.03,
    "default.grace_clock": "consecutive",
    "recovery.basis": "barrier",
    "debt.1.rolls_over": True,
    "rates.risk_price": -0.3,
}


def drawn_firm(seed: int) -> debenture.Firm:
    """In turn from all the parts, with a closed form, and with a hazard but no assets."""
    rng = np.random.default_rng([seed, 1])
    if seed % 4 < 2 and not combinations.is_slow(seed):
        # An uncertain barrier would take a hundred times as long.
        firm = edited(combinations.drawn_firm(seed), {"default.barrier_uncertainty": None})
    elif seed % 4 < 3:
        firm = random_firms.closed_form_firm(rng, (0.5, 2.0))
    else:
        default = {"rule": "intensity", "intensity": random_firms.random_intensity(rng)}
        recovery = {"rule": "face", "rate": [0.4, [0.5, 0.2]][rng.integers(2)]}
        changes = {"assets": None, "default": default, "recovery": recovery}
        firm = edited(random_firms.any_firm(rng), changes)
    for key, value in _EXTRAS.items():
        if rng.random() < 0.2:
            firm = _moved(firm, key, value) or firm
    return firm


def faults(seed: int) -> Iterator[str]:
    with combinations.loosely():
        try:
            firm = drawn_firm(seed)
        except debenture.InputError:
            return
        yield from faults_of(firm)


def faults_of(firm: debenture.Firm) -> Iterator[str]:
    answer = cache(_answer)
    # A key may move nothing only because the default that it governs is remote.
    shaken = _moved(firm, "assets.volatility", 0.95) if firm.has_assets else None
    for key, others, is_usual in _keys(firm, "") if answer(firm, "price") else ():
        change, is_warned = _effect(answer, firm, key, others, is_usual)
        if change == 0 and not is_warned and shaken:
            change = _effect(answer, shaken, key, others, is_usual)[0] or 0.0
        if is_warned and change and change > 1:
            yield f"{key} is warned of, and moves a figure by {change:.3g} times what is allowed"
        if change == 0 and not is_warned:
            yield f"{key} moves nothing, in silence"


def _effect(
    answer: Callable[[debenture.Firm, str], Answer | None],
    firm: debenture.Firm,
    key: str,
    others: list[Any],
    is_usual: bool,
) -> tuple[float | None, bool]:
    """The largest change, or None if the key cannot move; and whether it is warned of."""
    largest, is_warned = None, False
    for other in filter(None, (_moved(firm, key, value) for value in others)):
        for question in ("price", "curve", "real-world"):
            if not ((here := answer(firm, question)) and (there := answer(other, question))):
                break
            # A key at its default is not warned of, so then the warning is due once it has moved.
            is_warned = _is_named(key, (there if is_usual else here)[1])
            largest = max([largest or 0.0, *_changes(here[0], there[0])])
            if largest and not is_warned:
                break
        if is_warned or largest:
            break
    return largest, is_warned


def _keys(part: Part, prefix: str) -> Iterator[tuple[str, list[Any], bool]]:
    """Each key that is given, other values for it, and whether it is at its default."""
    for name, field in type(part).model_fields.items():
        key, value = prefix + name, part[name]
        if name in _FIXED or name not in part.model_fields_set:
            continue
        if isinstance(value, Part):
            yield from _keys(value, f"{key}.")
        elif isinstance(value, tuple) and all(isinstance(entry, Part) for entry in value):
            for place, entry in enumerate(value, start=1):
                yield from _keys(entry, f"{key}.{getattr(entry, 'name', place)}.")
        else:
            others = [other for other in _others(name, value, field.annotation) if other != value]
            yield key, others, value == field.default


def _others(name: str, value: Any, annotation: Any) -> list[Any]:
    if name in _WHOLE:
        return list(_WHOLE[name])
    if isinstance(value, bool):
        return [not value]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(value, tuple):
        return [value[::-1] if name == "probabilities" else [0.7 * entry for entry in value]]
    if not isinstance(value, float):
        return []
    return [factor * value for factor in (0.7, 1.4, 0.1, 20)] if value else [0.05, 0.5]


def _moved(firm: debenture.Firm, key: str, value: object) -> debenture.Firm | None:
    try:
        return edited(firm, {key: value})
    except debenture.InputError:
        return None


def _answer(firm: debenture.Firm, question: str) -> Answer | None:
    """Each figure that has an error, and the warnings."""
    options = {"tolerance": _TOLERANCE_BP, "threads": 1}
    try:
        if question == "price":
            result = debenture.price(firm, **options)
            rows = result.claims | result.contracts | {"whole debt": result.whole_debt}
        else:
            is_real = question == "real-world"
            result = debenture.credit_curve(firm, [0.5, 3, 11], real_world=is_real, **options)
            rows = dict(enumerate(result.points))
    except debenture.InputError:
        return None
    figures = {}
    for label, row in rows.items():
        for name, value in vars(row).items() if row else ():
            error = getattr(row, "error" if name == "value" else f"{name}_error", None)
            if value is not None and error is not None:
                figures[f"{label} {name}"] = value, error
        if getattr(row, "yield_", None) is not None:
            figures[f"{label} yield"] = row.yield_, row.spread_bp_error / 1e4
    return figures, " ".join(result.warnings)


def _changes(here: Figures, there: Figures) -> Iterator[float]:
    """Over what the errors allow, and 0 within rounding."""
    for name in here.keys() & there.keys():
        (value, error), (other, other_error) = here[name], there[name]
        gap = max(abs(value - other) - 1e-11 * (1 + abs(value)), 0.0)
        yield gap / (2 * math.hypot(error, other_error) + 1e-300)


def _is_named(key: str, warnings: str) -> bool:
    named = (sentence.partition(" not used: ") for sentence in warnings.split(". "))
    return any(key in keys.split() for keys, is_idle, _ in named if is_idle)


def main(seeds: range = range(200)) -> list[bool]:
    print(f"{len(seeds):,} firms, each with every key moved")
    return combinations.run(faults, seeds)


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:])))
