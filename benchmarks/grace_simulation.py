"""The grid against Monte Carlo, on random firms with a grace period and CIR rates."""

import math
import warnings

import numpy as np

import debenture
from benchmarks.random_firms import cir_grace_firm
from benchmarks.timing import report


def main(firms: int = 30) -> list[bool]:
    print(f"Finite differences against Monte Carlo, for {firms} firms with grace and CIR rates")
    warnings.simplefilter("ignore", debenture.DebentureWarning)
    checks, bonds = [], []
    for seed in range(firms):
        firm = cir_grace_firm(np.random.default_rng(seed))
        result = debenture.price(firm, engine="finite-difference", verify=True, seed=seed)
        assert result.verification.engine == "monte-carlo"
        for check in result.verification.checks:
            checks.append(check)
            if check.quantity == "senior value":
                bonds.append(check)
            if not check.agrees:
                print(f"  firm {seed}: {check}")
    within = sum(abs(c.value - c.other) <= math.hypot(c.error, c.other_error) for c in checks)
    gaps = [abs(bond.other / bond.value - 1) for bond in bonds]
    print(f"  {len(checks)} figures compared; {within / len(checks):.1%} within their joint error")
    print(
        f"  the senior bond differs by {np.median(gaps):.4%} at the median, {max(gaps):.4%} at most"
    )
    return [report("figures that disagree", sum(not c.agrees for c in checks), 0, at_most=True)]
