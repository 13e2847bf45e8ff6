"""The option-adjusted spread (OAS), and the measures that hold it fixed.

They are of a bond that cannot default, discounted at the short rate plus a constant spread.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from debenture.engines.exercise.rate_induction import Induction, Lanes, bounded
from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import ShortRate
from debenture.pricing.processes.rates.regimes import RegimeSwitching

TOLERANCE_BP = 0.05
BUMP = 10 * BASIS_POINT  # either way, for durations and convexity
_SPREADS, _SHIFTS = BUMP * np.array([[0.0, -1, 1, 0, 0], [0, 0, 0, -1, 1]])
_LOWEST, _HIGHEST = -1.0, 20.0

NO_MODEL = "regime-switching rates have two factors and a regime, and the OAS is solved in one"
TOO_HIGH = "the price is at or above what a call pays at once, so no spread gives it"
OUT_OF_REACH = "no spread between -100% and 2,000% gives the price"


class OptionAdjusted(NamedTuple):
    """Money is for 1 of face at settlement, and the durations are shares of the dirty price."""

    oas: Estimate
    dirty: Estimate
    option_value: Estimate  # with its options less without, so negative for a call
    duration: Estimate
    convexity: Estimate
    spread_duration: Estimate


def measures(
    flows: BondFlows,
    rates: ShortRate,
    dirty: Estimate,
    tolerance_bp: float = TOLERANCE_BP,
    *,
    convexity_tolerance: float = math.inf,
) -> OptionAdjusted | str:
    """At the spread that gives this dirty price at settlement; or why there is none."""
    if obstacle := _obstacle(flows, rates):
        return obstacle
    return _Bond(flows, rates, tolerance_bp).solved(dirty, convexity_tolerance)


def at_spread(
    flows: BondFlows, rates: ShortRate, spread: float, tolerance_bp: float = TOLERANCE_BP
) -> OptionAdjusted | str:
    if obstacle := _obstacle(flows, rates):
        return obstacle
    return _Bond(flows, rates, tolerance_bp).at(spread)


def default_free_value(flows: BondFlows, rates: ShortRate) -> Estimate | None:
    """Today, of all its payments and with its terms. None if these rates have no grid."""
    if isinstance(rates, RegimeSwitching) and (flows.has_options or flows.is_floating):
        return None
    return _Bond(flows, rates, TOLERANCE_BP / 2, is_today=True).at(0.0).dirty


def measures_of_many(
    bonds: Iterable[BondFlows], rates: ShortRate, dirty: Iterable[float]
) -> list[OptionAdjusted | str]:
    return [measures(b, rates, Estimate(float(p))) for b, p in zip(bonds, dirty, strict=True)]


def _obstacle(flows: BondFlows, rates: ShortRate) -> str | None:
    if flows.maturity <= flows.settlement + SAME_DAY:
        return "the bond is repaid by settlement"
    needs_grid = flows.has_options or flows.is_floating
    return NO_MODEL if needs_grid and isinstance(rates, RegimeSwitching) else None


class _Bond:
    def __init__(
        self, flows: BondFlows, rates: ShortRate, tolerance_bp: float, *, is_today: bool = False
    ) -> None:
        self._flows, self._rates, self._tolerance = flows, rates, tolerance_bp * BASIS_POINT
        self._date = 0.0 if is_today else flows.settlement
        is_bought = flows.payments > self._date + SAME_DAY
        dates = flows.payments[is_bought]
        discounts = rates.discount(np.append(dates, self._date))
        self._discount, self._terms = float(discounts[-1]), dates - self._date
        amounts = (np.where(np.isnan(flows.rates), 0.0, flows.rates) * flows.fractions)[is_bought]
        amounts[-1] += 1
        self._known = amounts * discounts[:-1] / self._discount
        self._grids: dict[bool, Induction | None] = {}

    def solved(self, dirty: Estimate, convexity_tolerance: float) -> OptionAdjusted | str:
        """Roughly on the roughest grid, and then by the parabola through three refined prices."""
        price = dirty.value
        if not dirty.error < price < math.inf:
            return OUT_OF_REACH
        if price + dirty.error >= self._ceiling() - 1e-10:
            return TOO_HIGH
        spread, low, high = self._z_spread(price), _LOWEST, _HIGHEST
        is_rough, slope, bend_error = True, 0.0, convexity_tolerance * price * BUMP**2 / 1.5
        for _ in range(80):
            runs = self._prices(spread, slope, bend_error, is_rough=is_rough)
            middle, below, above = runs[0, 0, :3].tolist()
            gap, slope = middle - price, (below - above) / (2 * BUMP)
            bend = (below + above - 2 * middle) / BUMP**2
            low, high = (spread, high) if gap > 0 else (low, spread)
            root = math.sqrt(max(slope**2 - 2 * bend * gap, 0.0))
            step = 2 * gap / (slope + root) if slope > 1e-9 * price else math.copysign(1.0, gap)
            # The parabola's slope is at worst that of one side, as at a kink.
            doubt = abs(step) * min(abs(bend) * BUMP / max(slope, 1e-300), 1.0)
            if not is_rough and doubt < self._tolerance / 10 and abs(step) < BUMP / 10:
                return self._quoted(dirty, spread, runs, step, doubt)
            if is_rough and (abs(step) < BUMP / 2 or high - low < BUMP / 10):
                is_rough, low, high = False, _LOWEST, _HIGHEST
            spread += min(max(step, -0.05 - abs(spread)), 0.05 + abs(spread))
            if not low <= spread <= high:
                spread = (low + high) / 2
            if not _LOWEST + BUMP < spread < _HIGHEST - BUMP:
                break
        return OUT_OF_REACH

    def at(self, spread: float) -> OptionAdjusted:
        return self._measures(spread, self._prices(spread), 0.0)

    def _quoted(
        self, dirty: Estimate, spread: float, runs: Floats, step: float, doubt: float
    ) -> OptionAdjusted | str:
        """With the errors of the price and of the solve carried into the spread and the option."""
        found = self._measures(spread, runs, step)
        (middle, below, above), (_, cheaper, dearer) = runs[0, :, :3].tolist()
        slope = (below - above) / (2 * BUMP)
        # Next to a call that is open today, the price may be all but flat on one side.
        flatter = max(min(below - middle, middle - above) / BUMP, slope / 20)
        if flatter <= 0:
            return OUT_OF_REACH
        slack = doubt + found.dirty.error / flatter
        oas = dirty.through(spread + step, -1 / slope) + Estimate(0.0, slack=slack)
        option = found.option_value + oas.through(0.0, (dearer - cheaper) / (2 * BUMP))
        found = found._replace(oas=oas, dirty=dirty, option_value=option)
        return found if oas.error < 0.01 else OUT_OF_REACH

    def _ceiling(self) -> float:
        """What a call pays at settlement, if one is open then. A make-whole pays at least 100."""
        flows = self._flows
        if not flows.is_callable_now and flows.make_whole is None:
            return math.inf
        accrued = float(flows.accrued(flows.settlement, flows.projected_rates(self._rates)))
        if flows.is_callable_now:
            return float(flows.call_prices[0]) + accrued
        dates, amounts = flows.make_whole_payments
        terms, spread = dates - self._date, flows.make_whole or 0.0
        discounts = self._rates.discount(dates) * np.exp(-spread * terms) * (terms > SAME_DAY)
        return max(float(amounts @ discounts) / self._discount, 1 + accrued)

    def _z_spread(self, price: float) -> float:
        """Near enough to start from."""
        flows, values, spread = self._flows, self._known, 0.0
        if flows.is_floating:
            floating = flows.projected_rates(self._rates) * flows.fractions * np.isnan(flows.rates)
            values = values + (floating * self._rates.discount(flows.payments))[-len(values) :]
        values = np.maximum(values, 0.0)
        for _ in range(3):
            weights = values * np.exp(-spread * self._terms)
            total = float(weights.sum())
            spread += math.log(total / price) * total / float(weights @ self._terms)
            spread = min(max(spread, _LOWEST / 2), _HIGHEST / 2)
        return spread

    @cached_property
    def _least_idle_spread(self) -> float:
        """Above its own spread, a make-whole costs more than a bond with no put is worth."""
        flows = self._flows
        return math.inf if flows.make_whole is None or len(flows.put_dates) else flows.make_whole

    def _grid(self, has_make_whole: bool) -> Induction | None:
        if has_make_whole not in self._grids:
            flows, rates = self._flows, self._rates
            if flows.make_whole is not None and not has_make_whole:
                flows = replace(flows, make_whole=None)
            self._grids[has_make_whole] = None
            if flows.has_options or flows.is_floating:
                assert not isinstance(rates, RegimeSwitching)
                self._grids[has_make_whole] = Induction(flows, rates)
        return self._grids[has_make_whole]

    def _prices(
        self, spread: float, slope: float = 0.0, bend: float = math.inf, *, is_rough: bool = False
    ) -> Floats:
        """[value and four parts of its error, price and options, lane].

        The price's `slope` in the spread, as far as it is known, says how exact it must be.
        """
        flows = self._flows
        has_make_whole = flows.make_whole is not None and spread - BUMP < self._least_idle_spread
        # Unless payments move with the rates, a shift of the curve is one of the spread.
        count = 5 if (has_make_whole or flows.is_floating) and not is_rough else 3
        lanes = Lanes(spread + _SPREADS[:count], _SHIFTS[:count])
        extras = lanes.spreads + lanes.shifts
        runs = np.zeros((5, 2, count))
        known = np.exp(-extras[:, None] * self._terms) @ self._known
        if grid := self._grid(has_make_whole):
            if is_rough:
                runs[0] = grid.values(lanes, 0)
            else:
                straight = abs(float(known[1] - known[2])) / (2 * BUMP)
                runs[:4] = grid.refined(lanes, self._tolerance * max(slope, straight / 5), bend)
                runs[4] = grid.slack(spread)[:, None]
            runs[:, 0] += runs[:, 1]
            runs *= np.exp(extras * self._date) / self._discount
        runs[0, 0] += known
        return runs

    def _measures(self, spread: float, runs: Floats, step: float) -> OptionAdjusted:
        """At `step` more than the spread of the `runs`."""
        prices, options = runs[:, 0], runs[:, 1]
        slope = (prices[:, 1] - prices[:, 2]) / (2 * BUMP)
        bend = (prices[:, 1] + prices[:, 2] - 2 * prices[:, 0]) / BUMP**2
        rate_slope = (prices[:, -2] - prices[:, -1]) / (2 * BUMP)
        rate_bend = (prices[:, -2] + prices[:, -1] - 2 * prices[:, 0]) / BUMP**2
        price = float(prices[0, 0] - step * slope[0] + step**2 * bend[0] / 2)
        share = float(np.abs(prices[1:, 0]).sum()) / price

        def relative(run: Floats, change: float, doubt: float) -> Estimate:
            value = (float(run[0]) + change) / price
            error = (1.5 * float(np.abs(run[1:]).sum()) + doubt) / price + share * abs(value)
            return Estimate(value, slack=error + 1e-9)

        moved, is_alike = -step * float(bend[0]), prices.shape[1] == 3
        unsure = abs(moved) * (0.1 if is_alike else 1.0)
        option = options[0, 0] + step * (options[0, 2] - options[0, 1]) / (2 * BUMP)
        option_error = float(np.abs(options[1:, 0]).sum() + abs(step * moved))
        return OptionAdjusted(
            Estimate(spread + step),
            Estimate(price, slack=share * price),
            bounded(Estimate(float(option), slack=option_error), self._flows),
            relative(rate_slope, moved * is_alike, unsure),
            relative(rate_bend, 0.0, abs(step * rate_bend[0]) / BUMP / 10),
            relative(slope, moved, abs(moved) / 10),
        )
