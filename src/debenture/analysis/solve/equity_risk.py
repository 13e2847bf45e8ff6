"""The instantaneous volatility of the equity, or of any claim, under the firm's own model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from debenture.engines.engine import Probe
from debenture.model.liabilities import Underlying
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate, weighted_sum
from debenture.numerics.roots import bracketed_root
from debenture.pricing.default.waterfall import pay_out
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.instruments.retirement import LONGEST
from debenture.pricing.measures import equity_and_tax_shield
from debenture.pricing.processes.factors import ASSETS, Factors
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.query import Query

EQUITY = "equity"

# By claim: the equity, or one unit of a debt, an option or a contract.
Values = dict[str, Estimate]

_SPARE_SHOCKS = 3  # that a hazard may need, beside those of the prices and the rate


class _Move(NamedTuple):
    direction: Floats  # of its shock, among independent ones
    volatility: float
    step: float  # that is safe to take in it
    moved: Callable[[float], Query]
    jumps: JumpLaw = JumpLaw()


@dataclass(frozen=True)
class EquityMeter:
    probe: Probe
    bump: float  # for differences, as a share of the distance over which the equity bends
    extrapolates: bool  # from a second bump, twice as wide: a noisy engine needs wide ones
    jump_nodes: int  # on each side of no jump

    def value(self, query: Query) -> Estimate:
        return equity_and_tax_shield(query, self.probe(query))[0]

    def risk(self, query: Query) -> Estimate:
        """The equity's standard deviation in money, per root of a year, from all factors."""
        meter = RiskMeter(
            lambda near: {EQUITY: self.value(near)}, self.bump, self.extrapolates, self.jump_nodes
        )
        return meter.deviations(query)[EQUITY]


def reach_of(query: Query) -> float:
    """The move in the log of the assets over which the claims' values bend."""
    barrier = query.firm.floor() if query.firm.has_continuous_barrier else 0.0
    room = math.log(query.assets.value / barrier) if barrier else math.inf
    return min(query.assets.local_volatility * math.sqrt(_first_test(query)), room, 1.0)


def _first_test(query: Query) -> float:
    first = min((claim.maturity for claim in query.claims), default=1.0)
    is_checked = query.firm.has_barrier and query.terms.checks_a_year
    return min(first, 1 / query.terms.checks_a_year) if is_checked else first


def _paid_at_default(query: Query) -> dict[str, float]:
    """If the firm defaulted today."""
    estate, stakes = query.firm.estate_today(query.claims)
    pay_out(query.terms, estate, stakes)
    paid = zip(query.claims, stakes["paid"][:, 0].tolist(), strict=True)
    listed = {claim.name: unit for claim, unit in paid if not claim.is_auxiliary}
    return listed | {EQUITY: float(estate["surplus"][0])}


@dataclass(frozen=True)
class RiskMeter:
    """`EquityMeter` says what the settings are."""

    values: Callable[[Query], Values]
    bump: float
    extrapolates: bool
    jump_nodes: int

    def deviations(self, query: Query) -> Values:
        """Each claim's standard deviation in money, per root of a year, from all factors."""
        factors = Factors.of(query)
        moves = list(self._moves(query, factors))
        if not moves:
            return dict.fromkeys(self.values(query), Estimate(0.0))
        slopes = [self._slopes(move.moved, move.step) for move in moves]
        jumps = [self._jump_variances(move.moved, move.jumps) for move in moves if move.jumps]
        jumps += [self._together(query, move) for move in moves if move.jumps.shared]
        loadings = np.array([move.direction for move in moves])

        def deviation(name: str) -> Estimate:
            exposures = [move.volatility * s[name] for move, s in zip(moves, slopes, strict=True)]
            weights = loadings @ (np.array([exposure.value for exposure in exposures]) @ loadings)
            variance = sum((part[name] for part in jumps), Estimate(0.0))
            for exposure, weight in zip(exposures, weights.tolist(), strict=True):
                variance += exposure.through(exposure.value * weight, 2 * weight)
            # Next to zero the root is not linear, and the errors are bounded as they stand.
            unknown = sum(exposure.error for exposure in exposures)
            unknown += math.sqrt(sum(part[name].error for part in jumps))
            size = math.sqrt(max(variance.value, 0.0))
            if size <= unknown:
                return Estimate(size, slack=unknown)
            return variance.through(size, 0.5 / size)

        return {name: deviation(name) for name in slopes[0]}

    def _slopes(self, moved: Callable[[float], Query], step: float) -> Values:
        def across(width: float) -> Values:
            above, below = self.values(moved(width)), self.values(moved(-width))
            return {name: (above[name] - below[name]) * (0.5 / width) for name in above}

        slopes, wider = across(step), across(2 * step) if self.extrapolates else None
        for name, slope in slopes.items():
            if wider is None:
                slopes[name] += Estimate(0.0, slack=abs(slope.value) * self.bump**2 / 3)
            else:
                correction = (slope - wider[name]) * (1 / 3)
                slopes[name] += correction + Estimate(0.0, slack=abs(correction.value) * self.bump)
        return slopes

    def _together(self, query: Query, stock: _Move) -> Values:
        """What a stock's jumps add to the variance by coming with the assets', and not apart."""
        assets = query.assets
        today = self.values(query)

        @cache
        def squares(of_assets: float, of_stock: float) -> Floats:
            after = stock.moved(of_stock).with_assets(value=assets.value * math.exp(of_assets))
            if after.firm.has_continuous_barrier and after.assets.value <= after.firm.floor():
                values = _paid_at_default(after)
            else:
                values = {name: value.value for name, value in self.values(after).items()}
            return np.array([(values[name] - value.value) ** 2 for name, value in today.items()])

        def added(count: int) -> Floats:
            mean = np.zeros(len(today))
            for (x, p), (y, q) in product(assets.jumps.gauss(count), stock.jumps.gauss(count)):
                mean += p * q * (squares(x, y) - squares(x, 0.0) - squares(0.0, y))
            return stock.jumps.shared_with(assets.jumps) * mean

        rows = zip(today, added(4).tolist(), added(2).tolist(), strict=True)
        return {name: Estimate(fine, slack=abs(fine - rough)) for name, fine, rough in rows}

    def _jump_variances(self, moved: Callable[[float], Query], jumps: JumpLaw) -> Values:
        """A value after a jump is read off a spline. One through the barrier is a default."""
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        def margin(size: float) -> float:
            query = moved(size)
            floor = query.firm.floor() if query.firm.has_continuous_barrier else 0.0
            return math.log(query.assets.value / floor) if floor else 1.0

        sizes, intensities = jumps.quadrature()
        likely = np.append(sizes[intensities * sizes**2 > 1e-7 * (intensities @ sizes**2)], 0.0)
        ends = [
            end
            if margin(end) > 0
            else bracketed_root(margin, (0.0, margin(0.0)), (end, margin(end)), 1e-9)
            for end in (likely.min(), likely.max())
        ]
        shares = np.linspace(0, 1, self.jump_nodes + 1) ** 2
        nodes = np.unique(np.outer(ends, shares)) * (1 - 1e-6)
        at_nodes = [self.values(moved(node)) for node in nodes.tolist()]
        survives = ((ends[0] <= sizes) | (ends[0] == likely.min())) & (
            (sizes <= ends[1]) | (ends[1] == likely.max())
        )
        paid = [_paid_at_default(moved(size)) for size in sizes[~survives].tolist()]

        def rule(stride: int) -> Values:
            spline = CubicSpline(nodes[::stride], np.eye(len(nodes))[::stride])
            basis = spline(np.clip(sizes, ends[0], ends[1])) * survives[:, None]

            def variance(name: str) -> Estimate:
                values = [node[name] for node in at_nodes]
                today = values[int(np.abs(nodes).argmin())]
                changes = basis @ [value.value for value in values] - today.value
                changes[~survives] += [units[name] for units in paid]
                slopes = (2 * intensities * changes) @ basis
                on_today = -2 * intensities @ changes
                linear = weighted_sum([today, *values], np.append(on_today, slopes))
                return linear.through(float(intensities @ changes**2), 1.0)

            return {name: variance(name) for name in at_nodes[0]}

        fine, rough = rule(1), rule(2)
        return {
            name: part + Estimate(0.0, slack=abs(part.value - rough[name].value) / 4)
            for name, part in fine.items()
        }

    def _hazard_moves(
        self, query: Query, hazard: Hazard, directions: Floats, rate: int
    ) -> Iterator[_Move]:
        """The share's own shock is that of the assets, apart from the rate's."""
        first, second, own = np.eye(directions.shape[1])[-_SPARE_SHOCKS:]
        assets, correlation, signal = (
            directions[ASSETS],
            query.assets.rate_correlation,
            hazard.signal,
        )
        apart = math.sqrt(1 - correlation**2)
        on_rate = directions[rate] if rate else correlation * assets + apart * first
        on_share = (assets - correlation * on_rate) / apart if apart > 1e-7 else second
        shock = hazard.rate_shock * on_rate + hazard.equity_shock * on_share
        shock += hazard.volatility * math.sqrt(max(hazard.level, 0.0)) * own

        def with_level(by: float) -> Query:
            return query.with_firm(hazard=replace(hazard, level=hazard.level + by))

        def with_signal(by: float) -> Query:
            return query.with_firm(
                hazard=replace(hazard, signal=signal._replace(level=signal.level + by))
            )

        if size := float(np.linalg.norm(shock)):
            yield _Move(shock / size, size, self.bump * (hazard.level or 0.01), with_level)
        if hazard.signal_loading and signal.volatility:
            along = signal.rate_correlation
            shock = along * on_rate + math.sqrt(1 - along**2) * on_share
            yield _Move(shock, signal.volatility, self.bump, with_signal)

    def _moves(self, query: Query, factors: Factors) -> Iterator[_Move]:
        rates, barrier = query.rates, query.firm.floor()
        first, reach = _first_test(query), reach_of(query)
        step = self.bump * reach

        def with_assets_moved(by: float) -> Query:
            return query.with_assets(value=query.assets.value * math.exp(by))

        def with_rate(by: float) -> Query:
            return query.with_firm(rates=rates.shocked(by))

        directions = np.pad(factors.loadings, ((0, 0), (0, _SPARE_SHOCKS)))
        if query.firm.has_assets:
            volatility, jumps = query.assets.local_volatility, query.assets.jumps
            yield _Move(directions[ASSETS], volatility, step, with_assets_moved, jumps)
        if query.firm.hazard:
            yield from self._hazard_moves(query, query.firm.hazard, directions, factors.rate)

        if factors.rate and rates.shock_volatility:
            rate_step = step / float(rates.gaussian.duration(min(query.horizon or 1.0, LONGEST)))
            if rates.gaussian is not rates:  # a square-root rate must stay above zero
                # A power of two is met again, and its bond prices need not be solved again.
                rate_step = 2.0 ** math.floor(math.log2(min(rate_step, rates.rate / 4)))
            yield _Move(directions[factors.rate], rates.shock_volatility, rate_step, with_rate)

        for row, stock in enumerate(factors.stocks, start=1):
            on_stock = [claim for claim in query.derivatives if claim.underlying == stock]
            highest = max(stock.price, *(claim.strike for claim in on_stock))
            size = sum(claim.owed for claim in on_stock) * highest
            to_default = reach * (barrier or query.assets.value) / size if size else 1.0
            step = self.bump * min(stock.volatility * math.sqrt(first), to_default, 1.0)
            moved = partial(_with_stock_moved, query, stock)
            yield _Move(directions[row], stock.volatility, step, moved, on_stock[0].jumps)


def _with_stock_moved(query: Query, stock: Underlying, by: float) -> Query:
    moved = stock.model_copy(update={"price": stock.price * math.exp(by)})
    return query.with_claims(
        replace(c, underlying=moved) if isinstance(c, Derivative) and c.underlying == stock else c
        for c in query.claims
    )
