"""The payout and continuous coupons, and what is left at the end."""

import math

from debenture.engines.monte_carlo.layout import Model
from debenture.engines.monte_carlo.remainder import STENCIL
from debenture.numerics.arrays import Floats, Record, Records
from debenture.numerics.compiler import kernel
from debenture.numerics.random import LANES
from debenture.numerics.sums import dot
from debenture.numerics.vector_maths import exp, exprel, log
from debenture.pricing import legs
from debenture.pricing.default.terms import OUTSTANDING

# The denominators of Lagrange's polynomials on the stencil.
_LAGRANGE = tuple(
    1 / math.prod(node - other for other in range(STENCIL) if other != node)
    for node in range(STENCIL)
)


@kernel
def payout_over_step(model: Model, step: float, paths: Record) -> float:
    """A step's payout is credited at its start, as if no path were to default in it."""
    assets, log_assets = paths.assets, paths.log_assets
    for i in range(LANES):
        assets[i] = exp(log_assets[i])
    growth = step * (model.log_drift + 0.5 * model.volatility * model.volatility)
    value: float = model.payout * step * exprel(growth) * dot(paths.alive, assets, LANES)
    return value


@kernel
def payout_after_hit(model: Model, step: float, failing: Record) -> float:
    """This much of it is then never paid."""
    unpaid, assets, rest_of_step = failing.scratch, failing.assets, failing.rest_of_step
    growth = step * (model.log_drift + 0.5 * model.volatility * model.volatility)
    for i in range(failing.count):
        unpaid[i] = assets[i] * rest_of_step[i] * exprel(growth * rest_of_step[i])
    value: float = model.payout * step * dot(failing.mass, unpaid, failing.count)
    return value


@kernel
def pay_dividend(model: Model, paths: Record) -> float:
    assets, log_assets, fall = paths.assets, paths.log_assets, log(1.0 - model.dividend)
    for i in range(LANES):
        assets[i] = exp(log_assets[i])
        log_assets[i] += fall
    value: float = model.dividend * dot(paths.alive, assets, LANES)
    return value


@kernel
def wind_up(refinances: bool, paths: Record, totals: Floats) -> None:
    """The shareholders keep the assets, less any debt that has been refinanced."""
    left = paths.assets
    debt = paths.scratch
    log_assets = paths.log_assets
    log_debt = paths.log_debt
    cash = paths.cash
    for i in range(LANES):
        debt[i] = exp(log_debt[i]) * cash[i] if refinances else 0.0
        left[i] = exp(log_assets[i]) - debt[i]
    outstanding = dot(paths.alive, debt, LANES)
    totals[legs.SHAREHOLDERS] += dot(paths.alive, left, LANES)
    totals[legs.LATER_DEBT] += outstanding
    totals[legs.DEFAULT_FREE_DEBT] += outstanding + dot(paths.dead, debt, LANES)


@kernel
def lose_annuity(
    date: Record, whole_step: bool, paths: Record, weights: Record, owing: Records, totals: Floats
) -> None:
    """Count 1 a year on these weights, over the whole step or over its rest after a hit."""
    count = LANES if whole_step else paths.count
    annuity = paths.scratch
    accrual = paths.accrual
    step_accrual = paths.step_accrual
    rest_of_step = paths.rest_of_step
    mean_accrual, mean_step_accrual = date.mean_accrual, date.mean_step_accrual
    for i in range(count):
        share = 1.0 if whole_step else rest_of_step[i]
        growth = exprel(share * (mean_step_accrual + step_accrual[i]))
        annuity[i] = share * growth * exp(-mean_accrual - accrual[i])
    lost = date.step * dot(weights, annuity, count)
    for index in range(len(owing)):
        if owing[index].accrues and owing[index].status == OUTSTANDING:
            totals[index * legs.LEGS + legs.LOST_ANNUITY] += lost


@kernel
def spread_over_nodes(model: Model, unit: Record, paths: Record, weights: Floats) -> None:
    """Add the survivors to the remainder's grid: first by probability, then by value."""
    places, log_assets, nodes = paths.scratch, paths.log_assets, len(weights) // 2
    for i in range(LANES):
        place = (log_assets[i] - log(unit[i]) - model.first_node) / model.node_spacing
        places[i] = min(max(place, -0.5), nodes - 1.0)
    for i in range(LANES):
        first = min(max(int(places[i]) - 2, 0), nodes - STENCIL)
        x, alive = places[i] - first, paths.alive[i]
        low, middle, high = x * (x - 1), (x - 2) * (x - 3), (x - 4) * (x - 5)
        but_low = alive * middle * high
        but_middle = alive * low * high
        but_high = alive * low * middle
        products = (
            but_low * (x - 1) * _LAGRANGE[0],
            but_low * x * _LAGRANGE[1],
            but_middle * (x - 3) * _LAGRANGE[2],
            but_middle * (x - 2) * _LAGRANGE[3],
            but_high * (x - 5) * _LAGRANGE[4],
            but_high * (x - 4) * _LAGRANGE[5],
        )
        by_probability, by_value, value = weights[first:], weights[nodes + first :], unit[i]
        for node in range(STENCIL):
            by_probability[node] += products[node]
            by_value[node] += products[node] * value
