"""The barrier that the shareholders choose: the lowest that never leaves their equity negative.

There the equity meets zero with no slope (smooth pasting), or else the barrier is at zero.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from debenture.engines.transform.fixed_barrier import needs_mesh
from debenture.engines.transform.fixed_barrier.balance import AT_BARRIER, TODAY, Balance, Issuer
from debenture.engines.transform.fixed_barrier.passage import MOST_WORK, RESOLUTIONS
from debenture.errors import refuse
from debenture.numerics.arrays import Floats
from debenture.numerics.roots import bracketed_root, lowest_point, positive_roots, secant_roots
from debenture.pricing.default.terms import ZERO_LEVEL
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import Role
from debenture.pricing.measures import DefaultFree
from debenture.pricing.query import Query

# Barriers to try, over the debt. A mesh costs a solve for each.
_MANY = np.concatenate(
    [np.geomspace(1e-12, 0.02, 14), np.geomspace(0.03, 3, 44), 4.0 ** np.arange(1, 7)]
)
_FEW = np.array([1e-4, 0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 6, 16, 64, 512])
_CUSHIONS = np.geomspace(1e-3, 30, 32)  # over the debt: where the equity is looked at
# Rounding: in the gap from smooth pasting, and in the faces and coupons that go with a barrier.
_GAP_ROUNDING, _TERMS_ROUNDING = 1e-13, 1e-12


class Size(NamedTuple):
    """What is open about a debt, and is settled together with the barrier."""

    is_par: bool = False
    market_leverage: float | None = None
    present_value: float | None = None


class Choice(NamedTuple):
    query: Query
    rougher: Query | None  # off by about the error in what was solved for


def with_best_barrier(query: Query, near: float = 0.0) -> Query:
    """At the query's faces and coupons, whatever its assets. `near` saves the search."""
    choice = choose_barrier(query, near=near)
    if choice is None:
        remedy = (
            "no barrier both suits the shareholders and keeps their equity from going negative; "
            'use rule = "covenant" with a barrier'
        )
        raise refuse("default.rule", "endogenous", remedy)
    return choice.query


def choose_barrier(query: Query, sizes: Sequence[Size] = (), near: float = 0.0) -> Choice | None:
    """None where there is none; with open sizes, that means more debt than the firm can carry."""
    if not query.firm.owed:
        return Choice(query, None)
    search = _Search(Issuer(query), sizes)
    near_zero = _noise(query.firm) ** 0.5 * _size(query.firm)
    with np.errstate(all="ignore"):  # past the debt's capacity, its terms are infinite or NaN
        if near > ZERO_LEVEL and (choice := search.polished(math.log(near))):
            return choice
        for place in search.roots():
            choice = search.polished(place) if place > -math.inf else search.at_zero()
            if choice is None and 0 < math.exp(place) < near_zero:
                # The barrier is just leaving zero, and the gap is too flat to tell how far.
                choice = search.at_zero(doubt=10 * math.exp(place))
            if choice and keeps_equity(choice.query):
                return choice
    return None


def keeps_equity(query: Query) -> bool:
    """Whether the equity is nowhere negative above the barrier."""
    size = _size(query.firm)
    starts = query.terms.level + size * _CUSHIONS
    lowest = _equity(query, np.array([query.terms.level]), starts).min()
    return bool(lowest > -_noise(query.firm) * size)


def gain_from_defaulting_sooner(query: Query) -> float:
    """The most that today's equity gains from a higher barrier, or 0 if none gives it more."""
    level, today = query.terms.level, np.array([query.assets.value])
    barriers = level + (query.assets.value - level) * np.array([0.0, 0.02, 0.1, 0.4])
    own, *others = _equity(query, barriers, today)[:, 0].tolist()
    gain = max(others) - own
    return gain if gain > _noise(query.firm) * query.assets.value else 0.0


def _equity(query: Query, barriers: Floats, starts: Floats) -> Floats:
    """[barrier, start]."""
    issuer = Issuer(query)
    terms = issuer.terms[:, None]
    parts = [
        balance.equity(*terms.repeat(len(balance), axis=1))[:, :AT_BARRIER]
        for balance in issuer.balances(barriers, 1, starts)
    ]
    return np.concatenate(parts)


def _noise(firm: ResolvedFirm) -> float:
    return 2e-5 if needs_mesh(firm) else 1e-8


def _size(firm: ResolvedFirm) -> float:
    return max(firm.debt, sum(d.owed * DefaultFree(d, firm.rates).value for d in firm.owed))


def financed(query: Query, barrier: float, faces: Floats, coupons: Floats) -> Query:
    """The query with these terms for its debts."""
    claims = list(query.claims)
    for place, (face, coupon) in enumerate(zip(faces.tolist(), coupons.tolist(), strict=True)):
        new = query.place(claims[place].name, Role.HOLDING)
        claims[place] = replace(claims[place], owed=face, coupon=coupon)
        claims[new] = replace(claims[new], coupon=coupon)
    return query.with_claims(claims).with_barrier(barrier)


class _Search:
    """In the log of the barrier. At each, the open faces and coupons are settled first."""

    def __init__(self, issuer: Issuer, sizes: Sequence[Size]) -> None:
        query = self._query = issuer.query
        self._issuer = issuer
        self._is_meshed, self._is_open = needs_mesh(query.firm), any(map(any, sizes))
        self._sizes = sizes or [Size()] * len(issuer.debts)
        self._is_par = np.array([size.is_par for size in self._sizes])
        self._has_open_face = [
            bool(size.market_leverage or (size.present_value and size.is_par))
            for size in self._sizes
        ]
        self._faces, self._coupons = issuer.terms
        self._is_exact, self._work = True, 0.0
        self._grid = _size(query.firm) * (_FEW if self._is_meshed else _MANY)
        if self._is_open:  # those go by today's prices
            tops = query.assets.value * (1 - np.geomspace(0.5, 1e-3, 5 if self._is_meshed else 24))
            self._grid = np.union1d(self._grid[self._grid < query.assets.value], tops)

    def roots(self) -> Iterator[float]:
        """Lowest first, and −∞ for a barrier at zero."""
        points: list[tuple[float, float]] = []
        for balance in self._issuer.balances(self._grid, 0):
            places, gaps = np.log(balance.barriers).tolist(), self._gaps(balance).tolist()
            for point in zip(places, gaps, strict=True):
                if not points and point[1] >= 0:
                    yield -math.inf
                elif points and points[-1][1] < 0 <= point[1]:
                    yield from self._root(points[-1], point)
                elif (
                    len(points) > 1
                    and points[-2][1] < points[-1][1] < 0
                    and point[1] < points[-1][1]
                ):
                    # Just inside the capacity, two roots lie close together.
                    peak = lowest_point(lambda x: -self._gap(x, 0), points[-2][0], point[0], 1e-5)
                    if (height := self._gap(peak, 0)) >= 0:
                        yield from self._root(points[-2], (peak, height))
                points.append(point)

    def polished(self, place: float) -> Choice | None:
        queries: list[Query] = []
        for resolution in RESOLUTIONS:
            last = place
            for _ in range(8):
                # Under a tiny volatility the gap is steep, and the arcsinh would bend it.
                gap = math.sinh(self._gap(place, resolution))
                if not queries:
                    slope = self._slope(place, gap)
                move = -gap / slope if slope > 0 else math.nan
                if not abs(move) < 0.5:
                    return None
                place += move
                is_near = abs(move) < (1e-5 if self._is_meshed else 1e-8)
                if is_near or abs(gap) < _GAP_ROUNDING / 10:
                    break
            else:
                return None
            queries.append(self._query_at(math.exp(place), resolution))
            if self._is_exact:
                doubt = _GAP_ROUNDING / slope + abs(move) * 1e-4
                return self._rounded(queries[0], math.exp(place) * (1 + doubt))
            is_settled = abs(place - last) < (3e-6 if self._is_meshed else 1e-8)
            if resolution and (is_settled or 8 * self._work > MOST_WORK):
                break
        return Choice(queries[-1], queries[-2])

    def at_zero(self, doubt: float = ZERO_LEVEL) -> Choice | None:
        """`doubt` is the highest that the barrier might be."""
        query = self._query_at(ZERO_LEVEL, 2)
        if self._is_exact:
            return self._rounded(query, doubt)
        # Only under this elasticity is a barrier at zero more than a very low one.
        highest = doubt if query.assets.elasticity < -0.5 else max(doubt, self._grid[0])
        rougher = self._query_at(highest, 1)
        terms = [(debt.owed, debt.coupon) for debt in (*query.listed, *rougher.listed)]
        if not np.isfinite(terms).all():
            return None
        return Choice(query, None if rougher == query else rougher)

    def _slope(self, place: float, gap: float) -> float:
        """Where the barrier is just leaving zero, a short step would show only rounding."""
        for step in (1e-5, 1e-2):
            rise = math.sinh(self._gap(place + step, 0)) - gap
            if abs(rise) > 10 * _GAP_ROUNDING:
                break
        return rise / step

    def _rounded(self, query: Query, highest: float) -> Choice:
        """With no inversion and no mesh. `highest` is the most that the barrier might be."""
        if not self._is_open:
            is_plain = highest <= query.terms.level * (1 + _TERMS_ROUNDING)
            return Choice(query, None if is_plain else query.with_barrier(highest))
        moved = self._query_at(highest, 0)
        here, there = Issuer(query).terms, Issuer(moved).terms
        is_open = np.array([self._has_open_face, self._is_par])
        rounding = _TERMS_ROUNDING * is_open * [here[0], 1 + 0 * here[1]]
        faces, coupons = there + np.copysign(rounding, there - here)
        return Choice(query, financed(query, moved.terms.level, faces, coupons))

    def _root(self, below: tuple[float, float], above: tuple[float, float]) -> Iterator[float]:
        precision = 1e-4 if self._is_meshed else 1e-7
        try:
            yield bracketed_root(lambda x: self._gap(x, 0), below, above, precision)
        except ValueError:  # NaN: no terms fit some barrier between them
            return

    def _query_at(self, barrier: float, resolution: int) -> Query:
        if not self._is_open:
            return self._query.with_barrier(barrier)
        (balance,) = self._issuer.balances(np.array([barrier]), resolution)
        faces, coupons = self._terms(balance)
        return financed(self._query, barrier, faces[0], coupons[0])

    def _gap(self, place: float, resolution: int) -> float:
        (balance,) = self._issuer.balances(np.array([math.exp(place)]), resolution)
        return float(self._gaps(balance)[0])

    def _gaps(self, balance: Balance) -> Floats:
        """Under zero where the shareholders would rather have defaulted sooner."""
        gaps = balance.equity(*self._terms(balance))[:, AT_BARRIER] / balance.barriers
        self._is_exact &= balance.passage.is_exact
        self._work = balance.passage.work
        return np.arcsinh(gaps)

    def _terms(self, balance: Balance) -> tuple[Floats, Floats]:
        def coupons_for(faces: Floats) -> Floats:
            if not self._is_par.any():
                return np.broadcast_to(self._coupons, faces.shape)
            return np.where(self._is_par, balance.par_coupons(faces), self._coupons)

        def excess(faces: Floats) -> Floats:
            """[barrier, debt]: what each is worth over what its size asks."""
            coupons, sizes = coupons_for(faces), self._sizes
            prices, firm = balance.values(faces, coupons)
            columns = []
            for place in places:
                if leverage := sizes[place].market_leverage:
                    price, asked = prices[:, place, TODAY], leverage * firm[:, TODAY]
                else:
                    unit = DefaultFree(self._issuer.debts[place], self._query.rates)
                    price = unit.principal + coupons[:, place] * unit.annuity
                    asked = np.array(sizes[place].present_value)
                columns.append(faces[:, place] * price - asked)
            return np.column_stack(columns)

        def own_excess(face: Floats, column: int) -> Floats:
            faces[:, places[column]] = face
            return excess(faces)[:, column]

        def joint_excess(opened: Floats) -> Floats:
            faces[:, places] = opened
            return excess(faces)

        faces = np.tile(self._faces, (len(balance), 1))
        places = np.flatnonzero(self._has_open_face).tolist()
        for column, place in enumerate(places):
            start = faces[:, place].copy()
            face = secant_roots(partial(own_excess, column=column), start, 1.5 * start)
            faces[:, place] = np.where(face > 0, face, np.nan)
        if len(places) > 1:
            faces[:, places] = positive_roots(joint_excess, faces[:, places])
        return faces, coupons_for(faces)
