"""A closed form for what is left of the firm once its options and earlier debts are gone.

What is left depends on one number, the log of the assets over the debt. The kernel spreads each
surviving path over the nearest nodes of a grid in it, as interpolation would, and the closed form
is evaluated on that grid alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from debenture.engines.closed_form import ClosedForm, tabulate
from debenture.engines.support import timed_part
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing import legs
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.pricing.query import Query

STENCIL = 6
_DEEPEST = -14.0  # assets of under a millionth of the debt count as a millionth


@dataclass(frozen=True)
class Remainder:
    start: float
    reference: int  # the claim whose default-free value is the unit of money
    first_node: float
    spacing: float
    # [2 × nodes, legs]: for each node's probability, and then for its value in that unit.
    values: Floats
    errors: Floats
    # For each claim, the annuity that a default before `start` takes from after it.
    later_annuities: Floats

    @classmethod
    def of(cls, query: Query, farthest: float, most_nodes: int = 2048) -> "Remainder | None":
        """`farthest` is how many deviations the paths may be shifted by importance sampling."""
        assets, firm = query.assets, query.firm
        if not isinstance(query.rates, Vasicek) or assets.jumps or query.terms.refinances:
            return None
        if assets.elasticity or query.is_rolled or firm.hazard or timed_part(query):
            return None
        if (rates := query.rates).risk_price:  # the nodes might not reach where it leads
            return None
        last = firm.last_maturity - SAME_DAY
        early = [c for c in query.claims if c.is_derivative or (c.owed and c.maturity < last)]
        start = max((claim.maturity for claim in early), default=math.inf)
        places = [index for index, c in enumerate(query.claims) if c.maturity > start + SAME_DAY]
        rest = query.with_claims(query.claims[i].seen_from(start) for i in places).with_firm(
            rates=rates.seen_from(min(start, 1e6))
        )
        if not (
            rest.firm.owed and rest.horizon and _scales_with_one_unit(rest)
        ) or ClosedForm().obstacle(rest):
            return None

        reference = next(index for index in places if query.claims[index].owed)
        unit, owed = rest.firm.owed[0].principal(rest.rates), rest.firm.debt
        term = min(claim.maturity for claim in rest.claims)
        variance = float(rates.forward_variance(assets.volatility, assets.rate_correlation, term))
        rate = rest.rates.rate if rates.curve else rates.rate
        drift = (abs(rate) + abs(assets.log_drift)) * term + 1e-12
        spacing = min(math.sqrt(variance) / 8, variance / drift / 3, 0.1)
        lowest = math.log(owed) + _DEEPEST
        if rest.firm.has_barrier:
            lowest = math.log(rest.firm.barrier() / unit)
        swing = assets.volatility + rates.volatility * rates.duration(min(firm.last_maturity, 1e6))
        today = math.log(assets.value / query.claims[reference].principal(query.rates))
        highest = today + abs(assets.log_drift) * start + (8 + farthest) * swing * math.sqrt(start)
        count = max(math.ceil((highest - lowest) / spacing), 0) + 2 * STENCIL
        if count > most_nodes:
            return None

        nodes = lowest + spacing * (np.arange(count) + 0.5)
        values, errors = tabulate(rest, unit * np.exp(nodes), goal=1e-5)
        columns = [legs.LEGS * index + leg for index in places for leg in range(legs.LEGS)]
        columns += range(legs.SHAREHOLDERS, 0)
        is_money = np.ones(len(columns), dtype=bool)
        legs.by_claim(is_money)[:, [legs.PROBABILITY, legs.RECOVERED]] = False

        def spread_out(table: Floats) -> Floats:
            full = np.zeros((2 * count, legs.vector_length(len(query.claims))))
            full[:, columns] = np.vstack([table * ~is_money, table * is_money / unit])
            return full

        annuities = np.array(
            [c.annuity_flows(query.rates, start)[1].sum() if c.wanted else 0 for c in query.claims]
        )
        errors += _interpolation_errors(values)
        return cls(
            start, reference, nodes[0], spacing, spread_out(values), spread_out(errors), annuities
        )

    @property
    def nodes(self) -> int:
        return len(self.values) // 2

    def finish(self, vectors: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The whole legs, from those up to `start` and the nodes' weights; and the error added."""
        whole = vectors + weights @ self.values
        claims = slice(legs.LOST_ANNUITY, legs.SHAREHOLDERS, legs.LEGS)
        defaulted = vectors[:, legs.PROBABILITY : legs.SHAREHOLDERS : legs.LEGS]
        whole[:, claims] += defaulted * self.later_annuities
        return whole, np.abs(weights.mean(axis=0)) @ self.errors


def _scales_with_one_unit(rest: Query) -> bool:
    first = rest.firm.owed[0]
    if any(type(claim) is not type(first) for claim in rest.claims):
        return False
    alike = (
        c.frequency is None and abs(c.maturity - first.maturity) < SAME_DAY for c in rest.claims
    )
    return not rest.rates.is_random or all(alike)


def _interpolation_errors(values: Floats) -> Floats:
    """From the first difference that the stencil cannot follow. The first nodes extrapolate."""
    differences = np.abs(np.diff(values, STENCIL, axis=0))
    nearby = np.pad(differences, ((STENCIL // 2 + 1,) * 2, (0, 0)), mode="edge")
    errors: Floats = 0.005 * np.max([nearby[:-2], nearby[1:-1], nearby[2:]], axis=0)
    errors[:2] *= 20
    return errors
