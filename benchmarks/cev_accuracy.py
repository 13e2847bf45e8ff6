"""The transform engine under CEV assets, against Whittaker functions at 30 digits."""

import itertools
import warnings
from functools import cache
from typing import NamedTuple

import mpmath as mp

import debenture
from benchmarks.timing import report
from benchmarks.whittaker import Assets, Leland, Number

FACE, COUPON = 50, 0.09


class Case(NamedTuple):
    elasticity: float
    payout: float
    volatility: float
    barrier: float
    maturity: float


def gaps(case: Case) -> dict[str, tuple[float, float]]:
    """How far each figure is from the exact one, and its stated error."""

    def priced(retirement: str) -> debenture.PriceResult:
        changes = {
            "assets.elasticity": case.elasticity,
            "assets.payout": case.payout,
            "assets.volatility": case.volatility,
            "debt.bond.coupon": COUPON,
            "debt.bond.maturity": case.maturity,
            "leverage.retirement": retirement,
            "default": {"rule": "covenant", "barrier": case.barrier},
        }
        with warnings.catch_warnings():  # a barrier that nobody chose can leave negative equity
            warnings.simplefilter("ignore", debenture.DebentureWarning)
            return debenture.price("perrakis-zhong", set=changes, engine="transform")

    claims, straight = priced("exponential").claims, priced("straight-line").claims["bond"]
    bond, equity, barrier, term = claims["bond"], claims["equity"], case.barrier, case.maturity
    with mp.workdps(30):
        assets = Assets(case.elasticity, 0.08 - case.payout, case.volatility)
        model = Leland(assets, 1 / mp.mpf(term))

        @cache
        def debt(speed: Number) -> Number:
            return model.debt(barrier, COUPON * FACE, FACE, speed)

        chance, summed = (
            mp.invertlaplace(transform, term, method="talbot", degree=40)
            for transform in (lambda s: assets.touch(s, barrier) / s, lambda s: debt(s) / s**2)
        )
        left = model.firm(barrier, COUPON * FACE) - debt(model.speed)
        found = {
            "exponential debt": (bond.value - debt(model.speed), bond.error),
            "straight-line debt": (straight.value - summed / term, straight.error),
            "equity": (equity.value - left, equity.error),
            "probability": (bond.default_probability - chance, bond.default_probability_error),
        }
    return {name: (float(abs(gap)), error) for name, (gap, error) in found.items()}


def main() -> list[bool]:
    cases = [
        Case(elasticity, payout, *rest)
        for elasticity, payout, rest in itertools.product(
            [-6, -4, -2.5, -1.5, -1, -0.55, -0.3, 0.2, 0.5, 1, 2],
            [0.02, 0.08, 0.14],
            [(0.2, 50, 5), (0.1, 80, 1), (0.5, 15, 20), (0.3, 98, 10)],
        )
    ]
    print(f"CEV assets against mpmath at 30 digits, for {len(cases)} firms")
    found = [gaps(case) for case in cases]
    outside = sum(gap > error for each in found for gap, error in each.values())
    return [
        *(
            report(f"largest gap in {name}", max(f[name][0] for f in found), 1e-9, at_most=True)
            for name in found[0]
        ),
        report("figures outside their stated errors", outside, 0, at_most=True),
    ]
