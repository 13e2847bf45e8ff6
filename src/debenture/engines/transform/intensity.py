"""A default intensity, with a fixed recovery: every leg is a sum over the survival curve.

Beside a plain covenant, the two survival probabilities multiply.
"""

import math

import numpy as np

from debenture.engines.support import timed_part
from debenture.engines.transform.hit_legs import is_tested_above_barrier
from debenture.formulas.first_passage import FirstPassage
from debenture.numerics.arrays import Floats
from debenture.numerics.quadrature import panel_rule
from debenture.pricing import legs
from debenture.pricing.default.pieces import barrier_is_cash, uneven_waterfall
from debenture.pricing.default.terms import FACE, FIXED_RATE
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.instruments.retirement import long_rate
from debenture.pricing.legs import Valuation
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.processes.survival import Survival, log_survival, not_affine, survival
from debenture.pricing.query import Query

_ORDERS = (6, 9)
_ROUNDING = 1e-13


def obstacle(query: Query) -> str | None:
    hazard = query.firm.hazard
    assert hazard is not None
    if query.terms.is_structural and query.firm.owed and not _has_plain_covenant(query):
        return "an intensity beside any rule of default but a plain covenant"
    if query.wants_equity or query.terms.split != FIXED_RATE:
        return "an intensity, where the assets at default matter"
    if hazard.follows_rate and getattr(query.rates, "risk_price", False):
        return "a hazard that follows the rate, with rates.risk_price"
    is_coupled = hazard.follows_rate or (hazard.equity_shock and query.firm.has_assets)
    for claim in query.wanted:
        if claim.is_derivative and (is_coupled or not claim.has_exact_principal(query.rates)):
            return "an option whose stock may move with the hazard"
    return not_affine(hazard, query.rates)


def _has_plain_covenant(query: Query) -> bool:
    """Whether the only other default is a lognormal price's hit of a straight barrier."""
    assert query.firm.hazard is not None
    terms, first = query.terms, query.firm.owed[0]
    return (
        query.firm.has_continuous_barrier
        and query.rates.is_flat
        and query.firm.hazard.is_independent
        and (first.is_bond or first.is_standing)
        and not any(claim.is_derivative for claim in query.claims)
        and not (query.assets.jumps or query.assets.elasticity or terms.refinances)
        and not (
            timed_part(query) or is_tested_above_barrier(query) or uneven_waterfall(query.firm)
        )
    )


def _with_covenant(firm: ResolvedFirm, times: Floats, alone: Survival) -> Survival:
    if not (firm.terms.is_structural and firm.owed):
        return alone
    distance = math.log(firm.assets.value / firm.barrier())
    terms = np.clip(times, 1e-100, firm.last_maturity)
    drift = firm.assets.log_drift + firm.rates.rate * barrier_is_cash(firm)
    passage = FirstPassage(distance, drift * terms, firm.assets.volatility * np.sqrt(terms))
    log = passage.log_survival()
    hazard = np.exp(passage.log_density() - log) / terms
    return Survival(alone.log + log, alone.hazard + hazard * (times < firm.last_maturity))


def value(query: Query) -> Valuation:
    rough, fine = (_Curves(query, order).vector() for order in _ORDERS)
    share = _ROUNDING * (1 + min(query.horizon, 1e3))
    if isinstance(query.rates, RegimeSwitching):
        end = min(query.horizon, query.rates.reach)
        share += query.rates.discount_error(end) / float(query.rates.discount(end))
    slack = np.abs(fine - rough) + share * np.abs(fine)
    if query.firm.hazard and query.firm.hazard.follows_rate:
        # A bond is then told from a riskless one by logs.
        slack += 1e-15 * min(query.horizon, 1e3)
    return Valuation.within(fine, slack)


class _Curves:
    """At the edges of panels, which include every date, and at Gauss's nodes within them."""

    def __init__(self, query: Query, order: int) -> None:
        assert query.firm.hazard is not None
        self._query, self._order, self._edges = query, order, _edges(query)
        self._nodes, self._weights = panel_rule(self._edges, order)
        times, places = np.unique(np.append(self._edges, self._nodes), return_inverse=True)
        priced = survival(query.firm.hazard, query.rates, times, is_discounted=True)
        priced = _with_covenant(query.firm, times, priced)
        logs = priced.log[places[: len(self._edges)]]
        if query.firm.hazard.follows_rate:
            logs = log_survival(query.firm.hazard, query.rates, self._edges, is_discounted=False)
        discounts, count = query.rates.discount(times), len(self._edges)
        self._probabilities = -np.expm1(logs)
        lost = (-np.expm1(priced.log) * discounts)[places]
        self._lost, self._lost_within = np.split(lost, [count])
        self._defaults = (discounts * np.exp(priced.log) * priced.hazard)[places[count:]]
        self._sums = [self._summed(self._lost_within), self._summed(self._defaults)]

    def vector(self) -> Floats:
        vector = np.zeros(legs.vector_length(len(self._query.claims)))
        rows = vector[: legs.SHAREHOLDERS].reshape(-1, legs.LEGS)
        for row, claim in zip(rows, self._query.claims, strict=True):
            if claim.wanted:
                row[: legs.PRINCIPAL_GAP] = self._legs(claim)
        return vector

    def _legs(self, claim: Claim) -> list[float]:
        query, terms = self._query, self._query.terms
        end = int(self._place(min(claim.maturity, claim.retirement.term)))
        pd, rate = self._probabilities[end], query.firm.fraction(claim)
        if claim.is_derivative or claim.is_standing:
            return [pd, rate * pd, (1 - rate) * pd * claim.principal(query.rates), 0, 0]
        lost, (annuity, at_default) = self._lost[end], (sums[end] for sums in self._sums)
        recovered = rate * (at_default if terms.claim_basis == FACE else lost)
        if claim.is_rolled:
            retirement = claim.retirement
            left = retirement.outstanding(self._nodes)
            repaid = retirement.speed * left + retirement.is_straight / retirement.term
            annuity = self._summed(left * self._lost_within)[end]
            lost *= claim.maturity < math.inf
            lost += self._summed(repaid * self._lost_within)[end]
            recovered = rate * self._summed(left * self._defaults)[end]
        elif claim.frequency != CONTINUOUS:
            dates, values = claim.annuity_flows(query.rates)
            annuity = self._lost[self._place(dates)] @ (values / query.rates.discount(dates))
        return [pd, rate * pd, lost - recovered, annuity, at_default - recovered]

    def _summed(self, values: Floats) -> Floats:
        """Up to each edge."""
        panels = (values * self._weights).reshape(-1, self._order).sum(axis=1)
        return np.append(0.0, np.cumsum(panels))

    def _place(self, dates: Floats | float) -> np.ndarray:
        return np.minimum(np.searchsorted(self._edges, dates), len(self._edges) - 1)


def _edges(query: Query) -> Floats:
    """They widen from today and from each step, so a panel never spans a steep fall."""
    assert query.firm.hazard is not None
    hazard, rates = query.firm.hazard, query.rates
    ends = [min(claim.maturity, claim.retirement.term) for claim in query.wanted]
    end = max([date for date in ends if date < math.inf], default=1.0)
    if math.inf in ends:
        faded = rates.gaussian.pillars.max(initial=0.0) + 36 / long_rate(rates)
        end = max(end, rates.reach if isinstance(rates, RegimeSwitching) else faded)
    quickest = max(
        abs(hazard.level) + max(map(abs, hazard.steps)),
        abs(hazard.reversion) + hazard.volatility,
        hazard.signal.decay,
        rates.gaussian.reversion,
        1.0,
    )
    if query.terms.is_structural and query.firm.owed:
        nearness = query.assets.volatility / math.log(query.assets.value / query.firm.barrier())
        quickest, ends = max(quickest, 30 * nearness**2), [*ends, query.firm.last_maturity]
    widening = 1.5 ** np.arange(math.ceil(math.log(2 * end * quickest + 1, 1.5))) / quickest / 2
    parts = [[0.0], ends, *(start + np.append(0.0, widening) for start in (0.0, *hazard.times))]
    parts += [c.annuity_flows(rates)[0] for c in query.wanted if c.frequency]
    edges = np.unique(np.concatenate([*parts, rates.knots]))
    return np.append(edges[edges < end], end)
