"""Importance sampling: the likeliest ways for a safe firm to default.

A simulation that sees no default reports a spread of 0 ± 0. So some of the paths get a drift along
the likeliest route to each default that matters, and are weighted back. The routes are found as
in first-order reliability analysis, on a rough copy of the firm. A poor route costs only
efficiency, since the other paths stay as they are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from debenture.engines.monte_carlo.horizon import is_endless, last_date
from debenture.engines.monte_carlo.routes import Route
from debenture.formulas.black_scholes import black_scholes
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing.default.terms import FACE, MARKET
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.processes.factors import ASSETS, Factors
from debenture.pricing.query import Query

# In standard deviations: a nearer default needs no help, and a farther one is as good as none.
_NEAR, FAR = 1.5, 30.0
_COMMON = 2.6
_MOST_ROUTES = 12
_MOST_OPTION_ROUTES = 8


class _Target(NamedTuple):
    """A default on one date: any default, one led by an option, or one that reaches a seniority.

    Under a grace period the barrier counts only with a `wait`, and the default is so much later.
    """

    date: float
    led_by: int | None = None
    seniority: int | None = None
    wait: float | None = None


@dataclass(frozen=True)
class LikeliestDefaults:
    times: Floats
    moves: list[Floats]  # each [piece of time, factor], in deviations of the independent factors
    # For each claim, how many deviations away its likeliest default is.
    distances: tuple[float, ...]
    farthest: float
    any_out_of_reach: bool

    @classmethod
    def of(cls, query: Query, factors: Factors) -> "LikeliestDefaults":
        targets = list(_targets(query))
        dates = np.array([target.date + (target.wait or 0.0) for target in targets])
        times = np.unique([0.0, *(target.date for target in targets), *dates])
        moves, distances = _likeliest_moves(query, factors, targets, times)
        for index, target in enumerate(targets):
            if target.wait:
                shift = _shift_to_stay_under(query, target.date, target.wait, times)
                moves[index] += np.outer(shift, factors.loadings[ASSETS])
                distances[index] = math.hypot(distances[index], *shift)

        def nearest(chosen: list[bool], by: float = math.inf) -> tuple[float, int]:
            eligible = np.flatnonzero(np.array(chosen, dtype=bool) & (dates < by + SAME_DAY))
            return min(
                zip(distances[eligible].tolist(), eligible.tolist(), strict=True),
                default=(math.inf, 0),
            )

        kinds = [target[1:] for target in targets]
        any_default = [target.seniority is None for target in targets]
        by_claim = [nearest(any_default, claim.maturity) for claim in query.claims]
        picks = {pick for pick, claim in zip(by_claim, query.claims, strict=True) if claim.wanted}
        for claim in query.wanted:
            if claim.maturity == math.inf and any(any_default):
                # With no last date, the default that matters is the likeliest once discounted.
                left = query.rates.discount(dates) * claim.retirement.outstanding(dates).clip(0)
                rarity = distances**2 / 2 - np.log(np.maximum(left, 1e-300))
                index = int(np.where(any_default, rarity, np.inf).argmin())
                picks.add((float(distances[index]), index))
        picks |= {nearest([kind == other for other in kinds]) for kind in set(kinds)}

        within_reach = [(distance, index) for distance, index in sorted(picks) if distance < FAR]
        return cls(
            times,
            [moves[index] for _, index in within_reach],
            tuple(distance for distance, _ in by_claim),
            within_reach[-1][0] if within_reach else 0.0,
            any(FAR <= distance < math.inf for distance, _ in picks),
        )

    @property
    def are_common(self) -> bool:
        """Whether plain sampling sees enough of every kind of default that matters."""
        return bool(self.moves) and not self.any_out_of_reach and self.farthest < _COMMON

    def until(self, end: float) -> list[Route]:
        """The routes worth taking in a simulation that stops at `end`."""
        simulated = self.times[:-1, None] < end - SAME_DAY
        moves = _distinct([move * simulated for move in self.moves])
        return [Route(self.times, move / np.sqrt(np.diff(self.times))[:, None]) for move in moves]


def _distinct(moves: list[Floats]) -> list[Floats]:
    """Those that are apart from no move at all and from one another, up to the limit."""
    apart = _NEAR
    while True:
        kept: list[Floats] = []
        for move in moves:
            if all(np.linalg.norm(move - other) > apart for other in [0 * move, *kept]):
                kept.append(move)
        if len(kept) <= _MOST_ROUTES:
            return kept
        apart *= 1.25


def _targets(query: Query) -> Iterator[_Target]:
    if not query.terms.is_structural:
        return
    horizon = min(last_date(query), query.firm.last_maturity)
    maturities = {claim.maturity for claim in query.claims if claim.maturity < horizon} | {horizon}
    dates = np.array(sorted(maturities))
    if query.firm.has_barrier:
        dates = np.union1d(dates, horizon * 2.0 ** -np.arange(1, 12 if is_endless(query) else 8))
        dates = np.union1d(sorted(maturities), _down_to_checks(query.firm, dates))
    dates = dates[(dates > 0) & (dates <= horizon)]
    if len(dates) > 48:
        dates = dates[np.unique(np.linspace(0, len(dates) - 1, 48).round().astype(int))]

    sizes = {i: c.owed * c.strike for i, c in enumerate(query.claims) if isinstance(c, Derivative)}
    options = sorted(filter(sizes.get, sizes), key=lambda index: -sizes[index])
    seniorities = sorted({claim.seniority for claim in query.firm.owed})[:-1][:8]
    for date in dates.tolist():
        yield _Target(date)
        for index in options[:_MOST_OPTION_ROUTES]:
            if date <= query.claims[index].maturity or date == horizon:
                yield _Target(date, led_by=index)
        if date in maturities and (query.firm.has_grace or not query.firm.has_continuous_barrier):
            yield from (_Target(date, seniority=seniority) for seniority in seniorities)
    if query.firm.has_grace:
        wait = _down_to_checks(query.firm, np.array(query.firm.grace_left)).item()
        starts = np.append(dates - wait, dates[dates + wait < horizon])
        for date in np.unique(_down_to_checks(query.firm, starts)).tolist():
            if date > SAME_DAY:
                leaders = (None, *options[:_MOST_OPTION_ROUTES])
                yield from (_Target(date, led_by=index, wait=wait) for index in leaders)


def _down_to_checks(firm: ResolvedFirm, dates: Floats) -> Floats:
    checks = firm.terms.checks_a_year
    return np.floor(dates * checks + 1e-6) / checks if checks else dates


def _demands(query: Query, target: _Target) -> Iterator[tuple[float, float, float]]:
    """What each claim, and then the barrier's cash part, asks of the assets by the target's date.

    Each is an amount of units, when it is asked, and the maturity of the zero that it moves with.
    """
    terms, date = query.terms, target.date
    checks = terms.checks_a_year
    expiry = any(c.is_derivative and abs(c.maturity - date) < SAME_DAY for c in query.firm.owed)
    watched = expiry or abs(date * checks - round(date * checks)) < 1e-6
    if query.firm.has_grace:
        watched = target.wait is not None
    cash = terms.level if watched and target.seniority is None else 0.0
    for claim in query.claims:
        maturity = math.inf if terms.refinances and not claim.is_derivative else claim.maturity
        when, due = min(date, maturity), maturity < date + SAME_DAY
        cover = (
            terms.option_cover if claim.is_derivative else 0.0 if terms.level else terms.debt_cover
        )
        share = cover * watched
        if maturity < date - SAME_DAY:
            share = float(claim.from_assets or not claim.is_derivative)
        elif target.seniority is not None:
            share = float(claim.seniority <= target.seniority)
        elif due and (claim.is_derivative or terms.tests_faces):
            share = max(share, 1.0)
        elif isinstance(claim, Derivative) and terms.option_basis != MARKET:
            cash += share * claim.owed * claim.premium
            share = 0.0
        if claim.from_assets:
            share += claim.coupon * when
        if not claim.is_derivative:
            share *= math.exp(terms.growth * when)
        on_face = claim.is_rolled or (terms.debt_basis == FACE and not claim.is_derivative)
        moves_with = when if on_face else claim.maturity
        yield share * claim.owed, when, 0.0 if claim.is_standing else moves_with
    yield cash, date, date


def _likeliest_moves(
    query: Query, factors: Factors, targets: list[_Target], times: Floats
) -> tuple[Floats, Floats]:
    """For each target, the standard normal move [piece of time, factor] and its length.

    Default is where the demands, each over the assets on its date, add up to 1. That surface's
    nearest point is found by the iteration of Hasofer, Lind, Rackwitz and Fiessler.
    """
    assets, firm = query.assets, query.firm
    rates, roots = query.rates.moving.gaussian, np.sqrt(np.diff(times))
    moves = np.zeros((len(targets), len(roots), len(factors)))
    if not targets:
        return moves, np.empty(0)
    amounts, when, zeros = np.array([list(_demands(query, t)) for t in targets]).transpose(2, 0, 1)
    middles = (times[1:] + times[:-1]) / 2
    exposed = (middles < when[..., None]) * roots
    on_rate = rates.volatility * rates.duration(np.maximum(zeros[..., None] - middles, 0)) * exposed
    logs = np.log(np.maximum(amounts, 1e-300)) - rates.expected_accrual(zeros)
    power, volatility = assets.elasticity, assets.local_volatility
    drift = (assets.drift if power else assets.log_drift) + assets.jumps.mean
    logs -= math.log(assets.value) + drift * when
    logs -= math.log1p(-assets.dividend) * np.floor(when * assets.dividends_a_year + 1e-6)
    drift += math.log1p(-assets.dividend) * assets.dividends_a_year
    # As CEV assets grow, their volatility changes.
    growth = rates.expected_accrual(middles) + drift * middles
    on_assets = exposed * np.exp(np.clip(power * growth, -20, 20))
    if query.terms.refinances:
        debts = [index for index, claim in enumerate(query.claims) if not claim.is_derivative]
        target, lags = firm.target, np.maximum(when[:, debts, None] - middles, 0)
        on_assets[:, debts] *= np.exp(-target.reversion * lags)
        on_rate[:, debts] = rates.volatility * target.rate_response(rates, lags) * exposed[:, debts]
        leverage = math.log(firm.debt / assets.value)
        logs[:, debts] = np.log(np.maximum(amounts[:, debts] / firm.debt, 1e-300))
        logs[:, debts] += target.expected_log_leverage(
            rates, drift, leverage, rates.rate, when[:, debts]
        )
        pull = (1 + target.reversion * target.sensitivity) * rates.shift(middles) * roots
        logs[:, debts] -= (np.exp(-target.reversion * lags) * exposed[:, debts]) @ pull

    places = [i for i, claim in enumerate(query.claims) if claim.is_derivative and claim.owed]
    options = _RoughOptions(
        [claim for claim in query.derivatives if claim.owed], query, when[:, places]
    )
    on_stock = exposed[:, places] * options.volatility[:, None]
    stock_loadings = factors.loadings[[factors.stock_of[index] for index in places]]
    for move, (_, led_by, *_), exposure in zip(moves, targets, on_stock, strict=True):
        if led_by is not None:
            column = places.index(led_by)
            shift = (
                exposure[column] * options.ruinous[column] / (exposure[column] @ exposure[column])
            )
            move += np.outer(shift, stock_loadings[column])

    asset_loading, rate_loading = factors.loadings[ASSETS], factors.loadings[factors.rate]
    for _ in range(25):
        rises = volatility * np.einsum("tjp,tp->tj", on_assets, moves @ asset_loading)
        ratios = logs.copy() if power else logs - rises
        accruals = np.einsum("tjp,tp->tj", on_rate, moves @ rate_loading)
        stock_moves = np.einsum("tjp,tpj->tj", on_stock, moves @ stock_loadings.T)
        values, elasticities = options.values(stock_moves + accruals[:, places])
        ratios -= accruals
        ratios[:, places] += values
        excess = np.logaddexp.reduce(ratios, axis=1)
        shares = np.exp(ratios - excess[:, None])
        on_own = np.einsum("tj,tjp->tp", shares, on_assets)
        if power:
            excess, stretch = _in_lamperti(power, excess, volatility**2 * (on_own**2).sum(axis=1))
            excess -= (shares * rises).sum(axis=1)
            shares *= stretch[:, None]
        slope = (on_stock * (shares[:, places] * elasticities)[..., None]).transpose(
            0, 2, 1
        ) @ stock_loadings
        slope -= volatility * on_own[..., None] * asset_loading
        shares[:, places] *= 1 - elasticities
        slope -= np.einsum("tj,tjp->tp", shares, on_rate)[..., None] * rate_loading
        reach = ((slope * moves).sum(axis=(1, 2)) - excess) / ((slope**2).sum(axis=(1, 2)) + 1e-30)
        change = np.maximum(reach, 0)[:, None, None] * slope - moves
        moves += 0.8 * change
        lengths = np.sqrt((moves**2).sum(axis=(1, 2)))
        if np.all((np.abs(change).max(axis=(1, 2)) < 0.03) | (lengths > 2 * FAR)):
            break
    return moves, np.where(amounts.any(axis=1), lengths, np.inf)


def _shift_to_stay_under(query: Query, start: float, wait: float, times: Floats) -> Floats:
    """The move of the assets, in each piece of time, that holds them down against their drift."""
    terms, target, rate, assets = query.terms, query.firm.target, query.rates.rate, query.assets
    on_face = terms.debt_basis == FACE and any(not claim.is_standing for claim in query.firm.owed)
    drift = assets.log_drift + assets.jumps.mean
    drift += math.log1p(-assets.dividend) * assets.dividends_a_year
    drift += rate * bool(terms.level or on_face or query.is_rolled or terms.refinances)
    barrier = max(query.firm.barrier(), 1e-9 * assets.value)
    if not terms.level:
        drift -= terms.growth
    if terms.refinances and not terms.level:
        excess = target.offset + target.sensitivity * rate - math.log(barrier / query.firm.debt)
        drift += target.reversion * excess
    depth = max(math.log(barrier / assets.value) - drift * start, 0.0)
    middles = (times[1:] + times[:-1]) / 2
    waiting = (start < middles) & (middles < start + wait)
    speed = max(drift - depth / wait, 0.0) / assets.local_volatility
    shift: Floats = -speed * waiting * np.sqrt(np.diff(times))
    return shift


def _in_lamperti(power: float, log_ratio: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The shock that takes CEV assets to this multiple of their mean, and its slope in the log."""
    bend, bessel = np.minimum(-power * log_ratio, 30.0), (power + 1) * variance
    drift = bessel / (1 + np.sqrt(np.maximum(1 + power * bessel, 0)))
    return log_ratio * exprel(bend) + drift, np.exp(bend)


class _RoughOptions:
    """Black's formula in forward prices, with a little time always left so that it has a slope."""

    def __init__(self, options: list[Derivative], query: Query, when: Floats) -> None:
        names = ("underlying.price", "underlying.dividend", "underlying.volatility")
        rows = list(map(attrgetter(*names, "strike", "maturity", "owed"), options))
        price, dividend, self.volatility, strike, maturity, owed = np.reshape(rows, (-1, 6)).T
        self._sign = np.array([option.sign for option in options])
        self._strike = strike
        growth = query.rates.gaussian.expected_accrual(maturity) - dividend * maturity
        self._log_price = np.log(price) + growth - self.volatility**2 * when / 2
        self._deviation = self.volatility * np.sqrt(maturity - when + 0.01 * maturity)
        # The move in the log of each stock that makes its option a large part of the assets.
        gain = np.where(self._sign > 0, query.assets.value / owed / 2, -0.7 * self._strike)
        self.ruinous = np.log((self._strike + gain) / price)

    def values(self, moves: Floats) -> tuple[Floats, Floats]:
        """The log of each value, and its elasticity to the stock."""
        log_stock = np.clip(self._log_price + moves, -300, 300)
        value, stock_leg = black_scholes(
            self._sign, log_stock, np.log(self._strike), self._deviation
        )
        value = np.maximum(value, 0) + 1e-30 * self._strike
        return np.log(value), stock_leg / value
