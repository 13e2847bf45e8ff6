"""The dates that a simulation steps through."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.market.schedule import SAME_DAY, check_dates
from debenture.model.rates import MONTHS
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

# Dates × claims in the base grid. Its tables must fit in memory even when refined.
_MOST_ENTRIES = 200_000

_MATURITY, _OTHER = range(2)


@dataclass(frozen=True)
class Timeline:
    """Dates from today on. The lower a date's rank, the sooner a path is pinned down there."""

    times: Floats
    ranks: NDArray[np.int64]

    @classmethod
    def base(
        cls,
        query: Query,
        end: float,
        longest_step: float,
        first_step: float,
        extra: Iterable[Floats],
    ) -> "Timeline":
        """Every date up to `end` on which something happens, and enough between them."""
        maturities = _merged(
            np.array([0.0, end]), np.array([c.maturity for c in query.claims]), end
        )
        times = maturities
        for dates in (*_scheduled(query, end), month_dates(query.firm, end), *extra):
            times = _merged(times, dates, end)
        pieces = np.ceil(np.diff(times) / longest_step - 1e-6).astype(int).clip(1)
        times = _subdivided(times, pieces)
        halvings = math.ceil(math.log(max(times[1] / max(first_step, 1e-7), 1), 4))
        times = _merged(times, times[1] / 4.0 ** np.arange(1, halvings + 1), end)
        times = _merged(times, query.rates.gaussian.pillars, end)
        if len(times) * len(query.claims) > _MOST_ENTRIES:
            remedy = (
                f"{len(times):,} dates for {len(query.claims)} claims are too many to simulate; "
                'use "continuous" for frequent checks or coupons, or fewer maturities or jumps'
            )
            raise refuse("default.monitoring", query.terms.checks_a_year or "continuous", remedy)
        return cls(times, np.where(np.isin(times, maturities), _MATURITY, _OTHER))

    def pinned_early(self) -> "Timeline":
        """Ranked for a horizon so far off that only its first tenth or so carries any weight."""
        ranks, end = self.ranks.copy(), self.times[-1]
        for halving in range(5, 0, -1):
            shares = np.arange(1, 2**halving, 2) / 2**halving
            ranks[self.index(-end / 10 * np.log1p(-(shares**2)))] = halving - 6
        ranks[self.ranks == _MATURITY] = -5
        return Timeline(self.times, ranks)

    def refined(self, steps: int) -> "Timeline":
        """With each interval cut into `steps`, a power of two."""
        times = _subdivided(self.times, np.full(len(self.times) - 1, steps))
        ranks = np.empty(len(times), dtype=np.int64)
        for halving in range(steps.bit_length()):
            ranks[:: 1 << halving] = _OTHER + steps.bit_length() - halving
        ranks[::steps] = self.ranks
        return Timeline(times, ranks)

    def index(self, times: Numbers) -> Numbers:
        """Where these dates stand. One past the end stands at the length of the timeline."""
        return np.searchsorted(self.times, times - 2 * SAME_DAY)


def pays_dated_coupons(claim: Claim) -> bool:
    """Whether the simulation must stop at this claim's coupons."""
    return bool(claim.frequency) and (claim.wanted or claim.from_assets)


def month_dates(firm: ResolvedFirm, end: float) -> Floats:
    """When a regime-switching rate changes."""
    return check_dates(end, MONTHS) if isinstance(firm.rates, RegimeSwitching) else np.empty(0)


def _scheduled(query: Query, end: float) -> Iterator[Floats]:
    for claim in filter(pays_dated_coupons, query.claims):
        yield claim.coupon_dates
    yield check_dates(end, query.assets.dividends_a_year)
    if query.firm.has_barrier:
        yield check_dates(min(end, query.firm.last_maturity), query.terms.checks_a_year)


def _merged(times: Floats, new: Floats, end: float) -> Floats:
    """`times`, with those of the `new` dates up to `end` that are not already among them."""
    new = np.sort(new[new < end])
    new = new[np.diff(new, prepend=0.0) > SAME_DAY]
    following = times[np.searchsorted(times, new - SAME_DAY)]
    return np.union1d(times, new[following > new + SAME_DAY])


def _subdivided(times: Floats, pieces: NDArray[np.int64]) -> Floats:
    places = np.concatenate([[0], np.cumsum(pieces)])
    return np.interp(np.arange(places[-1] + 1), places, times)
