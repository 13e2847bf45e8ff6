"""What falls due on a date: who cannot meet it, and what those who can are left with."""

from debenture.engines.monte_carlo.layout import (
    ALL_WHEN_DUE,
    AT_DEFAULT,
    COUPON,
    EXHAUSTION,
    EXPIRY,
    MATURITY,
)
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel, lane_function
from debenture.numerics.random import LANES
from debenture.numerics.sums import dot
from debenture.numerics.vector_maths import exp, log
from debenture.pricing import legs
from debenture.pricing.default.terms import DUE, REFINANCED, SETTLED, Terms

_EXHAUSTED = 1e-200


@lane_function
def falls_due(stage: int, today: int, stake: Record) -> bool:
    due: bool = stake.last_date == today and stage == stake.due_stage
    return due


@kernel
def flag_shortfalls(
    stage: int, today: int, terms: Terms, marks: Records, paths: Record, held: Records
) -> None:
    """Set `payment` to what leaves the assets, and `scratch` above zero where the firm fails."""
    assets, payment, needed, cash = paths.assets, paths.payment, paths.scratch, paths.cash
    log_assets, alive = paths.log_assets, paths.alive
    for i in range(LANES):
        assets[i] = exp(log_assets[i])
        payment[i] = needed[i] = 0.0

    expires = False
    for index in range(len(held)):
        stake = held[index]
        amount, unit = 0.0, stake.worth
        if stage == COUPON and stake.from_assets:
            amount, unit = stake.owed * stake.coupon * marks[index].coupon, cash
        elif falls_due(stage, today, stake):
            amount = stake.owed
        if terms.grows and not stake.is_derivative:
            amount *= paths.debt_scale[0]
        if amount > 0.0:
            expires = stage == EXPIRY
            tested = amount if stage != MATURITY or terms.tests_faces else 0.0
            is_refinanced = stage == MATURITY and terms.refinances
            taken = 0.0 if is_refinanced or (stage == EXPIRY and not stake.from_assets) else amount
            least = -1e300 if taken else 0.0  # a forward's holder may pay the shareholders instead
            for i in range(LANES):
                needed[i] += tested * max(unit[i], least)
                payment[i] += taken * unit[i]

    is_check = stage != EXHAUSTION and stage != EXPIRY and stage != COUPON and stage != MATURITY
    floor = paths.barrier if is_check else paths.debt_barrier
    share = 1.0 if is_check or (expires and terms.grace_period == 0.0) else 0.0
    least = _EXHAUSTED if stage == EXHAUSTION else 0.0
    for i in range(LANES):
        is_short = assets[i] < needed[i] + share * floor[i] + least
        needed[i] = alive[i] if is_short & terms.is_structural else 0.0


@kernel
def pay_survivors(
    stage: int,
    today: int,
    terms: Terms,
    marks: Records,
    paths: Record,
    held: Records,
    owing: Records,
    totals: Floats,
) -> None:
    """Take the payment from the assets, and count what the defaulted paths go without."""
    assets = paths.assets
    payment = paths.payment
    log_assets = paths.log_assets
    shortfall = paths.scratch
    for i in range(LANES):
        shortfall[i] = max(payment[i] - assets[i], 0.0)
        log_assets[i] = log(assets[i] - payment[i]) if payment[i] != 0.0 else log_assets[i]
    paid_in = dot(paths.alive, shortfall, LANES)

    if terms.grows and stage != EXPIRY:
        later = 1.0 - 1.0 / paths.debt_scale[0]
        totals[legs.LATER_DEBT] += later * dot(paths.alive, payment, LANES)

    lost_cash = dot(paths.dead, paths.cash, LANES) if stage == COUPON else 0.0
    for index in range(len(held)):
        stake = held[index]
        totals[index * legs.LEGS + legs.LOST_ANNUITY] += lost_cash * marks[index].coupon
        if falls_due(stage, today, stake):
            if stake.counted != AT_DEFAULT:
                _count_missed_payment(index, paths, stake, totals)
            if stage == EXPIRY and not stake.from_assets:
                paid_in += stake.owed * dot(paths.alive, stake.worth, LANES)
            stake.status = owing[index].status = SETTLED
            if stage == MATURITY and terms.refinances and stake.owed > 0.0:
                totals[legs.LATER_DEBT] -= stake.owed * dot(paths.alive, stake.worth, LANES)
                stake.status = owing[index].status = REFINANCED
    totals[legs.SHAREHOLDERS] -= paid_in


@kernel
def _count_missed_payment(index: int, paths: Record, stake: Record, totals: Floats) -> None:
    """Also simulate the default-free value: for an option, less that with no rate risk."""
    first, missed = index * legs.LEGS, dot(paths.dead, stake.worth, LANES)
    recovered = stake.fraction * missed if stake.counted == ALL_WHEN_DUE else 0.0
    totals[first + legs.LOST_PRINCIPAL] += missed - recovered
    totals[first + legs.PROTECTION] -= recovered
    totals[legs.DEFAULT_COSTS] -= stake.owed * recovered

    excess = paths.scratch
    worth = stake.worth
    log_stock = stake.log_stock
    strike = stake.fixed_strike
    sign, least = stake.sign, -1e300 if stake.is_forward else 0.0
    realised, most = stake.realised, stake.most * strike
    for i in range(LANES):
        stock = exp(log_stock[i])
        shortfall = min(strike - realised * stock, most) if stock < strike else 0.0
        payoff = shortfall if realised > 0.0 else max(sign * (stock - strike), least)
        excess[i] = worth[i] - payoff
    totals[first + legs.PRINCIPAL_GAP] += dot(paths.alive, excess, LANES) + dot(
        paths.dead, excess, LANES
    )


@kernel
def call_options_due(today: int, held: Records, owing: Records) -> None:
    for index in range(len(held)):
        if falls_due(EXPIRY, today, held[index]):
            held[index].status = owing[index].status = DUE
