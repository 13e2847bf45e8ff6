"""Inputs that must be solved for: the assets behind the equity, par coupons, faces and barriers."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from debenture.analysis import bond_terms
from debenture.analysis.solve.endogenous import settled, surviving
from debenture.analysis.solve.equity_risk import EquityMeter
from debenture.analysis.solve.implied_assets import AssetSearch
from debenture.engines.choice import choose_engine
from debenture.engines.engine import Engine, Settings
from debenture.errors import InputError, refuse
from debenture.model.assets import Equity
from debenture.model.firm import Firm, coupon_of
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.estimate import Estimate, weighted_sum
from debenture.numerics.roots import bracketed_root
from debenture.pricing.measures import DefaultFree, levered_value
from debenture.pricing.query import Query
from debenture.pricing.resolve import resolve

_FIRST_EFFORT = 2
_HIGHEST_COUPON = 2.0
_TURNS_FOR_TERMS = 12
_BARRIERS = (0.01, 0.3, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 0.999, 0.9999)  # over the assets


class Resolution:
    """A firm's query, with the error of each input that was solved for.

    The unknowns are the par coupons, the logs of the faces behind a market leverage and then,
    given the equity, the logs of the assets above the barrier and of their volatility. They are
    solved by the best engine, whichever prices later. Where the shareholders choose the barrier,
    it is settled with the coupons and faces for each value of the assets, and they are no unknowns.
    """

    def __init__(self, firm: Firm, settings: Settings) -> None:
        self._firm, self._settings, self.effort = firm, settings, _FIRST_EFFORT
        query = resolve(firm)
        self._is_endogenous = query.terms.is_endogenous and bool(query.firm.owed)
        debts = () if self._is_endogenous else firm.debt
        self._par = [debt.name for debt in debts if coupon_of(firm, debt) == "par"]
        self._leverages = {d.name: d.market_leverage for d in debts if d.market_leverage}
        self._sizes = len(self._par) + len(self._leverages)
        self.unknowns: list[Estimate] = []
        self.other_solutions: list[Query] = []
        self.rougher: list[Query] = []  # whose figures differ from the query's by about their error
        self.is_exact = True
        self._equity = firm.equity if query.firm.owed else None
        if not (firm.equity or self._leverages):
            _check_above_barrier(self._firm, query)
        self._held_barrier: float | None = None
        if self._sizes and firm.default.barrier == "cash-flow" and not firm.equity:
            self._polish(self._covered_solution(query))
        elif self._sizes or self._equity:
            self._polish(self._rough_solution(query))
        if self._equity and any(debt._has_terms for debt in firm.debt):
            self._allow_for_terms(self._equity)
        self._settle()

    @property
    def point(self) -> Floats:
        return np.array([unknown.value for unknown in self.unknowns])

    @property
    def assets_error(self) -> float:
        """Where they are solved from the equity."""
        floor = 0.0 if self._is_endogenous else self.query.firm.floor()
        return (self.query.assets.value - floor) * self.unknowns[-2].error

    def query_at(self, point: Floats) -> Query:
        query = self._placed_at(point)
        return settled(self._firm, query).query if self._is_endogenous else query

    def steps(self, point: Floats) -> Floats:
        """For differences in each unknown: small, but clear of the engine's noise."""
        scales = [0.1] * len(self._par) + [0.5] * len(self._leverages)
        if self._equity:
            scales += [min(1.0, self._equity.value / math.exp(point[-2])), 1.0]
        return np.array([scale * (1e-4 if self.is_exact else 0.08) for scale in scales])

    def doubtful_queries(self, negligible: float = 0.0) -> list[tuple[Query, Estimate]]:
        """The query with each solved input moved, and that input's error as a share of the move."""
        point = self.point
        return [
            (self.query_at(point + step), unknown.through(0.0, 1 / float(step.sum())))
            for unknown, step in zip(self.unknowns, np.diag(self.steps(point)), strict=True)
            if unknown.error >= negligible
        ]

    def refine(self) -> None:
        """Solve again with more paths."""
        self.effort += 1
        if self.unknowns:
            self._polish(self.point)
        self._settle()

    def _allow_for_terms(self, equity: Equity) -> None:
        """The plain firm's equity is the market's, with what the debts' terms cost it added back.

        That amount is taken to carry none of the equity's risk.
        """
        allowed = 0.0
        for _ in range(_TURNS_FOR_TERMS):
            query = self._placed_at(self.point).asked_about_own()
            if not any(bond.owed for bond in bond_terms.bonds_with_terms(query)):
                return
            found = bond_terms.adjustments(query, bond_terms.exercise_engine(query), self._settings)
            change = bond_terms.changes(query, found)["equity"]
            if abs(change.value - allowed) <= change.error / 2 + 1e-9 * equity.value:
                return
            if (value := equity.value - (allowed := change.value)) <= 0:
                break
            volatility = equity.volatility * equity.value / value
            self._equity = equity.model_copy(update={"value": value, "volatility": volatility})
            self._polish(self.point)
        remedy = (
            "the debts' calls, puts or changing coupons are worth too much beside it to solve for "
            "the assets; give assets.value and assets.volatility"
        )
        raise refuse("equity.value", equity.value, remedy)

    def _settle(self) -> None:
        self.query = self._placed_at(self.point)
        if self._is_endogenous:
            self.query, rougher = settled(self._firm, self.query)
            self.rougher = [rougher] if rougher else []
            _check_above_barrier(self._firm, self.query)

    def _placed_at(self, point: Floats) -> Query:
        query = self._sized(point)
        if self._equity:
            cushion, volatility = np.exp(point[-2:]).tolist()
            return self._placed(query, query.firm.floor() + cushion, volatility)
        if equity := self._firm.equity:
            return self._placed(query, equity.value, equity.volatility)
        return query

    def _placed(self, query: Query, assets: float, volatility: float) -> Query:
        reference = self._firm.assets.reference_value or assets
        return query.with_assets(value=assets, volatility=volatility, reference=reference)

    def _sized(self, point: Floats) -> Query:
        coupons, faces = point[: len(self._par)], np.exp(point[len(self._par) : self._sizes])
        query = resolve(
            self._firm,
            dict(zip(self._par, coupons.tolist(), strict=True)),
            dict(zip(self._leverages, faces.tolist(), strict=True)),
        )
        return query if self._held_barrier is None else query.with_barrier(self._held_barrier)

    def _engine(self, query: Query) -> Engine:
        engine = choose_engine(query)
        self.is_exact &= engine.is_exact
        return engine

    def _meter(self, query: Query, effort: int = 0) -> EquityMeter:
        engine = self._engine(query)
        bump = min(math.sqrt(engine.precision / 10), 0.01) if engine.is_exact else 0.2
        return EquityMeter(
            engine.probe(query, self._settings, effort),
            bump,
            extrapolates=effort > 1 and not engine.is_exact,
            jump_nodes=8 if effort > 1 else 3,
        )

    def _rough_solution(self, guess: Query) -> Floats:
        """Debts and assets in turn. Starting from no coupon finds the lowest one at par."""
        point, sizes = np.zeros(self._sizes + (2 if self._equity else 0)), slice(self._sizes)
        point[len(self._par) : self._sizes] = [
            math.log(guess.claims[guess.place(name)].owed) for name in self._leverages
        ]
        for turn in range(60):
            if self._equity and turn < 3:
                point[-2:] = self._search_assets(self._sized(point), self._equity)
            changes = np.array([gap.value for gap in self._debt_gaps(point, 0)(point)])
            point[sizes] += changes
            coupons = np.abs(point[: len(self._par)])
            if not np.all(coupons < _HIGHEST_COUPON):
                raise self._unsolved(int(coupons.argmax()))
            if np.all(np.abs(changes) < 1e-4):
                break
        return point

    def _covered_solution(self, guess: Query) -> Floats:
        """A cash-flow barrier chases the coupons, so it is held while the debts are sized.

        The lowest is sought whose payout just covers the coupons that go with it.
        """
        points: dict[float, Floats] = {}

        def shortfall(barrier: float) -> float:
            self._held_barrier = barrier
            points[barrier] = self._rough_solution(guess)
            self._held_barrier = None
            return self._sized(points[barrier]).firm.cover_level - barrier

        barriers = (share * guess.assets.value for share in _BARRIERS)
        tried = ((barrier, shortfall(barrier)) for barrier in barriers)
        for below, above in pairwise(tried):
            if below[1] <= 0:
                return points[below[0]]
            if above[1] <= 0:
                return points[bracketed_root(shortfall, below, above, 1e-7 * guess.assets.value)]
        raise self._unsolved(self._sizes - 1)

    def _search_assets(self, query: Query, equity: Equity) -> tuple[float, float]:
        def place(assets: float, volatility: float) -> Query | None:
            placed: Query | None = self._placed(query, assets, volatility)
            if placed and self._is_endogenous:
                placed = surviving(self._firm, placed)
            return placed and placed.asked_about_equity()

        precision = self._engine(query.asked_about_equity()).precision
        search = AssetSearch(query, equity, place, self._meter, precision)
        best, *self.other_solutions = self._solutions(search)
        return math.log(best.assets.value - query.firm.floor()), math.log(best.assets.volatility)

    def _solutions(self, search: AssetSearch) -> list[Query]:
        return search.solutions()

    def _risk_gap(self, query: Query, meter: EquityMeter, equity: Equity) -> Estimate:
        return meter.risk(query) * (1 / equity.value / equity.volatility) - 1

    def _debt_gaps(self, centre: Floats, effort: int) -> Callable[[Floats], list[Estimate]]:
        """How much each coupon, and the log of each face, must rise if default stayed as it is."""
        if not self._sizes:
            return lambda point: []

        def asked(point: Floats) -> Query:
            query = self.query_at(point)
            if query.assets.value <= query.firm.floor() and (
                self._leverages or self._firm.default.barrier == "cash-flow"
            ):
                raise self._unsolved(self._sizes - 1)
            _check_above_barrier(self._firm, query)
            if self._leverages:
                return query
            sold = {query.issued(query.place(name)) for name in self._par}
            claims = (
                replace(claim, wanted=index in sold)
                for index, claim in enumerate(query.claims)
                if claim.owed
                or index in sold
                or (claim.name in self._par and not claim.is_auxiliary)
            )
            return query.with_claims(claims, drop_equity=True)

        def gaps(point: Floats) -> Iterator[Estimate]:
            query = asked(point)
            # A cash-flow barrier vanishes with the coupons, and not every engine takes that.
            is_covered = engine.obstacle(query) is None
            near = probe if is_covered else self._engine(query).probe(query, self._settings, effort)
            valuation, rises = near(query), {}
            for equation, name in enumerate(self._par):
                index = query.issued(query.place(name))
                claim, coupon = query.claims[index], query.claims[query.place(name)].coupon
                unit, legs = DefaultFree(claim, query.rates), valuation.legs(index)
                earned = unit.risky_annuity(legs) - claim.accrued
                if earned.value <= earned.error:
                    raise self._unsolved(equation)
                rises[name] = (1 - unit.principal + legs.lost_principal) / earned - coupon
                yield rises[name]
            for name, leverage in self._leverages.items():
                index = query.place(name)
                claim, firm_value = query.claims[index], levered_value(query, valuation)
                unit, legs = DefaultFree(claim, query.rates), valuation.legs(query.held(index))
                price = (
                    unit.risky_value(legs) + rises.get(name, 0.0) * unit.risky_annuity(legs).value
                )
                if min(price.value, firm_value.value) <= 0:
                    raise self._unsolved(self._sizes - 1)
                ratio = firm_value * leverage / (price * claim.owed)
                yield ratio.through(math.log(ratio.value), 1 / ratio.value)

        # A coupon of exactly zero would hide from the engine where coupons are paid from.
        typical = asked(np.where(centre == 0, 0.01, centre))
        engine = self._engine(typical)
        probe = engine.probe(typical, self._settings, effort)
        return lambda point: list(gaps(point))

    def _equations(self, centre: Floats, effort: int) -> Callable[[Floats], list[Estimate]]:
        debt_gaps, equity = self._debt_gaps(centre, effort), self._equity
        if equity is None:
            return debt_gaps
        meter = self._meter(self.query_at(centre).asked_about_equity(), effort)

        def residuals(point: Floats) -> list[Estimate]:
            query = self.query_at(point).asked_about_equity()
            value = meter.value(query) * (1 / equity.value)
            return [*debt_gaps(point), value - 1, self._risk_gap(query, meter, equity)]

        return residuals

    def _polish(self, point: Floats) -> None:
        """Newton's method on one set of paths, with slopes from a smaller set."""
        rough, fine = self._equations(point, 1), self._equations(point, self.effort)

        def values(at: Floats) -> Floats:
            return np.array([residual.value for residual in rough(at)])

        inverse: Numbers = None
        for turn in range(12):
            if self._settings.progress:
                self._settings.progress(1 - 0.5**turn)
            if turn % 4 == 0:
                steps, centre = self.steps(point), values(point)
                slopes = (
                    np.array([values(point + step) - centre for step in np.diag(steps)]).T / steps
                )
                inverse = np.linalg.pinv(slopes)
            residuals = fine(point)
            moves = [weighted_sum(residuals, -row) for row in inverse]
            move = np.array([part.value for part in moves])
            point = point + move / max(1.0, 2 * float(np.abs(move).max()))
            if all(abs(residual.value) <= 2 * residual.error + 1e-12 for residual in residuals):
                # Simulated slopes, and so the last move, are trusted to a tenth.
                self.unknowns = [
                    replace(part, value=value, slack=part.slack + abs(part.value) / 10).through(
                        value, 1.0 if self.is_exact else 1.1
                    )
                    for part, value in zip(moves, point.tolist(), strict=True)
                ]
                return
        raise self._unsolved(int(np.argmax([abs(r.value) / (r.error + 1e-12) for r in residuals])))

    def _unsolved(self, equation: int) -> InputError:
        if equation < len(self._par):
            remedy = "no coupon sells this debt at par; lower its face, or give a coupon"
            if self._firm.default.barrier == "cash-flow":
                remedy += ". A higher coupon also raises the cash-flow barrier towards the assets"
            return refuse(f"debt.{self._par[equation]}.coupon", "par", remedy)
        if equation < self._sizes:
            name, leverage = list(self._leverages.items())[equation - len(self._par)]
            remedy = "no face gives the debt this share of the firm's value; lower it"
            return refuse(f"debt.{name}.market_leverage", leverage, remedy)
        assert self._equity is not None
        remedy = (
            "the solve for the assets did not converge: this equity is at the edge of what the "
            "model can give. Check its figures, or give assets.value and assets.volatility"
        )
        return refuse("equity.volatility", self._equity.volatility, remedy)


class Resolved(Resolution):
    """A query that was solved for elsewhere, and cannot be refined."""

    def __init__(self, query: Query, rougher: list[Query]) -> None:
        self.query, self.rougher, self.effort = query, rougher, sys.maxsize
        self.unknowns, self.other_solutions, self.is_exact = [], [], True


def _check_above_barrier(firm: Firm, query: Query) -> None:
    barrier = query.firm.floor()
    if query.assets.value <= barrier * (1 + 1e-12):
        lever = "the debt, default.debt_cover or default.option_cover"
        lever = "default.barrier" if query.terms.level else lever
        if query.terms.is_endogenous or firm.default.barrier == "cash-flow":
            lever = "the debt or its coupon"
        remedy = (
            f"the firm is already at or under its barrier of {barrier:.7g}; raise the assets, or "
            f"lower {lever}"
        )
        if firm.default.grace_period:
            remedy += ". Its grace is spent; to let it trade on, lower default.grace_used"
        elif not query.terms.is_endogenous:
            remedy += ". A firm that trades on under its barrier needs a default.grace_period"
        raise refuse("assets.value", query.assets.value, remedy)
