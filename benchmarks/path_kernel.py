"""The cost of one step on one path, against NumPy and QuantLib; and two threads against one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import erfcx

import debenture
from benchmarks.timing import fastest, report
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.sampling import REPLICATES, Sample
from debenture.engines.monte_carlo.schemes import BRIDGE, EXACT
from debenture.engines.monte_carlo.timeline import Timeline
from debenture.numerics.random import LANES
from debenture.pricing.resolve import resolve

ASSETS, BARRIER, RATE, VOLATILITY, STEPS = 100.0, 80.0, 0.05, 0.25, 252
FIRM = debenture.Firm(
    rates={"rate": RATE},
    assets={"value": ASSETS, "volatility": VOLATILITY},
    debt=[{"face": BARRIER, "maturity": 1}],
    default={"rule": "covenant"},
    recovery={"debt": 0.5},
)
BLOCK = REPLICATES * LANES


def ours(blocks: int, threads: int = 1) -> Callable[[], float]:
    """The whole compiled simulation, waterfall included, on one grid of daily steps."""
    design = Design.of(resolve(FIRM), BRIDGE)
    ranks = np.ones(STEPS + 1, dtype=np.int64)
    design = replace(
        design, levels=EXACT, routes=[], timeline=Timeline(np.linspace(0, 1, STEPS + 1), ranks)
    )

    def run() -> float:
        sample = Sample(design, 1, 0)
        sample.grow(blocks, threads)
        return BARRIER * (math.exp(-RATE) - sample.valuation().legs(0).lost_principal.value)

    return run


def in_numpy(paths: int, *, packed: bool) -> float:
    """The same bond by the same scheme: bridge weights, and recovery at the mean time of touch.

    It uses NumPy's fastest generator, arrays that fit the cache, and arithmetic in place. With
    `packed` it also borrows our kernel's trick, and weighs only the paths near the barrier.
    """
    rng, step = np.random.Generator(np.random.SFC64(0)), 1 / STEPS
    deviation = VOLATILITY * math.sqrt(step)
    drift, value = (RATE - VOLATILITY**2 / 2) * step / deviation, 0.0
    before, after, product = np.empty((3, BLOCK))
    for _ in range(paths // BLOCK):
        before[:], alive = math.log(ASSETS / BARRIER) / deviation, np.ones(BLOCK)
        for day in range(STEPS):
            rng.standard_normal(out=after)
            after += drift
            after += before
            np.multiply(before, after, out=product)
            near = np.flatnonzero((product < 11) & (alive > 0)) if packed else slice(None)
            start, end = np.abs(before[near]), after[near]
            mass = alive[near] * np.exp(-2 * np.clip(product[near], 0, 50))
            passed = start * math.sqrt(math.pi / 2) * erfcx((start + np.abs(end)) / math.sqrt(2))
            value += 0.5 * (mass @ np.exp(-RATE * step * (day + passed)))
            alive[near] -= mass
            before, after = after, before
        value += alive.sum() * math.exp(-RATE)
    return BARRIER * value / paths


def in_quantlib(paths: int) -> float:
    """A down-and-out call on the same paths' law, with QuantLib's own bridge correction."""
    import QuantLib

    today, days = QuantLib.Date(1, 1, 2025), QuantLib.Actual365Fixed()
    QuantLib.Settings.instance().evaluationDate = today
    volatility = QuantLib.BlackConstantVol(today, QuantLib.NullCalendar(), VOLATILITY, days)
    process = QuantLib.BlackScholesProcess(
        QuantLib.QuoteHandle(QuantLib.SimpleQuote(ASSETS)),
        QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, RATE, days)),
        QuantLib.BlackVolTermStructureHandle(volatility),
    )
    payoff = QuantLib.PlainVanillaPayoff(QuantLib.Option.Call, 100)
    option = QuantLib.BarrierOption(
        QuantLib.Barrier.DownOut, BARRIER, 0, payoff, QuantLib.EuropeanExercise(today + 365)
    )
    option.setPricingEngine(
        QuantLib.MCBarrierEngine(
            process, "pseudorandom", timeSteps=STEPS, requiredSamples=paths, seed=1
        )
    )
    return option.NPV()


def main() -> list[bool]:
    print(f"One step on one path: a covenant at {BARRIER:g}, {STEPS} steps, one thread")
    run, exact = ours(16), debenture.price(FIRM).claims["debt"].value
    theirs = in_numpy(16 * BLOCK, packed=True)
    print(f"  the bond: exact {exact:.2f}, ours {run():.2f}, NumPy {theirs:.2f}")
    seconds = fastest(
        run,
        lambda: in_numpy(2 * BLOCK, packed=False),
        lambda: in_numpy(4 * BLOCK, packed=True),
        lambda: in_quantlib(BLOCK),
        rounds=9,
    )
    own, whole, packed, quantlib = 1e9 * np.array(seconds) / (16, 2, 4, 1) / (BLOCK * STEPS)
    print(
        f"  nanoseconds: ours {own:.2f}, NumPy {whole:.1f}, packed NumPy {packed:.1f}, QuantLib "
        f"{quantlib:.0f}"
    )
    one, two = fastest(ours(128, 1), ours(128, 2))
    return [
        report("times faster than NumPy on whole arrays", whole / own, 8),
        report("times faster than NumPy with packing", packed / own, 8),
        report("times faster than QuantLib", quantlib / own, 20),
        report("two threads over one", one / two, 1.7),
    ]
