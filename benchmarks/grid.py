"""The finite-difference engine: against QuantLib's on a plain covenant, and against daily
simulation in NumPy on Yu's B-rated bond."""

import math
import subprocess
import sys
from functools import partial

import numpy as np
import QuantLib as ql  # noqa: N813

import debenture
from benchmarks.timing import fastest, report
from debenture.pricing.resolve import resolve

RATE = 0.05
# The face, the barrier, the years and the volatility. One firm alone could be near by luck.
COVENANTS = ((70, 56, 5, 0.25), (60, 60, 10, 0.2), (90, 70, 2, 0.3), (50, 30, 7, 0.4))
YU, TOLERANCE_BP, PATHS, DAYS_A_YEAR = debenture.example("yu"), 0.1, 20_000, 252
_PEAK_MEMORY = (
    "import debenture, resource; debenture.price('yu', tolerance=0.1); "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def quantlibs_equity(
    face: float, barrier: float, years: int, volatility: float, steps: int, nodes: int
) -> float:
    """A down-and-out call on the assets, by Crank and Nicolson's scheme."""
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2021)
    days = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, days)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, face)
    option = ql.BarrierOption(
        ql.Barrier.DownOut, barrier, 0, payoff, ql.EuropeanExercise(today + 365 * years)
    )
    option.setPricingEngine(ql.FdBlackScholesBarrierEngine(process, steps, nodes))
    return option.NPV()


def plain_covenants() -> bool:
    print("Plain covenants, against QuantLib's finite-difference barrier engine, one thread")
    firms = [
        debenture.Firm(
            rates={"rate": RATE},
            assets={"value": 100, "volatility": volatility},
            debt=[{"face": face, "maturity": years}],
            default={"rule": "covenant", "barrier": barrier},
        )
        for face, barrier, years, volatility in COVENANTS
    ]

    def ours(engine: str) -> np.ndarray:
        results = (debenture.price(f, engine=engine, threads=1) for f in firms)
        return np.array([result.claims["equity"].value for result in results])

    exact, own = ours("closed-form"), partial(ours, "finite-difference")
    allowed = np.abs(own() - exact).max()
    sizes = [round(100 * 2 ** (power / 2)) for power in range(15)]
    shapes = ((steps, nodes) for steps in sizes for nodes in sizes if steps <= nodes <= 32 * steps)
    grid = next(
        grid
        for grid in sorted(shapes, key=math.prod)
        if all(
            abs(quantlibs_equity(*covenant, *grid) - value) <= allowed
            for covenant, value in zip(COVENANTS, exact, strict=True)
        )
    )
    seconds = fastest(own, lambda: [quantlibs_equity(*terms, *grid) for terms in COVENANTS])
    print(f"  ours: the {len(firms)} equities are within {allowed:.1e}, in {seconds[0]:.3f} s")
    print(f"  QuantLib's cheapest grid for that, {grid[0]} × {grid[1]}, takes {seconds[1]:.2f} s")
    return report("times faster", seconds[1] / seconds[0], 10)


def daily_simulation(seed: int = 0) -> np.ndarray:
    """The bond's discounted cash flows on each path, by Euler's rule."""
    query = resolve(YU)
    (bond,), rates, terms = query.claims, query.rates, query.terms
    step, rng = 1 / DAYS_A_YEAR, np.random.Generator(np.random.SFC64(seed))
    place, rate = (
        np.full(PATHS, math.log(query.assets.value / bond.owed)),
        np.full(PATHS, rates.rate),
    )
    accrual, clock, values = np.zeros((3, PATHS))
    alive, rho = np.ones(PATHS, dtype=bool), query.assets.rate_correlation
    days = round(bond.maturity * DAYS_A_YEAR)
    for day in range(1, days + 1):
        own, other = rng.standard_normal((2, PATHS)) * math.sqrt(step)
        accrual += rate * step
        place += (
            rate + query.assets.log_drift - terms.growth
        ) * step + query.assets.volatility * own
        shock = (
            rates.root_volatility
            * np.sqrt(np.maximum(rate, 0))
            * (rho * own + math.sqrt(1 - rho**2) * other)
        )
        rate += rates.reversion * (rates.mean - rate) * step + shock
        if day % (DAYS_A_YEAR // 2) == 0:
            values += alive * np.exp(-accrual) * bond.coupon / 2
        clock += step * (place < 0)
        (ended,) = np.nonzero(alive & ((clock > terms.grace_period) | (day == days)))
        values[ended] += np.exp(np.minimum(place[ended], 0) - accrual[ended])
        alive[ended] = False
    return bond.owed * values


def graced_bond() -> list[bool]:
    print(f"Yu's B-rated 10-year bond under CIR to ±{TOLERANCE_BP} bp, one thread")

    def ours() -> debenture.PriceResult:
        return debenture.price(YU, tolerance=TOLERANCE_BP, threads=1)

    bond, values = ours().claims["bond"], daily_simulation()
    own, theirs = fastest(ours, daily_simulation, rounds=2)
    error = 1.96 * values.std() / math.sqrt(PATHS)
    needed = PATHS * (error * bond.spread_bp_error / bond.error / TOLERANCE_BP) ** 2
    print(
        f"  ours: {bond.value:.4f}, or {bond.spread_bp:.2f} ± {bond.spread_bp_error:.2f} bp, "
        f"in {own:.3f} s"
    )
    print(
        f"  NumPy: {values.mean():.2f} ± {error:.2f} on {PATHS:,} paths in {theirs:.1f} s; "
        f"it would need {needed:.2g}"
    )
    peak = subprocess.run([sys.executable, "-c", _PEAK_MEMORY], capture_output=True, check=True)
    megabytes = int(peak.stdout) / (2**20 if sys.platform == "darwin" else 2**10)
    return [
        report("times faster", theirs * needed / PATHS / own, 10_000),
        report("peak memory of a whole process, MB", megabytes, 500, at_most=True),
    ]


def main() -> list[bool]:
    return [plain_covenants(), *graced_bond()]
