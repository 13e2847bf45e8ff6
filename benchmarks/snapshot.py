"""Seeded results of every example and many drawn firms, to show that a rewrite changes none.

`python -m benchmarks.snapshot FILE` records them if the file is not there, and else compares.
"""

import json
import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import debenture
from benchmarks.combinations import TOLERANCE_BP, drawn_firm, loosely
from debenture.examples import example_names

_FIRMS, _ROUNDING = 300, 1e-9


def _firms() -> Iterator[tuple[str, debenture.Firm]]:
    yield from ((name, debenture.example(name)) for name in example_names())
    for seed in range(_FIRMS):
        try:
            firm = drawn_firm(seed)
        except debenture.InputError:
            continue
        # These two can take minutes. The examples have both.
        if firm.leverage.policy != "rolled" and not firm.default.barrier_uncertainty:
            yield f"seed {seed}", firm


def _numbers(key: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict | list):
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _numbers(f"{key}/{name}", part)
    elif isinstance(value, int | float):
        yield key, value


def results() -> dict[str, float]:
    found: dict[str, float] = {}
    curve = partial(debenture.credit_curve, maturities=[1, 5])
    for name, firm in _firms():
        for label, question in (("price", debenture.price), ("curve", curve)):
            try:
                with loosely():
                    result = question(firm, tolerance=TOLERANCE_BP, threads=1)
                found |= _numbers(f"{name}/{label}/{result.engine}", result.to_dict())
            except debenture.InputError:
                found[f"{name}/{label}/refused"] = 1
    return found


def main(path: Path) -> bool:
    found = results()
    if not path.exists():
        path.write_text(json.dumps(found), "utf-8")
        print(f"Recorded {len(found):,} figures.")
        return True
    moved = {
        key: (old, found.get(key))
        for key, old in json.loads(path.read_text("utf-8")).items()
        if not math.isclose(old, found.get(key, math.nan), rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    }
    for key, (old, new) in moved.items():
        print(f"{key}: {old} is now {new}")
    print(f"{len(moved):,} of {len(found):,} figures moved.")
    return not moved


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])))
