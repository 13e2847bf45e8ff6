"""Default-free values along the paths, discounted to today."""

import math

import numpy as np

from debenture.engines.monte_carlo.layout import KNOWN, REGIMES
from debenture.numerics.arrays import Floats, Record
from debenture.numerics.compiler import kernel
from debenture.numerics.vector_maths import exp, log, normal_cdf
from debenture.pricing.instruments.option_values import TABLE_DENSITY, TABLE_REACH

_ONE, _TWO = np.uint64(1), np.uint64(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@kernel
def mark_cash(mean_accrual: float, rate_kind: int, paths: Record) -> None:
    cash, accrual = paths.cash, paths.accrual
    if rate_kind == KNOWN:
        value = exp(-mean_accrual)
        for i in range(paths.count):
            cash[i] = value
    else:
        for i in range(paths.count):
            cash[i] = exp(-mean_accrual - accrual[i])


@kernel
def mark_claim(mark: Record, rate_kind: int, tables: Floats, paths: Record, stake: Record) -> None:
    """At expiry an option's deviation is next to nothing, and Black's formula gives the payoff."""
    count = paths.count
    worth = stake.worth
    log_zero = paths.log_zero
    rate = paths.rate
    accrual = paths.accrual
    level, duration = mark.log_zero, mark.duration
    if stake.is_standing or (rate_kind == KNOWN and not stake.is_derivative):
        value = exp(level)
        for i in range(count):
            worth[i] = value
        return
    for i in range(count):
        log_zero[i] = level - duration * rate[i] - accrual[i]
    if rate_kind == REGIMES:
        factor, regime = paths.factor, paths.regime
        on_factor = mark.on_factor
        shift = mark.on_regime
        on_rate = mark.on_regime_rate
        on_both = mark.on_regime_factor
        for i in range(count):
            log_zero[i] += on_factor * factor[i] + regime[i] * (
                shift + on_rate * rate[i] + on_both * factor[i]
            )
    for i in range(count):
        worth[i] = exp(log_zero[i])
    if not stake.is_derivative:
        return

    log_stock, stock_leg, strikes = stake.log_stock, stake.stock_leg, paths.spare[0]
    if stake.is_forward:
        for i in range(count):
            stock_leg[i] = exp(log_stock[i] + stake.jump_growth * mark.left)
            worth[i] = stock_leg[i] - stake.strike * worth[i]
        return
    if stake.realised > 0.0:
        _mark_guarantee(mark, tables, paths, stake)
        return

    # The paths with no jump before expiry.
    sign, left, deviation = stake.sign, mark.left, math.sqrt(mark.variance)
    log_calm, shift = -stake.jump_intensity * left, stake.jump_drift * left
    strike = stake.strike
    log_strike = stake.log_strike
    calm = exp(log_calm)
    scale = sign / deviation
    for i in range(count):
        strikes[i] = strike * worth[i]
        log_zero[i] = log_stock[i] - log_strike - log_zero[i]  # now the moneyness
        d = scale * (log_zero[i] + shift) + 0.5 * sign * deviation
        stock_leg[i] = sign * exp(log_stock[i] + shift + log_calm) * normal_cdf(d)
        worth[i] = max(
            stock_leg[i] - sign * calm * strikes[i] * normal_cdf(d - sign * deviation), 0.0
        )
    if stake.jump_intensity > 0.0 and left > 0.0:
        _add_jump_paths(left, tables[stake.table], paths, stake)


@kernel
def _read_table(left: float, table: Floats, paths: Record, stake: Record) -> None:
    """The expected minimum of stock and strike, and its two derivatives in the moneyness."""
    count, moneyness = paths.count, paths.log_zero
    height = min(math.sqrt(left / stake.maturity), 1.0) * (len(table) - 1)
    row = min(int(height), len(table) - 2)
    lower, upper, share, last = table[row], table[row + 1], height - row, table.shape[1] - 3.0
    levels, slopes, bends = paths.spare[1], paths.spare[2], paths.spare[3]
    for i in range(count):
        place = min(max((moneyness[i] + TABLE_REACH) * TABLE_DENSITY, 1.0), last)
        node = np.uint64(np.int32(place))
        x = place - np.int32(place)
        before = lower[node - _ONE] + share * (upper[node - _ONE] - lower[node - _ONE])
        here = lower[node] + share * (upper[node] - lower[node])
        after = lower[node + _ONE] + share * (upper[node + _ONE] - lower[node + _ONE])
        far = lower[node + _TWO] + share * (upper[node + _TWO] - lower[node + _TWO])
        bend, twist = before - 2.0 * here + after, far - before - 3.0 * (after - here)
        levels[i] = here + x * (after - here + (x - 1.0) * (0.5 * bend + (x + 1.0) * twist / 6.0))
        slopes[i] = TABLE_DENSITY * (after - here + (x - 0.5) * bend)
        bends[i] = TABLE_DENSITY * TABLE_DENSITY * (bend + x * twist)


@kernel
def _add_jump_paths(left: float, table: Floats, paths: Record, stake: Record) -> None:
    """The stock or the strike, less the expected minimum of the two."""
    _read_table(left, table, paths, stake)
    count, moneyness, strikes = paths.count, paths.log_zero, paths.spare[0]
    levels, slopes = paths.spare[1], paths.spare[2]
    worth, stock_leg, is_call = stake.worth, stake.stock_leg, stake.sign > 0.0
    probability = -math.expm1(-stake.jump_intensity * left)
    growth = exp(stake.jump_growth * left) - exp((stake.jump_drift - stake.jump_intensity) * left)
    for i in range(count):
        stock = exp(moneyness[i])
        weight = probability * strikes[i] * stock / (1.0 + stock)
        whole = growth * stock * strikes[i] if is_call else 0.0
        worth[i] += max((whole if is_call else probability * strikes[i]) - weight * levels[i], 0.0)
        stock_leg[i] += whole - weight * (slopes[i] + levels[i] / (1.0 + stock))


@kernel
def _mark_guarantee(mark: Record, tables: Floats, paths: Record, stake: Record) -> None:
    """As `Guarantee.value_given`, from the zero's price in `worth`."""
    count, moneyness, strikes = paths.count, paths.log_zero, paths.spare[0]
    worth, stock_leg, log_stock = stake.worth, stake.stock_leg, stake.log_stock
    strike, log_strike, lower = stake.strike, stake.log_strike, stake.lower
    for i in range(count):
        strikes[i] = strike * worth[i]
        moneyness[i] = log_stock[i] - log_strike - moneyness[i]
        worth[i] = stock_leg[i] = 0.0
    _add_puts(stake.realised, stake.step, mark, tables, paths, stake)
    if lower > 0.0:
        log_lower = log(lower)
        for i in range(count):
            strikes[i] *= lower
            moneyness[i] -= log_lower
        _add_puts(-stake.realised, 0.0, mark, tables, paths, stake)
    for i in range(count):
        worth[i] = max(worth[i], 0.0)


@kernel
def _add_puts(
    puts: float, digitals: float, mark: Record, tables: Floats, paths: Record, stake: Record
) -> None:
    """A digital pays the strike, so it is worth a put less the put's `stock_leg`."""
    count, moneyness, strikes = paths.count, paths.log_zero, paths.spare[0]
    worth, stock_leg = stake.worth, stake.stock_leg
    left, deviation = mark.left, math.sqrt(mark.variance)
    calm, shift, scale = exp(-stake.jump_intensity * left), stake.jump_drift * left, 1 / deviation
    for i in range(count):
        d, size = 0.5 * deviation - scale * (moneyness[i] + shift), calm * strikes[i]
        leg = -puts * exp(moneyness[i] + shift) * normal_cdf(d - deviation)
        worth[i] += size * (leg + (puts + digitals) * normal_cdf(d))
        stock_leg[i] += size * (leg - digitals * scale / _ROOT_TWO_PI * exp(-0.5 * d * d))
    if not (stake.jump_intensity > 0.0 and left > 0.0):
        return

    _read_table(left, tables[stake.table], paths, stake)
    levels, slopes, bends = paths.spare[1], paths.spare[2], paths.spare[3]
    probability = -math.expm1(-stake.jump_intensity * left)
    for i in range(count):
        size, rest = probability * strikes[i], 1.0 / (1.0 + exp(moneyness[i]))
        put, first = 1.0 - (1.0 - rest) * levels[i], (1.0 - rest) * (slopes[i] + rest * levels[i])
        second = (1.0 - rest) * (bends[i] + rest * (2 * slopes[i] + (2 * rest - 1) * levels[i]))
        worth[i] += size * (puts * put + digitals * (put + first))
        stock_leg[i] += size * (digitals * (second - first) - puts * first)
