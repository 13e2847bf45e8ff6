"""Default at maturity alone, with CEV assets or jumps: Perrakis and Zhong's terminal distribution.

The assets end as a diffusion times the product of the jumps. The probability of ending beyond a
level is one integral, of the diffusion's density against the jumps' tail over the rest of the way.
The mean there is the forward times the same probability, with both laws tilted.
"""

import math

import numpy as np
from scipy.special import ndtr

from debenture.engines.closed_form.diffusion import Cev, Lognormal, diffusion, share_of_forward
from debenture.engines.closed_form.jump_total import Gammas, JumpTotal, jump_total
from debenture.engines.closed_form.motion import Motion
from debenture.engines.closed_form.passage import Passage
from debenture.engines.closed_form.single_maturity import SingleMaturity
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import panel_rule, unit_rule
from debenture.pricing import legs
from debenture.pricing.query import Query

_NEGLIGIBLE = 1e-20  # a panel's share of an integral
# A density is the exponential of a sum of large logarithms, and so rounds worse than a formula.
_ROUNDING_FACTOR = 20
_PAYOUT_EDGES = np.union1d(np.linspace(0, 1, 33), 2.0 ** np.arange(-40, -5))


class Terminal(SingleMaturity):
    """The same legs, from another law of the assets at maturity."""

    @staticmethod
    def obstacle(query: Query) -> str | None:
        assets = "CEV assets" if query.assets.elasticity else "jumps in the assets"
        if not query.firm.owed:
            return f"{assets} with no debt"
        if not query.rates.is_flat:
            return f"{assets}, when rates move"
        if query.firm.has_barrier:
            return f"{assets} with a barrier"
        if query.derivatives:
            return f"{assets} with {query.derivatives[0].label}"
        if query.assets.elasticity and query.assets.jumps and query.assets.jumps.moves_volatility:
            return "jumps that move the volatility of CEV assets"
        if reason := SingleMaturity.obstacle(query):
            return reason
        term = query.firm.last_maturity
        if not all(jump_total(query.assets.jumps, term, tilted) for tilted in (False, True)):
            return "so many jumps in the assets"
        return None

    def __init__(self, query: Query, assets: Floats, resolution: int) -> None:
        super().__init__(query, assets, resolution)
        self._order = 4 + 6 * resolution
        self._endings: dict[tuple[float, bool], Ending] = {}
        self.is_exact = False

    def vectors(self) -> tuple[Floats, Floats]:
        values, sizes = super().vectors()
        return values, _ROUNDING_FACTOR * sizes

    def truncation(self) -> Numbers:
        """The probability of the jumps left out, times the most that each leg can be."""
        query, maturity = self._query, self._maturity
        totals = (jump_total(query.assets.jumps, maturity, tilted) for tilted in (False, True))
        omitted = sum(total.omitted for total in totals if total)
        if not omitted:
            return 0.0
        longest = max(claim.maturity for claim in query.claims)
        unit = 2 * max(self._price(longest), 1.0)
        most = np.full((len(self._assets), legs.vector_length(len(query.claims))), unit)
        most[:, legs.LOST_ANNUITY : legs.SHAREHOLDERS : legs.LEGS] *= 1 + longest
        growth = math.exp(max(query.assets.jumps.growth, 0.0) * maturity)
        most[:, legs.SHAREHOLDERS :] *= self._owed + growth * self._assets
        return omitted * most

    def _payouts(self) -> Numbers:
        query = self._query
        dates, weights = panel_rule(self._maturity * _PAYOUT_EDGES, self._order)
        forwards = self._assets * np.exp((query.assets.jumps.growth - query.assets.payout) * dates)
        means = forwards * share_of_forward(query.firm, self._assets, dates)
        return query.assets.payout * means @ weights[:, None]

    def _new_passage(self, motion: Motion, until: Numbers) -> Passage:
        key = (until, motion.tilted)
        if key not in self._endings:
            self._endings[key] = Ending(
                self._query, self._assets, motion, self._starts, until, self._order
            )
        return self._endings[key]


class Ending(Passage):
    """A passage with no barrier, whose end is not normal."""

    def __init__(
        self, query: Query, assets: Floats, motion: Motion, starts: Floats, until: float, order: int
    ) -> None:
        super().__init__(motion, starts, -np.inf, until, resolution=1)
        self._query, self._assets, self._tilted, self._order = query, assets, motion.tilted, order
        self._log_forwards = starts + motion.growth * until
        self._tails: dict[tuple[float, int], Floats] = {}

    @property
    def expected_exponential(self) -> Numbers:
        """The forward. Where the mean falls short of it, the tilted law's mass is under 1."""
        return np.exp(self._log_forwards + self._query.assets.jumps.growth * self._until)

    def _ends_within(self, low: float, high: float) -> Numbers:
        if high < np.inf:
            return self._beyond(high, -1) - (self._beyond(low, -1) if low > -np.inf else 0.0)
        if low > -np.inf:
            return self._beyond(low, 1)
        share = share_of_forward(self._query.firm, self._assets, self._until)
        return (share if self._tilted else 1.0) * np.ones_like(self._assets)

    def _beyond(self, level: float, side: int) -> Floats:
        if (level, side) not in self._tails:
            firm, term, tilted = self._query.firm, self._until, self._tilted
            jumps = jump_total(firm.assets.jumps, term, tilted)
            assert jumps, "too many jumps are an obstacle"
            gaps = level - self._log_forwards - firm.assets.jumps.drift * term
            tails = [
                _tail(diffusion(firm, assets, term, tilted), jumps, gap, side, self._order)
                for assets, gap in zip(self._assets.flat, gaps.flat, strict=True)
            ]
            self._tails[level, side] = np.array(tails)[:, None]
        return self._tails[level, side]


def _tail(smooth: Lognormal | Cev, jumps: JumpTotal, level: float, side: int, order: int) -> float:
    """The probability that the two logs sum to over `level` for a side of 1, or under for −1."""
    if isinstance(smooth, Lognormal) and not isinstance(jumps, Gammas):
        deviations = np.hypot(smooth.deviation, jumps.deviations)
        return float(ndtr(side * (smooth.mean + jumps.means - level) / deviations) @ jumps.masses)

    edges, bends = smooth.edges(), level - jumps.edges
    edges = np.union1d(edges, bends[(edges[0] < bends) & (bends < edges[-1])])
    widths = np.diff(edges)
    ends = [
        np.array([factor[:-1], factor[1:]])
        for factor in (smooth.density(edges), jumps.beyond(level - edges, side))
    ]
    least, most = (widths * pick(ends[0], 0) * pick(ends[1], 0) for pick in (np.min, np.max))
    matters = most > _NEGLIGIBLE * least.sum()

    nodes, weights = unit_rule(order)
    logs = (edges[:-1][matters, None] + np.outer(widths[matters], nodes)).ravel()
    integrand = smooth.density(logs) * jumps.beyond(level - logs, side)
    integral = integrand @ np.outer(widths[matters], weights).ravel()
    return min(float(integral) + smooth.at_zero * (side < 0), 1.0)
