"""Prices and curves of firms drawn from all the parts, each against its second opinion."""

import warnings
from collections.abc import Callable

import numpy as np

import debenture
from benchmarks.random_firms import any_firm, cev_or_rolled_firm, surprised_firm, timed_firm
from benchmarks.timing import report


def main(firms: int = 120) -> list[bool]:
    return [
        *compare(any_firm, firms, "random firms"),
        *compare(cev_or_rolled_firm, firms // 4, "with CEV assets or rolled-over debt"),
        *compare(timed_firm, firms // 2, "with grace, growing debt or dividends on dates"),
        *compare(surprised_firm, firms // 4, "with an intensity"),
    ]


def compare(
    draw: Callable[[np.random.Generator], debenture.Firm], firms: int, kind: str
) -> list[bool]:
    print(f"A price and a curve with --verify, for {firms} {kind}")
    results, refused = [], 0
    warnings.simplefilter("ignore", debenture.DebentureWarning)
    for seed in range(firms):
        firm = draw(np.random.default_rng(seed))
        try:
            results.append((seed, debenture.price(firm, verify=True, seed=seed)))
            results.append(
                (seed, debenture.credit_curve(firm, [1, 2.5, 5], verify=True, seed=seed))
            )
        except debenture.InputError as error:
            refused += 1
            print(f"  firm {seed} is refused: {error}")
    checks = [(seed, check) for seed, result in results for check in result.verification.checks]
    failed = [(seed, check) for seed, check in checks if not check.agrees]
    for seed, check in failed:
        print(f"  firm {seed}: {check}")
    short = sum(not result.converged for _, result in results)
    print(
        f"  {len(checks):,} figures compared; {short} of {len(results)} runs stopped short; "
        f"{refused} refused"
    )
    return [report("figures that disagree", len(failed), 0, at_most=True)]
