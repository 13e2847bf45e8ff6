"""Inputs that must be solved for: the assets behind the equity, and par coupons."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from debenture.analysis.equity_risk import EquityMeter
from debenture.analysis.implied_assets import AssetSearch
from debenture.claims.book import Book
from debenture.claims.measures import DefaultFree
from debenture.engines.choice import choose_engine
from debenture.engines.engine import Engine, Settings
from debenture.errors import InputError, refuse
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.estimate import Estimate

_FIRST_EFFORT = 2
_HIGHEST_COUPON = 2.0


class Resolution:
    """A firm's book, with the error of each input that was solved for.

    The unknowns are the par coupons and then, given the equity, the logs of the assets above the
    barrier and of their volatility. They are solved by the best engine, whichever prices later.
    """

    def __init__(self, firm: Firm, settings: Settings) -> None:
        self._firm, self._settings, self.effort = firm, settings, _FIRST_EFFORT
        self._par = [debt.name for debt in firm.debt if debt.coupon == "par"]
        self.unknowns: list[Estimate] = []
        self.other_solutions: list[Book] = []
        self.is_exact = True
        book = Book.of(firm)
        self._equity = firm.equity if book.owed else None
        if not firm.equity:
            _check_above_barrier(book)
        if self._par or self._equity:
            self._polish(self._rough_solution())
        self.book = self.book_at(self.point)

    @property
    def point(self) -> Floats:
        return np.array([unknown.value for unknown in self.unknowns])

    def book_at(self, point: Floats) -> Book:
        book = self._with_coupons(point)
        if self._equity:
            cushion, volatility = np.exp(point[-2:]).tolist()
            return replace(book, assets=book.barrier() + cushion, volatility=volatility)
        if equity := self._firm.equity:
            return replace(book, assets=equity.value, volatility=equity.volatility)
        return book

    def steps(self, point: Floats) -> Floats:
        """For differences in each unknown: small, but clear of the engine's noise."""
        scales = [0.1] * len(self._par)
        if self._equity:
            scales += [min(1.0, self._equity.value / math.exp(point[-2])), 1.0]
        return np.array([scale * (1e-4 if self.is_exact else 0.08) for scale in scales])

    def refine(self) -> None:
        """Solve again with more paths."""
        self.effort += 1
        self._polish(self.point)
        self.book = self.book_at(self.point)

    def _with_coupons(self, point: Sequence[float] | Floats) -> Book:
        return Book.of(self._firm, dict(zip(self._par, map(float, point), strict=False)))

    def _engine(self, book: Book) -> Engine:
        engine = choose_engine(book)
        self.is_exact &= engine.is_exact
        return engine

    def _meter(self, book: Book, effort: int = 0) -> EquityMeter:
        engine = self._engine(book)
        bump = min(math.sqrt(engine.precision / 10), 0.01) if engine.is_exact else 0.2
        return EquityMeter(
            engine.probe(book, self._settings, effort),
            bump,
            extrapolates=effort > 1 and not engine.is_exact,
            jump_nodes=8 if effort > 1 else 3,
        )

    def _rough_solution(self) -> Floats:
        """Coupons and assets in turn. Starting from no coupon finds the lowest one at par."""
        point = np.zeros(len(self._par) + (2 if self._equity else 0))
        coupons = slice(len(self._par))
        for turn in range(60):
            if self._equity and turn < 3:
                book = self._with_coupons(point).asked_about_equity()
                precision = self._engine(book).precision
                search = AssetSearch(book, self._equity, self._meter, precision)
                best, *self.other_solutions = search.solutions()
                point[-2:] = math.log(best.assets - best.barrier()), math.log(best.volatility)
            changes = np.array([gap.value for gap in self._par_gaps(point, 0)(point)])
            point[coupons] += changes
            if not np.all(np.abs(point[coupons]) < _HIGHEST_COUPON):
                raise self._unsolved(int(np.abs(point[coupons]).argmax()))
            if np.all(np.abs(changes) < 1e-4):
                break
        return point

    def _par_gaps(self, centre: Floats, effort: int) -> Callable[[Floats], list[Estimate]]:
        """How much each coupon must rise for a clean price of par, if default stayed as it is."""
        if not self._par:
            return lambda point: []

        def asked(point: Floats) -> Book:
            book = self.book_at(point)
            _check_above_barrier(book)
            claims = (
                replace(c, wanted=c.name in self._par)
                for c in book.claims
                if c.owed or c.name in self._par
            )
            return replace(book, claims=tuple(claims), wants_equity=False)

        def gaps(point: Floats) -> Iterator[Estimate]:
            book = asked(point)
            valuation = probe(book)
            for index, claim in enumerate(book.claims):
                if claim.wanted:
                    unit, legs = DefaultFree(claim, book.rates), valuation.legs(index)
                    earned = unit.risky_annuity(legs) - claim.accrued
                    if earned.value <= earned.error:
                        raise self._unsolved(self._par.index(claim.name))
                    yield (1 - unit.principal + legs.lost_principal) / earned - claim.coupon

        # A coupon of exactly zero would hide from the engine where coupons are paid from.
        typical = asked(np.where(centre == 0, 0.01, centre))
        probe = self._engine(typical).probe(typical, self._settings, effort)
        return lambda point: list(gaps(point))

    def _equations(self, centre: Floats, effort: int) -> Callable[[Floats], list[Estimate]]:
        par_gaps, equity = self._par_gaps(centre, effort), self._equity
        if equity is None:
            return par_gaps
        meter = self._meter(self.book_at(centre).asked_about_equity(), effort)

        def residuals(point: Floats) -> list[Estimate]:
            book = self.book_at(point).asked_about_equity()
            value = meter.value(book) * (1 / equity.value)
            risk = meter.risk(book) * (1 / equity.value / equity.volatility)
            return [*par_gaps(point), value - 1, risk - 1]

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
            moves = [
                sum((r * -w for r, w in zip(residuals, row, strict=True)), Estimate(0.0))
                for row in inverse.tolist()
            ]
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
            return refuse(f"debt.{self._par[equation]}.coupon", "par", remedy)
        assert self._equity is not None
        remedy = (
            "the solve for the assets did not converge: this equity is at the edge of what the "
            "model can give. Check its figures, or give assets.value and assets.volatility"
        )
        return refuse("equity.volatility", self._equity.volatility, remedy)


def _check_above_barrier(book: Book) -> None:
    barrier = book.barrier() if book.has_barrier else 0.0
    if book.assets <= barrier * (1 + 1e-12):
        lever = (
            "default.barrier"
            if book.terms.level
            else "the debt, default.debt_cover or default.option_cover"
        )
        remedy = (
            f"the firm is already at or under its barrier of {barrier:.7g}; raise the assets, or "
            f"lower {lever}"
        )
        raise refuse("assets.value", book.assets, remedy)
