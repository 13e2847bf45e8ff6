"""10,000 standard CDS on one pair of curves, against QuantLib's ISDA engine in a loop."""

import numpy as np
import QuantLib as ql  # noqa: N813

import debenture
from benchmarks.timing import fastest, report
from debenture.market.standard_cds import _roll_days

COUNT, RATE, RECOVERY = 10_000, 0.04, 0.4
YEARS, HAZARDS = [1, 2, 3, 5, 7], [0.008, 0.012, 0.018, 0.025, 0.03, 0.032]


def main() -> list[bool]:
    print(f"{COUNT:,} CDS of 40 maturities, against QuantLib's ISDA engine in a loop, one thread")
    today = ql.Settings.instance().evaluationDate = ql.Date(7, 5, 2025)
    random, year, calendar = np.random.default_rng(0), ql.Actual365Fixed(), ql.WeekendsOnly()
    rolls = [ql.Date(20, 9, 2025) + ql.Period(3 * n, ql.Months) for n in range(40)]
    ends = [rolls[place] for place in random.integers(40, size=COUNT)]
    maturities = [end.to_date() for end in ends]
    coupons, notionals = random.uniform(0.0025, 0.05, COUNT), random.uniform(1e6, 1e7, COUNT)
    firm = debenture.Firm(
        date=today.to_date(),
        rates={"rate": RATE},
        default={"rule": "intensity", "intensity": {"hazard": HAZARDS, "times": YEARS}},
        recovery={"rule": "face", "rate": RECOVERY},
    )
    nodes = [today + 365 * years for years in (0, *YEARS, 30)]
    credit = ql.HazardRateCurve(nodes, [HAZARDS[0], *HAZARDS], year)
    engine = ql.IsdaCdsEngine(
        ql.DefaultProbabilityTermStructureHandle(credit),
        RECOVERY,
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, year)),
    )
    rule, quarter = ql.DateGeneration.CDS2015, ql.Period("3M")
    conventions = (
        ql.Following, ql.Actual360(), True, True, today, calendar.advance(today, 3, ql.Days),
        ql.FaceValueClaim(), ql.Actual360(True), True, today,
    )  # fmt: skip
    swaps: list[ql.CreditDefaultSwap] = []

    def ours() -> np.ndarray:
        _roll_days.cache_clear()
        return debenture.price_cds(firm, maturities, coupons, notionals).upfront / 100

    def build() -> None:
        """Each schedule is made once, as ours is."""
        dates = {
            end: ql.Schedule(
                today, end, quarter, calendar, ql.Following, ql.Unadjusted, rule, False
            )
            for end in rolls
        }
        swaps[:] = (
            ql.CreditDefaultSwap(
                ql.Protection.Buyer, notional, 0.0, coupon, dates[end], *conventions
            )
            for end, coupon, notional in zip(ends, coupons, notionals, strict=True)
        )

    def theirs() -> list[float]:
        for swap in swaps:
            swap.setPricingEngine(engine)
        return [swap.fairUpfront() for swap in swaps]

    own, building, pricing = fastest(ours, build, theirs)
    print(f"  {own * 1e3:.1f} ms; it builds in {building * 1e3:.0f}, prices in {pricing * 1e3:.0f}")
    gap = 1e4 * float(np.abs(ours() - theirs()).max())
    return [
        report("times faster, from the terms", (building + pricing) / own, 20),
        report("times faster than its pricing alone", pricing / own, 20),
        report("largest difference, in bp of notional", gap, 0.01, at_most=True),
    ]
