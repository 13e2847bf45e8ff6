"""Callable and putable bonds under Hull and White's rate, against QuantLib's trinomial tree."""

import datetime
import time
from dataclasses import replace
from typing import Any

import numpy as np
import QuantLib as ql  # noqa: N813

from benchmarks.timing import fastest, report
from debenture.engines.exercise import oas
from debenture.market.bond_flows import BondFlows, bond_flows
from debenture.market.yield_curve import Forwards
from debenture.model.contracts import Contract
from debenture.numerics.estimate import Estimate
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.vasicek import Vasicek

TODAY = ql.Date(7, 5, 2025)
_YEARS = (0, 1, 2, 5, 10)
_BP = 1e-4


class Pair:
    """One bond and one model of the rate, as each library has them."""

    def __init__(
        self,
        maturity: ql.Date,
        coupon: float,
        calls: dict[ql.Date, float],
        puts: dict[ql.Date, float],
        forwards: tuple[float, ...] = (0.042, 0.038, 0.04, 0.045, 0.048),
        reversion: float = 0.03,
        volatility: float = 0.01,
    ) -> None:
        ql.Settings.instance().evaluationDate = TODAY
        self.rates = Vasicek(
            forwards[0], forwards[0], reversion, volatility, Forwards(_YEARS, forwards)
        )
        dates = [TODAY + 365 * years for years in (*_YEARS, 60)]
        curve = ql.ForwardCurve(dates, [forwards[0], *forwards], ql.Actual365Fixed())
        self._curve = ql.YieldTermStructureHandle(curve)
        self._model = ql.HullWhite(self._curve, reversion, volatility)
        issue = maturity - ql.Period(maturity.year() - TODAY.year() + 1, ql.Years)
        schedule = ql.MakeSchedule(issue, maturity, ql.Period("6M"), backwards=True)
        options = ql.CallabilitySchedule()
        kinds = [(day, ql.Callability.Call, price) for day, price in calls.items()]
        kinds += [(day, ql.Callability.Put, price) for day, price in puts.items()]
        for day, kind, price in sorted(kinds):
            options.append(ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), kind, day))
        counter = ql.Thirty360(ql.Thirty360.BondBasis)
        self._bond = ql.CallableFixedRateBond(
            0, 100.0, schedule, [coupon], counter, ql.Unadjusted, 100.0, issue, options
        )
        terms: dict[str, Any] = {"calls": _listed(calls), "puts": _listed(puts)}
        contract = Contract(
            name="bond",
            kind="bond",
            maturity=maturity.to_date(),
            coupon=coupon,
            frequency=2,
            day_count="30/360",
            business_day="unadjusted",
            settlement_days=0,
            **terms | ({"call_on": "listed-dates"} if calls else {}),
        )
        self.flows: BondFlows = bond_flows(contract, TODAY.to_date())
        self.accrued = self._bond.accruedAmount()

    def our_price(self, spread: float = 0.0) -> Estimate:
        """Dirty, for 100 of face."""
        found = oas.at_spread(self.flows, self.rates, spread)
        assert not isinstance(found, str), found
        return found.dirty * 100

    def our_oas(self, dirty: float, tolerance_bp: float = oas.TOLERANCE_BP) -> Estimate:
        found = oas.measures(self.flows, self.rates, Estimate(dirty / 100), tolerance_bp)
        assert not isinstance(found, str), found
        return found.oas

    def tree_price(self, steps: int) -> float:
        self._bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(self._model, steps))
        return float(self._bond.NPV())

    def tree_oas(self, dirty: float, steps: int) -> float:
        self._bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(self._model, steps))
        basis = self._curve, ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency
        return float(self._bond.OAS(dirty - self.accrued, *basis, TODAY, 1e-7))


def _listed(prices: dict[ql.Date, float]) -> list[dict[str, datetime.date | float]]:
    return [{"date": day.to_date(), "price": price} for day, price in sorted(prices.items())]


def drawn(seed: int, longest: int = 30) -> Pair:
    """Calls on coupon dates or between them, at falling prices; a put; or both."""
    random = np.random.default_rng(seed)
    years, month = int(random.integers(3, longest + 1)), int(random.integers(1, 13))
    maturity = ql.Date(int(random.integers(1, 28)), month, TODAY.year() + years + 1)
    coupon = round(random.uniform(0.03, 0.07), 4)
    off = int(random.choice([0, 0, 2, 3]))
    backs = range(6 * int(random.integers(2, 2 * years)), 0, -6)
    days = [maturity - ql.Period(back + off, ql.Months) for back in backs]
    calls = {day: 100 + max(50 * coupon - 0.5 * place, 0) for place, day in enumerate(days)}
    puts = {days[len(days) // 2]: float(random.choice([97, 100]))}
    calls, puts = [(calls, {}), (calls, {}), ({}, puts), (calls, puts)][seed % 4]
    forwards = tuple(random.uniform(0.02, 0.05) + np.cumsum(random.normal(0.002, 0.004, 5)))
    speed, volatility = random.uniform(0.01, 0.2), random.uniform(0.004, 0.015)
    return Pair(maturity, coupon, calls, puts, forwards, speed, volatility)


def _agreement(count: int = 24) -> bool:
    print(f"{count} drawn bonds of 3 to 30 years, against QuantLib's tree")
    pairs = [drawn(seed) for seed in range(count)]
    for steps in (400, 1600):
        gaps = np.abs([pair.our_price().value - pair.tree_price(steps) for pair in pairs])
        print(
            f"  {steps} steps: median gap {np.median(gaps):.4f}, largest {gaps.max():.4f} per 100"
        )
    return report("largest gap per 100", float(gaps.max()), 0.01, at_most=True)


def _speed(count: int = 8) -> bool:
    """The tree is timed at the first size that comes within 0.05 bp, even if by luck."""
    print(f"The price and OAS of {count} drawn bonds of 3 to 12 years, to 0.05 bp, one thread")
    times = np.array([_times(drawn(seed, longest=12)) for seed in range(count)])
    ours, theirs = times.mean(axis=0)
    print(f"  a bond takes {1e3 * ours:.1f} ms, and {theirs:.2f} s on the tree")
    return report("times faster", theirs / ours, 100)


def _times(pair: Pair) -> tuple[float, float]:
    dirty = pair.our_price(0.01).value
    exact = pair.our_oas(dirty, 1e-4).value
    assert abs(pair.our_oas(dirty).value - exact) <= 0.05 * _BP
    (ours,) = fastest(lambda: (pair.our_price(), pair.our_oas(dirty)), clock=time.process_time)
    for steps in (100, 200, 400, 800, 1600):
        start = time.process_time()
        _, spread = pair.tree_price(steps), pair.tree_oas(dirty, steps)
        theirs, miss = time.process_time() - start, abs(spread - exact) / _BP
        if miss <= 0.05:
            break
    print(f"  {1e3 * ours:.1f} ms; the tree {theirs:.2f} s at {steps} steps, off by {miss:.3f} bp")
    return ours, theirs


def _coverage(count: int = 150) -> bool:
    """The reference is the same method on grids up to eight times finer."""
    print(f"{count} drawn bonds, callable on any day, under Hull-White or CIR rates")
    random, held, misses = np.random.default_rng(0), [], []
    for seed in range(count):
        pair = drawn(4 * seed + seed % 2 * 3)
        flows = replace(pair.flows, is_any_day=True)
        rates: Vasicek | Cir = pair.rates
        if seed % 3 == 0:
            rates = Cir(
                *random.uniform([0.002, 0.02, 0.02, 0.02], [0.06, 0.06, 0.6, 0.15]).tolist()
            )
        exact = oas.at_spread(flows, rates, random.uniform(0, 0.03), 1e-3)
        assert not isinstance(exact, str), exact
        found = oas.measures(flows, rates, Estimate(exact.dirty.value))
        assert not isinstance(found, str), found
        held.append([abs(a.value - b.value) <= a.error for a, b in zip(found, exact, strict=True)])
        misses.append(abs(found.oas.value - exact.oas.value) / _BP)
    shares = dict(zip(oas.OptionAdjusted._fields, np.mean(held, axis=0).tolist(), strict=True))
    del shares["dirty"]
    print("  the error holds: " + ", ".join(f"{k} {share:.1%}" for k, share in shares.items()))
    return report("largest miss of the OAS, bp", max(misses), 0.05, at_most=True)


def main() -> list[bool]:
    return [_speed(), _agreement(), _coverage()]
