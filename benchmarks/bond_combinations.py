"""The firms of `combinations`, each with a bond that has calls, puts or changing coupons.

`python -m benchmarks.bond_combinations FIRST LAST` runs those seeds, with a line for each.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

import debenture
from benchmarks import combinations
from benchmarks.exercise_simulation import TODAY, drawn_bond
from debenture.model.edits import edited

_OPTIONS = ("calls", "call_on", "make_whole", "puts")


def drawn_firm(seed: int) -> debenture.Firm:
    """The bond is a contract or a debt, beside a contract that is the same but for its options."""
    rng, firm = np.random.default_rng([seed, 1]), combinations.drawn_firm(seed)
    bond = drawn_bond(rng, longest=5) | {"name": "bond"}
    straight = {key: x for key, x in bond.items() if key not in _OPTIONS} | {"name": "straight"}
    changes = {"date": TODAY, "contract": [bond, straight]}
    if firm.leverage.policy != "rolled" and rng.random() < 0.5:
        del bond["kind"]
        debts = [*firm.to_dict()["debt"], bond | {"face": 5}]
        changes |= {"contract": [straight], "debt": debts}
    return edited(firm, changes)


def faults(seed: int) -> Iterator[str]:
    with combinations.loosely():
        try:
            firm = drawn_firm(seed)
            options = {"verify": True, "seed": seed, "tolerance": combinations.TOLERANCE_BP}
            priced = debenture.price(firm, **options)
        except debenture.InputError as error:
            yield from combinations.unlisted(error)
            return
    yield from (str(check) for check in priced.verification.checks if not check.agrees)
    yield from combinations.unbalanced(firm, priced)
    terms = next(bond for bond in (*firm.debt, *firm.contract) if bond.name == "bond")
    bond, straight = (priced.claims | priced.contracts)["bond"], priced.contracts["straight"]
    option, doubt = bond.option_value, bond.option_value_error
    if (option < 0 and not terms.puts) or (option > 0 and not terms.calls):
        yield f"its options are worth {option}"
    if option == doubt == 0:
        yield "its options were not valued"
    gap = straight.clean_price - bond.clean_price - option
    error = doubt + math.hypot(straight.clean_price_error, bond.clean_price_error)
    if "bond" in priced.contracts and abs(gap) > 2 * error + 1e-7:
        yield f"without its options it is {gap} from the straight bond"


def main(seeds: range = range(200)) -> list[bool]:
    print(f"{len(seeds):,} firms from all the parts, each with a bond that has terms")
    return combinations.run(faults, seeds)


if __name__ == "__main__":
    main(range(*map(int, sys.argv[1:])))
