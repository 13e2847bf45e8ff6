"""A few paths of a firm's assets against its barrier, to look at. No price comes from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from debenture.analysis.figures import has_survival_curve
from debenture.market.schedule import SAME_DAY, check_dates, distinct_dates, is_among
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats
from debenture.pricing.default.barrier import set_barrier
from debenture.pricing.default.terms import INITIAL, SETTLED, new_estate, stake_dtype
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import CONTINUOUS
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query
from debenture.pricing.resolve import in_real_world

_STEPS = 400
_YEARS_WITHOUT_END = 10.0
_EXHAUSTED = 1e-9  # of today's assets


@dataclass(frozen=True, eq=False)
class SamplePaths:
    """Each array has a row for each time and a column for each path, and is NaN past a default."""

    times: Floats
    assets: Floats
    barriers: Floats
    needed: Floats  # the assets that it takes to get through a day of payment; 0 on other days
    defaults: Floats  # the time of each path's, or NaN
    omissions: tuple[str, ...]


def sample_paths(
    firm: Firm, query: Query, seed: int, *, real_world: bool = False, count: int = 12
) -> SamplePaths:
    """Euler's steps in the log of the assets, with standing debt rolled over as in a curve."""
    rolls_on = has_survival_curve(firm, query)
    owed = (
        replace(c, maturity=math.inf) if rolls_on and c.is_standing else c for c in query.firm.owed
    )
    query = query.with_claims(owed)
    if real_world:
        query = in_real_world(firm, query)
    times = _times(query.firm)
    walk = _Walk(query, times[-1], count, np.random.default_rng(seed))
    assets, barriers, needed = np.full((3, len(times), count), np.nan)
    defaults = np.full(count, np.nan)
    for row, time in enumerate(times.tolist()):
        if row:
            walk.advance(time)
        alive = np.isnan(defaults)
        barrier, due = walk.thresholds()
        for table, now in ((assets, walk.assets), (barriers, barrier), (needed, due)):
            table[row, alive] = now[alive]
        if row:
            defaults[alive & walk.settle(barrier, due)] = time
    return SamplePaths(times, assets, barriers, needed, defaults, tuple(_omissions(query.firm)))


def _times(firm: ResolvedFirm) -> Floats:
    ends = [claim.maturity if claim.maturity < math.inf else 0.0 for claim in firm.owed]
    is_endless = not ends or not all(ends)
    end = max([*ends, _YEARS_WITHOUT_END * is_endless])
    events = [
        np.linspace(0, end, _STEPS + 1),
        np.array(ends),
        check_dates(end, firm.terms.checks_a_year),
        check_dates(end, firm.assets.dividends_a_year),
        *(claim.coupon_dates for claim in firm.owed if claim.from_assets),
    ]
    return distinct_dates(np.concatenate(events))


class _Walk:
    def __init__(self, query: Query, end: float, count: int, random: np.random.Generator) -> None:
        self._query, self._random, self._count = query, random, count
        self._rates = query.rates if isinstance(query.rates, Cir) else query.rates.gaussian
        self._checks = check_dates(end, query.terms.checks_a_year)
        self._dividends = check_dates(end, query.assets.dividends_a_year)
        self._time = self._step = self._last_check = 0.0
        self.assets = np.full(count, query.assets.value)
        self._rate = np.full(count, self._rates.rate)
        self._account, self._debt_scale = np.ones(count), np.ones(count)
        self._grace = np.full(count, query.firm.grace_left)
        self._stakes = query.stakes(stake_dtype(count))
        self._stocks = {c.underlying: np.ones(count) for c in query.derivatives}  # 1 today

    def advance(self, time: float) -> None:
        query, step = self._query, time - self._time
        rate_shock, own_shock = self._random.standard_normal((2, self._count))
        shock = query.assets.rate_correlation * rate_shock
        shock += math.sqrt(1 - query.assets.rate_correlation**2) * own_shock
        rate = self._next_rate(time, rate_shock)
        accrual = (self._rate + rate) / 2 * step
        self._move_debt(step)
        self._move_stocks(step, accrual, rate_shock, own_shock)
        size = self.assets / query.assets.reference
        deviation = query.assets.volatility * size**query.assets.elasticity * step**0.5
        growth = accrual + query.assets.drift * step + deviation * (shock - deviation / 2)
        assets = self.assets * np.exp(growth + self._jumps(query.assets.jumps, step))
        self._time, self._step, self._rate = time, step, rate
        self._account = self._account * np.exp(accrual)
        assets *= 1 - query.assets.dividend * is_among(self._time, self._dividends)
        self.assets = np.maximum(
            assets - self._coupons_from_assets(), _EXHAUSTED * query.assets.value
        )

    def thresholds(self) -> tuple[Floats, Floats]:
        """The barrier, and the assets needed for the day's payments."""
        query, estate = self._query, new_estate(self._count, debt_scale=self._debt_scale)
        follows_options = query.terms.option_cover and query.terms.option_basis != INITIAL
        for claim, stake in zip(query.claims, self._stakes, strict=True):
            term = claim.maturity - self._time
            if term < -SAME_DAY and (claim.is_derivative or not query.terms.refinances):
                stake["status"] = SETTLED
            elif claim.is_standing:
                stake["worth"] = self._account
            elif claim.is_bond:
                stake["worth"] = self._zero(term)
            elif isinstance(claim, Derivative) and follows_options:
                stake["worth"] = self._option_values(claim, term)
        set_barrier(query.terms, estate, self._stakes)
        barrier: Floats = estate["barrier"]
        payoffs, faces = self._payoffs(), self._faces() * query.terms.tests_faces
        needed = payoffs + np.maximum(faces, estate["debt_barrier"] * (payoffs > 0))
        is_real = barrier > _EXHAUSTED * query.assets.value
        return np.where(is_real, barrier, 0.0), needed * query.terms.is_structural

    def settle(self, barrier: Floats, due: Floats) -> NDArray[np.bool_]:
        """Make the day's payments, and tell which paths default."""
        query, terms = self._query, self._query.terms
        exhausted = _EXHAUSTED * query.assets.value
        fails = (self.assets < due) | ((self.assets <= exhausted) & terms.is_structural)
        if terms.checks_a_year == CONTINUOUS or is_among(self._time, self._checks):
            under = self.assets <= barrier
            self._grace -= under * (self._time - self._last_check)
            fails |= under & (self._grace <= SAME_DAY)
            self._grace[~under & terms.clock_resets] = terms.grace_period
            self._last_check = self._time
        paid = self._payoffs() + self._faces() * (not terms.refinances)
        self.assets = np.maximum(self.assets - paid, exhausted)
        return fails & bool(query.firm.owed)

    def _zero(self, term: float) -> Floats:
        prices: Floats = np.exp(self._rates.log_zero(max(term, 0), self._rate, self._time))
        return prices

    def _option_values(self, option: Derivative, term: float) -> Floats:
        ratios, stock = self._stocks[option.underlying], option.underlying
        if term <= SAME_DAY:
            return option.payoff(stock.price * ratios)
        left, variance = replace(option, maturity=term), option.variance(self._query.rates, term)
        # A stock that has doubled is worth twice an option at half the strike.
        strikes = (self._zero(term) / ratios).tolist()
        values: Floats = np.array([left.value_given(strike, variance) for strike in strikes])
        return ratios * values

    def _payoffs(self) -> Floats:
        payoffs = (
            claim.owed * self._option_values(claim, 0.0)
            for claim in self._query.derivatives
            if claim.owed and claim.from_assets and abs(claim.maturity - self._time) <= SAME_DAY
        )
        return sum(payoffs, np.zeros(self._count))

    def _faces(self) -> Floats:
        faces = (
            claim.owed * (self._account if claim.is_standing else 1.0)
            for claim in self._query.firm.owed
            if not claim.is_derivative and abs(claim.maturity - self._time) <= SAME_DAY
        )
        return sum(faces, np.zeros(self._count)) * self._debt_scale

    def _coupons_from_assets(self) -> float:
        return sum(
            claim.owed
            * claim.coupon
            * (self._step if claim.frequency == CONTINUOUS else claim.fraction_due(self._time))
            for claim in self._query.firm.owed
            if claim.from_assets and self._time <= claim.maturity + SAME_DAY
        )

    def _next_rate(self, time: float, shock: Floats) -> Floats:
        rates, step = self._rates.moving, time - self._time
        mean_path = rates.gaussian.expected_rate
        gap = (self._rate - mean_path(self._time)) * math.exp(-rates.gaussian.reversion * step)
        expected: Floats = mean_path(time) + gap
        if isinstance(rates, Cir):
            expected += rates.root_volatility * np.sqrt(self._rate * step) * shock
            return np.abs(expected)
        return expected + rates.shock_volatility * math.sqrt(step) * shock

    def _move_debt(self, step: float) -> None:
        query, target = self._query, self._query.firm.target
        growth = query.terms.growth * step
        if query.terms.refinances:
            wanted = np.log(self.assets) - target.offset - target.sensitivity * self._rate
            gap = wanted - np.log(query.firm.debt * self._debt_scale)
            growth = -gap * math.expm1(-target.reversion * step)
        self._debt_scale = self._debt_scale * np.exp(growth)

    def _move_stocks(
        self, step: float, accrual: Floats, rate_shock: Floats, asset_shock: Floats
    ) -> None:
        """`asset_shock` is the part of the assets' that is independent of the rate's."""
        shared = self._query.assets.rate_correlation
        for stock, ratios in self._stocks.items():
            on_rate, law = stock.rate_correlation, JumpLaw.of(stock.jumps)
            on_assets = (stock.asset_correlation - on_rate * shared) / (
                math.sqrt(1 - shared**2) or 1
            )
            rest = math.sqrt(max(1 - on_rate**2 - on_assets**2, 0.0))
            shock = on_rate * rate_shock + on_assets * asset_shock
            shock += rest * self._random.standard_normal(self._count)
            drift = (law.drift - stock.dividend - stock.volatility**2 / 2) * step + accrual
            ratios *= np.exp(drift + stock.volatility * step**0.5 * shock + self._jumps(law, step))

    def _jumps(self, law: JumpLaw, step: float) -> Floats:
        sizes, random = np.zeros(self._count), self._random
        for part in law.components:
            jumps = random.poisson(part.intensity * step, self._count)
            sizes += random.normal(part.mean * jumps, part.deviation * np.sqrt(jumps))
            sizes += part.tail * random.gamma(jumps)
        return sizes


def _omissions(firm: ResolvedFirm) -> Iterator[str]:
    if firm.has_continuous_barrier:
        yield "A barrier hit between two steps is missed."
    if firm.assets.risk_premium and any(claim.is_derivative for claim in firm.owed):
        yield "The options' stocks earn no risk premium."
    if any(claim.jumps.shared for claim in firm.owed):
        yield "Shared jumps are drawn apart."
    if firm.hazard:
        yield "Default from the hazard rate is not drawn."
    if firm.has_uncertain_barrier:
        yield "The barrier's own uncertainty is not drawn."
    if isinstance(firm.rates, RegimeSwitching):
        yield "The nearest Vasicek rate stands in for the regimes."
    if firm.assets.elasticity and firm.assets.jumps and not firm.assets.jumps.moves_volatility:
        yield "A jump moves the volatility at once."
