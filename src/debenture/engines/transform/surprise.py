"""Default by surprise, with a fixed recovery: every leg is a sum over the survival curve.

Beside a plain covenant, the two chances of survival multiply.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from debenture.claims import legs
from debenture.claims.book import Book
from debenture.claims.claim import CONTINUOUS, Claim
from debenture.claims.firm import ResolvedFirm
from debenture.claims.legs import Valuation
from debenture.claims.pieces import barrier_is_cash, cover, timed_part, uneven_waterfall
from debenture.claims.rates.regimes import RegimeSwitching
from debenture.claims.retirement import long_rate
from debenture.claims.schedule import SAME_DAY
from debenture.claims.survival import Survival, log_survival, not_affine, survival
from debenture.claims.terms import FACE, FIXED_RATE
from debenture.numerics.arrays import Floats
from debenture.numerics.quadrature import panel_rule

_ORDERS = (6, 9)
_ROUNDING = 1e-13


def obstacle(book: Book) -> str | None:
    assert book.firm.hazard is not None
    if book.terms.is_structural and book.firm.owed and not _has_plain_covenant(book):
        return "an intensity beside any rule of default but a plain covenant"
    if book.wants_equity or book.terms.split != FIXED_RATE:
        return "an intensity, where the assets at default matter"
    for claim in book.wanted:
        is_coupled = book.firm.hazard.follows_rate or (
            book.firm.hazard.equity_shock and book.firm.has_assets
        )
        if claim.is_derivative and (is_coupled or not claim.has_exact_principal(book.rates)):
            return "an option whose stock may move with the hazard"
    return not_affine(book.firm.hazard, book.rates)


def _has_plain_covenant(book: Book) -> bool:
    """Whether the only other default is a lognormal price's touch of a straight barrier."""
    assert book.firm.hazard is not None
    terms, first = book.terms, book.firm.owed[0]
    is_tested = (
        terms.tests_faces and cover(book.firm) < 1 and book.horizon > first.maturity - SAME_DAY
    )
    return (
        book.firm.has_continuous_barrier
        and book.rates.is_flat
        and book.firm.hazard.is_independent
        and (first.is_bond or first.is_standing)
        and not any(claim.is_derivative for claim in book.claims)
        and not (book.assets.jumps or book.assets.elasticity or terms.refinances or is_tested)
        and not (timed_part(book) or uneven_waterfall(book.firm))
    )


def _with_covenant(firm: ResolvedFirm, times: Floats, alone: Survival) -> Survival:
    if not (firm.terms.is_structural and firm.owed):
        return alone
    distance, terms = (
        math.log(firm.assets.value / firm.barrier()),
        np.clip(times, 1e-100, firm.last_maturity),
    )
    drift = firm.assets.log_drift + firm.rates.rate * barrier_is_cash(firm)
    deviations = firm.assets.volatility * np.sqrt(terms)
    above = (distance + drift * terms) / deviations
    ends_above = log_ndtr(above)
    image = (
        log_ndtr(above - 2 * distance / deviations)
        - 2 * distance * drift / firm.assets.volatility**2
    )
    log = ends_above + np.log1p(-np.exp(np.minimum(image - ends_above, -1e-15)))
    hazard = (
        distance / (deviations * terms) * np.exp(-(above**2) / 2 - log) / math.sqrt(2 * math.pi)
    )
    return Survival(alone.log + log, alone.hazard + hazard * (times < firm.last_maturity))


def value(book: Book) -> Valuation:
    rough, fine = (_Curves(book, order).vector() for order in _ORDERS)
    share = _ROUNDING * (1 + min(book.horizon, 1e3))
    if isinstance(book.rates, RegimeSwitching):
        end = min(book.horizon, book.rates.reach)
        share += book.rates.discount_error(end) / float(book.rates.discount(end))
    slack = np.abs(fine - rough) + share * np.abs(fine)
    if (
        book.firm.hazard and book.firm.hazard.follows_rate
    ):  # a bond is then told from a riskless one by logs
        slack += 1e-15 * min(book.horizon, 1e3)
    return Valuation.within(fine, slack)


class _Curves:
    """At the edges of panels, which include every date, and at Gauss's nodes within them."""

    def __init__(self, book: Book, order: int) -> None:
        assert book.firm.hazard is not None
        self._book, self._order, self._edges = book, order, _edges(book)
        self._nodes, self._weights = panel_rule(self._edges, order)
        times, places = np.unique(np.append(self._edges, self._nodes), return_inverse=True)
        priced = survival(book.firm.hazard, book.rates, times, is_discounted=True)
        priced = _with_covenant(book.firm, times, priced)
        chance = priced.log[places[: len(self._edges)]]
        if book.firm.hazard.follows_rate:
            chance = log_survival(book.firm.hazard, book.rates, self._edges, is_discounted=False)
        discounts, count = book.rates.discount(times), len(self._edges)
        self._chances = -np.expm1(chance)
        self._lost, self._lost_within = np.split(
            (-np.expm1(priced.log) * discounts)[places], [count]
        )
        self._defaults = (discounts * np.exp(priced.log) * priced.hazard)[places[count:]]
        self._sums = [self._summed(self._lost_within), self._summed(self._defaults)]

    def vector(self) -> Floats:
        vector = np.zeros(legs.vector_length(len(self._book.claims)))
        rows = vector[: legs.SHAREHOLDERS].reshape(-1, legs.LEGS)
        for row, claim in zip(rows, self._book.claims, strict=True):
            if claim.wanted:
                row[: legs.PRINCIPAL_GAP] = self._legs(claim)
        return vector

    def _legs(self, claim: Claim) -> list[float]:
        book, terms = self._book, self._book.terms
        end = int(self._place(min(claim.maturity, claim.retirement.term)))
        chance, rate = self._chances[end], book.firm.fraction(claim)
        if claim.is_derivative or claim.is_standing:
            return [chance, rate * chance, (1 - rate) * chance * claim.principal(book.rates), 0, 0]
        lost, (annuity, at_default) = self._lost[end], (sums[end] for sums in self._sums)
        recovered = rate * (at_default if terms.claim_basis == FACE else lost)
        if claim.is_rolled:
            retirement = claim.retirement
            left = retirement.outstanding(self._nodes)
            repaid = retirement.speed * left + retirement.is_straight / retirement.term
            annuity = self._summed(left * self._lost_within)[end]
            lost = (
                lost * (claim.maturity < math.inf) + self._summed(repaid * self._lost_within)[end]
            )
            recovered = rate * self._summed(left * self._defaults)[end]
        elif claim.frequency != CONTINUOUS:
            dates, values = claim.annuity_flows(book.rates)
            annuity = self._lost[self._place(dates)] @ (values / book.rates.discount(dates))
        return [chance, rate * chance, lost - recovered, annuity, at_default - recovered]

    def _summed(self, values: Floats) -> Floats:
        """Up to each edge."""
        panels = (values * self._weights).reshape(-1, self._order).sum(axis=1)
        return np.append(0.0, np.cumsum(panels))

    def _place(self, dates: Floats | float) -> np.ndarray:
        return np.minimum(np.searchsorted(self._edges, dates), len(self._edges) - 1)


def _edges(book: Book) -> Floats:
    """They widen from today and from each step, so a panel never spans a steep fall."""
    assert book.firm.hazard is not None
    hazard, rates = book.firm.hazard, book.rates
    ends = [min(claim.maturity, claim.retirement.term) for claim in book.wanted]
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
    if book.terms.is_structural and book.firm.owed:
        nearness = book.assets.volatility / math.log(book.assets.value / book.firm.barrier())
        quickest, ends = max(quickest, 30 * nearness**2), [*ends, book.firm.last_maturity]
    widening = 1.5 ** np.arange(math.ceil(math.log(2 * end * quickest + 1, 1.5))) / quickest / 2
    parts = [[0.0], ends, *(start + np.append(0.0, widening) for start in (0.0, *hazard.times))]
    parts += [c.annuity_flows(rates)[0] for c in book.wanted if c.frequency]
    edges = np.unique(np.concatenate([*parts, rates.knots]))
    return np.append(edges[edges < end], end)
